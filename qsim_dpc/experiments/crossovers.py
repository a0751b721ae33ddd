"""The size from which one cost stays below another, with its interval."""

import math
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.experiments.power_laws import lines
from qsim_dpc.experiments.statistics import Estimate, margin_of

_LARGEST_LOG_SIZE = 700  # where floats end
_POINTS_BEYOND = 300


@dataclass(frozen=True)
class Crossover:
    """Where a mean cost falls for good below another, such as n(n − 1)/2.

    Attributes:
        kind: `"already"`: it is lower at every size measured, and `size` is the least of them.
            `"measured"`: it crosses between two of them. `"extrapolated"`: only the fitted power
            law crosses, beyond them. `"never"`: not even that, and `size` is ∞.
        size: With its 95% interval. Beyond the sizes measured it assumes that the power law goes
            on, and `high` is ∞ unless the costs surely cross.
    """

    kind: str
    size: Estimate

    def in_words(self) -> str:
        """The size, how it was found, and its interval."""
        value, low, high = (
            f"{n:,.0f}" if n < 1e6 else f"{n:.1e}".replace("inf", "never")
            for n in vars(self.size).values()
        )
        if self.kind == "already":
            doubt = f" (from {low} to {high})" if self.size.high > self.size.low else ""
            return f"at every n measured{doubt}"
        if self.kind == "never":
            return f"never, by extrapolation ({low} to {high})"
        return f"{self.kind}: from n = {value} ({low} to {high})"


def crossover_of(sizes: list[int], ratios: Floats, fitted: Floats | None = None) -> Crossover:
    """From the ratio of the two mean costs at each size, for each `jackknifed` row.

    The interval runs between the sizes at which the two edges of the ratio's 95% band fall below
    1, as in Fieller's method. `fitted` is the form of the ratio that is extrapolated, if another
    is nearer to a power law.
    """
    with np.errstate(divide="ignore"):
        excess = np.log(ratios)
    slopes, intercepts = lines(sizes, ratios if fitted is None else fitted)
    last = math.log(sizes[-1])
    beyond = last + np.geomspace(1, _LARGEST_LOG_SIZE - last, _POINTS_BEYOND) - 1
    with np.errstate(invalid="ignore"):
        line = intercepts[:, None] + slopes[:, None] * beyond

    def crossing(side: int) -> tuple[str, float]:
        within, further = (
            each[0] + (side * margin_of(each) if side else 0) for each in (excess, line)
        )
        if (within < 0).all():
            return "already", sizes[0]
        if within[-1] < 0:
            return "measured", _last_fall(np.log(sizes), within)
        if further[-1] >= 0:
            return "never", math.inf
        # The measurements rule out anything up to the last size.
        return "extrapolated", _last_fall(beyond, further) if (further >= 0).any() else sizes[-1]

    (kind, size), (_, low), (_, high) = map(crossing, (0, -1, 1))
    return Crossover(kind, Estimate(float(size), float(low), float(high)))


def _last_fall(log_sizes: Floats, excess: Floats) -> float:
    """The size at which `excess`, which ends below 0, falls below it for good."""
    last = int(np.flatnonzero(excess >= 0)[-1])
    share = excess[last] / (excess[last] - excess[last + 1]) if excess[last] < math.inf else 1
    return math.exp(log_sizes[last] + share * (log_sizes[last + 1] - log_sizes[last]))
