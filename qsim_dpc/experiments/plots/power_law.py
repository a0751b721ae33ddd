"""Means with their intervals and a fitted line, on log–log axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, NullLocator

from qsim_dpc.experiments.growth import Growth
from qsim_dpc.experiments.plots.style import error_bars

_MARKERS = "osD^v"  # so that the curves differ in grey too
_MOST_TICKS = 7


def draw_growth(ax: Axes, growth: Growth, label: str, colour: str, number: int) -> None:
    sizes = np.array(growth.sizes, float)
    means, bars = error_bars(growth.means)
    bars[0] = np.minimum(bars[0], means - growth.samples.min(axis=0) / 2)  # a log axis has no 0
    marker = _MARKERS[number % len(_MARKERS)]
    ax.errorbar(sizes, means, bars, fmt=marker, color=colour, ms=4.5, capsize=2, lw=1, label=label)
    ax.plot(sizes, growth.prefactor * sizes**growth.exponent.value, color=colour, lw=1.2)
    ax.set(xscale="log", yscale="log")
    ticks = growth.sizes[:: -(-len(sizes) // _MOST_TICKS)]
    ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_minor_formatter(NullFormatter())
