"""`heights`: how the trees grow with n, and the effective dimension that this defines.

Magano, Buffoni and Omar, arXiv:2207.10559, fit H ∼ n^(1/d_eff). Their decision takes Õ(n^1.5 H)
distance queries, which grows more slowly than n² if d_eff > 2.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.experiments.growth import Growth, doublings, growth_of
from qsim_dpc.experiments.samples import Population, clustered, split_options
from qsim_dpc.experiments.statistics import Estimate
from qsim_dpc.experiments.sweeps.rows import Rows
from qsim_dpc.experiments.sweeps.sweep import sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZES = doublings(250, 16_000)


@dataclass(frozen=True, eq=False)
class Heights:
    """The heights of one kind of data.

    Attributes:
        height: H at each size and run, and its fitted power law.
        d_eff: One over that exponent, with its 95% interval; ∞ where H does not grow.
        speedup: Whether d_eff > 2, or `None` if the interval holds 2.
        rows: The tasks behind this.
    """

    height: Growth
    d_eff: Estimate
    speedup: bool | None
    rows: Rows = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Mean H against n on log–log axes, with intervals and the fit."""
        from qsim_dpc.experiments.plots import heights, style

        return heights.draw(style.axes(ax), {"": self})


def heights(
    data: Any,
    *,
    sizes: Iterable[int] | None = None,
    runs: int = 5,
    sample_seed: int = 0,
    seed: int = 0,
    **options: Any,
) -> Heights:
    """Cluster `runs` samples of each size, and fit the mean height of their forests.

    Args:
        data: An array of points to sample from, or a generated set such as `"gaussians:d=3"`.
        sizes: By default 250, 500, …, 16,000, as far as the data go.
        runs: Samples at each size.
        sample_seed: Run r draws its points with this seed plus r.
        seed: For the bootstrap.
        options: `n_clusters` (required for an array), `cutoff`, `kernel`, `followers` and
            `metric` as for `cluster`; `standardize` and `pca`, applied to each sample; and `store`,
            `workers`, `scheduler` and `device` as for `sweep`.
    """
    recipe, where = split_options(options)
    population = Population.of(data, sample_seed, recipe)
    chosen, seed = population.sizes(sizes, SIZES), checks.integer("seed", seed, 0)
    draws = population.draws(chosen, runs)
    rows = sweep(_measure, draws, data=population.points, name="heights", **where)
    return fitted(chosen, [row.result["height"] for row in rows], seed, rows)


def fitted(sizes: list[int], measured: ArrayLike, seed: int, rows: Rows) -> Heights:
    """The fit to heights that are listed run by run."""
    table = np.reshape(measured, (-1, len(sizes)))
    if not table.all():
        raise InputError("a sample has no tree to measure: use larger sizes, or fewer clusters")
    height = growth_of(sizes, table, seed)
    slope = height.exponent
    d_eff = Estimate(*(1 / s if s > 0 else math.inf for s in (slope.value, slope.high, slope.low)))
    return Heights(height, d_eff, None if d_eff.low <= 2 < d_eff.high else d_eff.low > 2, rows)


def _measure(data: Floats | None = None, **draw: Any) -> dict[str, Any]:
    _, clustering = clustered(data, **draw)
    return {"height": clustering.height, "cutoff_used": clustering.parameters.cutoff}
