"""The paper's classical baseline: read all n(n − 1)/2 distances and cluster everything."""

from collections.abc import Sequence

from qsim_dpc.decision.inquiry import Inquiry, Link, read_everything


class AllPairs:
    name = "all-pairs"
    exact = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        links = (read_everything(inquiry).links for inquiry in inquiries)
        return [Link(int(higher[point]), float(delta[point])) for higher, delta in links]
