"""Costs against size."""

import numpy as np
from matplotlib.axes import Axes

from qsim_dpc.experiments.decision_scaling import Scaling
from qsim_dpc.experiments.minimum_growth import MinimumScaling
from qsim_dpc.experiments.plots.power_law import draw_growth
from qsim_dpc.experiments.plots.style import COLOURS, colour_of


def draw_decisions(ax: Axes, result: Scaling) -> Axes:
    """Each strategy beside n(n − 1)/2. Nothing is drawn beyond the sizes that were measured."""
    sizes = np.array(next(iter(result.strategies.values())).distance_queries.sizes, float)
    ax.loglog(sizes, sizes * (sizes - 1) / 2, "k--", lw=1.2, label="all pairs, $n(n-1)/2$")
    for number, (name, trend) in enumerate(result.strategies.items()):
        queries = trend.distance_queries
        if name != "all-pairs":
            label = f"{name}, $n^{{{queries.exponent.value:.2f}}}$"
            draw_growth(ax, queries, label, colour_of(name, number), number)
    ax.set(xlabel="points, $n$", ylabel="mean distance queries of a decision")
    ax.set_title(f"ε = {result.eps:g}; bars are 95% intervals over {len(queries.samples)} runs")
    ax.legend(loc="upper left", fontsize="small")
    return ax


def draw_minimum(ax: Axes, result: MinimumScaling) -> Axes:
    """Sampled means beside the N reads of a classical scan."""
    calls = result.calls_to_minimum
    fit = f"${calls.prefactor:.2f}\\,N^{{{calls.exponent.value:.3f}}}$"
    draw_growth(ax, calls, f"Dürr–Høyer, {fit}", COLOURS[0], 0)
    ax.plot(calls.sizes, calls.sizes, "k--", lw=1.2, label="classical, $N$")
    ax.set(xlabel="entries, $N$", ylabel="mean calls until the minimum is held")
    ax.set_title(f"{len(calls.samples):,} trials, {result.engine} engine; bars are 95% intervals")
    ax.legend(loc="upper left")
    return ax
