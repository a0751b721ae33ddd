"""Estimates with their 95% intervals, and the agreement of two labellings."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special  # scipy.stats takes a second to import


@dataclass(frozen=True)
class Estimate:
    """A value, and the ends of its 95% interval."""

    value: float
    low: float
    high: float


def mean_of(samples: ArrayLike) -> Estimate:
    """The mean, with Student's interval. One sample gives an interval without ends."""
    values = np.asarray(samples, float)
    mean, margin = float(values.mean()), np.inf
    if len(values) > 1:
        standard_error = values.std(ddof=1) / len(values) ** 0.5
        margin = float(special.stdtrit(len(values) - 1, 0.975) * standard_error)
    return Estimate(mean, mean - margin, mean + margin)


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
