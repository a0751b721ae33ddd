"""Exact and classical: compute the neighbours' densities, nearest first, until one is denser.

On a slope that takes about three rows. Proving that a root has no denser point among the m within
`delta_min` takes all m of theirs.
"""

from collections.abc import Sequence

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.neighbours import Neighbours


class NearestFirst:
    name = "nearest-first"
    exact = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        steps = (Neighbours(inquiry, point) for inquiry in inquiries)
        return [each.link(each.first_denser(each.order)) for each in steps]
