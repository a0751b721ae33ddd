"""What all figures share: colours, error bars, and how they are saved."""

from collections.abc import Callable
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qsim_dpc._base import files
from qsim_dpc._base.text import printable
from qsim_dpc._base.types import Floats

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
_STRATEGIES = {
    "durr-hoyer": COLOURS[0],
    "all-pairs": COLOURS[1],
    "nearest-first": COLOURS[2],
    "sampling": COLOURS[3],
    "quantum-nearest-first": COLOURS[4],
    "quantum-sign": COLOURS[5],
    "quantum-verify": "#332288",
    "pivots": "0.55",
    "trilateration": "0.2",
}
_ASSUMED = {"metric": "if a metric", "euclidean": "if Euclidean"}
_INCHES = (7.5, 4.5)


def colour_of(strategy: str, number: int) -> str:
    """A built-in strategy has the same colour in every figure. Others go by their number."""
    return _STRATEGIES.get(strategy, COLOURS[-1 - number % 2])


def as_text(words: str) -> str:
    """Words that may be a user's, so that Matplotlib draws them and reads no formula in them."""
    return "\n".join(map(printable, words.split("\n"))).replace("$", r"\$")


def label_of(strategy: str, assumes: str | None) -> str:
    """A strategy's name, with what it assumes of the distance."""
    return as_text(strategy if assumes is None else f"{strategy} ({_ASSUMED[assumes]})")


def axes(ax: Axes | None) -> Axes:
    """The given axes, or new ones from pyplot, which a notebook then shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=_INCHES, layout="constrained")[1]


def error_bars(intervals: ArrayLike) -> tuple[Floats, Floats]:
    """From rows of (value, low, high) to the values and the lengths of their error bars."""
    value, low, high = np.transpose(intervals)
    return value, np.abs(np.stack([value - low, high - value]))


def save(draw: Callable[[Figure], object], path: Path) -> None:
    """Draw on a new figure, and write it in the format that the path's suffix names.

    This needs no display, and leaves pyplot's global state alone. A PDF embeds TrueType fonts,
    since publishers refuse Matplotlib's usual Type 3.
    """
    figure = Figure(figsize=_INCHES, layout="constrained")
    draw(figure)
    with files.replacing(path) as stream, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)
