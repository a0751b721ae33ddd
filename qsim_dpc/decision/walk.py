"""The walk that all strategies share: climb from some points until the answer is certain.

This is Algorithm 2 of Magano, Buffoni and Omar, arXiv:2207.10559, except that it stops early.
Always advancing the least dense of the chains' heads means that chains which share a point meet
there, and go on as one.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Literal, NamedTuple, Protocol

from qsim_dpc._base import progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.decision.inquiry import Link

Question = Literal["same cluster", "labels", "root"]


class Route(NamedTuple):
    """What a walk is asked to do.

    Attributes:
        starts: The points to climb from.
        question: What is asked about those points, which decides how early the walk may stop.
        count_steps: Reports steps to the progress bar.
    """

    starts: Sequence[int]
    question: Question
    count_steps: progress.Advance


class Ascent(NamedTuple):
    """What one trial's walk found.

    Attributes:
        labels: For each start, its cluster from 0 with the densest root first, or −1. A walk that
            asks for "same cluster" stops at the first sign of a no, with labels still at −1.
        chains: For each start, the points visited.
        links: The step that was taken from each point.
    """

    labels: list[int]
    chains: list[list[int]]
    links: dict[int, int]


class DensityOrder(Protocol):
    """What a walk asks about densities. An inquiry answers by reading rows."""

    @property
    def parameters(self) -> Parameters: ...

    def is_denser(self, point: int, other: int) -> bool: ...

    def is_above_rho_min(self, point: int) -> bool: ...


class View(DensityOrder, Protocol):
    """A strategy's own answers to all that a walk asks, which spare the walk those rows."""

    def nearest_higher(self, point: int) -> Link: ...


class Climb:
    """One trial's chains while they grow. Ask for `point`, and `advance` by that point's link."""

    def __init__(self, order: DensityOrder, route: Route) -> None:
        self._order, self._route = order, route
        self._chains = {start: [start] for start in route.starts}
        self._starts_at = {start: {start} for start in route.starts}  # by the head of their chain
        self._links: dict[int, int] = {}
        self._clusters: list[set[int]] = []  # of starts, from the least dense root on
        self._stop_if_met()

    @property
    def finished(self) -> bool:
        return not self._starts_at

    @property
    def point(self) -> int:
        """The least dense head, whose nearest-higher is needed next."""
        heads = list(self._starts_at)
        if self._route.question == "same cluster":  # in a tie, the order decides which row is read
            heads = [chain[-1] for chain in self._chains.values()]
        return reduce(lambda a, b: b if self._order.is_denser(a, b) else a, heads)

    def advance(self, link: Link) -> None:
        """Take the step from `point` to its nearest-higher, or end the chains there."""
        point = self.point
        arrived = self._starts_at.pop(point)
        is_peak = link.delta > self._order.parameters.delta_min
        going_on = self._past_peak(point, link, arrived) if is_peak else arrived
        if going_on != arrived and self._route.question == "same cluster":
            self._starts_at.clear()  # an outlier, or a root that the other chain is too dense for
        elif going_on:
            self._follow(point, link.point, going_on)
        self._route.count_steps(1)
        self._stop_if_met()

    def ascent(self) -> Ascent:
        """The outcome of the finished climb."""
        densest_first = enumerate(reversed(self._clusters))
        labels = {start: label for label, starts in densest_first for start in starts}
        return Ascent(
            [labels.get(start, -1) for start in self._route.starts],
            [list(self._chains[start]) for start in self._route.starts],
            self._links,
        )

    def _past_peak(self, peak: int, link: Link, arrived: set[int]) -> set[int]:
        """The starts whose chains go on through a peak. A root ends them all, as its cluster."""
        if self._order.is_above_rho_min(peak):
            self._clusters.append(arrived)
            return set()
        # An outlier is in no cluster, and only chains that may inherit pass through it.
        passes = self._order.parameters.followers == "inherit" and link.point >= 0
        return arrived - {peak} if passes else set()

    def _follow(self, point: int, higher: int, starts: set[int]) -> None:
        """Move the chains of `starts` from `point` to `higher`, which must be denser."""
        if not self._order.is_denser(higher, point):  # a user's strategy could then walk for ever
            raise InputError(
                f"the strategy went from point {point} to {higher}, which is not denser"
            )
        self._links[point] = higher
        self._starts_at.setdefault(higher, set()).update(starts)
        for start in starts:
            self._chains[start].append(higher)

    def _stop_if_met(self) -> None:
        """End the last chain once it is above `rho_min`: from there on it is sure of a root."""
        is_last_chain = len(self._starts_at) == 1 and self._route.question != "root"
        if is_last_chain and self._order.is_above_rho_min(self.point):
            self._clusters.append(self._starts_at.popitem()[1])


def walk_on_view(view: View, route: Route) -> Ascent:
    """The whole walk, with every answer taken from `view`."""
    climb = Climb(view, route)
    while not climb.finished:
        climb.advance(view.nearest_higher(climb.point))
    return climb.ascent()
