"""The overlaps ⟨ψ|Uᵗ|ψ⟩, which are all that a measurement of a clock register depends on."""

from collections.abc import Sequence

import numpy as np

from qsim_dpc._base import progress
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Complexes, Floats, Indices, Mask, Numbers
from qsim_dpc.quantum.drivers.device import calls, states
from qsim_dpc.quantum.drivers.device.plan import Plan, narrowed, plan_for_states
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.engines.phase_overlaps import overlaps_with_phases


@in_64_bits
def overlaps_of_iteration(
    engine: Simulator, marked: Mask, start: Numbers | None, count: int
) -> Numbers:
    """⟨ψ|Qᵈ|ψ⟩ for d below `count`, where Q is one Grover iteration."""
    if not engine.holds_state:
        return np.asarray(engine.overlaps(marked, start, count))
    rounds, plan = states.Rounds(marked, np.int32(count - 1), start), plan_for_states(marked.size)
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
    plan, groups = plan_for_states(size, len(y)), []
    left = longest_first = np.argsort(degrees)[::-1]  # so lanes that wait for each other are alike
    while len(left):
        own = narrowed(plan, len(left), size)
        groups.append((own, left[: own.lanes]))
        left = left[own.lanes :]

    def run(members: tuple[Plan, Indices], advance: progress.Advance) -> list[Complexes]:
        own, group = members
        tables, counts = np.zeros((own.lanes, size)), np.zeros(own.lanes, np.int32)
        tables[: len(group)], counts[: len(group)] = [y[k] for k in group], np.take(degrees, group)
        rounds = states.Rounds(*((tables, counts) if own.lanes > 1 else (tables[0], counts[0])))
        logs = states.overlaps(rounds, precision, own, advance).reshape(own.lanes, -1)
        return [logs[lane, : degrees[k] + 1].astype(complex) for lane, k in enumerate(group)]

    each = calls.each_chunk(run, groups, lambda _: None, threaded=plan.threaded)
    found = [log for logs in each for log in logs]
    return [found[place] for place in np.argsort(longest_first)]
