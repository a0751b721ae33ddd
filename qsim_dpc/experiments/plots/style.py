"""What all figures share: colours, and how they are saved."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qsim_dpc._base import files
from qsim_dpc._base.types import Floats
from qsim_dpc.decision.strategies import BY_NAME
from qsim_dpc.experiments.statistics import Estimate

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")


def colour_of(strategy: str, number: int) -> str:
    """A built-in strategy has the same colour in every figure. Others go by their number."""
    names = list(BY_NAME)
    return COLOURS[names.index(strategy) if strategy in names else -1 - number % 2]


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no display, and that leaves pyplot's global state alone."""
    return Figure(figsize=(width, height), layout="constrained")


def axes(ax: Axes | None) -> Axes:
    """The given axes, or new ones from pyplot, which a notebook then shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7.5, 4.5), layout="constrained")[1]


def error_bars(estimates: Sequence[Estimate]) -> tuple[Floats, Floats]:
    """The values, and their distances to the ends of their intervals, as Matplotlib takes them."""
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    return value, np.abs(np.stack([value - low, high - value]))


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's suffix names."""
    with files.replacing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)


def save_axes(draw: Callable[[Axes], object], path: Path) -> None:
    """Write a figure of one panel."""
    figure = new_figure(7.5, 4.5)
    draw(figure.subplots())
    save(figure, path)
