"""Classical, and exact if the distances are Euclidean: find coordinates, and walk on those.

In d dimensions it reads d + 1 rows, and a few more where rounding could turn a call. The walk on
the coordinates takes no query, and about n·d operations for each point that it compares.
"""

from collections.abc import Callable

from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.geometry.frame import Misfit
from qsim_dpc.decision.geometry.prediction import PredictedView, Refuted, predict
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.operations import Result
from qsim_dpc.decision.strategies.base import View, ViewStrategy


class Trilateration(ViewStrategy):
    name = "trilateration"
    exact = True
    assumes = "euclidean"

    def on_own_view(self, inquiry: Inquiry, origin: int, work: Callable[[View], Result]) -> Result:
        prediction = predict(inquiry, self.name, origin, most_rows=inquiry.size)
        if isinstance(prediction, Misfit):
            raise self._refusal(f"no coordinates give point {prediction.point} its distances")
        try:
            return work(PredictedView(inquiry, prediction))
        except Refuted as evidence:
            raise self._refusal(str(evidence)) from None

    def _refusal(self, evidence: str) -> InputError:
        return InputError(
            f"{self.name} assumes Euclidean distances, exact to six digits, but {evidence}; "
            "use quantum-verify or sampling, which assume nothing"
        )
