"""A walk for strategies that compare two densities without reading their rows.

The heads of the two chains are ordered by rough densities, which may be wrong. That changes only
which one moves: before a head may be taken for a root, the two are compared properly.
"""

import itertools
from collections.abc import Sequence
from typing import Protocol

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.walk import Ascent, Route


class HeadSteps(Protocol):
    """What a strategy does for one trial of this walk."""

    inquiry: Inquiry

    def density(self, point: int) -> float:
        """ρ if it is known, and otherwise a rough estimate, which only steers."""

    def short(self, point: int) -> Pending[Link | None]:
        """The nearest-higher, if it is among the next few neighbours within `delta_min`."""

    def stall(self, point: int) -> None:
        """Read the row of a point at which the short step has found nothing."""

    def long(self, point: int) -> Pending[Link | None]:
        """The nearest-higher of such a point, or `None` where the chain ends."""

    def is_denser(self, point: int, other: int, gap: float) -> Pending[bool]:
        """A comparison that keeps a share of ε, from this guess of the gap."""

    def is_above_rho_min(self, point: int) -> bool: ...

    def are_separated(self, denser: int, point: int) -> bool:
        """Whether it can show that the chains of these heads never meet. It need not try."""


def walk_by_heads(steps: HeadSteps, route: Route) -> Pending[Ascent]:
    """Decide whether the two starts of `route` are in the same cluster."""
    heads = _TwoHeads(steps, route.starts)
    while (same_cluster := (yield from heads.turn())) is None:
        route.count_steps(1)
    links = dict(link for chain in heads.chains for link in itertools.pairwise(chain))
    return Ascent([0, 0] if same_cluster else [-1, -1], heads.chains, links)


class _TwoHeads:
    """The two chains of a decision, while they grow."""

    def __init__(self, steps: HeadSteps, starts: Sequence[int]) -> None:
        self._steps, self._parameters, self._starts = steps, steps.inquiry.parameters, starts
        self.chains = [[start] for start in starts]
        self._stalled: set[int] = set()  # where a short step has found nothing

    def turn(self) -> Pending[bool | None]:
        """The decision's answer if it is known, or else `None` after one short or long step."""
        steps = self._steps
        point, other = sorted((chain[-1] for chain in self.chains), key=steps.density)
        if point == other:  # above rho_min no outlier can follow, so both end in one root
            if steps.density(point) > self._parameters.rho_min and steps.is_above_rho_min(point):
                return True
        elif steps.are_separated(other, point):
            return False
        if point in self._stalled and point != other:
            # A root rules out only an other head that is denser.
            gap = max(abs(steps.density(other) - steps.density(point)), 1)
            point = point if (yield from steps.is_denser(other, point, gap)) else other
        return (yield from self._step(point))

    def _step(self, point: int) -> Pending[bool | None]:
        """Take a short or a long step from `point`. `False` answers no; `None` goes on."""
        if point in self._stalled:
            link = yield from self._steps.long(point)
            if link is None or (link.delta > self._parameters.delta_min and point in self._starts):
                return False
        elif (link := (yield from self._steps.short(point))) is None:
            self._steps.stall(point)
            self._stalled.add(point)
            return None
        for chain in self.chains:
            chain += [link.point] if chain[-1] == point else []
        for chain, other in itertools.permutations(self.chains):
            if chain[-1] in other and chain[-1] != other[-1]:  # the rest of the way is known
                chain += other[other.index(chain[-1]) + 1 :]
        return None
