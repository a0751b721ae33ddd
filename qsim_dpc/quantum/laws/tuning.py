"""`tuned_schedule`: the shortest fixed list for minimum finding that a local search can find.

A first list is built from the last round back: each round has the best count for t marked entries,
and t grows geometrically. Sweeps then improve it. At each place in the list, the chance of failure
for *every* count is one product of a matrix with a vector, from the probabilities before that place
and the failures after it. The search runs on a coarse chain, and its result is checked on the exact
one, so the coarseness can cost a few calls but never the bound.

Journals replay these lists, so no change here or in `Chain` may alter a draw or a rounding.
All other lists, for which there is no such chain, come from `evolution`.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, limits
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.laws import cells, fixed
from qsim_dpc.quantum.laws.cache import BYTES_OF_AN_INTEGER, cached
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.evolution import MOST_ROUNDS, evolved, too_many_rounds
from qsim_dpc.quantum.laws.fixed import Chain, Outlook
from qsim_dpc.quantum.laws.generating_function import checked_conditions
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import FixedSchedule, RandomSchedule, Schedule

_SINGLE_STATES = 32
_SPACING = 1.04  # the ratio between the edges of the states after the single ones
_PLACES_VISITED = 1000  # by all sweeps together
# The next three are in units of the calls that buy a factor of e in the failure.
_FIRST_SLACK, _LAST_SLACK, _STIFFNESS = 0.02, 0.002, 0.3
_SHARE_OF_INSERTIONS = 0.15
_LEAST_FAILURE = 1e-300  # so that its logarithm is finite
_FAMILY = list(
    itertools.product(
        (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7), (0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.3), (1, 1.1)
    )
)


def tuned_schedule(
    size: int,
    eps: float | None = None,
    *,
    optima: int = 1,
    padded_to: int | None = None,
    fidelity: float = 1.0,
    min_weight: float | None = None,
    algorithm: str = "minimum",
) -> FixedSchedule:
    """A short fixed list that fails with probability at most `eps`: that of `schedule="tuned"`.

    Args:
        size: The number of entries, N, up to 2⁵⁰.
        eps: The allowed probability of failure; 0.01 if `None`.
        optima: A promised least number of best entries, or for a search of marked ones.
        padded_to: The size to which a circuit pads the table.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        min_weight: For a weighted start, the promised least weight of those entries. The list is
            then the same for every size.
        algorithm: `"minimum"`, which serves a maximum too, or `"search"`.

    Returns:
        A `FixedSchedule`, with its `iterations` and its `calls`.

    >>> tuned_schedule(64, eps=0.01).calls
    32
    """
    conditions = checked_conditions(size, padded_to, fidelity, cells.LARGEST_SIZE)
    goal = Goal(
        optima=checks.integer("optima", optima, 1, conditions.size),
        min_weight=checked_weight(min_weight),
        is_search=checks.choice("algorithm", algorithm, ("minimum", "search")) == "search",
    )
    if min_weight is not None and (optima, *conditions[1:]) != (1, conditions.size, 1):
        raise InputError(
            "min_weight is the whole promise: leave out optima, padded_to and fidelity"
        )
    return tuned(conditions, checks.error_probability(eps), goal)


def weighted_list(
    conditions: Conditions, schedule: Schedule | str, goal: Goal, weights: ArrayLike
) -> tuple[Floats, FixedSchedule]:
    """The checked and normalised weights, and the list that goes with them.

    A tuned list is designed for the weight of the first `goal.optima` entries.
    """
    size, shares = conditions.size, checks.array("weights", weights)
    if isinstance(schedule, RandomSchedule) or conditions != (size, size, 1):
        raise InputError(
            "the law of a weighted start takes a fixed schedule, and no noise or padding"
        )
    if shares.shape != (size,) or shares.dtype.kind not in "biuf" or not (shares >= 0).all():
        raise InputError(
            f"weights must be {size:,} numbers of at least 0, got {checks.shown(weights)}"
        )
    if not abs((total := shares.sum(dtype=float)) - 1) < 2e-5:
        raise InputError(f"weights must sum to 1, as squared amplitudes do; got {total:.6g}")
    shares = shares / total
    if isinstance(schedule, str):
        promise = checked_weight(min(shares[: goal.optima].sum(), 1))
        schedule = tuned(
            conditions, checks.DEFAULT_EPS, Goal(min_weight=promise, is_search=goal.is_search)
        )
    return shares, schedule


def checked_weight(min_weight: object) -> float | None:
    """The promise of a weighted start, if there is one."""
    if min_weight is None:
        return None
    return checks.between("min_weight", min_weight, 1 / cells.LARGEST_SIZE, 1)


def tuned(conditions: Conditions, eps: float, goal: Goal) -> FixedSchedule:
    """The tuned list. One for a promised weight is shared by all sizes."""
    return _tuned(conditions if goal.min_weight is None else Conditions(1, 1, 1.0), eps, goal)


@cached(lambda schedule, *_: BYTES_OF_AN_INTEGER * len(schedule.iterations))
def _tuned(conditions: Conditions, eps: float, goal: Goal) -> FixedSchedule:
    """Design the list. If it misses ε on the exact chain, the aim is tightened by that factor."""
    aim = checks.real("the eps of a tuned schedule", eps, at_least=limits.SMALLEST_TUNED_EPS)
    if not fixed.has_a_chain(conditions, goal) or conditions.measurable > fixed.LARGEST_EXACT:
        return FixedSchedule(evolved(conditions, eps, goal))
    schedule = FixedSchedule([])
    while (failure := fixed.failure_of(schedule, conditions, goal)) > eps:
        if schedule.iterations:
            aim = (
                _ListDesign(conditions, goal.optima, aim).failure(schedule.iterations)
                * eps
                / failure
            )
        aim = min(aim, 1 - goal.optima / conditions.size) * (1 - 1e-6)
        schedule = FixedSchedule(_ListDesign(conditions, goal.optima, aim).shortest())
    return schedule


class _Found(NamedTuple):
    calls: int
    failure: float
    counts: list[int]


class _Penalty(NamedTuple):
    """What x = log(failure/aim) costs in calls, and the random slack in each choice."""

    price: float
    stiffness: float
    slack: float

    def choice(self, costs: Floats, excess: Floats, generator: np.random.Generator) -> int:
        """The choice with the least score. Each has its calls in `costs`, and x in `excess`."""
        price, stiffness, slack = self
        excess = np.maximum(excess, -price / stiffness / 2)  # a lower failure never costs
        scores = costs + excess * (price + stiffness * excess)
        scores[excess > max(1, excess[excess.argmin()])] = np.inf  # near failure 1, x is no guide
        return int((scores - slack * generator.gumbel(size=len(scores))).argmin())


class _ListDesign:
    """The search for the shortest list that fails at most with probability `aim`."""

    def __init__(self, conditions: Conditions, optima: int, aim: float) -> None:
        self._chain, self._aim = _coarse_chain(conditions, optima), aim
        longest = math.ceil(math.sqrt(conditions.measurable / optima))
        self._costs = np.arange(1, longest + 2)
        self._misses = self._chain.misses(self._costs[:, None] - 1)
        self._best = _Found(2**62, 1, [])
        self._first, self._last = self._chain.first(), self._chain.last()

    def shortest(self) -> list[int]:
        """Minimise calls + price·x + stiffness·x², where x = log(failure/aim).

        The price follows x, as in the method of multipliers. Random slack in each choice, which
        shrinks as the search goes on, leads out of local minima. Its seed is fixed.
        """
        counts = self._first_list()
        self._best = _Found(_calls(counts), self.failure(counts), counts)
        price = scale = self._best.calls / (3 - math.log(self._aim)) / 2
        generator, sweeps = np.random.default_rng(0), max(_PLACES_VISITED // len(counts), 4)
        outlooks = self._outlooks(counts)
        for heat in np.geomspace(_FIRST_SLACK, _LAST_SLACK, sweeps).tolist():
            penalty = _Penalty(price, _STIFFNESS * scale, heat * scale)
            counts = self._sweep(counts, outlooks, penalty, generator)
            outlooks = self._outlooks(counts)
            excess = math.log(self._failure_from(outlooks[0]) / self._aim)
            price = max(price + _STIFFNESS * scale * excess, 0)
        return self._best.counts

    def failure(self, counts: Sequence[int]) -> float:
        """The chance of failure on the coarse chain."""
        return self._failure_from(self._outlooks(counts)[0])

    def _failure_from(self, outlook: Outlook) -> float:
        return max(float(self._first @ outlook.failures), _LEAST_FAILURE)

    def _outlooks(self, counts: Sequence[int]) -> list[Outlook]:
        """Entry k is the outlook before round k."""
        outlooks = [self._last]
        for count in reversed(counts):
            outlooks.append(self._chain.backward(outlooks[-1], self._misses[count]))
        return outlooks[::-1]

    def _first_list(self) -> list[int]:
        """The cheapest list of the family that keeps the aim, or else of a denser family."""
        for density in (1, 3, 10, 30, 100):
            family = (self._member(a / density, b / density, c) for a, b, c in _FAMILY)
            for counts in sorted(filter(None, family), key=_calls):
                if self.failure(counts) <= self._aim:
                    return counts
        raise too_many_rounds()

    def _member(self, growth: float, step: float, last: float) -> list[int]:
        """A list from the last round back: the best count for t, then t ← t + growth·t + step.

        Noise limits the counts. A round that can miss even so moves t on by less.
        """
        size, fidelity = self._chain.conditions.measurable, self._chain.conditions.assumed_fidelity
        longest = 1 / max(-math.log(max(fidelity, 1e-9)), 1e-9)
        counts, t = [], last * self._chain.middle[0]
        while t < 4 * size:
            theta = math.asin(math.sqrt(min(t / size, 1)))
            count = int(min(math.pi / (4 * theta), longest))
            hit = fidelity**count * math.sin((2 * count + 1) * theta) ** 2
            t += (growth * t + step) * min(1.25 * hit, 1)
            counts.append(count)
            if len(counts) > MOST_ROUNDS:
                return []
        return counts[::-1]

    def _sweep(
        self,
        counts: list[int],
        outlooks: list[Outlook],
        penalty: _Penalty,
        generator: np.random.Generator,
    ) -> list[int]:
        """Choose each round anew, or drop it, and before some rounds try a further one."""
        swept: list[int] = []
        probabilities, calls, place = self._first, _calls(counts), 0
        costs = np.append(self._costs, 0.0)  # the last choice is no round at all
        while place < len(counts) or not swept:
            if place < len(counts) and generator.random() > _SHARE_OF_INSERTIONS:
                calls, place = calls - counts[place] - 1, place + 1
            outcomes = self._failure_of_each_choice(probabilities, outlooks[place])
            self._keep_best(swept, counts[place:], calls, outcomes)
            count = penalty.choice(costs, np.log(outcomes / self._aim), generator)
            if count < len(self._costs):
                probabilities = self._chain.forward(probabilities, self._misses[count])
                swept.append(count)
                calls += count + 1
            elif place == len(counts):
                return swept or counts
        return swept

    def _failure_of_each_choice(self, probabilities: Floats, later: Outlook) -> Floats:
        """The failure with a round of each count at this place, and last with no round."""
        lost_by_a_miss = probabilities * (later.failures - later.after_a_hit)
        outcomes = np.empty(len(self._costs) + 1)
        outcomes[:-1] = probabilities.dot(later.after_a_hit) + self._misses.dot(lost_by_a_miss)
        outcomes[-1] = probabilities.dot(later.failures)
        return np.maximum(outcomes, _LEAST_FAILURE)

    def _keep_best(self, before: list[int], after: list[int], calls: int, outcomes: Floats) -> None:
        """Note the cheapest choice that keeps the aim. The other rounds take `calls`."""
        count = int((outcomes <= self._aim).argmax())
        between, failure = (
            ([], outcomes[-1]) if outcomes[-1] <= self._aim else ([count], outcomes[count])
        )
        calls_and_failure = calls + _calls(between), float(failure)
        if failure <= self._aim and calls_and_failure < self._best[:2]:
            self._best = _Found(*calls_and_failure, before + between + after)


def _calls(counts: list[int]) -> int:
    return sum(counts) + len(counts)


def _coarse_chain(conditions: Conditions, optima: int) -> Chain:
    """The least values of t singly, and the others in runs of geometrically growing length."""
    single = min(optima + _SINGLE_STATES, conditions.size)
    steps = math.ceil(math.log(conditions.size / single, _SPACING))
    spaced = np.geomspace(single, conditions.size, steps + 1).round()
    edges = np.union1d(np.arange(optima, single), spaced)
    return Chain(conditions, (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges))
