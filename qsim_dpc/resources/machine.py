"""Choosing the distances of Qualtran's surface-code model. The model itself is all Qualtran's.

It is that of Gidney and Fowler, "Efficient magic state factories with a catalyzed |CCZ⟩ to 2|T⟩
transformation", arXiv:1812.01238: one two-level factory, whose output sets the pace.
"""

from typing import NamedTuple

import attrs
from qualtran.resource_counting import GateCounts
from qualtran.surface_code import (
    AlgorithmSummary,
    CCZ2TFactory,
    PhysicalCostModel,
    PhysicalParameters,
    SimpleDataBlock,
)

_FIRST_LEVEL_DISTANCES = range(15, 200, 2)  # the first is the default
_DATA_DISTANCES = range(3, 1000, 2)


class Hardware(NamedTuple):
    """A caller's checked choices. Without a `code_distance` the least that will do is taken."""

    physical_error: float
    cycle_seconds: float
    error_budget: float
    code_distance: int | None


class MachineRun(NamedTuple):
    physical_qubits: int
    code_distance: int
    factory_distances: tuple[int, int]
    seconds: float
    error: float


def run_on(hardware: Hardware, toffolis: int, logical_qubits: int) -> MachineRun:
    """The run on the smallest machine that keeps the error budget, or else comes closest to it."""
    gates = GateCounts(toffoli=toffolis)
    summary = AlgorithmSummary(n_algo_qubits=logical_qubits, n_logical_gates=gates)
    physical = PhysicalParameters(hardware.physical_error, 1e6 * hardware.cycle_seconds)
    model = attrs.evolve(PhysicalCostModel.make_gidney_fowler(31), physical_params=physical)

    factories = [CCZ2TFactory(first, 2 * first + 1) for first in _FIRST_LEVEL_DISTANCES]
    errors = [factory.factory_error(gates, model.logical_error_model) for factory in factories]
    # Beyond some distance, only a third level of distillation could lower the factory's error.
    allowed = max(hardware.error_budget / 2, 1.1 * errors[-1])
    factory, error = next(
        pair for pair in zip(factories, errors, strict=True) if pair[1] <= allowed
    )

    left = hardware.error_budget - error if error < hardware.error_budget else hardware.error_budget
    for distance in [hardware.code_distance] if hardware.code_distance else _DATA_DISTANCES:
        model = attrs.evolve(model, factory=factory, data_block=SimpleDataBlock(distance))
        cycles = model.n_cycles(summary)
        if model.data_block.data_error(logical_qubits, cycles, model.logical_error_model) <= left:
            break
    return MachineRun(
        physical_qubits=int(model.n_phys_qubits(summary)),
        code_distance=distance,
        factory_distances=(factory.distillation_l1_d, factory.distillation_l2_d),
        seconds=3600 * float(model.duration_hr(summary)),
        error=min(float(model.error(summary)), 1),
    )
