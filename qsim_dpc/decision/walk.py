"""The walk that all strategies share: climb from both points until the answer is certain.

This is Algorithm 2 of Magano, Buffoni and Omar, arXiv:2207.10559, except that it stops early.
Always advancing the less dense of the two points means that chains which share a point meet there.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Protocol

from qsim_dpc._base import progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.inquiry import Inquiry, Link, is_simulated
from qsim_dpc.decision.strategies import BulkStrategy, Strategy


class Walker(Protocol):
    """One trial on its way up: a `Walk` or a `Climb`."""

    inquiry: Inquiry

    @property
    def finished(self) -> bool: ...

    @property
    def point(self) -> int: ...

    def advance(self, link: Link) -> None: ...


class Walk:
    """One trial's two chains. `answer` is `None` until it is known."""

    def __init__(self, inquiry: Inquiry, first: int, second: int) -> None:
        self.inquiry = inquiry
        self.chains = ([first], [second])
        self.answer: bool | None = None
        self._starts = (first, second)
        self._stop_if_met()

    @property
    def finished(self) -> bool:
        return self.answer is not None

    @property
    def point(self) -> int:
        """The less dense of the two current points, whose nearest-higher is needed next."""
        first, second = (chain[-1] for chain in self.chains)
        return second if self.inquiry.is_denser(first, second) else first

    def advance(self, link: Link) -> None:
        """Take the step from `point` to its nearest-higher, or stop there."""
        point = self.point
        if link.delta > self.inquiry.parameters.delta_min and self._peak_means_no(point, link):
            self.answer = False
            return
        higher = checked_step(self.inquiry, point, link)
        for chain in self.chains:
            if chain[-1] == point:
                chain.append(higher)
        self._stop_if_met()

    def _peak_means_no(self, peak: int, link: Link) -> bool:
        parameters = self.inquiry.parameters
        if self.inquiry.density(peak) > parameters.rho_min:
            return True  # a root, and the other point is too dense to be in its tree
        # An outlier is in no cluster. Only a chain that may inherit goes on through it.
        return peak in self._starts or parameters.followers == "noise" or link.point < 0

    def _stop_if_met(self) -> None:
        """Above `rho_min` no outlier can follow, so chains that have met end in the same root."""
        first, second = (chain[-1] for chain in self.chains)
        if first == second and self.inquiry.density(first) > self.inquiry.parameters.rho_min:
            self.answer = True


def checked_step(inquiry: Inquiry, point: int, link: Link) -> int:
    """Where the link leads. A user's strategy that went downhill could walk for ever."""
    if not inquiry.is_denser(link.point, point):
        raise InputError(
            f"the strategy went from point {point} to {link.point}, which is not denser"
        )
    return link.point


def walk_all(walks: Sequence[Walker], strategy: Strategy) -> None:
    """Finish every walk. All that are unfinished take their next step before any takes another."""
    with progress.task("Walking up the trees", None) as advance:
        while unfinished := [walk for walk in walks if not walk.finished]:
            for walk, link in _next_links(unfinished, strategy):
                walk.advance(Link(*link))
            advance(1)


def _next_links(
    walks: Sequence[Walker], strategy: Strategy
) -> Iterator[tuple[Walker, tuple[int, float]]]:
    """One batch for all walks if that can be, and otherwise one for each point that they stand at.

    A backend always goes point by point, since its journals hold the rounds in that order.
    """
    if isinstance(strategy, BulkStrategy) and is_simulated(walks[0].inquiry):
        points, inquiries = [walk.point for walk in walks], [walk.inquiry for walk in walks]
        yield from zip(walks, strategy.nearest_highers(points, inquiries), strict=True)
        return
    standing_at = defaultdict(list)
    for walk in walks:
        standing_at[walk.point].append(walk)
    for point, group in standing_at.items():
        links = strategy.nearest_higher(point, [walk.inquiry for walk in group])
        yield from zip(group, links, strict=True)
