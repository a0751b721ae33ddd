"""Upper bounds on the tail of the calls, for sizes and probabilities that the FFT cannot reach."""

import math
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.laws.rounds import Rounds

_ROUNDING = 1e-9  # relative, and far more than these sums of positive terms can be off by
# Fractions of the largest s at which G converges. Smaller ε want an s nearer to that limit.
_FRACTIONS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.99)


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


def chernoff_of_each(rounds: Rounds) -> Chernoff:
    """Chernoff's bound for one search, with a row of moments for each group."""
    exponents = _convergence_limit(rounds) * np.array(_FRACTIONS)
    return Chernoff(exponents, np.log1p(rounds.excess_moment(exponents[:, None]).T))


def overrun_bounds(rounds: Rounds, exponents: Floats, calls: int) -> Floats:
    """For each group, a bound on P(a search takes more than `calls`), sharper than `Chernoff`'s.

    Such a search has missed in every stage that is sure to fit. So the moment need count only those
    paths: it is the product of those stages' M, times G of the next stage.
    """
    s = exponents[:, None]
    sure = int(np.searchsorted(np.cumsum(rounds.widths[:-1]), calls, side="right"))
    moments = 1 + rounds.excess_moment(s, stage=sure)
    for rest in rounds.one_less_misses(s, rounds.widths[:sure]):
        moments *= np.maximum(1 - rest, _ROUNDING)  # a smaller M has lost its digits
    return np.asarray((moments * np.exp(-s * (calls + 1))).min(axis=0) * (1 + _ROUNDING))


def budgets_by_rounds(rounds: Rounds, eps: float) -> Floats:
    """For each group, the calls that are sure to hold enough rounds for all to miss with at most ε.

    This is weaker than Chernoff's bound for the hardest t, and much stronger for easy ones.
    """
    *earlier, last = rounds.widths
    *log_misses, of_last = (
        np.log1p(-hit * (1 - _ROUNDING)) for hit in rounds.hits(0, rounds.widths)
    )
    calls, all_missed = np.zeros_like(of_last), np.zeros_like(of_last)
    for width, log_miss in zip(earlier, log_misses, strict=True):
        calls += width * (all_missed > math.log(eps))
        all_missed += log_miss
    repeats = np.ceil((math.log(eps) - all_missed) / np.minimum(of_last, -1e-30))
    return np.asarray(calls + last * np.maximum(repeats, 0))


def _convergence_limit(rounds: Rounds) -> float:
    """An s just below that at which M(eˢ) of the last stage reaches 1, by bisecting its log."""
    width = rounds.widths[-1]
    low, high = 1e-30, 8 / width
    for _ in range(16):
        middle = math.sqrt(low * high)
        if next(rounds.one_less_misses(middle, [width])).min() > 0:
            low = middle
        else:
            high = middle
    return low
