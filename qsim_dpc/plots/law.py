"""The law of an algorithm's calls, and a sample of runs beside it."""

import math

import numpy as np
from matplotlib.axes import Axes

from qsim_dpc._base.types import Floats
from qsim_dpc.plots.style import COLOURS, axes

_MOST_BARS = 80


def draw_law(
    ax: Axes | None,
    pmf: Floats | None,
    label: str,
    end: int,
    *,
    sample: Floats | None = None,
    budget: int | None = None,
) -> Axes:
    """The probability of each number of calls below `end`, over a histogram of `sample`.

    A trial that failed has ∞ calls. It counts towards the histogram's total, so that histogram and
    law have the same scale. `pmf` is `None` for a law of which only bounds are known.
    """
    ax = axes(ax)
    if sample is not None:
        held = sample[np.isfinite(sample)]
        end = max(end, int(held.max(initial=0)) + 1)
        width = math.ceil(end / _MOST_BARS)
        edges = np.arange(0, end + width, width) - 0.5
        heights = np.histogram(held, edges)[0] / (len(sample) * width)
        sampled = f"sampled: {len(sample):,} trials, {len(sample) - len(held):,} failed"
        ax.stairs(heights, edges, fill=True, color=COLOURS[4], label=sampled)
    if pmf is not None:
        ax.plot(pmf[:end], color="k", label=label)
    if budget is not None and budget < end:
        ax.axvline(budget, color=COLOURS[5], linestyle="--", label=f"budget {budget:,}")
    ax.set(xlabel="calls", ylabel="probability per call")
    ax.legend()
    return ax
