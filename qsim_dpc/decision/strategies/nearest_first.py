"""Exact and classical: compute the neighbours' densities, nearest first, until one is denser.

On a slope that takes about three rows. Proving that a root has no denser point among the m within
`delta_min` takes all m of theirs.
"""

from collections.abc import Iterator

import numpy as np

from qsim_dpc._base.types import Indices
from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link
from qsim_dpc.decision.operations import Pending, at_once
from qsim_dpc.decision.strategies.base import FullStrategy


class NearestFirst(FullStrategy):
    name = "nearest-first"
    exact = True

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        neighbours = Neighbours(inquiry, point)
        return at_once(neighbours.link(neighbours.first_denser(neighbours.order)))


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
        for other in candidates.tolist():
            if self.inquiry.is_denser(other, self.point):
                return int(other)
        return None

    def link(self, higher: int | None) -> Link:
        """The link to `higher`, or `NO_LINK` if there is none."""
        return NO_LINK if higher is None else Link(higher, float(self.row[higher]))

    def in_growing_blocks(self, start: int) -> Iterator[Indices]:
        """The neighbours from number `start` on, each block as long as all before it together."""
        while start < len(self.order):
            yield self.order[start : 2 * start]
            start *= 2

    def unknown(self, block: Indices) -> tuple[Indices, int | None]:
        """The unread points of `block` before the first that is known to be denser; and that."""
        known = np.array(list(map(self.inquiry.knows, block.tolist())), bool)
        higher = self.first_denser(block[known])
        return before(block[~known | (block == higher)], higher), higher


def before(ordered: Indices, higher: int | None) -> Indices:
    """The points of `ordered` that come before `higher`, or all if `higher` is `None`."""
    return ordered if higher is None else ordered[: np.flatnonzero(ordered == higher)[0]]
