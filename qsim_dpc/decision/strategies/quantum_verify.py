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

from collections.abc import Callable, Iterator, Sequence

from qsim_dpc.decision.geometry.frame import Misfit
from qsim_dpc.decision.geometry.prediction import PredictedView, Refuted, predict
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Result
from qsim_dpc.decision.strategies.base import View
from qsim_dpc.decision.strategies.quantum_sign import QuantumSign

# These change the cost, and never the bound.
_MOST_ROWS = 16
_MOST_WALKS = 6
_FIRST_SEARCHS_ODDS = 9  # it gets 0.9ε, and search s gets 0.1ε/(s(s − 1))


class QuantumVerify(QuantumSign):
    name = "quantum-verify"
    needs_a_falling_kernel = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        links = [
            self.on_own_view(each, point, lambda view: view.nearest_higher(point))
            for each in inquiries
        ]
        left = [each for each, link in zip(inquiries, links, strict=True) if link is None]
        by_signs = iter(super().nearest_higher(point, left) if left else ())
        return [link or next(by_signs) for link in links]

    def on_own_view(
        self, inquiry: Inquiry, origin: int, work: Callable[[View], Result]
    ) -> Result | None:
        prediction = predict(inquiry, self.name, origin, _MOST_ROWS)
        if isinstance(prediction, Misfit):
            return None
        shares = _shares(inquiry)
        for _ in range(_MOST_WALKS):
            try:
                result = work(view := PredictedView(inquiry, prediction))
                if unread := [point for point in view.used if not inquiry.knows(point)]:
                    prediction.check(
                        *inquiry.search_outside(unread, prediction.bounds, next(shares))
                    )
                return result
            except Refuted as refuted:
                prediction.correct(*refuted.entry)
        return None


def _shares(inquiry: Inquiry) -> Iterator[float]:
    """The ε of each search in turn."""
    inquiry.expect(1 / _FIRST_SEARCHS_ODDS)
    yield inquiry.share(1)
    inquiry.expect(1)
    while True:
        yield inquiry.share(1)
