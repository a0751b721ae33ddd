"""Classical, with error at most ε if the triangle inequality holds: bound rows by a few whole ones.

The *pivots* are whole rows: both starts, a head that is far from all of them, a head whose nearest
neighbours are no denser, and a point that a sample cannot tell from another. Their bounds

- order the search for a head's neighbours, as in LAESA (Micó, Oncina and Vidal, Pattern Recognition
  Letters 15, 9 (1994));
- show which entries of two rows a comparison of densities has to sample (`geometry.betting`);
- and say no at once, where a pivot's row has a gap that no link can span.

A step errs only by dropping its first denser neighbour, or by accepting one that is not denser. All
drops have half of its share of ε, and accepting the r-th neighbour has 1/(2r(r + 1)) of it.
"""

import heapq
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qsim_dpc._base.types import Mask
from qsim_dpc.decision.geometry.betting import Bookmaker
from qsim_dpc.decision.geometry.bounds import Box, Pivots
from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link
from qsim_dpc.decision.operations import Pending, at_once
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.decision.strategies.heads import walk_by_heads
from qsim_dpc.decision.strategies.nearest_first import Neighbours
from qsim_dpc.decision.walk import Ascent, Route, walk_on_view

# These change the cost, and never the bound.
_EXPECTED_WEIGHT = 30  # of all steps; a short step and any other comparison weigh 1
_WEIGHT_OF_A_LONG_STEP = 15  # its many drops are most of the cost
_FARTHEST_FROM_A_PIVOT = 0.7  # cutoffs
_NEIGHBOURS_OF_A_SHORT_STEP = 16
_READ_TOGETHER = 8
_SAMPLES_BETWEEN_PIVOTS = 1.0  # times n: a long step that has spent so much buys tighter bounds


class PivotsStrategy(FullStrategy):
    name = "pivots"
    needs_eps = True
    assumes = "metric"
    needs_a_falling_kernel = True

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        return at_once(_PivotSteps(inquiry, self.name, [point]).nearest_higher(point))

    def walk(self, route: Route, inquiry: Inquiry) -> Pending[Ascent]:
        if route.question == "same cluster":
            steps = _PivotSteps(inquiry, self.name, route.starts)
            return (yield from walk_by_heads(_Heads(steps), route))
        return walk_on_view(_PivotSteps(inquiry, self.name, route.starts[:1]), route)


class _PivotSteps:
    """One trial's steps, and what it has learnt in them. It is also a `View`."""

    def __init__(self, inquiry: Inquiry, name: str, starts: Sequence[int]) -> None:
        self.inquiry, self.parameters = inquiry, inquiry.parameters
        self.pivots = Pivots(inquiry, name)
        self._bookmaker = Bookmaker(self.pivots, inquiry.random)
        self._guesses: dict[int, float] = {}
        self._verdicts: dict[tuple[int, int], bool] = {}
        self._above: dict[int, bool] = {}
        self._passed: dict[int, Mask] = {}  # for each head, the points shown to be no denser
        inquiry.shares.expect(_EXPECTED_WEIGHT)
        for point in starts:
            self.pivots.add(point)

    def density(self, point: int) -> float:
        """ρ if it is known, and otherwise a guess, which only steers."""
        if self.inquiry.knows(point):
            return self.inquiry.density(point)
        if point not in self._guesses:
            self._guesses[point] = float(self.pivots.box(point).guess.sum())
        return self._guesses[point]

    def is_denser(self, point: int, other: int) -> bool:
        if point == other or (self.inquiry.knows(point) and self.inquiry.knows(other)):
            return point != other and self.inquiry.is_denser(point, other)
        if (point, other) not in self._verdicts:
            share = self.inquiry.shares.take(1)
            self._note_verdict(point, other, self._compare(point, other, share / 2, share / 2))
        return self._verdicts[point, other]

    def is_above_rho_min(self, point: int) -> bool:
        rho_min = self.parameters.rho_min
        if point not in self._above and not self.inquiry.knows(point):
            shares = [self.inquiry.shares.take(1) / 2] * 2
            if sign := self._bookmaker.sign(self.pivots.box(point), rho_min, shares):
                self._above[point] = sign > 0
            else:
                self.pivots.add(point)
        return self._above[point] if point in self._above else self.inquiry.density(point) > rho_min

    def nearest_higher(self, point: int) -> Link:
        return self.short(point) or self.long(point) or NO_LINK

    def short(self, point: int) -> Link | None:
        """The nearest-higher, if it is among the next few neighbours within `delta_min`."""
        if self.pivots.nearest_pivot(point) > _FARTHEST_FROM_A_PIVOT:
            self.pivots.add(point)
        box = self.pivots.box(point)
        self.pivots.keep(box)
        nearest = itertools.islice(self._neighbours_in_order(box), _NEIGHBOURS_OF_A_SHORT_STEP)
        return self._first_denser(point, nearest, self.inquiry.shares.take(1))

    def long(self, point: int) -> Link | None:
        """The nearest-higher, from the point's row; `None` where the chain ends."""
        self.pivots.add(point)
        self.pivots.keep(self.pivots.box(point))
        neighbours, passed = Neighbours(self.inquiry, point), self._passed_by(point)
        links = map(neighbours.link, neighbours.order[~passed[neighbours.order]].tolist())
        return self._first_denser(point, links, self.inquiry.shares.take(_WEIGHT_OF_A_LONG_STEP))

    def _first_denser(self, point: int, links: Iterable[Link], share: float) -> Link | None:
        """The first of `links` that leads to a denser point, with `share` of ε for all of them."""
        passed, bought = self._passed_by(point), self._bookmaker.spent
        for rank, link in enumerate(links, 1):
            if self._bookmaker.spent - bought > _SAMPLES_BETWEEN_PIVOTS * self.inquiry.size:
                self.pivots.add(link.point)
                bought = self._bookmaker.spent
            if self._compare(link.point, point, share / 2, share / (2 * rank * (rank + 1))):
                self._note_verdict(link.point, point, True)
                self._passed_by(link.point)[:] |= self._passed.pop(point)
                return link
            passed[link.point] = True
        return None

    def _compare(self, point: int, other: int, *allowances: float) -> bool:
        """Whether `point` is denser. The allowances are for a wrong no, and for a wrong yes."""
        inquiry = self.inquiry
        while not (inquiry.knows(point) and inquiry.knows(other)):
            allowances = allowances if inquiry.knows(other) else tuple(a / 2 for a in allowances)
            boxes = self.pivots.box(point), self.pivots.box(other)
            if sign := self._bookmaker.sign(*boxes, allowances):
                if sign > 0:
                    self.pivots.keep(*boxes)
                return sign > 0
            self.pivots.add(point if inquiry.knows(other) else other)
        return inquiry.is_denser(point, other)

    def _neighbours_in_order(self, box: Box) -> Iterator[Link]:
        """The neighbours within `delta_min` in order. Those that may come next are read first."""
        least, delta_min = self.pivots.scale.distances(box.nearest), self.parameters.delta_min
        if self.inquiry.knows(box.point):
            least = self.inquiry.row(box.point)
        possible = np.flatnonzero((least <= delta_min) & ~self._passed_by(box.point))
        possible, start = possible[np.argsort(least[possible], kind="stable")], 0
        heap: list[tuple[float, int]] = []
        while True:
            while start < len(possible) and (not heap or least[possible[start]] <= heap[0][0]):
                stop = start + max(_READ_TOGETHER, start // 16)
                batch, start = possible[start:stop], stop
                distances = least[batch] if box.low is box.high else self.pivots.read(box, batch)
                for entry in zip(distances.tolist(), batch.tolist(), strict=True):
                    heapq.heappush(heap, entry)
            if not heap or heap[0][0] > delta_min:
                return
            distance, neighbour = heapq.heappop(heap)
            yield Link(neighbour, distance)

    def _note_verdict(self, point: int, other: int, is_denser: bool) -> None:
        """Remember the verdict on whether `point` is denser than `other`."""
        self._verdicts |= {(point, other): is_denser, (other, point): not is_denser}

    def _passed_by(self, point: int) -> Mask:
        """The points that are shown to be no denser than `point`, as a mask to add to."""
        return self._passed.setdefault(point, np.arange(self.inquiry.size) == point)


class _Heads:
    """The steps of `pivots`, as `walk_by_heads` asks for them. None waits for a batch."""

    def __init__(self, steps: _PivotSteps) -> None:
        self._steps, self.inquiry, self.density = steps, steps.inquiry, steps.density

    def short(self, point: int) -> Pending[Link | None]:
        return at_once(self._steps.short(point))

    def long(self, point: int) -> Pending[Link | None]:
        return at_once(self._steps.long(point))

    def is_denser(self, point: int, other: int, gap: float) -> Pending[bool]:
        return at_once(self._steps.is_denser(point, other))

    def stall(self, point: int) -> None:
        self._steps.pivots.add(point)

    def is_above_rho_min(self, point: int) -> bool:
        return self._steps.is_above_rho_min(point)

    def are_separated(self, denser: int, point: int) -> bool:
        """Above `rho_min` no link is longer than `delta_min`, so none crosses a wider gap."""
        seems_so = self.density(point) > self.inquiry.parameters.rho_min
        return (
            seems_so
            and self._steps.pivots.separate(denser, point)
            and all(map(self.is_above_rho_min, (point, denser)))
        )
