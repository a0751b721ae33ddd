"""Quantum, with error at most ε on any distance: predict, and search for a wrong prediction.

1. Find coordinates from a few rows, as `trilateration` does.
2. Walk on the distances that they predict, and note the set M of unread rows that this relied on.
3. Run one fixed-point search over M × n for a distance outside its predicted bounds.
4. On a miss, answer. On a hit, correct that entry and go back to 2.

If no entry of M × n is outside its bounds, every call of the walk was right. So a wrong answer
needs a search that misses a marked entry, and M and the bounds are fixed before it draws anything.
A read that refutes the prediction counts as a hit. Where no few coordinates fit, or after a few
hits, `quantum-sign` takes over with the rest of ε and with the rows that were read.
Geometry changes only the cost.
"""

from collections.abc import Callable, Iterator

from qsim_dpc.decision.geometry.frame import Misfit
from qsim_dpc.decision.geometry.prediction import PredictedView, Refuted, predict
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Answer, Pending
from qsim_dpc.decision.strategies.quantum_sign import QuantumSign
from qsim_dpc.decision.walk import Ascent, Route, View, walk_on_view

# These change the cost, and never the bound.
_MOST_ROWS = 16
_MOST_WALKS = 6
_FIRST_SEARCHS_ODDS = 9  # it gets 0.9ε, and search s gets 0.1ε/(s(s − 1))


class QuantumVerify(QuantumSign):
    name = "quantum-verify"
    needs_a_falling_kernel = True

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        """A verified prediction if this is the only step, and otherwise `quantum-sign`'s step.

        A walk comes here only after it has given up on predictions.
        """
        link = None
        if inquiry.is_single_step:
            link = self._verified(inquiry, point, lambda view: view.nearest_higher(point))
        return link or (yield from super().step(point, inquiry))

    def walk(self, route: Route, inquiry: Inquiry) -> Pending[Ascent]:
        ascent = self._verified(inquiry, route.starts[0], lambda view: walk_on_view(view, route))
        return ascent or (yield from super().walk(route, inquiry))

    def _verified(
        self, inquiry: Inquiry, origin: int, work: Callable[[View], Answer]
    ) -> Answer | None:
        """What `work` gives on a prediction that a search does not refute; `None` if none holds."""
        prediction = predict(inquiry, self.name, origin, _MOST_ROWS)
        if isinstance(prediction, Misfit):
            return None
        shares = _eps_of_searches(inquiry)
        for _ in range(_MOST_WALKS):
            try:
                view = PredictedView(inquiry, prediction)
                result = work(view)
                if unread := [point for point in view.used if not inquiry.knows(point)]:
                    measured = inquiry.search_outside(unread, prediction.bounds, next(shares))
                    prediction.check(*measured)
                return result
            except Refuted as refuted:
                prediction.correct(*refuted.entry)
        return None


def _eps_of_searches(inquiry: Inquiry) -> Iterator[float]:
    """The ε of each search in turn."""
    inquiry.shares.expect(1 / _FIRST_SEARCHS_ODDS)
    yield inquiry.shares.take(1)
    inquiry.shares.expect(1)
    while True:
        yield inquiry.shares.take(1)
