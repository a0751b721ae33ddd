"""Estimates with their 95% intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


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
        margin = float(
            stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / len(values) ** 0.5
        )
    return Estimate(mean, mean - margin, mean + margin)
