"""The laws of fixed lists of iteration counts.

A run of minimum finding is a Markov chain on t, the number of entries that precede its threshold. A
round of j iterations hits with probability sin²((2j + 1)θ), where sin²θ = t/N, and a hit moves the
threshold uniformly to 0 … t − 1. If r entries share the best value, the run holds one as soon as
t < r. So the chain keeps only t ≥ r, and the probability left in it at the end is the failure.

From a weighted start, the weight before the threshold takes the place of t/N, and a hit lands in
proportion to weight. Where no chain can be kept or known, `cells` bounds the failure.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from qsim_dpc._base import checks, memory, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.quantum.laws.bounds import Chernoff
from qsim_dpc.quantum.laws.cache import BYTES_OF_AN_INTEGER, cached
from qsim_dpc.quantum.laws.cells import Cells, Goal
from qsim_dpc.quantum.laws.law import CostLaw
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import FixedSchedule

LARGEST_EXACT = 2**24  # a round then takes about a second
_MOST_PREFIXES = 64  # of a list, at which its law is bounded
_ROUNDING = 1 + 1e-8  # more than these sums of positive terms can be off by
_EXPONENTS = 200  # for Chernoff's bound on a sum of laws


class Outlook(NamedTuple):
    """Each state's chance of failing in the end: as it is, and if a hit has just left it."""

    failures: Floats
    after_a_hit: Floats


@dataclass(frozen=True)
class Chain:
    """Each state is a run of `count` values of t about `middle`. With counts of 1 it is exact.

    Longer runs spread their probability evenly, which is good enough to design a list with.
    """

    conditions: Conditions
    middle: Floats
    count: Floats | float

    @classmethod
    def exact(cls, conditions: Conditions, optima: int) -> "Chain":
        """One state for each t."""
        memory.require(64 * conditions.size, "the law of a fixed schedule", "use a random one")
        return cls(conditions, np.arange(optima, conditions.size, dtype=float), 1.0)

    def first(self) -> Floats:
        """The probability of each state when the first threshold is drawn at random."""
        return np.ones_like(self.middle) * self.count / self.conditions.size

    def misses(self, iterations: int | Indices) -> Floats:
        """The chance that a round misses in each state; a row for each of a column of counts."""
        turns = 2 * iterations + 1
        ideal = np.cos(turns * self._angle) ** 2
        if np.ndim(self.count):  # the mean of cos² over the run's range of θ
            low, high = (self._angle_of(self.middle + side * self.count / 2) for side in (-1, 1))
            ideal = 0.5 + (ideal - 0.5) * np.sinc(turns * (high - low) * (self.count > 1) / np.pi)
        intact = self.conditions.assumed_fidelity**iterations
        uniform = 1 - self.middle / self.conditions.measurable
        return np.asarray(intact * ideal + (1 - intact) * uniform)

    def forward(self, probabilities: Floats, misses: Floats) -> Floats:
        """The probability of each state after a round."""
        to_each = probabilities * (1 - misses) / self.middle
        from_above = np.zeros(len(to_each))
        np.add.accumulate(to_each[:0:-1], out=from_above[-2::-1])
        return probabilities * misses + self.count * from_above + to_each * self._within

    def after_a_hit(self, failures: Floats) -> Floats:
        """Each state's chance of failing after a hit, given the chance from every state."""
        below = np.zeros(len(failures))
        np.add.accumulate((self.count * failures)[:-1], out=below[1:])
        return (below + failures * self._within) / self.middle

    def backward(self, outlook: Outlook, misses: Floats) -> Outlook:
        """The outlook before a round, given the `outlook` after the round."""
        failures = misses * outlook.failures + (1 - misses) * outlook.after_a_hit
        return Outlook(failures, self.after_a_hit(failures))

    def last(self) -> Outlook:
        """The outlook after the last round, when every state has failed."""
        failures = np.ones_like(self.middle)
        return Outlook(failures, self.after_a_hit(failures))

    @functools.cached_property
    def _within(self) -> Floats | float:
        """The mean number of values below a t in its own state."""
        return (self.count - 1) / 2

    @functools.cached_property
    def _angle(self) -> Floats:
        return self._angle_of(self.middle)

    def _angle_of(self, marked: Floats) -> Floats:
        """θ, with sin²θ = t/N, for t = `marked`."""
        return np.arctan2(np.sqrt(marked), np.sqrt(self.conditions.measurable - marked))


@dataclass(frozen=True)
class WeightedChain(Chain):
    """One state for each entry. `count` is its weight, and `middle` the weight before it."""

    @classmethod
    def of(cls, weights: Floats, optima: int) -> "WeightedChain":
        """From the weights in order of value. With none before it, an entry is never left."""
        before = np.maximum(np.cumsum(weights)[optima - 1 : -1], np.finfo(float).tiny)
        return cls(Conditions(1, 1, 1.0), np.minimum(before, 1), weights[optima:])

    def misses(self, iterations: int | Indices) -> Floats:
        return np.asarray(np.cos((2 * iterations + 1) * self._angle) ** 2)

    @functools.cached_property
    def _within(self) -> float:
        return 0.0


def has_a_chain(conditions: Conditions, goal: Goal) -> bool:
    """Whether the failure of a list is computed on the exact chain."""
    return not goal.is_search and goal.min_weight is None and conditions.size <= LARGEST_EXACT


@cached(lambda _, schedule, *__: BYTES_OF_AN_INTEGER * len(schedule.iterations))
def failure_of(schedule: FixedSchedule, conditions: Conditions, goal: Goal) -> float:
    """The chance that a run fails, or a bound on it, in the worst case that the goal allows."""
    if not has_a_chain(conditions, goal):
        cells = Cells.of(conditions, goal)
        return float(cells.failure(map(cells.misses, reversed(schedule.iterations)))[0])
    chain = Chain.exact(conditions, goal.optima)
    outlook = chain.last()
    with progress.task("Computing the chance of failure", len(schedule.iterations)) as advance:
        for iterations in reversed(schedule.iterations):
            outlook = chain.backward(outlook, chain.misses(iterations))
            advance(1)
    failures = outlook.failures
    failure = failures.max(initial=0) if goal.any_start else failures.sum() / conditions.size
    return min(float(failure) * _ROUNDING, 1.0)


def _bytes_of_a_law(law: CostLaw, schedule: FixedSchedule, *_: object) -> int:
    """The memory of a law: its list, three arrays as long as the list, and two for its bound."""
    return (BYTES_OF_AN_INTEGER + 3 * 8) * len(schedule.iterations) + 2 * 8 * _EXPONENTS


@cached(_bytes_of_a_law)
def fixed_law(schedule: FixedSchedule, conditions: Conditions, optima: int) -> CostLaw:
    """The law of minimum finding with this list, from the uniform start."""
    if has_a_chain(conditions, goal := Goal(optima=optima)):
        return law_on(Chain.exact(conditions, optima), schedule)
    return _ListLaw(schedule, _bounds_of_prefixes(Cells.of(conditions, goal), schedule), "bound")


def law_on(chain: Chain, schedule: FixedSchedule) -> CostLaw:
    """The exact law of minimum finding on this chain."""
    probabilities = chain.first()
    failures = [probabilities.sum()]
    with progress.task("Computing the cost law", len(schedule.iterations)) as advance:
        for iterations in schedule.iterations:
            probabilities = chain.forward(probabilities, chain.misses(iterations))
            failures.append(probabilities.sum())
            advance(1)
    return _ListLaw(schedule, failures)


def search_law(schedule: FixedSchedule, chain: Chain) -> CostLaw:
    """The exact law of a search from the chain's one state. It fails if every round misses."""
    misses = chain.misses(np.array(schedule.iterations, np.int64)[:, None])
    return _ListLaw(schedule, np.cumprod([1, *misses[:, 0]]).tolist())


def _bounds_of_prefixes(cells: Cells, schedule: FixedSchedule) -> list[float]:
    """A bound on the failure after 0, 1, … rounds. A prefix's bound holds for longer ones too."""
    rounds = len(schedule.iterations)
    shortened = np.geomspace(1, rounds + 1, _MOST_PREFIXES).round().astype(int) - 1
    lengths, bounds = np.unique(rounds - shortened), np.ones(rounds + 1)
    backwards = (
        tuple(
            np.where(lengths[:, None] > k, each, 1) for each in cells.misses(schedule.iterations[k])
        )
        for k in reversed(range(rounds))
    )
    bounds[lengths] = cells.failure(backwards, len(lengths))  # type: ignore[arg-type]
    return list(np.minimum.accumulate(bounds).tolist())


class _ListLaw(CostLaw):
    """The law of a fixed list, from the chance of lacking the answer after each round.

    A run that reaches the list's end without the answer fails.
    """

    def __init__(
        self, schedule: FixedSchedule, failures: Sequence[float], method: str = "exact"
    ) -> None:
        self.method = method
        self._calls = np.cumsum([0, *(iterations + 1 for iterations in schedule.iterations)])
        # The chance that the answer is first held after each round.
        self._held = np.maximum(-np.diff(failures, prepend=1), 0)
        self._failures = np.minimum(np.array(failures) * _ROUNDING, 1)
        held = self._held.sum()
        self.mean = float(np.average(self._calls, weights=self._held)) if held else math.inf
        self._never = float(self._failures[-1])
        exponents = np.geomspace(1e-4, 100, _EXPONENTS) / (self._calls[-1] + 1)
        log_moments = special.logsumexp(np.outer(exponents, self._calls), axis=1, b=self._held)
        self._chernoff = Chernoff(exponents, np.asarray(log_moments))

    @property
    def pmf(self) -> Floats | None:
        if self.method == "bound":
            return None
        return np.asarray(np.bincount(self._calls, self._held), float)

    def failure_probability(self, budget: int) -> float:
        within = self._calls <= checks.integer("budget", budget, 0)
        return float(self._failures[within][-1])

    def budget(self, eps: float | None = None) -> int:
        eps = checks.error_probability(eps)
        if self._failures[-1] > eps:
            raise InputError(too_short(int(self._calls[-1]), self._failures[-1], eps))
        return int(self._calls[self._failures <= eps][0])


def too_short(calls: int, failure: float, eps: float) -> str:
    """Why a fixed schedule cannot keep ε."""
    return (
        f"all {calls:,} calls of this schedule fail with probability {failure:.3g}, which is more "
        f'than {eps:.3g}; schedule="tuned" designs a list for a given eps'
    )
