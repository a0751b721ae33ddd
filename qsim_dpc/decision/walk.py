"""The walk that all strategies share: climb from both points until the answer is certain.

This is Algorithm 2 of Magano, Buffoni and Omar, arXiv:2207.10559, except that it stops early.
Always advancing the less dense of the two points means that chains which share a point meet there.
`Walk` decides on two points, and `Climb` groups any number.
"""

from collections import defaultdict
from collections.abc import Sequence

from qsim_dpc._base import progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import QuantumStrategy, Strategy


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
        higher = _checked_step(self.inquiry, point, link)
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


class Climb:
    """One trial's chains from any number of points. The least dense of their ends moves next.

    Chains that meet go on as one, so no step is taken twice.

    Attributes:
        links: The step that was taken from each point.
        clusters: Each one's last point and its members, from the least dense root on.
    """

    def __init__(self, inquiry: Inquiry, points: Sequence[int], *, to_the_roots: bool) -> None:
        self.inquiry, self._to_the_roots = inquiry, to_the_roots
        self.links: dict[int, int] = {}
        self.clusters: list[tuple[int, set[int]]] = []
        self._members_at = {point: {point} for point in points}
        self._stop_if_met()

    @property
    def finished(self) -> bool:
        return not self._members_at

    @property
    def point(self) -> int:
        return min(self._members_at, key=lambda point: (self.inquiry.density(point), -point))

    def advance(self, link: Link) -> None:
        point, parameters = self.point, self.inquiry.parameters
        members = self._members_at.pop(point)
        if link.delta > parameters.delta_min:
            if self.inquiry.density(point) > parameters.rho_min:
                self.clusters.append((point, members))
                members = set()
            else:  # an outlier is in no cluster, and only chains that may inherit pass through it
                passes = parameters.followers == "inherit" and link.point >= 0
                members = members - {point} if passes else set()
        if members:
            self.links[point] = _checked_step(self.inquiry, point, link)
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
        if self.inquiry.density(self.point) > self.inquiry.parameters.rho_min:
            self.clusters.append(self._members_at.popitem())


def _checked_step(inquiry: Inquiry, point: int, link: Link) -> int:
    """Where the link leads. A user's strategy that went downhill could walk for ever."""
    if not inquiry.is_denser(link.point, point):
        raise InputError(
            f"the strategy went from point {point} to {link.point}, which is not denser"
        )
    return link.point


def walk_all(walks: Sequence[Walk | Climb], strategy: Strategy) -> None:
    """Finish every walk. On a simulator, the quantum operations of all walks share their batches.

    Otherwise the walks go step by step, and those at one point together. A backend's journal holds
    its rounds in that order.
    """
    with progress.task("Walking up the trees", None) as advance:
        if isinstance(strategy, QuantumStrategy) and walks[0].inquiry.is_simulated:
            strategy.in_bulk([_walked(walk, strategy, advance) for walk in walks], walks[0].inquiry)
        while unfinished := [walk for walk in walks if not walk.finished]:
            standing_at = defaultdict(list)
            for walk in unfinished:
                standing_at[walk.point].append(walk)
            for point, group in standing_at.items():
                links = strategy.nearest_higher(point, [walk.inquiry for walk in group])
                for walk, link in zip(group, links, strict=True):
                    walk.advance(Link(*link))
            advance(len(unfinished))


def _walked(
    walk: Walk | Climb, strategy: QuantumStrategy, advance: progress.Advance
) -> Pending[None]:
    while not walk.finished:
        walk.advance((yield from strategy.step(walk.point, walk.inquiry)))
        advance(1)
