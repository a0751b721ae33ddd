"""What all figures share: colours, and how they are saved."""

from pathlib import Path

from matplotlib.figure import Figure

from qsim_dpc._base import files

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no display, and that leaves pyplot's global state alone."""
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's suffix names."""
    with files.replacing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)
