"""Quantum, with error at most ε: climb by the signs of density differences, and read few rows.

A *short step* finds a point's nearest neighbours by Grover search over single distances, and
compares each with it by sign tests. If none of them is denser, a *long step* reads the point's row,
and goes through all other candidates in order. `SignWalk` decides on two points from such steps,
and once tries to show that no chain can cross between them.

It assumes ideal gates, and that lists and rows which have been read can be looked up in
superposition for free. docs/sign-test.md has the proof. The constants change the cost, and never
the bound.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from qsim_dpc._base import progress
from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import Answer, QuantumStrategy
from qsim_dpc.decision.strategies.nearest_first import Neighbours
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from qsim_dpc.quantum.algorithms.listing import Listing
from qsim_dpc.quantum.algorithms.sign_test import Allowances, SignSearch, ideal_simulator
from qsim_dpc.quantum.engines import Engine

_HALF_OF_EPS = 7000  # times √n: the weight of the operations that share half of ε
_NEW_NEIGHBOURS = (3, 3, 6, 4)  # that a short step finds in turn
_FIRST_BLOCK, _BLOCK_GROWTH = 32, 3
_FIRST_TESTS_SHARE = 0.6  # of a block's allowance; each further test gets as much of the rest
_ENTRIES_AT_ONCE = 2**23  # each trial that waits for an operation keeps a few rows


class QuantumSign(QuantumStrategy):
    name = "quantum-sign"
    needs_eps = True

    def __init__(self, *, separation: bool = True) -> None:
        self._separation = separation

    def check_engine(self, engine: Engine) -> None:
        ideal_simulator(engine, self.name)

    def prepare(self, inquiry: Inquiry) -> None:
        inquiry.require_lookups()

    def most_at_once(self, inquiry: Inquiry) -> int:
        return max(_ENTRIES_AT_ONCE // inquiry.size, 1)

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        """The shared walk reads the row of each link anyway, so that row confirms it for free."""
        if Steps not in inquiry.notes:
            inquiry.notes[Steps] = Steps(inquiry, reads_links=not inquiry.is_single_step)
        steps: Steps = inquiry.notes[Steps]
        return (yield from steps.short(point)) or (yield from steps.long(point)) or NO_LINK

    def decide_all(
        self, inquiries: Sequence[Inquiry], pairs: Sequence[Sequence[int]]
    ) -> list[Answer]:
        with progress.task("Walking up the trees", None) as advance:
            walks = [
                SignWalk(inquiry, pair, self._separation).decide(advance)
                for inquiry, pair in zip(inquiries, pairs, strict=True)
            ]
            return self.in_bulk(walks, inquiries[0])


class SignWalk:
    """One trial's two chains. Their heads are ordered by rough densities, which may be wrong."""

    def __init__(self, inquiry: Inquiry, starts: Sequence[int], separation: bool) -> None:
        self._inquiry, self._steps, self._starts = inquiry, Steps(inquiry), starts
        self._chains = ([starts[0]], [starts[1]])
        self._stalled: set[int] = set()  # where a short step has found nothing
        self._may_separate = separation

    def decide(self, advance: progress.Advance) -> Pending[Answer]:
        while (answer := (yield from self._turn())) is None:
            advance(1)
        return Answer(answer, self._chains)

    def _turn(self) -> Pending[bool | None]:
        """The answer, or else one short or long step."""
        inquiry, steps, rho_min = self._inquiry, self._steps, self._inquiry.parameters.rho_min
        point, other = sorted((chain[-1] for chain in self._chains), key=steps.density)
        if point == other:  # above rho_min no outlier can follow, so both end in one root
            if steps.density(point) > rho_min and inquiry.density(point) > rho_min:
                return True
        elif self._may_separate and self._seems_above_rho_min(point):
            self._may_separate = False
            if are_separated(inquiry, other, point, steps.allowances):
                return False
        if point in self._stalled and point != other:
            # A root rules out only an other head that is denser.
            gap = max(abs(steps.density(other) - steps.density(point)), 1)
            point = point if (yield from steps.is_denser(other, point, gap)) else other
        return (yield from self._step(point))

    def _seems_above_rho_min(self, point: int) -> bool:
        margin = 1 if self._inquiry.knows(point) else 1.1
        return self._steps.density(point) > margin * self._inquiry.parameters.rho_min

    def _step(self, point: int) -> Pending[bool | None]:
        parameters = self._inquiry.parameters
        if point in self._stalled:
            link = yield from self._steps.long(point)
            if link is None or (link.delta > parameters.delta_min and point in self._starts):
                return False
        elif (link := (yield from self._steps.short(point))) is None:
            self._inquiry.density(point)  # reads the row
            self._stalled.add(point)
            return None
        for chain in self._chains:
            chain += [link.point] if chain[-1] == point else []
        for chain, other in itertools.permutations(self._chains):
            if chain[-1] in other and chain[-1] != other[-1]:  # the rest of the way is known
                chain += other[other.index(chain[-1]) + 1 :]
        return None


def are_separated(inquiry: Inquiry, centre: int, other: int, allowances: Allowances) -> bool:
    """The separation test: whether no link can leave the ball of radius `delta_min` about `centre`.

    Above `rho_min`, no link of a chain is longer than that. So two such points on either side of a
    border that no close pair crosses are in different clusters.
    """
    parameters = inquiry.parameters
    ball = inquiry.row(centre) <= parameters.delta_min
    if ball[other] or inquiry.density(centre) <= parameters.rho_min:
        return False
    pairs, scale, spent = int(ball.sum()) * int((~ball).sum()), 1.0, 0
    while spent < 0.2 * math.sqrt(pairs):
        iterations = int(inquiry.random.integers(math.ceil(scale)))
        if inquiry.search_crossing(ball, iterations):
            return False
        scale, spent = 1.3 * scale, spent + 2 * iterations + 1
    if inquiry.search_crossing_surely(ball, allowances.take(4 * math.sqrt(pairs))):
        return False
    return inquiry.density(other) > parameters.rho_min


class Steps:
    """One trial's steps, and what it has learnt in them."""

    def __init__(self, inquiry: Inquiry, *, reads_links: bool = False) -> None:
        self._inquiry, self._reads_links = inquiry, reads_links
        self.allowances = Allowances(inquiry.eps, _HALF_OF_EPS * math.sqrt(inquiry.size))
        self._rough: dict[int, float] = {}
        self._verdicts: dict[tuple[int, int], bool] = {}
        self._met: set[int] = set()  # neighbours in earlier steps
        self._passed: dict[int, Mask] = {}  # for each head, the points shown to be no denser

    def density(self, point: int) -> float:
        """ρ if it is known, and otherwise a rough estimate, which only steers."""
        if self._inquiry.knows(point):
            return self._inquiry.density(point)
        if point not in self._rough:
            self._rough[point] = self._inquiry.rough_density(point)
        return self._rough[point]

    def short(self, point: int) -> Pending[Link | None]:
        """The nearest-higher, if it is among the next few neighbours within `delta_min`."""
        passed, known = self._passed_by(point), {}
        if not self._inquiry.knows(point):
            met = np.array([each for each in sorted(self._met) if not passed[each]], np.int64)
            known = dict(zip(met.tolist(), self._inquiry.distances([point], met)[0], strict=True))
        for count in _NEW_NEIGHBOURS:
            nearest = yield from self._nearest(point, count, known)
            self._met.update(link.point for link in nearest)
            for link in nearest:
                if (yield from self._is_link(link.point, point, self._usual_gap(point))):
                    return self._taken(point, link)
                passed[link.point] = True
            if len(nearest) < count:
                break
        return None

    def long(self, point: int) -> Pending[Link | None]:
        """The nearest-higher, from the point's row; `None` where the chain ends.

        Only dropping a block's first denser point is an error, so all its points share one
        allowance.
        """
        neighbours, passed = Neighbours(self._inquiry, point), self._passed_by(point)
        size, gap = self._inquiry.size, self._usual_gap(point)
        for block in _blocks(neighbours.order[~passed[neighbours.order]]):
            weight = min(600 * len(block), 200 * math.sqrt(size) * len(block) ** 0.25)
            allowance = self.allowances.take(weight)
            for other in block.tolist():
                search = SignSearch(size, 1.5 * gap, expects_sign=True)
                is_denser, seen = yield from self._compare(other, point, search, _shares(allowance))
                if not is_denser:
                    gap *= (seen / gap) ** 0.1
                elif (yield from self._is_link(other, point, seen)):
                    return self._taken(point, neighbours.link(other))
                passed[other] = True
        return None

    def is_denser(self, point: int, other: int, gap: float) -> Pending[bool]:
        """An ordinary comparison, from this guess of the gap. Each test has its own allowance."""
        if (point, other) not in self._verdicts or not self._unread(point, other):
            search, rows = SignSearch(self._inquiry.size, gap), self._unread(point, other)
            verdict, _ = yield from self._compare(
                point, other, search, lambda weight: self.allowances.take(rows * weight)
            )
            self._verdicts |= {(point, other): verdict, (other, point): not verdict}
        return self._verdicts[point, other]

    def _is_link(self, other: int, point: int, gap: float) -> Pending[bool]:
        is_denser = yield from self.is_denser(other, point, gap)
        return is_denser and (not self._reads_links or self._inquiry.is_denser(other, point))

    def _compare(
        self, point: int, other: int, search: SignSearch, allowance: Callable[[float], float]
    ) -> Pending[tuple[bool, float]]:
        """Whether `point` is denser, and about how far apart the two are, but at least 1."""
        inquiry = self._inquiry
        while self._unread(point, other) and (test := search.ask(allowance)):
            search.tell(test, (yield from inquiry.sign_test(point, other, test)))
        if search.sign:
            return search.sign > 0, max(search.gap, 1)
        gap = abs(inquiry.density(point) - inquiry.density(other))
        return inquiry.is_denser(point, other), max(gap, 1)

    def _nearest(self, point: int, count: int, known: dict[int, float]) -> Pending[list[Link]]:
        """The `count` nearest that are not passed, as far as `delta_min`. It adds to `known`."""
        inquiry, root, scale = self._inquiry, math.sqrt(self._inquiry.size), 1.0
        passed, delta_min = self._passed[point], inquiry.parameters.delta_min
        if inquiry.knows(point):
            row = np.where(passed, np.inf, inquiry.row(point))
            bar = min(np.partition(row, min(count, len(row)) - 1)[:count].max(), delta_min)
            known = {each: row[each] for each in np.flatnonzero(row <= bar).tolist()}

        def listed() -> list[Link]:
            near = [(d, each) for each, d in known.items() if d <= delta_min and not passed[each]]
            return [Link(each, float(d)) for d, each in sorted(near)[:count]]

        def listing() -> Listing:
            empty, closed = Link(inquiry.size, delta_min), passed.copy()
            closed[list(known)] = True
            unused = [Link(-1, -math.inf)] * (max(_NEW_NEIGHBOURS) - count)
            positions, values = zip(*unused, *(listed() + [empty] * count)[:count], strict=True)
            return Listing(np.array(values), np.array(positions), scale, closed)

        while not inquiry.knows(point):
            known |= yield from inquiry.search_nearer(point, listing())
            before, allowance = listed(), self.allowances.take(6 * root)
            phases = fixed_point_phases(1 / inquiry.size, allowance)
            known |= yield from inquiry.search_nearer(point, listing(), phases)
            if listed() == before:
                break
            scale = root
        return listed()

    def _usual_gap(self, point: int) -> float:
        return float(0.2 * max(self.density(point), 4) ** 0.8)

    def _unread(self, point: int, other: int) -> int:
        return 2 - self._inquiry.knows(point) - self._inquiry.knows(other)

    def _passed_by(self, point: int) -> Mask:
        return self._passed.setdefault(point, np.arange(self._inquiry.size) == point)

    def _taken(self, point: int, link: Link) -> Link:
        """What is no denser than `point` is no denser than the next on its chain."""
        passed = self._passed_by(link.point)
        passed |= self._passed.pop(point)
        return link


def _blocks(candidates: Indices) -> Iterator[Indices]:
    size = _FIRST_BLOCK
    while len(candidates):
        block, candidates = np.split(candidates, [size * (1 + (len(candidates) < 2 * size))])
        size *= _BLOCK_GROWTH
        yield block


def _shares(allowance: float) -> Callable[[float], float]:
    """The allowances of one comparison's tests, whatever their weights. They sum to `allowance`."""
    tests = itertools.count()
    return lambda _: allowance * _FIRST_TESTS_SHARE * (1 - _FIRST_TESTS_SHARE) ** next(tests)
