"""Heights and costs against size, with their fitted power laws, on log–log axes."""

import importlib.util
import textwrap
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, ScalarFormatter

from qsim_dpc._base.types import Floats
from qsim_dpc.plots.style import COLOURS, as_text, axes, colour_of, error_bars, label_of

_MARKERS = "osD^vP<>X"  # so that the curves differ in grey too
_MOST_TICKS = 7


class Curve(NamedTuple):
    """Samples with a row to a run, each size's (mean, low, high), and prefactor·size^exponent."""

    sizes: list[int]
    samples: Floats
    means: Floats
    prefactor: float
    exponent: float


def draw_heights(
    ax: Axes | None,
    curves: Mapping[str, Curve],
    legend: Literal["upper left", "lower right"] = "upper left",
) -> Axes:
    """The mean height of the forest against n, with a curve for each label."""
    ax = axes(ax)
    for number, (label, curve) in enumerate(curves.items()):
        _draw_curve(ax, curve, label, COLOURS[number], number)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.set(xlabel="points, $n$", ylabel="mean height, $H$, with its 95% interval")
    ax.legend(loc=legend, fontsize="small")
    return ax


def draw_inset(panel: Axes, points: Floats, caption: str) -> None:
    """A small picture of a data set in a panel of heights, by t-SNE if scikit-learn is there."""
    low, high = panel.get_ylim()
    room = (high / low) ** 0.18  # for the legend below and the inset above
    panel.set_ylim(low / room, high * room)
    if points.shape[1] > 2 and importlib.util.find_spec("sklearn"):
        from sklearn.manifold import TSNE

        embedding = TSNE(perplexity=min(30, len(points) - 1), random_state=0)
        points, caption = embedding.fit_transform(points), "t-SNE"
    ax = panel.inset_axes((0.03, 0.66, 0.31, 0.31))
    ax.scatter(points[:, 0], points[:, 1], s=1, color="0.25", lw=0, rasterized=True)
    ax.set(xticks=[], yticks=[])
    ax.set_aspect("equal", "datalim")
    ax.set_xlabel(caption, fontsize="x-small", labelpad=2)


def draw_decisions(
    ax: Axes | None,
    strategies: Mapping[str, Curve],
    assumed: Mapping[str, str | None],
    eps: float,
    verdict: str,
) -> Axes:
    """Each strategy beside n(n − 1)/2. Nothing is drawn beyond the sizes that were measured."""
    ax, first = axes(ax), next(iter(strategies.values()))
    sizes = np.array(first.sizes, float)
    ax.loglog(sizes, sizes * (sizes - 1) / 2, "k--", lw=1.2, label="all pairs, $n(n-1)/2$")
    for number, (name, curve) in enumerate(strategies.items()):
        if name != "all-pairs":
            label = f"{label_of(name, assumed[name])}, $n^{{{curve.exponent:.2f}}}$"
            _draw_curve(ax, curve, label, colour_of(name, number), number)
    ax.set(xlabel="points, $n$", ylabel="mean distance queries of a decision")
    title = f"ε = {eps:g}; bars are 95% intervals over {len(first.samples)} runs"
    ax.set_title(f"{title}\n{verdict}", fontsize="medium")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    return ax


def draw_minimum(
    ax: Axes | None, calls: Curve, queries: list[int], eps: float, engine: str
) -> Axes:
    """A whole run's budget in `queries` beside a scan's N reads, over the observer's `calls`."""
    ax = axes(ax)
    ax.plot(calls.sizes, calls.sizes, "k--", lw=1.2, label="classical scan: $N$ queries")
    whole = f"a whole run at ε = {eps:g}: its budget in queries"
    ax.plot(calls.sizes, queries, "s-", color=COLOURS[5], ms=4.5, lw=1.2, label=whole)
    fit = f"${calls.prefactor:.2f}\\,N^{{{calls.exponent:.3f}}}$"
    _draw_curve(
        ax, calls, f"an observer: mean calls until the minimum is held, {fit}", COLOURS[0], 0
    )
    ax.set(xlabel="entries, $N$", ylabel="queries, or the observer's calls")
    ax.set_title(f"{len(calls.samples):,} trials, {engine} engine; bars are 95% intervals")
    ax.legend(loc="upper left", fontsize="small")
    return ax


def draw_program(ax: Axes | None, queries: Curve, classical: Curve, failure: str) -> Axes:
    """A program's queries beside the classical ones."""
    ax = axes(ax)
    for number, (name, curve) in enumerate({"as run": queries, "classical": classical}.items()):
        _draw_curve(ax, curve, f"{name}, $n^{{{curve.exponent:.2f}}}$", COLOURS[number], number)
    ax.set(xlabel="size, $n$", ylabel="mean queries of a run")
    runs = len(queries.samples)
    bars = (
        f"Bars are 95% intervals over {runs} runs." if runs > 1 else "One run gives no intervals."
    )
    ax.set_title(as_text(textwrap.fill(f"{failure} {bars}", 80)), fontsize="medium")
    ax.legend(loc="upper left", fontsize="small")
    return ax


def _draw_curve(ax: Axes, curve: Curve, label: str, colour: str, number: int) -> None:
    """Draw a curve's means, error bars and fit on log axes. `number` picks the marker."""
    sizes = np.array(curve.sizes, float)
    means, bars = error_bars(curve.means)
    bars[0] = np.minimum(bars[0], means - curve.samples.min(axis=0) / 2)  # a log axis has no 0
    bars[:, np.isinf(bars[1])] = 0  # one run has no interval
    marker = _MARKERS[number % len(_MARKERS)]
    ax.errorbar(sizes, means, bars, fmt=marker, color=colour, ms=4.5, capsize=2, lw=1, label=label)
    ax.plot(sizes, curve.prefactor * sizes**curve.exponent, color=colour, lw=1.2)
    ax.set(xscale="log", yscale="log")
    ticks = curve.sizes[:: -(-len(sizes) // _MOST_TICKS)]
    ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_minor_formatter(NullFormatter())
