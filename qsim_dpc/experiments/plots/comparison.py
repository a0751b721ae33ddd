"""What the strategies cost on the same pairs."""

import numpy as np
from matplotlib.axes import Axes

from qsim_dpc.experiments.comparison import Comparison
from qsim_dpc.experiments.plots.style import colour_of


def draw(ax: Axes, result: Comparison) -> Axes:
    """A row to a strategy, the cheapest on top."""
    ranked = sorted(result.strategies.items(), key=lambda item: -item[1].mean_distance_queries)
    for row, (name, score) in enumerate(ranked):
        multiples = score.distance_queries.ravel() / result.all_pairs_queries
        spread = row + np.linspace(-0.25, 0.25, len(multiples))
        ax.scatter(multiples, spread, s=14, color=colour_of(name, row), alpha=0.7, lw=0)
        low, high = np.clip(
            np.divide(score.mean_interval, result.all_pairs_queries),
            multiples.min(),
            multiples.max(),
        )
        label = None if row else "mean, with its 95% interval"
        ax.plot([low, high], [row, row], color="k")
        ax.plot(score.multiple_of_all_pairs, row, "kD", markersize=5, label=label)
    ax.axvline(1, color="0.5", linestyle=":", zorder=0)
    ax.set_yticks(range(len(ranked)), [name for name, _ in ranked])
    ax.set(xscale="log", xlabel="distance queries of a decision, as a multiple of n(n−1)/2")
    ax.set_title(f"{len(result.pairs):,} pairs among {result.size:,} points, ε = {result.eps:g}")
    ax.legend(loc="upper right")
    return ax
