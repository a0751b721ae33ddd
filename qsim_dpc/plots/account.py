"""The queries of a program, by part."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from qsim_dpc._base.types import Floats
from qsim_dpc.plots.style import COLOURS, as_text, axes


def draw_parts(ax: Axes | None, names: Sequence[str], costs: Floats, title: str) -> Axes:
    """Two bars for each part. Its row of `costs` has its queries, and then the classical ones."""
    ax, rows = axes(ax), np.arange(len(names))
    for side, label in enumerate(("as run", "the same calls, classically")):
        ax.barh(rows + 0.4 * side - 0.2, costs[:, side], 0.38, color=COLOURS[side], label=label)
    ax.set_yticks(rows, list(map(as_text, names)))
    ax.invert_yaxis()
    ax.set_xlabel("queries")
    ax.set_title(as_text(textwrap.fill(title, 80)), fontsize="medium")
    ax.legend()
    return ax
