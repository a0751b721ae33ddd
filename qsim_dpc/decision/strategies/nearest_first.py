"""Exact and classical: compute the neighbours' densities, nearest first, until one is denser.

On a slope that takes about three rows. Proving that a root has no denser point among the m within
`delta_min` takes all m of theirs.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qsim_dpc._base.types import Indices
from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link
from qsim_dpc.decision.strategies.base import FullStrategy


class NearestFirst(FullStrategy):
    name = "nearest-first"
    exact = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        steps = (Neighbours(inquiry, point) for inquiry in inquiries)
        return [each.link(each.first_denser(each.order)) for each in steps]


class Neighbours:
    """The points that could be the next on the chain. Making this pays for the point's row."""

    def __init__(self, inquiry: Inquiry, point: int) -> None:
        self.inquiry, self.point, self.row = inquiry, point, inquiry.row(point)
        parameters = inquiry.parameters
        # Beyond delta_min the chain ends, except that one which inherits passes through outliers.
        ends = parameters.followers == "noise" or inquiry.density(point) > parameters.rho_min
        within = np.flatnonzero(self.row <= (parameters.delta_min if ends else np.inf))
        within = within[within != point]
        self.order: Indices = within[np.argsort(self.row[within], kind="stable")]

    def first_denser(self, candidates: Indices) -> int | None:
        """The first of `candidates` that is denser, by reading one row after another."""
        denser = (each for each in candidates.tolist() if self.inquiry.is_denser(each, self.point))
        return next(denser, None)

    def link(self, found: int | None) -> Link:
        return NO_LINK if found is None else Link(found, float(self.row[found]))

    def in_growing_blocks(self, start: int) -> Iterator[Indices]:
        """The neighbours from number `start` on, each block as long as all before it together."""
        while start < len(self.order):
            yield self.order[start : 2 * start]
            start *= 2

    def unknown(self, block: Indices) -> tuple[Indices, int | None]:
        """The first of `block` that is known to be denser, and those before it that are unknown."""
        known = np.array(list(map(self.inquiry.knows, block.tolist())), bool)
        found = self.first_denser(block[known])
        return before(block[~known | (block == found)], found), found


def before(ordered: Indices, found: int | None) -> Indices:
    """Those of `ordered` that come before `found`, or all if that is `None`."""
    return ordered if found is None else ordered[: np.flatnonzero(ordered == found)[0]]
