"""Classical, and exact if the distances are Euclidean: find coordinates, and walk on those.

In d dimensions it reads d + 1 rows, and a few more where rounding could turn a call. The walk on
the coordinates takes no query, and about n·d operations for each point that it compares.
"""

from collections.abc import Callable

from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.geometry.frame import Misfit
from qsim_dpc.decision.geometry.prediction import PredictedView, Refuted, predict
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Answer, Pending, at_once
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.decision.walk import Ascent, Route, View, walk_on_view


class Trilateration(FullStrategy):
    name = "trilateration"
    exact = True
    assumes = "euclidean"
    needs_a_falling_kernel = True

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        return at_once(self._predicted(inquiry, point, lambda view: view.nearest_higher(point)))

    def walk(self, route: Route, inquiry: Inquiry) -> Pending[Ascent]:
        origin = route.starts[0]
        return at_once(self._predicted(inquiry, origin, lambda view: walk_on_view(view, route)))

    def _predicted(self, inquiry: Inquiry, origin: int, work: Callable[[View], Answer]) -> Answer:
        """What `work` gives on the coordinates that the rows from `origin` on determine."""
        prediction = predict(inquiry, self.name, origin, most_rows=inquiry.size)
        if isinstance(prediction, Misfit):
            raise self._refusal(f"no coordinates give point {prediction.point} its distances")
        try:
            return work(PredictedView(inquiry, prediction))
        except Refuted as evidence:
            raise self._refusal(str(evidence)) from None

    def _refusal(self, evidence: str) -> InputError:
        """The error for distances that this evidence shows not to be Euclidean."""
        return InputError(
            f"{self.name} assumes Euclidean distances, exact to six digits, but {evidence}; "
            "use quantum-verify or sampling, which assume nothing"
        )
