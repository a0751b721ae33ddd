"""The law of an algorithm's calls, and a sample of runs beside it."""

import math

import numpy as np
from matplotlib.axes import Axes

from qsim_dpc._base.types import Floats
from qsim_dpc.plots.style import COLOURS, axes

_MOST_BARS = 80
_SHARE_DRAWN = 0.999


def draw_law(
    ax: Axes | None,
    pmf: Floats | None,
    label: str,
    *,
    sample: Floats | None = None,
    budget: int | None = None,
) -> Axes:
    """The probability of each number of calls, over a histogram of `sample`.

    A trial that failed has ∞ calls. It counts towards the histogram's total, so that histogram and
    law have the same scale. `pmf` is `None` for a law of which only bounds are known.
    """
    ax = axes(ax)
    end = 1 if pmf is None else int(np.searchsorted(pmf.cumsum(), _SHARE_DRAWN * pmf.sum())) + 1
    # A fixed schedule's rounds end at a few numbers of calls only, which bins would blur.
    has_gaps = pmf is not None and np.count_nonzero(pmf[:end]) < 0.9 * end
    if sample is not None:
        held = sample[np.isfinite(sample)]
        end = max(end, int(held.max(initial=0)) + 1)
        width = 1 if has_gaps else math.ceil(end / _MOST_BARS)
        edges = np.arange(0, end + width, width) - 0.5
        heights = np.histogram(held, edges)[0] / (len(sample) * width)
        sampled = f"sampled: {len(sample):,} trials, {len(sample) - len(held):,} failed"
        ax.stairs(heights, edges, fill=True, color=COLOURS[4], lw=int(has_gaps), label=sampled)
    if pmf is not None and has_gaps:
        calls = np.flatnonzero(pmf[:end])
        ax.plot(calls, pmf[calls], "ko", markersize=4, label=label)
    elif pmf is not None:
        ax.plot(pmf[:end], color="k", label=label)
    if budget is not None and budget < end:
        ax.axvline(budget, color=COLOURS[5], linestyle="--", label=f"budget {budget:,}")
    ax.set(xlabel="calls", ylabel="probability per call", ylim=(0, None))
    ax.legend()
    return ax


def draw_tail(ax: Axes | None, budgets: list[int], failures: list[float]) -> Axes:
    """A bound on the chance of failure against the budget, for a law that has no more to show."""
    ax = axes(ax)
    ax.semilogy(budgets, failures, color="k", label="bound")
    ax.set(xlabel="budget, in calls", ylabel="probability of failure")
    ax.legend()
    return ax
