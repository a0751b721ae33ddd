"""Upper bounds on the tail of the calls, for sizes and probabilities that the FFT cannot reach."""

import math
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.quantum.laws.generating_function import Searches, round_excess

_SINGLE_AT_EACH_END = 512
_ROUNDING = 1e-9  # relative, and far more than these sums of positive terms can be off by
# Of the largest s at which G converges. Smaller ε want an s nearer to it.
_FRACTIONS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.99)


class Groups(NamedTuple):
    """Ranges of the number of marked entries, both ends included."""

    first: Indices
    last: Indices

    @classmethod
    def covering(cls, most: int) -> "Groups":
        """1 to `most`: singly near both ends, where θ matters most, and in steps of 5% between."""
        steps = max(math.ceil(math.log(most / _SINGLE_AT_EACH_END, 1.05)), 0)
        near = np.append(
            np.arange(_SINGLE_AT_EACH_END), _SINGLE_AT_EACH_END * 1.05 ** np.arange(steps)
        )
        near = near[near <= most / 2].astype(np.int64)
        first = np.union1d(1 + near[near < most], most - near[near < most])
        return cls(first, np.append(first[1:] - 1, most))


class Chernoff(NamedTuple):
    """P(calls > B) ≤ E[e^{s·calls}]·e^{−s(B + 1)} for every s > 0. `log_moments` has s last."""

    exponents: Floats
    log_moments: Floats

    def tail(self, calls: int) -> float:
        return math.exp(min(np.min(self.log_moments - self.exponents * (calls + 1)), 0))

    def log_moments_at(self, exponents: Floats) -> Floats:
        """Bounds at any s up to the largest. The log moment is convex, so chords lie above it."""
        known = np.append(0, self.exponents), np.append(0, self.log_moments)
        return np.asarray(np.interp(exponents, *known))

    def budgets(self, eps: float) -> Floats:
        """The least B for which the bound is at most ε."""
        least = np.min((self.log_moments - math.log(eps)) / self.exponents, axis=-1)
        return np.asarray(np.maximum(np.ceil(least * (1 + _ROUNDING)) - 1, 0))


def chernoff_of_each(searches: Searches, groups: Groups) -> Chernoff:
    """For one search, with a row of moments for each group."""
    exponents = _convergence_limit(searches, groups) * np.array(_FRACTIONS)
    excess = np.stack([_excess_moment(searches, groups, s) for s in exponents], axis=1)
    return Chernoff(exponents, np.log1p(excess))


def budgets_by_rounds(searches: Searches, groups: Groups, eps: float) -> Floats:
    """For each group, the calls that are sure to hold enough rounds for all to miss with at most ε.

    This is weaker than Chernoff's bound for the hardest t, and much stronger for easy ones.
    """
    calls, log_miss = np.zeros(len(groups.first)), np.zeros(len(groups.first))
    *earlier, last = searches.widths

    def log_miss_of(width: int) -> Floats:
        hit = searches.hits_at(0, width, *groups) * (1 - _ROUNDING)
        return np.log1p(-hit)

    for width in earlier:
        calls += width * (log_miss > math.log(eps))
        log_miss += log_miss_of(width)
    repeats = np.ceil((math.log(eps) - log_miss) / np.minimum(log_miss_of(last), -1e-30))
    return np.asarray(calls + last * np.maximum(repeats, 0))


def _excess_moment(searches: Searches, groups: Groups, s: float) -> Floats:
    """G(eˢ) − 1. In this form it grows with each M, so bounds on them give a bound on it."""
    *earlier, last = searches.widths
    excess = round_excess(s, last) / _one_less_misses(searches, groups, s, last)
    for width in reversed(earlier):
        excess = (
            round_excess(s, width) + (1 - _one_less_misses(searches, groups, s, width)) * excess
        )
    return excess


def _one_less_misses(searches: Searches, groups: Groups, s: float, width: int) -> Floats:
    """1 − M(eˢ), computed so that it keeps its digits when nearly every round misses."""
    return searches.hits_at(s, width, *groups) - round_excess(s, width)


def _convergence_limit(searches: Searches, groups: Groups) -> float:
    """An s just below that at which M(eˢ) of the last stage reaches 1, by bisecting its log."""
    width = searches.widths[-1]
    low, high = 1e-30, 8 / width
    for _ in range(16):
        middle = math.sqrt(low * high)
        if _one_less_misses(searches, groups, middle, width).min() > 0:
            low = middle
        else:
            high = middle
    return low
