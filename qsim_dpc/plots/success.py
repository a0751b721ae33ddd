"""How often a backend finds a marked entry, beside the ideal circuit and classical guessing."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from qsim_dpc.plots.style import COLOURS, axes, error_bars

_MOST_LEVEL_LABELS = 8


def draw_success(
    ax: Axes | None,
    cases: Sequence[str],
    guessing: ArrayLike,
    ideal: ArrayLike,
    measured: ArrayLike,
    backend: str,
) -> Axes:
    """Three bars for each case. `measured` has a row of (value, low, high) for each."""
    ax, centres, width = axes(ax), np.arange(len(cases)), 0.27
    heights, errors = error_bars(measured)
    ax.bar(centres - width, guessing, width, color=COLOURS[0], label="classical guessing")
    ax.bar(centres, ideal, width, color=COLOURS[1], label="ideal")
    ax.bar(centres + width, heights, width, yerr=errors, color=COLOURS[2], label=f"on {backend}")
    if len(cases) > _MOST_LEVEL_LABELS:
        ax.set_xticks(centres, [case.replace("\n", ", ") for case in cases], rotation=90)
    else:
        ax.set_xticks(centres, cases)
    ax.set(ylabel="probability of a marked entry", ylim=(0, 1.15), yticks=np.linspace(0, 1, 6))
    ax.set_title("Success after k iterations or k classical queries, with 95% intervals")
    ax.legend(ncols=3, loc="upper center")
    return ax
