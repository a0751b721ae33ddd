"""`heights`: how the trees grow with n, and the effective dimension that this defines.

Magano, Buffoni and Omar, arXiv:2207.10559, fit H ∼ n^(1/d_eff). Their decision takes Õ(n^1.5 H)
distance queries, which grows more slowly than n² if d_eff > 2.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, progress, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Report, Reported, table
from qsim_dpc._base.types import Floats
from qsim_dpc.data import preprocess
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.experiments.power_laws import Growth, curve_of, doublings, growth_of
from qsim_dpc.experiments.samples import Population, Recipe, clustered, draw, split_options
from qsim_dpc.experiments.statistics import Estimate
from qsim_dpc.experiments.sweeps.store import Record, Rows
from qsim_dpc.experiments.sweeps.sweep import sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZES = doublings(250, 16_000)
_PAPER_GAUSSIANS = {2: 1.94, 3: 2.36, 4: 2.80, 5: 3.22}  # d_eff by dimension
_PAPER_COVER_TYPE = 3.71
SPEEDUP_IN_WORDS = {True: "yes", False: "no", None: "unclear"}
_POINTS_IN_AN_INSET = 1500


@dataclass(frozen=True, eq=False)
class Heights(Reported):
    """The heights of one kind of data.

    Attributes:
        height: H at each size and run, and its fitted power law.
        d_eff: One over that exponent, with its 95% interval; ∞ where H does not grow.
        speedup: Whether d_eff > 2, or `None` if the interval holds 2.
        rows: The sweep's tasks, one for each sample.
    """

    height: Growth
    d_eff: Estimate
    speedup: bool | None
    rows: Rows = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Mean H against n on log–log axes, with intervals and the fit."""
        from qsim_dpc.plots.growth import draw_heights

        return draw_heights(ax, {_legend("", self.d_eff): curve_of(self.height)})

    def _report(self) -> Report:
        title = f"Height of the forest, over {len(self.height.samples)} runs (± 95%)"
        means = zip(self.height.sizes, self.height.means, strict=True)
        rows = [[f"{size:,}", mean.with_margin(1)] for size, mean in means]
        fields = [
            ("d_eff (95%)", self.d_eff.in_words()),
            ("d_eff > 2", SPEEDUP_IN_WORDS[self.speedup]),
            ("", "This is the paper's condition for a speed-up at large n."),
            ("", "`qsim-dpc scaling` measures how large."),
        ]
        return Report([title, table(["n", "H"], rows)], fields)


def heights(
    data: str | ArrayLike,
    *,
    sizes: Iterable[int] | None = None,
    runs: int = 5,
    sample_seed: int = 0,
    seed: int = 0,
    **options: object,
) -> Heights:
    """Cluster `runs` samples of each size, and fit the mean height of their forests.

    Args:
        data: An array of points to sample from, or a generated set such as `"gaussians:d=3"`.
        sizes: By default 250, 500, …, 16,000, as far as the data go.
        runs: Samples at each size.
        sample_seed: Run r draws its points with this seed plus r.
        seed: Chooses the samples: any but 0 adds a large random offset to `sample_seed`.
        options: `n_clusters`, `cutoff` (here `"2%"` by default), `kernel`, `followers` and
            `metric` as for `cluster`; `standardize` and `pca`, applied to each sample; and `store`,
            `reuse_any`, `workers`, `scheduler` and `device` as for `sweep`.

    Returns:
        `Heights`: the mean `height` with its fit, the effective dimension `d_eff`, and `plot()`.

    >>> heights("ball:d=2", sizes=[100, 200, 400], runs=2).height.samples.shape
    (2, 3)
    """
    recipe, where = split_options(options)
    offset = seeds.derived(seed) if checks.integer("seed", seed, 0) else 0
    population = Population.of(data, checks.integer("sample_seed", sample_seed, 0) + offset, recipe)
    sample_sizes = population.sizes(sizes, SIZES)
    draws = population.draws(sample_sizes, runs)
    rows = sweep(_measure, draws, data=population.points, name="heights", **where)
    return fitted(sample_sizes, [row.result["height"] for row in rows], rows)


def fitted(sizes: list[int], measured: ArrayLike, rows: Rows) -> Heights:
    """The fit to heights that are listed run by run."""
    table = np.reshape(measured, (-1, len(sizes)))
    if not table.all():
        raise InputError("a sample has no tree to measure: use larger sizes, or fewer clusters")
    height = growth_of(sizes, table)
    slope = height.exponent
    d_eff = Estimate(*(1 / s if s > 0 else math.inf for s in (slope.value, slope.high, slope.low)))
    return Heights(height, d_eff, None if d_eff.low <= 2 < d_eff.high else d_eff.low > 2, rows)


def _measure(data: Floats | None = None, **draw: Any) -> Record:
    """The sweep's task: the height of one sample's forest, and the cutoff that was used."""
    _, clustering = clustered(data, **draw)
    return {"height": clustering.height, "cutoff_used": clustering.parameters.cutoff}


@dataclass(frozen=True, eq=False)
class Case:
    """A data set, the `options` of `heights` that go with it, and the paper's d_eff."""

    panel: str
    label: str
    data: str | Floats
    paper_d_eff: float
    options: Record = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.panel}, {self.label}" if self.label else self.panel


def paper_heights(cover_type: str | None, **settings: Any) -> list[tuple[Case, Heights]]:
    """`heights` with these settings for each of the paper's cases. `cover_type` names its file."""
    from qsim_dpc.data.readers import load  # it loads pandas

    cases, measured = _paper_cases(None if cover_type is None else load(cover_type)), []
    with progress.task("Cases", len(cases)) as advance:
        for case in cases:
            measured.append((case, heights(case.data, **case.options, **settings)))
            advance(1)
    return measured


def _paper_cases(cover_type: Dataset | None) -> list[Case]:
    """The cases of the paper's figure: eight generated, and Cover Type if its rows are given."""
    generated = [Case("Ball", f"d = {d}", f"ball:d={d}", d) for d in _PAPER_GAUSSIANS] + [
        Case("Gaussians", f"d = {d}", f"gaussians:d={d}", value)
        for d, value in _PAPER_GAUSSIANS.items()
    ]
    if cover_type is None:
        return generated
    if (width := cover_type.points.shape[1]) != 55:
        raise InputError(f"Cover Type has 55 columns of numbers, but this file has {width}")
    # Like the paper, this turns wilderness area and soil into codes, and keeps the cover type.
    points = preprocess.decoded(Dataset(cover_type.points, cover_type.rows), "10-13,14-53").points
    options = {"n_clusters": 7, "standardize": True, "pca": 10}
    return [*generated, Case("Cover Type", "", points, _PAPER_COVER_TYPE, options)]


def draw_paper(figure: "Figure", measured: Sequence[tuple[Case, Heights]]) -> None:
    """The paper's figure: a panel for each kind of data, with an inset of its first case."""
    from qsim_dpc.plots.growth import draw_heights, draw_inset

    panels = list(dict.fromkeys(case.panel for case, _ in measured))
    figure.set_size_inches(4.8 * len(panels), 4.8)
    for ax, panel in zip(figure.subplots(1, len(panels)), panels, strict=True):
        in_panel = [(case, result) for case, result in measured if case.panel == panel]
        curves = {_legend(case.label, each.d_eff): curve_of(each.height) for case, each in in_panel}
        draw_heights(ax, curves, legend="lower right").set_title(panel)
        first = in_panel[0][0]
        population = Population.of(first.data, 0, Recipe(**first.options))
        size = min(_POINTS_IN_AN_INSET, population.largest or _POINTS_IN_AN_INSET)
        sample = draw(population.points, population.source, size, 0, population.recipe)
        draw_inset(ax, sample.points, first.label or "first two components")


def _legend(label: str, d_eff: Estimate) -> str:
    fit = f"$d_\\mathrm{{eff}}$ = {d_eff.value:.2f} ({d_eff.low:.2f}–{d_eff.high:.2f})"
    return f"{label}: {fit}" if label else fit
