"""The short and the long step of `quantum-sign`, and its comparisons of two densities."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.nearest_first import Neighbours
from qsim_dpc.decision.strategies.quantum_sign.separation import are_separated
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from qsim_dpc.quantum.algorithms.listing import Listing
from qsim_dpc.quantum.algorithms.sign_test import SignSearch

# These change the cost, and never the bound. An operation's weight, which sets its share of ε, is
# about its queries, since cheap operations can best afford a small share.
_HALF_OF_EPS = 7000  # times √n: the weight of the operations that share half of ε
_WEIGHT_OF_A_PROOF = 6  # times √n: a fixed-point search of one row
_WEIGHT_OF_A_CANDIDATE = 600  # in a block of a long step: one or two sign tests
_MOST_WEIGHT_OF_A_BLOCK = 200  # times √n·N^¼, so that large blocks leave ε for later steps
_FIRST_TESTS_SHARE = 0.6  # of a block's allowance; each further test gets as much of the rest
_MARGIN_OF_A_ROUGH_DENSITY = 1.1  # so that a separation test is seldom spent on an outlier
_NEW_NEIGHBOURS = (3, 3, 6, 4)  # that a short step finds in turn
_FIRST_BLOCK, _BLOCK_GROWTH = 32, 3
_GAP_FACTOR, _GAP_POWER, _LEAST_DENSITY = 0.2, 0.8, 4  # a fit of the gap between near neighbours
_GAP_GROWTH = 1.5  # later candidates of a long step lie farther down the slope
_GAP_LEARNING = 0.1  # the power by which the guess moves towards each gap that was seen


class SignSteps:
    """One trial's steps, and what it has learnt in them."""

    def __init__(
        self, inquiry: Inquiry, *, reads_links: bool = False, may_separate: bool = False
    ) -> None:
        self.inquiry, self._reads_links, self._may_separate = inquiry, reads_links, may_separate
        inquiry.shares.expect(_HALF_OF_EPS * math.sqrt(inquiry.size))
        self._rough: dict[int, float] = {}
        self._verdicts: dict[tuple[int, int], bool] = {}
        self._met: set[int] = set()  # neighbours in earlier steps
        self._passed: dict[int, Mask] = {}  # for each head, the points shown to be no denser

    def density(self, point: int) -> float:
        """ρ if it is known, and otherwise a rough estimate, which only steers."""
        if self.inquiry.knows(point):
            return self.inquiry.density(point)
        if point not in self._rough:
            self._rough[point] = self.inquiry.rough_density(point)
        return self._rough[point]

    def short(self, point: int) -> Pending[Link | None]:
        """The nearest-higher, if it is among the next few neighbours within `delta_min`."""
        passed, known = self._passed_by(point), {}
        if not self.inquiry.knows(point):
            met = np.array([other for other in sorted(self._met) if not passed[other]], np.int64)
            known = dict(zip(met.tolist(), self.inquiry.distances([point], met)[0], strict=True))
        for count in _NEW_NEIGHBOURS:
            nearest = yield from self._nearest(point, count, known)
            self._met.update(link.point for link in nearest)
            for link in nearest:
                if (yield from self._is_link(link.point, point, self._usual_gap(point))):
                    return self._take_link(point, link)
                passed[link.point] = True
            if len(nearest) < count:
                break
        return None

    def long(self, point: int) -> Pending[Link | None]:
        """The nearest-higher, from the point's row; `None` where the chain ends.

        Only dropping a block's first denser point is an error, so all its points share one
        allowance.
        """
        neighbours, passed = Neighbours(self.inquiry, point), self._passed_by(point)
        size, gap = self.inquiry.size, self._usual_gap(point)
        for block in _growing_blocks(neighbours.order[~passed[neighbours.order]]):
            most = _MOST_WEIGHT_OF_A_BLOCK * math.sqrt(size) * len(block) ** 0.25
            allowance = self.inquiry.shares.take(min(_WEIGHT_OF_A_CANDIDATE * len(block), most))
            for other in block.tolist():
                search = SignSearch(size, _GAP_GROWTH * gap, expects_sign=True)
                is_denser, seen = yield from self._compare(
                    other, point, search, _test_allowances(allowance)
                )
                if not is_denser:
                    gap *= (seen / gap) ** _GAP_LEARNING
                elif (yield from self._is_link(other, point, seen)):
                    return self._take_link(point, neighbours.link(other))
                passed[other] = True
        return None

    def is_denser(self, point: int, other: int, gap: float) -> Pending[bool]:
        """An ordinary comparison, from this guess of the gap. Each test has its own allowance."""
        if (point, other) not in self._verdicts or not self._unread_rows(point, other):
            search, rows = SignSearch(self.inquiry.size, gap), self._unread_rows(point, other)
            verdict, _ = yield from self._compare(
                point, other, search, lambda weight: self.inquiry.shares.take(rows * weight)
            )
            self._verdicts |= {(point, other): verdict, (other, point): not verdict}
        return self._verdicts[point, other]

    def stall(self, point: int) -> None:
        self.inquiry.density(point)

    def is_above_rho_min(self, point: int) -> bool:
        return self.inquiry.is_above_rho_min(point)

    def are_separated(self, denser: int, point: int) -> bool:
        """The separation test is tried once, when both heads seem to be above `rho_min`."""
        margin = 1 if self.inquiry.knows(point) else _MARGIN_OF_A_ROUGH_DENSITY
        if self._may_separate and self.density(point) > margin * self.inquiry.parameters.rho_min:
            self._may_separate = False
            return are_separated(self.inquiry, denser, point)
        return False

    def _is_link(self, other: int, point: int, gap: float) -> Pending[bool]:
        """Whether `other` is denser than `point`: by its row too, if the walk reads that anyway."""
        is_denser = yield from self.is_denser(other, point, gap)
        return is_denser and (not self._reads_links or self.inquiry.is_denser(other, point))

    def _compare(
        self, point: int, other: int, search: SignSearch, allowance: Callable[[float], float]
    ) -> Pending[tuple[bool, float]]:
        """Whether `point` is denser, and about how far apart the two are, but at least 1."""
        inquiry = self.inquiry
        while self._unread_rows(point, other) and (test := search.ask(allowance)):
            search.tell(test, (yield from inquiry.sign_test(point, other, test)))
        if search.sign:
            return search.sign > 0, max(search.gap, 1)
        gap = abs(inquiry.density(point) - inquiry.density(other))
        return inquiry.is_denser(point, other), max(gap, 1)

    def _nearest(self, point: int, count: int, known: dict[int, float]) -> Pending[list[Link]]:
        """The `count` nearest points within `delta_min` that are not passed, by Grover search.

        The distances that it learns are added to `known`.
        """
        inquiry, root, scale = self.inquiry, math.sqrt(self.inquiry.size), 1.0
        passed, delta_min = self._passed[point], inquiry.parameters.delta_min
        if inquiry.knows(point):
            row = np.where(passed, np.inf, inquiry.row(point))
            bar = min(np.partition(row, min(count, len(row)) - 1)[:count].max(), delta_min)
            known = {other: row[other] for other in np.flatnonzero(row <= bar).tolist()}

        def listed() -> list[Link]:
            near = [
                (d, other) for other, d in known.items() if d <= delta_min and not passed[other]
            ]
            return [Link(other, float(d)) for d, other in sorted(near)[:count]]

        def listing() -> Listing:
            empty, closed = Link(inquiry.size, delta_min), passed.copy()
            closed[list(known)] = True
            unused = [Link(-1, -math.inf)] * (max(_NEW_NEIGHBOURS) - count)
            positions, values = zip(*unused, *(listed() + [empty] * count)[:count], strict=True)
            return Listing(np.array(values), np.array(positions), scale, closed)

        while not inquiry.knows(point):
            known |= yield from inquiry.search_nearer(point, listing())
            before, allowance = listed(), inquiry.shares.take(_WEIGHT_OF_A_PROOF * root)
            phases = fixed_point_phases(1 / inquiry.size, allowance)
            known |= yield from inquiry.search_nearer(point, listing(), phases)
            if listed() == before:
                break
            scale = root
        return listed()

    def _usual_gap(self, point: int) -> float:
        """A guess at the difference in density between `point` and a near neighbour."""
        return float(_GAP_FACTOR * max(self.density(point), _LEAST_DENSITY) ** _GAP_POWER)

    def _unread_rows(self, point: int, other: int) -> int:
        """How many of the two points have a row that is not paid for."""
        return 2 - self.inquiry.knows(point) - self.inquiry.knows(other)

    def _passed_by(self, point: int) -> Mask:
        """The points that are shown to be no denser than `point`, as a mask to add to."""
        return self._passed.setdefault(point, np.arange(self.inquiry.size) == point)

    def _take_link(self, point: int, link: Link) -> Link:
        """Return `link`, whose end inherits the points that are no denser than `point`."""
        passed = self._passed_by(link.point)
        passed |= self._passed.pop(point)
        return link


def _growing_blocks(candidates: Indices) -> Iterator[Indices]:
    """The candidates in order, in blocks that grow."""
    size = _FIRST_BLOCK
    while len(candidates):
        block, candidates = np.split(candidates, [size * (1 + (len(candidates) < 2 * size))])
        size *= _BLOCK_GROWTH
        yield block


def _test_allowances(allowance: float) -> Callable[[float], float]:
    """The allowances of one comparison's tests, whatever their weights. They sum to `allowance`."""
    tests = itertools.count()
    return lambda _: allowance * _FIRST_TESTS_SHARE * (1 - _FIRST_TESTS_SHARE) ** next(tests)
