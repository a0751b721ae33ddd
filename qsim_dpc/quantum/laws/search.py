"""`search_cost`: the law of one search, and the length of a fixed-point search."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.types import Complexes
from qsim_dpc.quantum.laws.bounds import Chernoff, chernoff_of_each
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.fixed import Chain, WeightedChain, search_law
from qsim_dpc.quantum.laws.generating_function import Searches, checked_conditions, searches_under
from qsim_dpc.quantum.laws.law import CostLaw, GeneratedLaw, fft_length
from qsim_dpc.quantum.laws.rounds import Groups, Rounds
from qsim_dpc.quantum.laws.tuning import tuned, weighted_list
from qsim_dpc.quantum.schedules import RandomSchedule, Schedule, checked_schedule

LONGEST_FFT = 2**22  # a longer law has only a bound


def search_cost(
    size: int,
    n_marked: int,
    *,
    padded_to: int | None = None,
    fidelity: float = 1.0,
    schedule: str | Schedule = "random",
    weights: ArrayLike | None = None,
) -> CostLaw:
    """The law of the calls that `search` makes until it holds a marked entry.

    Args:
        size: The number of entries, N.
        n_marked: How many entries are marked; at least one.
        padded_to: The size to which a circuit pads the table.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        schedule: As for `search`. `"tuned"` is the list for ε = 0.01. The law of a list is exact.
        weights: For a weighted start with a fixed schedule: |ψ|² of each entry, the marked ones
            first. `"tuned"` is then the list for their weight, which only an observer knows.

    Returns:
        A `CostLaw`, with `mean`, `pmf`, `budget(eps)`, `failure_probability(budget)` and `plot()`.

    >>> search_cost(1024, 1).budget(1e-6), search_cost(1024, 3).budget(1e-6)
    (230, 344)
    """
    conditions = checked_conditions(size, padded_to, fidelity)
    schedule = checked_schedule(schedule)
    marked = checks.integer("n_marked", n_marked, 1, conditions.size)
    if weights is not None:
        goal = Goal(optima=marked, is_search=True)
        normalised, listed = weighted_list(conditions, schedule, goal, weights)
        weight = min(normalised[:marked].sum(), 1)
        return search_law(listed, WeightedChain.of(np.array([weight, 1 - weight]), 1))
    if isinstance(schedule, RandomSchedule):
        return SearchLaw(searches_under(conditions, schedule), marked)
    if isinstance(schedule, str):
        schedule = tuned(conditions, checks.DEFAULT_EPS, Goal(is_search=True))
    return search_law(schedule, Chain(conditions, np.array([float(marked)]), 1.0))


def fixed_point_iterations(share: float, eps: float) -> int:
    """The least l for which L = 2l + 1 reaches arccosh(1/√ε) / arccosh(1/√(1 − share))."""
    if share >= 1:
        return 0
    return max(math.ceil((math.acosh(eps**-0.5) / math.atanh(math.sqrt(share)) - 1) / 2), 0)


def fixed_point_miss(least: float, eps: float, share: float) -> float:
    """The chance that the round for a `least` share misses, if in truth this `share` is marked.

    It is ε·T_L(√(1 − share)/γ)², with Chebyshev's T_L.
    """
    if share == 0:
        return 1.0
    length = 2 * fixed_point_iterations(least, eps) + 1
    x = math.sqrt(1 - share) * math.cosh(math.acosh(eps**-0.5) / length)
    return eps * cmath.cos(length * cmath.acos(x)).real ** 2


def fixed_point_eps(share: float, iterations: int) -> float:
    """The least ε for which `fixed_point_iterations` gives no more than `iterations`."""
    if share >= 1:
        return 0.0
    return (1 + 1e-9) / math.cosh((2 * iterations + 1) * math.atanh(math.sqrt(share))) ** 2


class SearchLaw(GeneratedLaw):
    """The law of a search with `marked` entries marked."""

    def __init__(self, searches: Searches, marked: int) -> None:
        self._searches, self._marked = searches, np.array([marked])
        rounds = Rounds(searches, Groups(self._marked, self._marked))
        exponents, log_moments = chernoff_of_each(rounds)
        self._chernoff = Chernoff(exponents, log_moments[0])
        self._length = fft_length(searches, self._chernoff)
        self.method = "exact" if self._length <= LONGEST_FFT else "bound"
        self.mean = float(rounds.mean_calls()[0])

    def _on_unit_circle(self) -> Complexes:
        return np.asarray(self._searches.on_unit_circle(self._marked, self._length)[0])
