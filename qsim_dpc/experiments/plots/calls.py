"""The sampled calls to the minimum, under their exact law."""

import math

import numpy as np
from matplotlib.figure import Figure

from qsim_dpc._base.types import Floats
from qsim_dpc.experiments.plots.style import COLOURS, new_figure
from qsim_dpc.quantum.laws.law import CostLaw

_MOST_BARS = 80


def calls_figure(calls: Floats, law: CostLaw, budget: int, size: int) -> Figure:
    """Trials that never held the minimum count towards the total, so both have the same scale."""
    figure = new_figure(7.5, 4.5)
    ax = figure.subplots()
    held = calls[np.isfinite(calls)]
    end = int(max(law.quantile(0.999), held.max(initial=0))) + 1
    width = math.ceil(end / _MOST_BARS)
    edges = np.arange(0, end + width, width) - 0.5
    heights = np.histogram(held, edges)[0] / (len(calls) * width)
    label = f"sampled: {len(calls):,} trials, {len(calls) - len(held):,} failed"
    ax.stairs(heights, edges, fill=True, color=COLOURS[4], label=label)
    if law.pmf is not None:
        ax.plot(law.pmf[:end], color="k", label=f"{law.method} law, mean {law.mean:,.1f}")
    if budget < end:
        ax.axvline(budget, color=COLOURS[5], linestyle="--", label=f"budget {budget:,}")
    ax.set(xlabel="calls until the minimum is held", ylabel="probability per call")
    ax.set_title(f"Dürr–Høyer minimum finding, N = {size:,}")
    ax.legend()
    return figure
