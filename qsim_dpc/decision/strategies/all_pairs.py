"""The paper's classical baseline: read all n(n − 1)/2 distances and cluster everything."""

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending, at_once
from qsim_dpc.decision.strategies.base import FullStrategy


class AllPairs(FullStrategy):
    name = "all-pairs"
    exact = True

    def prepare(self, inquiry: Inquiry) -> None:
        inquiry.everything()

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        higher, delta = inquiry.everything().links
        return at_once(Link(int(higher[point]), float(delta[point])))
