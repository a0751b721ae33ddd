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
        has_interval: False after a single run, which says nothing of the spread.
    """

    kind: str
    size: Estimate
    has_interval: bool = True

    def in_words(self) -> str:
        """At which sizes the cost is the lower one, to end a sentence such as "It is cheaper"."""
        size, low, high = map(_size_in_words, vars(self.size).values())
        claim = {
            "already": "at every n measured",
            "measured": f"from n = {size} on",
            "extrapolated": f"from n = {size} on, by extrapolation",
            "never": "neither at the largest n measured nor by extrapolation",
        }[self.kind]
        if not self.has_interval or low == high:
            return claim
        if self.kind == "never":
            return f"{claim} (95%: perhaps from {low} on)"
        if self.size.high == math.inf:
            doubt = "not surely" if self.kind == "already" else f"from {low} on, or never"
            return f"{claim} (95%: {doubt})"
        if self.kind == "already":
            return f"{claim} (95%: surely from {high} on)"
        return f"{claim} (95%: {low} to {high})"


def _size_in_words(size: float) -> str:
    return f"{size:,.0f}" if size < 1e6 else f"{size:.1e}"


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
    return Crossover(kind, Estimate(float(size), float(low), float(high)), len(ratios) > 1)


def _last_fall(log_sizes: Floats, excess: Floats) -> float:
    """The size at which `excess`, which ends below 0, falls below it for good."""
    last = int(np.flatnonzero(excess >= 0)[-1])
    share = excess[last] / (excess[last] - excess[last + 1]) if excess[last] < math.inf else 1
    return math.exp(log_sizes[last] + share * (log_sizes[last + 1] - log_sizes[last]))
