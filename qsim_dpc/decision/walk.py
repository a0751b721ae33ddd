"""The walk that all strategies share: climb from both points until the answer is certain.

This is Algorithm 2 of Magano, Buffoni and Omar, arXiv:2207.10559, except that it stops early.
Always advancing the less dense of the two points means that chains which share a point meet there.
`Walk` decides on two points, and `Climb` groups any number.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import TypeVar

from qsim_dpc._base import progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import FullStrategy, Order, QuantumStrategy, View


class Walk:
    """One trial's two chains. `answer` is `None` until it is known."""

    def __init__(self, order: Order, first: int, second: int) -> None:
        self.order = order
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
        return second if self.order.is_denser(first, second) else first

    def advance(self, link: Link) -> None:
        """Take the step from `point` to its nearest-higher, or stop there."""
        point = self.point
        if link.delta > self.order.parameters.delta_min and self._peak_means_no(point, link):
            self.answer = False
            return
        higher = _checked_step(self.order, point, link)
        for chain in self.chains:
            if chain[-1] == point:
                chain.append(higher)
        self._stop_if_met()

    def _peak_means_no(self, peak: int, link: Link) -> bool:
        parameters = self.order.parameters
        if self.order.is_above_rho_min(peak):
            return True  # a root, and the other point is too dense to be in its tree
        # An outlier is in no cluster. Only a chain that may inherit goes on through it.
        return peak in self._starts or parameters.followers == "noise" or link.point < 0

    def _stop_if_met(self) -> None:
        """Above `rho_min` no outlier can follow, so chains that have met end in the same root."""
        first, second = (chain[-1] for chain in self.chains)
        if first == second and self.order.is_above_rho_min(first):
            self.answer = True


class Climb:
    """One trial's chains from any number of points. The least dense of their ends moves next.

    Chains that meet go on as one, so no step is taken twice.

    Attributes:
        links: The step that was taken from each point.
        clusters: Each one's last point and its members, from the least dense root on.
    """

    def __init__(self, order: Order, points: Sequence[int], *, to_the_roots: bool) -> None:
        self.order, self._to_the_roots = order, to_the_roots
        self.links: dict[int, int] = {}
        self.clusters: list[tuple[int, set[int]]] = []
        self._members_at = {point: {point} for point in points}
        self._stop_if_met()

    @property
    def finished(self) -> bool:
        return not self._members_at

    @property
    def point(self) -> int:
        return reduce(lambda a, b: b if self.order.is_denser(a, b) else a, self._members_at)

    def advance(self, link: Link) -> None:
        point, parameters = self.point, self.order.parameters
        members = self._members_at.pop(point)
        if link.delta > parameters.delta_min:
            if self.order.is_above_rho_min(point):
                self.clusters.append((point, members))
                members = set()
            else:  # an outlier is in no cluster, and only chains that may inherit pass through it
                passes = parameters.followers == "inherit" and link.point >= 0
                members = members - {point} if passes else set()
        if members:
            self.links[point] = _checked_step(self.order, point, link)
            self._members_at.setdefault(link.point, set()).update(members)
        self._stop_if_met()

    def label_of(self, point: int) -> int:
        """From 0, with the densest root first, or −1."""
        densest_first = enumerate(reversed(self.clusters))
        return next((label for label, (_, members) in densest_first if point in members), -1)

    def _stop_if_met(self) -> None:
        """One last chain above `rho_min` ends in a root of its own, which need not be found."""
        if len(self._members_at) != 1 or self._to_the_roots:
            return
        if self.order.is_above_rho_min(self.point):
            self.clusters.append(self._members_at.popitem())


def _checked_step(order: Order, point: int, link: Link) -> int:
    """Where the link leads. A user's strategy that went downhill could walk for ever."""
    if not order.is_denser(link.point, point):
        raise InputError(
            f"the strategy went from point {point} to {link.point}, which is not denser"
        )
    return link.point


AnyWalk = TypeVar("AnyWalk", Walk, Climb)


def walk_all(
    inquiries: Sequence[Inquiry],
    origin: int,
    start: Callable[[Order], AnyWalk],
    strategy: FullStrategy,
) -> list[AnyWalk]:
    """Each inquiry's finished walk, which `start` begins. `origin` is one of its points."""
    walks = [on_own_view(inquiry, origin, start, strategy) for inquiry in inquiries]
    left = {k: start(inquiries[k]) for k, walk in enumerate(walks) if walk is None}
    step_by_step(list(left.values()), [inquiries[k] for k in left], strategy)
    return [walk or left[k] for k, walk in enumerate(walks)]


def on_own_view(
    inquiry: Inquiry, origin: int, start: Callable[[Order], AnyWalk], strategy: FullStrategy
) -> AnyWalk | None:
    """The finished walk, if the strategy has a view of its own that serves."""

    def finished(view: View) -> AnyWalk:
        walk = start(view)
        while not walk.finished:
            walk.advance(view.nearest_higher(walk.point))
        return walk

    return strategy.on_own_view(inquiry, origin, finished)


def step_by_step(
    walks: Sequence[Walk | Climb], inquiries: Sequence[Inquiry], strategy: FullStrategy
) -> None:
    """Finish every walk. On a simulator, the quantum operations of all walks share their batches.

    Otherwise the walks go step by step, and those at one point together. A backend's journal holds
    its rounds in that order.
    """
    with progress.task("Walking up the trees", None) as advance:
        if isinstance(strategy, QuantumStrategy) and inquiries and inquiries[0].is_simulated:
            walked = partial(_walked, strategy=strategy, advance=advance)
            strategy.in_bulk(list(map(walked, walks, inquiries)), inquiries[0])
        while unfinished := [k for k, walk in enumerate(walks) if not walk.finished]:
            standing_at = defaultdict(list)
            for k in unfinished:
                standing_at[walks[k].point].append(k)
            for point, group in standing_at.items():
                links = strategy.nearest_higher(point, [inquiries[k] for k in group])
                for k, link in zip(group, links, strict=True):
                    walks[k].advance(Link(*link))
            advance(len(unfinished))


def _walked(
    walk: Walk | Climb, inquiry: Inquiry, strategy: QuantumStrategy, advance: progress.Advance
) -> Pending[None]:
    while not walk.finished:
        walk.advance((yield from strategy.step(walk.point, inquiry)))
        advance(1)
