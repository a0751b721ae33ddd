"""The n from which a strategy takes fewer distance queries than all pairs."""

import math
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.decision.pairs import all_pairs
from qsim_dpc.experiments import growth
from qsim_dpc.experiments.statistics import Estimate


@dataclass(frozen=True)
class Crossover:
    """Where the mean cost falls below n(n − 1)/2 for good.

    Attributes:
        kind: `"already"`: it is lower at every size measured, and `size` is the least of them.
            `"measured"`: it crosses between two of them. `"extrapolated"`: only the fitted power
            law crosses, beyond them. `"never"`: not even that, and `size` is ∞.
        size: With its 95% bootstrap interval, which assumes that the power law goes on.
    """

    kind: str
    size: Estimate


def crossover_of(queries: growth.Growth, seed: int) -> Crossover:
    kind, size = _crossing(queries.sizes, queries.samples.mean(axis=0))
    resampled = growth.resampled_means(queries.samples, seed)
    sizes = [_crossing(queries.sizes, means)[1] for means in resampled]
    return Crossover(kind, growth.with_interval(size, sizes))


def _crossing(sizes: list[int], means: Floats) -> tuple[str, float]:
    excess = np.log(means / [all_pairs(size) for size in sizes])
    if (excess < 0).all():
        return "already", sizes[0]
    last = int(np.flatnonzero(excess >= 0)[-1])
    if last + 1 < len(sizes):
        share = excess[last] / (excess[last] - excess[last + 1])
        return "measured", sizes[last] * (sizes[last + 1] / sizes[last]) ** share
    slope, intercept = map(float, growth.lines(sizes, means))
    if slope >= 2:
        return "never", math.inf
    # Solves e^intercept·n^slope = n²/2. The measurements rule out anything up to the last size.
    with np.errstate(over="ignore"):
        return "extrapolated", max(
            float(np.exp((intercept + math.log(2)) / (2 - slope))), sizes[-1]
        )
