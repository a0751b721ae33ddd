"""Designing a fixed list against the bound of `cells`, by an evolution strategy.

It serves a search, a weighted start, and tables too large for `tuning`'s chain. The worst case that
these must keep is no linear function of any one round, so whole lists are compared. The first ones
have geometrically growing rounds. Each generation then changes, drops and inserts rounds in the
best so far. All that is judged on coarse cells, and the result on fine ones, so the coarseness can
cost a few calls but never the bound. The seed is fixed.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.laws.cells import Cells, Goal, Spacing
from qsim_dpc.quantum.protocol import Conditions

Counts = tuple[int, ...]

MOST_ROUNDS = 4096
# The settings below change the length of a list, and never its bound.
_COARSE = {False: Spacing(0.012, 0.7, 0), True: Spacing(0.003, 0.3, 2048)}  # True: for a search
_STEP = 1.01  # between the counts that are tried, beyond those that are 1 apart
_FAMILY = list(itertools.product((0.8, 0.9, 1.0), (0, 0.06, 0.15)))  # a list's `last` and `bend`
_BEND_OVER = 12  # rounds
_PARENTS, _CHILDREN = 12, 48
_WORK = {False: 4e7, True: 2e8}  # cells times rounds, over all generations
_MOST_GENERATIONS = 250
_LEAST_FAILURE = 1e-300
_FINE_CELLS_KEPT = 2**21  # cells times rounds, since the lists that are proved share most rounds


def evolved(conditions: Conditions, eps: float, goal: Goal) -> Counts:
    """A short list whose bound on fine cells is at most `eps`."""
    fine = Cells.of(conditions, goal)
    misses = functools.lru_cache(_FINE_CELLS_KEPT // max(len(fine.low), 1))(fine.misses)

    @functools.cache
    def proved(counts: Counts) -> float:
        return max(float(fine.failure(map(misses, reversed(counts)))[0]), _LEAST_FAILURE)

    for trivial in ((), (0,)):
        if proved(trivial) <= eps:
            return trivial
    evolution = _Evolution(conditions, goal)
    first = evolution.first_lists(eps)
    evolution.improve(first, eps * evolution.failures[first[0]] / proved(first[0]))
    front = evolution.front()
    place = bisect.bisect_left(front, True, key=lambda counts: proved(counts) <= eps)
    counts = front[min(place, len(front) - 1)]
    while proved(counts) > eps:  # fine cells are nearly always the kinder, so this is rare
        counts = evolution.first_lists(evolution.failures[counts] / 2)[0]
    return counts


def too_many_rounds() -> InputError:
    return InputError(
        f"a tuned schedule would take more than {MOST_ROUNDS:,} rounds for this eps and fidelity; "
        "use a larger eps, or the random schedule"
    )


class _Evolution:
    """The lists that have been tried, with their `failures` on the coarse cells."""

    def __init__(self, conditions: Conditions, goal: Goal) -> None:
        self._cells = Cells.of(conditions, goal, _COARSE[goal.is_search])
        self._is_search = goal.is_search
        best = math.pi / 4 / math.asin(math.sqrt(self._cells.low[0]))
        self._longest = min(best, 1 / max(-math.log(max(conditions.assumed_fidelity, 1e-9)), 1e-15))
        top = 1.3 * self._longest + 2
        self._tried = np.unique(
            np.geomspace(1, top, math.ceil(math.log(top, _STEP))).astype(int) - 1
        ).tolist()
        # The last row stands for no round at all, with which shorter lists are padded.
        self._misses = [
            np.vstack([each, np.ones_like(each[0])])
            for each in self._cells.misses(np.array(self._tried)[:, None])
        ]
        self._rows = {count: row for row, count in enumerate(self._tried)}
        self._random = np.random.default_rng(0)
        self.failures: dict[Counts, float] = {}

    def first_lists(self, aim: float) -> list[Counts]:
        """Of each member of the family the sparsest form that keeps the aim, cheapest first."""
        dense, sparse = np.full(len(_FAMILY), math.log(1e-4)), np.full(len(_FAMILY), math.log(3))
        kept: dict[int, Counts] = {}
        for _ in range(9):
            middle = np.maximum((dense + sparse) / 2, sparse - 1.2)  # dense lists are slow to judge
            lists = [
                self._member(math.exp(x), *each) for x, each in zip(middle, _FAMILY, strict=True)
            ]
            keeps = self._judge(lists) <= aim
            kept |= {int(k): lists[k] for k in np.flatnonzero(keeps)}
            dense, sparse = np.where(keeps, middle, dense), np.where(keeps, sparse, middle)
        if not kept:
            raise too_many_rounds()
        return sorted(kept.values(), key=_calls)

    def improve(self, parents: list[Counts], aim: float) -> None:
        """Minimise calls + price·(x + x²), where x = ln(failure/aim)."""
        price = _calls(parents[0]) / (6 - math.log(aim))
        work = _CHILDREN * len(parents[0]) * len(self._cells.low)

        def score(counts: Counts) -> float:
            excess = max(math.log(self.failures[counts] / aim), -0.5)
            return _calls(counts) + price * excess * (1 + excess)

        for _ in range(min(int(_WORK[self._is_search] / work), _MOST_GENERATIONS)):
            winners = self._random.integers(len(parents), size=(_CHILDREN, 2)).min(axis=1)
            children = [self._child(parents[k]) for k in winners.tolist()]
            children = [child for child in dict.fromkeys(children) if child not in self.failures]
            self._judge(children)
            parents = sorted(parents + children, key=score)[:_PARENTS]

    def front(self) -> list[Counts]:
        """The lists that no cheaper one beats, cheapest first."""
        front: list[Counts] = []
        for counts in sorted(self.failures, key=lambda old: (_calls(old), self.failures[old])):
            if not front or self.failures[counts] < self.failures[front[-1]]:
                front.append(counts)
        return front

    def _member(self, growth: float, last: float, bend: float) -> Counts:
        """A list of the family. Going back, each round is shorter by a factor that first grows."""
        counts: list[int] = []
        length = last * self._longest
        while length > 0.2 and len(counts) < MOST_ROUNDS:
            counts.append(self._nearest(length - 0.5))
            length /= 1 + growth * (1 + bend * min(len(counts) - 1, _BEND_OVER))
        return (0, *reversed(counts))

    def _child(self, parent: Counts) -> Counts:
        """`parent` with a few changes, mostly among the long rounds, which are most of the cost."""
        counts, random = list(parent), self._random
        for kind, where, size in random.random((1 + int(random.integers(3)), 3)).tolist():
            place = int(len(counts) * (1 - where**2 if kind < 0.9 else where)) - (where == 0)
            step = (size - 0.5) * (2 + 0.15 * counts[place])
            if kind < 0.55:
                counts[place] = self._nearest(counts[place] + step + math.copysign(0.5, step))
            elif kind < 0.7:  # all rounds before it change alike
                counts[:place] = [
                    self._nearest(each * (0.92 + 0.16 * size)) for each in counts[:place]
                ]
            elif kind < 0.8:
                counts.insert(
                    int(size * len(counts)) if kind < 0.73 else place,
                    self._nearest(counts[place] * (0.5 + size / 2)),
                )
            elif len(counts) > 1:
                del counts[place]
        return tuple(sorted(counts) if self._is_search else counts)

    def _nearest(self, count: float) -> int:
        """The count nearest to `count`, of the counts that are tried."""
        place = bisect.bisect_left(self._tried, count, 1, len(self._tried) - 1)
        below, above = self._tried[place - 1], self._tried[place]
        return int(below if count - below < above - count else above)

    def _judge(self, lists: Sequence[Counts]) -> Floats:
        """The failure of each list on the coarse cells, which is also noted in `failures`."""
        rows = np.full((max(map(len, lists), default=0), len(lists)), -1)
        for column, counts in enumerate(lists):
            rows[: len(counts), column] = [self._rows[count] for count in reversed(counts)]
        least, most = self._misses
        backwards = ((most[0] if self._is_search else least[row], most[row]) for row in rows)
        failures = np.maximum(self._cells.failure(backwards, len(lists)), _LEAST_FAILURE)
        self.failures |= zip(lists, failures.tolist(), strict=True)
        return failures


def _calls(counts: Counts) -> int:
    return sum(counts) + len(counts)
