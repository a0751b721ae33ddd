"""The walk for any number of points. Chains that meet go on as one, so no step is taken twice."""

from collections.abc import Sequence

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.walk import checked_step


class Climb:
    """One trial's chains. As in `Walk`, the least dense of their ends is always the next to move.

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
            self.links[point] = checked_step(self.inquiry, point, link)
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
