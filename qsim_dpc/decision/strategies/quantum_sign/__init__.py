"""Quantum, with error at most ε: climb by the signs of density differences, and read few rows.

A *short step* finds a point's nearest neighbours by Grover search over single distances, and
compares each with it by sign tests. If none of them is denser, a *long step* reads the point's row,
and goes through all other candidates in order. A decision walks by such steps, and once
tries to show that no chain can cross between them.

It assumes ideal gates, and that lists and rows which have been read can be looked up in
superposition for free. docs/methods/sign-test.md has the proof. The constants change the cost,
and never the bound.
"""

from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.decision.strategies.heads import walk_by_heads
from qsim_dpc.decision.strategies.quantum_sign.steps import SignSteps
from qsim_dpc.decision.walk import Ascent, Route
from qsim_dpc.quantum.algorithms.sign_test import checked_eps, ideal_simulator
from qsim_dpc.quantum.engines import Engine

_ENTRIES_AT_ONCE = 2**23  # each trial that waits for an operation keeps a few rows


class QuantumSign(FullStrategy):
    name = "quantum-sign"
    is_quantum = True
    needs_eps = True

    def __init__(self, *, separation: bool = True) -> None:
        self._separation = separation

    def check_engine(self, engine: Engine) -> None:
        ideal_simulator(engine, self.name)

    def prepare(self, inquiry: Inquiry) -> None:
        checked_eps(inquiry.shares.eps)
        inquiry.require_lookups(self.name)

    def most_at_once(self, inquiry: Inquiry) -> int:
        return max(_ENTRIES_AT_ONCE // inquiry.size, 1)

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        """A short step, and if that finds no link a long one.

        A walk by steps reads the row of each link anyway, so that row confirms the link for free.
        """
        if SignSteps not in inquiry.notes:
            inquiry.notes[SignSteps] = SignSteps(inquiry, reads_links=not inquiry.is_single_step)
        steps: SignSteps = inquiry.notes[SignSteps]
        return (yield from steps.short(point)) or (yield from steps.long(point)) or NO_LINK

    def walk(self, route: Route, inquiry: Inquiry) -> Pending[Ascent]:
        if route.question == "same cluster":
            steps = SignSteps(inquiry, may_separate=self._separation)
            return (yield from walk_by_heads(steps, route))
        return (yield from super().walk(route, inquiry))
