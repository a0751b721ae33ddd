"""`search_cost`: the law of one search, and the budgets that hold however many are marked."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc.quantum.laws.bounds import Chernoff, Groups, budgets_by_rounds, chernoff_of_each
from qsim_dpc.quantum.laws.generating_function import Searches, checked_conditions, searches_under
from qsim_dpc.quantum.laws.law import SMALLEST_RESOLVED, CostLaw, GeneratedLaw, fft_length
from qsim_dpc.quantum.schedules import RandomSchedule, checked_random

_LONGEST_FFT = 2**22
_LARGEST_GROUP_SPLIT = 256


def search_cost(
    size: int,
    n_marked: int,
    *,
    padded_to: int | None = None,
    fidelity: float = 1.0,
    schedule: str | RandomSchedule = "random",
) -> CostLaw:
    """The law of the calls that `search` makes on `size` entries, of which `n_marked` are marked.

    The options are those of `minimum_cost`, with a random schedule only.

    >>> search_cost(1024, 1).budget(1e-6), search_cost(1024, 3).budget(1e-6)
    (230, 344)
    """
    conditions = checked_conditions(size, padded_to, fidelity)
    searches = searches_under(conditions, checked_random(schedule, "search"))
    return _SearchLaw(searches, checks.integer("n_marked", n_marked, 1, conditions.size))


def fixed_point_iterations(share: float, eps: float) -> int:
    """The least l for which L = 2l + 1 reaches arccosh(1/√ε) / arccosh(1/√(1 − share))."""
    if share >= 1:
        return 0
    return max(math.ceil((math.acosh(eps**-0.5) / math.atanh(math.sqrt(share)) - 1) / 2), 0)


def fixed_point_eps(share: float, iterations: int) -> float:
    """The least ε for which `fixed_point_iterations` gives no more than these."""
    if share >= 1:
        return 0.0
    return (1 + 1e-9) / math.cosh((2 * iterations + 1) * math.atanh(math.sqrt(share))) ** 2


@functools.lru_cache(maxsize=256)
def worst_case_budget(size: int, searches: Searches, eps: float) -> int:
    """The least budget that keeps ε for every t = 1 … `size`. The worst t is often not 1.

    Bounds rule most t out, and only the rest need their law.
    """
    return _raised(0, Groups.covering(size), searches, eps)


def _raised(budget: int, groups: Groups, searches: Searches, eps: float) -> int:
    """`budget`, or more if some t in these groups needs it."""
    by_rounds = budgets_by_rounds(searches, groups, eps)
    bounds = np.minimum(by_rounds, chernoff_of_each(searches, groups).budgets(eps))
    for first, last, bound in zip(*groups, bounds.tolist(), strict=True):
        if bound > budget and first == last:
            bound = min(bound, _SearchLaw(searches, int(first)).budget(eps))
        elif bound > budget and last - first < _LARGEST_GROUP_SPLIT and eps >= SMALLEST_RESOLVED:
            members = np.arange(first, last + 1)
            bound = _raised(budget, Groups(members, members), searches, eps)
        budget = max(budget, int(bound))
    return budget


class _SearchLaw(GeneratedLaw):
    def __init__(self, searches: Searches, marked: int) -> None:
        self._searches, self._marked = searches, np.array([marked])
        exponents, log_moments = chernoff_of_each(searches, Groups(self._marked, self._marked))
        self._chernoff = Chernoff(exponents, log_moments[0])
        self._length = fft_length(searches, self._chernoff)
        self.method = "exact" if self._length <= _LONGEST_FFT else "bound"
        self.mean = float(searches.mean_calls(self._marked)[0])

    def _on_unit_circle(self) -> NDArray[np.complex128]:
        return np.asarray(self._searches.on_unit_circle(self._marked, self._length)[0])
