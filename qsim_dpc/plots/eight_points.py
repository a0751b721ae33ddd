"""The paper's bar chart of its eight-point experiment."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from qsim_dpc._base.types import Floats
from qsim_dpc.plots.style import COLOURS, as_text, axes, error_bars


def draw_bars(
    ax: Axes | None, series: Mapping[str, Floats], points: Sequence[str], runs: int
) -> Axes:
    """Draw the paper's count of calls as solid bars. Outlines add checks and new thresholds.

    A series has the shape (points, 2, 3): both counts, each as (mean, low, high).
    """
    ax = axes(ax)
    width, centres = 0.8 / len(series), np.arange(len(points))
    for number, (name, costs) in enumerate(series.items()):
        x = centres + width * (number - (len(series) - 1) / 2)
        heights, errors = error_bars(costs[:, 1])
        ax.bar(x, heights, 0.9 * width, yerr=errors, fill=False, edgecolor=COLOURS[number])
        heights, errors = error_bars(costs[:, 0])
        ax.bar(x, heights, 0.9 * width, yerr=errors, color=COLOURS[number], label=as_text(name))
    ax.set_xticks(centres, points)
    ax.set(xlabel="point (and how many are denser)", ylabel="mean oracle calls")
    ax.set_title(f"Calls to find the nearest-higher: {runs:,} runs, 95% intervals")
    ax.margins(y=0.18)
    outline = Patch(fill=False, label="+ checks, new thresholds")
    ax.legend(handles=[*ax.get_legend_handles_labels()[0], outline], ncols=4, loc="upper center")
    return ax
