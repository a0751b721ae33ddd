"""Estimates with their 95% intervals, and the agreement of two labellings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special  # scipy.stats takes a second to import

from qsim_dpc._base.types import Floats


@dataclass(frozen=True)
class Estimate:
    """A value, and the ends of its 95% interval.

    Attributes:
        value: The estimate.
        low: The lower end, which is infinite where nothing bounds it.
        high: The upper end, likewise.
    """

    value: float
    low: float
    high: float

    def in_words(self) -> str:
        """The value and its interval, to three digits."""
        has_ends = math.isfinite(self.low) or math.isfinite(self.high)
        ends = f"{self.low:#.3g} to {self.high:#.3g}" if has_ends else "no interval"
        return f"{self.value:#.3g} ({ends})"

    def with_margin(self, digits: int) -> str:
        """The value to `digits` decimals, and half of its interval if it has one."""
        margin = self.high - self.value
        return f"{self.value:,.{digits}f}" + f" ± {margin:,.{digits}f}" * (margin < math.inf)


def mean_of(samples: ArrayLike) -> Estimate:
    """The mean, with Student's interval. One sample gives an interval without ends."""
    values = np.asarray(samples, float)
    mean, margin = float(values.mean()), np.inf
    if len(values) > 1:
        standard_error = values.std(ddof=1) / len(values) ** 0.5
        margin = float(special.stdtrit(len(values) - 1, 0.975) * standard_error)
    return Estimate(mean, mean - margin, mean + margin)


def jackknifed(samples: Floats) -> Floats:
    """The mean over the runs, which are the rows, and below it the mean without each run in turn.

    A run is left out whole, since its columns may share a data set.
    """
    runs, mean = len(samples), samples.mean(axis=0, keepdims=True)
    return mean if runs == 1 else np.vstack([mean, (samples.sum(axis=0) - samples) / (runs - 1)])


def margin_of(statistic: Floats) -> Floats:
    """Half the 95% interval of a smooth function of means, from its value on each `jackknifed` row.

    It is Student's quantile times the jackknife's standard error, which for a plain mean gives
    `mean_of`'s interval. It is ∞ for one run, and where leaving one out leaves no value.
    """
    if (runs := len(statistic) - 1) == 0:
        return np.full(statistic.shape[1:], np.inf)
    with np.errstate(invalid="ignore"):
        error = math.sqrt(runs - 1) * statistic[1:].std(axis=0)
    return np.asarray(np.where(np.isnan(error), np.inf, special.stdtrit(runs - 1, 0.975) * error))


def estimate_of(statistic: Floats) -> Estimate:
    """A number with its interval, from its value on each `jackknifed` row."""
    value, margin = float(statistic[0]), float(margin_of(statistic))
    return Estimate(value, value - margin, value + margin)


def rate_of(events: ArrayLike) -> Estimate:
    """The share of true entries, with the exact interval of Clopper and Pearson."""
    count, total = int(np.count_nonzero(events)), np.size(events)
    low = special.betaincinv(count, total - count + 1, 0.025) if count else 0
    high = special.betaincinv(count + 1, total - count, 0.975) if count < total else 1
    return Estimate(count / total, float(low), float(high))


def adjusted_rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """How alike two labellings are: 1 if the same, and about 0 by chance.

    Hubert and Arabie, "Comparing partitions", Journal of Classification 2, 193 (1985).
    """
    one, other = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))

    def pairs_within(codes: ArrayLike) -> int:
        counts = np.unique(codes, return_counts=True)[1].tolist()
        return sum(math.comb(count, 2) for count in counts)

    a, b, both = pairs_within(one), pairs_within(other), pairs_within(one * len(one) + other)
    everything = math.comb(len(one), 2)
    most = everything * (a + b) - 2 * a * b
    return 2 * (everything * both - a * b) / most if most else 1.0
