"""The driver for clocks: registers that control the powers of an operator U, and are measured.

No index is measured, so a clock's outcome depends on the table only through the overlaps
⟨ψ|Uᵗ|ψ⟩. Each measurement here is charged the uses of U that its longest branch has.
"""

from collections.abc import Sequence
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy import fft

from qsim_dpc._base import compiling, progress
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Complexes, Floats, Indices, Mask, Numbers
from qsim_dpc.quantum.drivers.batch import Batch, trial_key
from qsim_dpc.quantum.drivers.device import calls, states
from qsim_dpc.quantum.drivers.device.plan import Plan, devices_for, narrowed, plan_for_states
from qsim_dpc.quantum.engines import Simulator, measurement
from qsim_dpc.quantum.engines.clock import lagged
from qsim_dpc.quantum.engines.phase_overlaps import overlaps_with_phases
from qsim_dpc.quantum.engines.rounding import check_round
from qsim_dpc.quantum.engines.subspace import overlaps_in_the_plane
from qsim_dpc.quantum.ledger import Ledger


class Clock(Protocol):
    """A measurement of the operator of `overlaps_of`, with y = table/`unit`."""

    @property
    def unit(self) -> float: ...

    @property
    def degree(self) -> int:
        """The uses of U."""

    def law(self, overlaps: Complexes) -> Floats:
        """The probability of each outcome. What is left of 1 is one more outcome."""


def laws_of(engine: Simulator, tables: Sequence[Floats], clocks: Sequence[Clock]) -> list[Floats]:
    """The law of each clock on its table."""
    scaled = [table / clock.unit for table, clock in zip(tables, clocks, strict=True)]
    overlaps = overlaps_of(engine, scaled, [clock.degree for clock in clocks])
    return [clock.law(each) for clock, each in zip(clocks, overlaps, strict=True)]


def measure_clocks(
    engine: Simulator,
    tables: Sequence[Floats],
    clocks: Sequence[Clock],
    outcomes: Sequence[np.random.Generator],
) -> list[tuple[int, Ledger]]:
    """The number of the outcome of each clock on its table, and the charge."""
    return [
        (int(np.searchsorted(np.cumsum(law), own.random(), "right")), Ledger(clock.degree))
        for law, clock, own in zip(laws_of(engine, tables, clocks), clocks, outcomes, strict=True)
    ]


def measure_turn(
    engine: Simulator, marked: Mask, start: Floats, window: Floats, outcomes: np.random.Generator
) -> tuple[float, Ledger]:
    """An eigenphase of the Grover iteration, in turns, from a clock in the state `window`.

    The clock's grid has a random offset. Preparing the start state is charged as one read.
    """
    register, offset = len(window), outcomes.random()
    overlaps = overlaps_of_iteration(engine, marked, start, register)
    shift = np.exp(-2j * np.pi * offset * np.arange(register) / register)
    weights = np.maximum(fft.fft(lagged(window, overlaps * shift)).real, 0)
    measured = outcomes.choice(register, p=weights / weights.sum())
    return (measured + offset) / register, Ledger(iterations=register - 1, reads=1)


def measure_register(
    engine: Simulator, batch: Batch, start: Numbers | None, register: int
) -> tuple[Indices, Ledger]:
    """Each trial's outcome y of phase estimation with `register` values, and the charges."""
    with jax.default_device(devices_for(batch.size)[0]):
        overlaps = (overlaps_of_iteration(engine, mask, start, register) for mask in batch.tables)
        streams = batch.streams.reshape(len(batch.tables), -1, batch.streams.shape[1])
        measured = np.concatenate(
            [_measure_register(engine, *each) for each in zip(overlaps, streams, strict=True)]
        )
    nothing = np.zeros(len(measured), np.int64)
    return measured, Ledger(nothing + (register - 1), nothing, nothing, nothing, nothing)


@compiling.compiled("engine")
def _measure_register(engine: Simulator, overlaps: Array, streams: Array) -> Array:
    """Draw the outcome y of phase estimation for each trial's stream, from one table's overlaps.

    The joint state is Σ_j |j⟩ Qʲ|ψ⟩/√M. The index register is never measured, so y depends on it
    only through the overlaps ⟨ψ|Qᵈ|ψ⟩, of which M − |d| pairs of branches have each.
    """
    register = len(overlaps)
    weighted = (register - jnp.arange(register)) * overlaps
    ideal = jnp.maximum(2 * jnp.fft.fft(weighted).real - weighted[0].real, 0) / register**2
    intact = engine.fidelity ** (register - 1)
    weights = intact * ideal + (1 - intact) / register

    def draw(stream: Array) -> Array:
        return measurement.draw(jax.random.uniform(trial_key(stream), (2,)), weights)

    outcomes: Array = lax.map(draw, streams, batch_size=256)
    return outcomes


@in_64_bits
def overlaps_of_iteration(
    engine: Simulator, marked: Mask, start: Numbers | None, count: int
) -> Numbers:
    """⟨ψ|Qᵈ|ψ⟩ for d below `count`, where Q is one Grover iteration."""
    if not engine.holds_state:
        return overlaps_in_the_plane(marked, start, count)
    check_round(count - 1, engine.precision(), marked.size)
    rounds = states.LaneRounds(marked, np.int32(count - 1), start)
    plan = plan_for_states(marked.size, is_real=start is None or start.dtype.kind != "c")
    with progress.task("Grover iterations", count - 1) as advance:
        return states.overlaps(rounds, engine.precision(), plan, advance)


@in_64_bits
def overlaps_of(engine: Simulator, y: Sequence[Floats], degrees: Sequence[int]) -> list[Complexes]:
    """For each table y, ⟨u|Uᵗ|u⟩ from t = 0 to its degree.

    Here u is the uniform state, and U = (2|u⟩⟨u| − I)·diag(exp(2i·arctan y_k)).
    """
    if not engine.holds_state:
        return list(map(overlaps_with_phases, y, degrees))
    size, precision = len(y[0]), np.result_type(engine.precision(), np.complex64)
    check_round(max(degrees), precision, size)
    plan, groups = plan_for_states(size, len(y)), []
    left = longest_first = np.argsort(degrees)[::-1]  # so lanes that wait for each other are alike
    while len(left):
        group_plan = narrowed(plan, len(left), size)
        groups.append((group_plan, left[: group_plan.lanes]))
        left = left[group_plan.lanes :]

    def run(members: tuple[Plan, Indices], advance: progress.Advance) -> list[Complexes]:
        group_plan, group = members
        tables, counts = np.zeros((group_plan.lanes, size)), np.zeros(group_plan.lanes, np.int32)
        tables[: len(group)], counts[: len(group)] = [y[k] for k in group], np.take(degrees, group)
        rounds = states.LaneRounds(
            *((tables, counts) if group_plan.lanes > 1 else (tables[0], counts[0]))
        )
        logs = states.overlaps(rounds, precision, group_plan, advance).reshape(group_plan.lanes, -1)
        return [logs[lane, : degrees[k] + 1].astype(complex) for lane, k in enumerate(group)]

    logs_by_group = calls.each_chunk(run, groups, lambda _: None, threaded=plan.threaded)
    all_logs = [log for logs in logs_by_group for log in logs]
    return [all_logs[place] for place in np.argsort(longest_first)]
