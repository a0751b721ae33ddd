"""What the strategies cost on the same pairs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from qsim_dpc._base.types import Floats
from qsim_dpc.plots.style import as_text, axes, colour_of, label_of


def draw_costs(
    ax: Axes | None,
    costs: Mapping[str, tuple[Floats, Floats]],
    assumed: Mapping[str, str | None],
    title: str,
) -> Axes:
    """Draw a row of costs for each strategy, the cheapest on top.

    `costs` gives each strategy's cost in every decision, and the interval of their mean, both as
    multiples of n(n − 1)/2.
    """
    ax = axes(ax)
    ranked = sorted(costs, key=lambda name: -costs[name][0].mean())
    for row, name in enumerate(ranked):
        multiples, interval = costs[name]
        spread = row + np.linspace(-0.25, 0.25, len(multiples))
        ax.scatter(multiples, spread, s=14, color=colour_of(name, row), alpha=0.7, lw=0)
        label = None if row else "mean, with its 95% interval"
        ax.plot(np.clip(interval, multiples.min(), multiples.max()), [row, row], color="k")
        ax.plot(multiples.mean(), row, "kD", markersize=5, label=label)
    ax.axvline(1, color="0.5", linestyle=":", zorder=0)
    ax.set_yticks(range(len(ranked)), [label_of(name, assumed[name]) for name in ranked])
    ax.set(xscale="log", xlabel="distance queries of a decision, as a multiple of n(n−1)/2")
    ax.set_title(as_text(title), fontsize="medium")
    ax.legend(loc="upper right")
    return ax
