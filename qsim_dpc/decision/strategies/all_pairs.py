"""The paper's classical baseline: read all n(n − 1)/2 distances and cluster everything."""

from collections.abc import Sequence

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.strategies.base import FullStrategy


class AllPairs(FullStrategy):
    name = "all-pairs"
    exact = True

    def prepare(self, inquiry: Inquiry) -> None:
        inquiry.everything()

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        links = (inquiry.everything().links for inquiry in inquiries)
        return [Link(int(higher[point]), float(delta[point])) for higher, delta in links]
