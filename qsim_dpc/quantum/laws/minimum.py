"""`minimum_cost`: the law of Dürr–Høyer minimum finding, and of finding the k smallest.

Each find is uniform among the marked entries, so a run meets the entries as a random permutation
would offer them. It then searches with t entries marked exactly if the entry of rank t + k is among
the first k of the t + k least. That has probability p = k/(t + k), independently for each t, and
each such search starts afresh. So the generating function of all calls is the product over
t = 1 … N − k of 1 − p + p·G_t(z). If r entries share the best value, one of them is held as soon
as t < r, and the product starts at t = r.

That is for a random schedule. `fixed` has the law of a fixed one.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from qsim_dpc._base import checks, memory, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.quantum.laws.bounds import Chernoff, Groups, chernoff_of_each
from qsim_dpc.quantum.laws.fixed import FixedLaw, Goal
from qsim_dpc.quantum.laws.generating_function import Searches, checked_conditions, searches_under
from qsim_dpc.quantum.laws.law import ROUNDING, CostLaw, GeneratedLaw, fft_length, upper_tails
from qsim_dpc.quantum.laws.tuning import tuned
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import FixedSchedule, RandomSchedule, Schedule, checked_schedule

Spectrum = NDArray[np.complex128]

METHODS = ("exact", "interpolated", "bound")

_LARGEST_SIZE = {"exact": 4096, "interpolated": 2**20}
_MOST_WORK = {"exact": 2**25, "interpolated": 2**28}  # values of t times the FFT's length
_ENTRIES_AT_ONCE = 2**18
_SINGLE_AT_EACH_END = 64
_SPACING = 1.015
# Against the full product, interpolation overstated the tail for k = 1. For larger k it moved the
# law either way, by up to a tenth of this share of the mean.
_INTERPOLATION_SLACK = 1e-4


def minimum_cost(
    size: int,
    *,
    k: int = 1,
    padded_to: int | None = None,
    fidelity: float = 1.0,
    method: str | None = None,
    schedule: str | Schedule = "random",
    optima: int = 1,
) -> CostLaw:
    """The law of `calls_to_minimum` in one run on any table of `size` entries.

    Args:
        size: N.
        k: For `find_smallest`, the number of entries to find.
        padded_to: The size to which a circuit pads the table.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        method: By default `"exact"` to N = 4,096, `"interpolated"` to 2²⁰, and `"bound"` beyond,
            or where noise makes the tail too long. The law of a fixed schedule is always exact.
        schedule: As for `find_minimum`. `"tuned"` is the list for ε = 0.01.
        optima: The number of entries that hold the minimum, for the law of `calls_to_optimum`.

    >>> law = minimum_cost(64)
    >>> round(law.mean, 4), law.budget(0.01), law.method
    (19.5548, 53, 'exact')
    """
    conditions, chosen = checked_conditions(size, padded_to, fidelity), checked_schedule(schedule)
    k = checks.integer("k", k, 1, conditions.size)
    goal = Goal(k, checks.integer("optima", optima, 1, conditions.size))
    method = None if method is None else checks.choice("method", method, METHODS)
    if k > 1 and (goal.optima > 1 or not isinstance(chosen, RandomSchedule)):
        raise InputError(f"optima and fixed schedules are for one minimum, got k={k}")
    if isinstance(chosen, str):
        chosen = tuned(conditions, checks.DEFAULT_EPS, goal)
    if isinstance(chosen, FixedSchedule) and method not in (None, "exact"):
        raise InputError(f"the law of a fixed schedule is exact, got method={method!r}")
    return minimum_law(conditions, chosen, goal, method)


@functools.lru_cache(maxsize=32)
def minimum_law(
    conditions: Conditions, schedule: Schedule, goal: Goal, method: str | None = None
) -> CostLaw:
    """The law of a run whose arguments have been checked."""
    if isinstance(schedule, FixedSchedule):
        return FixedLaw(schedule, conditions, goal.optima)
    kind = _WorstStartLaw if goal.any_start else _MinimumLaw
    return kind(conditions.size, goal, searches_under(conditions, schedule), method)


class _MinimumLaw(GeneratedLaw):
    def __init__(self, size: int, goal: Goal, searches: Searches, method: str | None) -> None:
        self._k, self._fewest, self._searches = goal.k, goal.optima, searches
        self._most = size - goal.k if size - goal.k >= goal.optima else 0
        self._chernoff = self._chernoff_bound()
        self._length = fft_length(searches, self._chernoff)
        self.method = method or next(filter(lambda name: self._affords(name, size), METHODS))
        self._marked, self._weights = self._nodes(self.method)
        self.mean = float(
            self._weights @ (self._visits(self._marked) * searches.mean_calls(self._marked))
        )
        if self.method == "interpolated" and (goal.k > 1 or goal.optima > 1):
            self._slack = math.ceil(_INTERPOLATION_SLACK * self.mean)

    def _affords(self, method: str, size: int) -> bool:
        if method == "bound":
            return True
        return (
            size <= _LARGEST_SIZE[method]
            and len(self._nodes(method)[0]) * self._length <= _MOST_WORK[method]
        )

    def _visits(self, marked: Indices) -> Floats:
        return self._k / (marked + self._k)

    def _on_unit_circle(self) -> Spectrum:
        log_product = np.zeros(self._length // 2 + 1, complex)
        for _, logs, weights in self._factors():
            log_product += (weights * logs).sum(axis=0)
        return np.exp(log_product)

    def _factors(self) -> Iterator[tuple[Spectrum, Spectrum, Floats]]:
        """G_t, log(1 − p + p·G_t) and the weight of that, with a row to a node, some at a time."""
        memory.require(100 * self._length, f"the {self.method} law", 'use method="bound"')
        with progress.task("Computing the cost law", len(self._marked)) as advance:
            rows = max(1, _ENTRIES_AT_ONCE // self._length)
            for start in range(0, len(self._marked), rows):
                marked = self._marked[start : start + rows]
                searches = self._searches.on_unit_circle(marked, self._length)
                logs = _log1p(self._visits(marked)[:, None] * (searches - 1))
                yield searches, logs, self._weights[start : start + rows, None]
                advance(len(marked))

    def _nodes(self, method: str) -> tuple[Indices, Floats]:
        """Values of t, and weights that turn a sum over them into the sum over all t."""
        single = self._fewest - 1 + max(_SINGLE_AT_EACH_END, self._k)
        single = self._most if method == "exact" else min(self._most, single)
        memory.require(200 * (single - self._fewest), f"the {method} law", 'use method="bound"')
        steps = math.ceil(math.log(self._most / single, _SPACING)) if single else 0
        spaced = np.geomspace(max(single, 1), max(self._most, 1), steps + 1).round()[1:]
        top = np.arange(max(self._most - _SINGLE_AT_EACH_END, single), self._most) + 1
        marked = np.unique(
            np.concatenate([np.arange(self._fewest, single + 1), spaced.astype(np.int64), top])
        )
        return marked, _interpolation_weights(marked + self._k)

    def _chernoff_bound(self) -> Chernoff:
        """Each t of a group is visited at most as often as its first."""
        if not self._most:  # nothing is searched for, so any exponent will do
            return Chernoff(np.array([1e3]), np.zeros(1))
        first, last = Groups.covering(self._most)
        groups = Groups(first.clip(self._fewest)[last >= self._fewest], last[last >= self._fewest])
        exponents, log_moments = chernoff_of_each(self._searches, groups)
        factors = np.log1p(self._visits(groups.first)[:, None] * np.expm1(log_moments))
        sizes = groups.last - groups.first + 1
        return Chernoff(exponents, self._log_moments(log_moments, sizes[:, None] * factors))

    def _log_moments(self, of_searches: Floats, of_factors: Floats) -> Floats:
        """Those of the whole run, from those of each group's search and of its factors."""
        return np.asarray(of_factors.sum(axis=0))


class _WorstStartLaw(_MinimumLaw):
    """Its tail is the largest over all first thresholds. Only its budgets have a meaning.

    A start with s entries before it searches with s marked for certain, and then as any run does.
    Its generating function is G_s times the product over t < s.
    """

    def _log_moments(self, of_searches: Floats, of_factors: Floats) -> Floats:
        return np.asarray((of_searches + np.cumsum(of_factors, axis=0)).max(axis=0))

    @functools.cached_property
    def _tail(self) -> Floats:
        tail, log_product = np.full(self._length - 1, ROUNDING), np.zeros((1, 1), complex)
        for searches, logs, weights in self._factors():
            log_product = log_product[-1] + np.cumsum(weights * logs, axis=0)
            for pmf in fft.irfft(searches * np.exp(log_product - logs), self._length):
                tail = np.maximum(tail, upper_tails(pmf))
        return np.append(np.ones(int(self.method == "interpolated") + self._slack), tail)


def _log1p(values: Spectrum) -> Spectrum:
    """NumPy's complex log1p loses the digits of a small argument, and is slow."""
    real, imaginary = values.real, values.imag
    squares = np.maximum(real * (2 + real) + imaginary**2, -1 + 1e-16)
    return np.log1p(squares) / 2 + 1j * np.arctan2(imaginary, 1 + real)


def _interpolation_weights(nodes: Indices) -> Floats:
    """w with Σ w·g(node) ≈ Σ g(r) over all integers r, if r·g(r) is linear between nodes."""
    low, high = nodes[:-1].astype(float), nodes[1:].astype(float)
    harmonic, between = special.digamma(high) - special.digamma(low + 1), high - low - 1
    to_high = (between - low * harmonic) / (high - low)
    weights = np.ones(len(nodes))
    weights[:-1] += low * (harmonic - to_high)
    weights[1:] += high * to_high
    return weights
