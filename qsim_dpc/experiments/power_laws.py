"""Fitting a power law to means over runs, with intervals from the jackknife."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.experiments.statistics import Estimate, estimate_of, jackknifed, mean_of

if TYPE_CHECKING:
    from qsim_dpc.plots.growth import Curve


@dataclass(frozen=True, eq=False)
class Growth:
    """A quantity against size, and the least-squares line through its means on log–log axes.

    Attributes:
        samples: A row to a run, and a column to a size.
        means: One for each size, with Student's 95% interval.
        exponent: The line's slope, with its 95% interval, which for one run has no ends.
        prefactor: The line's value at size 1.
        sizes: The sizes measured.
    """

    sizes: list[int]
    samples: Floats
    means: list[Estimate]
    exponent: Estimate
    prefactor: float


def growth_of(sizes: list[int], samples: ArrayLike) -> Growth:
    """Fit a power law to positive samples, given with a row to a run and a column to a size."""
    values = np.asarray(samples, float)
    slopes, intercepts = lines(sizes, jackknifed(values))
    means = [mean_of(column) for column in values.T]
    return Growth(sizes, values, means, estimate_of(slopes), float(np.exp(intercepts[0])))


def mean_rows(fits: Sequence[Growth]) -> list[list[str]]:
    """For a printed table, each size with the mean of every fit there."""
    return [
        [f"{size:,}", *(f"{fit.means[k].value:,.0f}" for fit in fits)]
        for k, size in enumerate(fits[0].sizes)
    ]


def curve_of(fit: Growth) -> "Curve":
    """The numbers that a plot of this fit takes."""
    from qsim_dpc.plots.growth import Curve

    means = np.array([astuple(mean) for mean in fit.means])
    return Curve(fit.sizes, fit.samples, means, fit.prefactor, fit.exponent.value)


def lines(sizes: list[int], means: Floats) -> tuple[Floats, Floats]:
    """The slope and intercept of log mean against log size, for each row of `means`."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a mean of tiny counts can be 0
        x, y = np.log(sizes), np.log(means)
        centred = x - x.mean()
        slope = (y - y[..., :1]) @ centred / (centred @ centred)
        return slope, y.mean(axis=-1) - slope * x.mean()


def checked_sizes(sizes: Iterable[int], least: int, most: int | None = None) -> list[int]:
    """At least two different sizes, in order."""
    listed = sizes if isinstance(sizes, Iterable) else [sizes]
    distinct = sorted({checks.integer("each size", size, least, most) for size in listed})
    if len(distinct) < 2:
        raise InputError(f"a fit takes at least two different sizes, got {distinct}")
    return distinct


def doublings(first: int, last: int) -> list[int]:
    """`first`, twice that, and so on, up to `last`."""
    return [first << power for power in range((last // first).bit_length())]
