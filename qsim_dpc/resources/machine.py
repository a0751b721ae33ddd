"""Choosing the distances of Qualtran's surface-code model, to which only a reaction time is added.

The model is Gidney and Fowler's, "Efficient magic state factories with a catalyzed |CCZ⟩ to 2|T⟩
transformation", arXiv:1812.01238: two-level factories, whose output sets the pace.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from qualtran.resource_counting import GateCounts
from qualtran.surface_code import (
    CCZ2TFactory,
    LogicalErrorModel,
    MultiFactory,
    QECScheme,
    SimpleDataBlock,
    iter_ccz2t_factories,
)
from qualtran.surface_code.gidney_fowler_model import iter_simple_data_blocks

from qsim_dpc.resources.hardware import REACTION_CYCLES, Hardware, MachineRun

_GRID_FACTORIES, _GRID_BLOCKS = tuple(iter_ccz2t_factories()), tuple(iter_simple_data_blocks())
_LARGE_FACTORIES = tuple(CCZ2TFactory(first, 2 * first + 1) for first in range(15, 200, 2))
_ALL_BLOCKS = tuple(map(SimpleDataBlock, range(3, 1000, 2)))


class _Computation(NamedTuple):
    """A computation on some hardware, which only lacks its factory and its block of data qubits."""

    hardware: Hardware
    toffolis: int
    qubits: int
    gates: GateCounts
    errors: LogicalErrorModel

    def factory_error(self, factory: CCZ2TFactory) -> float:
        return float(factory.factory_error(self.gates, self.errors))

    def blocks(self, unless_given: Iterable[SimpleDataBlock]) -> Iterable[SimpleDataBlock]:
        """The blocks to try: that of the caller's code distance, or else `unless_given`."""
        distance = self.hardware.code_distance
        return unless_given if distance is None else [SimpleDataBlock(distance)]

    def run(
        self, factory: CCZ2TFactory, blocks: Iterable[SimpleDataBlock], data_budget: float
    ) -> MachineRun:
        """The run on the first block that keeps `data_budget`, or else on the last."""
        factories = MultiFactory(factory, self.hardware.factories)
        cycles = max(factories.n_cycles(self.gates, self.errors), REACTION_CYCLES * self.toffolis)
        for block in blocks:
            if (error := block.data_error(self.qubits, cycles, self.errors)) <= data_budget:
                break
        cycles_of_one = factory.n_cycles(GateCounts(toffoli=1), self.errors)
        return MachineRun(
            physical_qubits=factories.n_physical_qubits() + block.n_physical_qubits(self.qubits),
            code_distance=block.data_d,
            factory_distances=(factory.distillation_l1_d, factory.distillation_l2_d),
            useful_factories=math.ceil(cycles_of_one / REACTION_CYCLES),
            seconds=cycles * self.hardware.cycle_seconds,
            error=min(self.factory_error(factory) + error, 1),
        )


def run_on(hardware: Hardware, toffolis: int, logical_qubits: int) -> MachineRun:
    """The run on the best machine that keeps the error budget, or else comes closest to it."""
    errors = LogicalErrorModel(hardware.physical_error, QECScheme.make_gidney_fowler())
    task = _Computation(hardware, toffolis, logical_qubits, GateCounts(toffoli=toffolis), errors)
    return _best_on_the_grid(task) or _beyond_the_grid(task)


def _best_on_the_grid(task: _Computation) -> MachineRun | None:
    """What Qualtran's `get_ccz2t_costs_from_grid_search` finds: the fewest qubit-hours.

    That search builds a model for each pair of a factory and a block, which is too slow for a
    bisection, and knows no reaction time. Only a factory's smallest sufficient block can win.
    """
    budget = task.hardware.error_budget
    runs = (
        task.run(factory, task.blocks(_GRID_BLOCKS), left)
        for factory in _GRID_FACTORIES
        if (left := budget - task.factory_error(factory)) >= 0
    )
    kept = (run for run in runs if run.error <= budget)
    return min(kept, key=lambda run: run.physical_qubits * run.seconds, default=None)


def _beyond_the_grid(task: _Computation) -> MachineRun:
    """The smallest factory that takes half the budget, and the least distance for the rest."""
    budget = task.hardware.error_budget
    # Beyond some distance, only a third level of distillation could lower the factory's error.
    allowed = max(budget / 2, 1.1 * task.factory_error(_LARGE_FACTORIES[-1]))
    factory = next(large for large in _LARGE_FACTORIES if task.factory_error(large) <= allowed)
    error = task.factory_error(factory)
    return task.run(factory, task.blocks(_ALL_BLOCKS), budget - error if error < budget else budget)
