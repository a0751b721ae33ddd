"""Tree heights against n, and the paper's figure of three panels."""

import importlib.util
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, ScalarFormatter

from qsim_dpc.experiments import samples
from qsim_dpc.experiments.paper_heights import Case
from qsim_dpc.experiments.plots.power_law import draw_growth
from qsim_dpc.experiments.plots.style import COLOURS, new_figure
from qsim_dpc.experiments.tree_heights import Heights

_POINTS_IN_AN_INSET = 1500


def draw(ax: Axes, results: Mapping[str, Heights], legend: Any = "upper left") -> Axes:
    """A curve for each label."""
    for number, (label, result) in enumerate(results.items()):
        fit = "$d_\\mathrm{{eff}}$ = {value:.2f} ({low:.2f}–{high:.2f})".format(
            **vars(result.d_eff)
        )
        draw_growth(ax, result.height, f"{label}: {fit}" if label else fit, COLOURS[number], number)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.set(xlabel="points, $n$", ylabel="mean height, $H$, with its 95% interval")
    ax.legend(loc=legend, fontsize="small")
    return ax


def paper_figure(measured: Sequence[tuple[Case, Heights]]) -> Figure:
    """A panel for each kind of data, with an inset of its first case."""
    panels = list(dict.fromkeys(case.panel for case, _ in measured))
    figure = new_figure(4.8 * len(panels), 4.8)
    for ax, panel in zip(figure.subplots(1, len(panels)), panels, strict=True):
        own = [(case, result) for case, result in measured if case.panel == panel]
        draw(ax, {case.label: result for case, result in own}, legend="lower right")
        ax.set_title(panel)
        low, high = ax.get_ylim()
        room = (high / low) ** 0.18  # for the legend below and the inset above
        ax.set_ylim(low / room, high * room)
        _draw_inset(ax.inset_axes((0.03, 0.66, 0.31, 0.31)), own[0][0])
    return figure


def _draw_inset(ax: Axes, case: Case) -> None:
    population = samples.Population.of(case.data, 0, samples.Recipe(**case.options))
    size = min(_POINTS_IN_AN_INSET, population.largest or _POINTS_IN_AN_INSET)
    points = samples.draw(population.points, population.source, size, 0, population.recipe).points
    caption = case.label or "first two components"
    if points.shape[1] > 2 and importlib.util.find_spec("sklearn"):
        from sklearn.manifold import TSNE

        embedding = TSNE(perplexity=min(30, size - 1), random_state=0)
        points, caption = embedding.fit_transform(points), "t-SNE"
    ax.scatter(points[:, 0], points[:, 1], s=1, color="0.25", lw=0, rasterized=True)
    ax.set(xticks=[], yticks=[])
    ax.set_aspect("equal", "datalim")
    ax.set_xlabel(caption, fontsize="x-small", labelpad=2)
