"""The paper's figure of its eight-point experiment: the data set, and the calls for each point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qsim_dpc.clustering.forest import cluster
from qsim_dpc.data import generated
from qsim_dpc.experiments.eight_points import Toy
from qsim_dpc.experiments.plots.forest import draw_forest
from qsim_dpc.experiments.plots.style import COLOURS, error_bars, new_figure


def toy_figure(result: Toy) -> Figure:
    """Both panels, side by side."""
    figure = new_figure(12, 4.5)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    data = generated.toy()
    draw_forest(left, data.points, cluster(data.points, **data.defaults))
    left.set_title("The eight points (our coordinates)")
    draw_bars(right, result)
    return figure


def draw_bars(ax: Axes, result: Toy) -> Axes:
    """Solid bars are the paper's count. Outlines add the checks."""
    series = {
        "classical": [p.classical for p in result.points],
        "ideal": [p.ideal for p in result.points],
    }
    if result.engine is not None:
        series[f"on {result.engine}"] = [p.backend for p in result.points if p.backend]
    width, centres = 0.8 / len(series), np.arange(len(result.points))
    for number, (name, costs) in enumerate(series.items()):
        x = centres + width * (number - (len(series) - 1) / 2)
        heights, errors = error_bars([cost.with_checks for cost in costs])
        ax.bar(x, heights, 0.9 * width, yerr=errors, fill=False, edgecolor=COLOURS[number])
        heights, errors = error_bars([cost.paper for cost in costs])
        ax.bar(x, heights, 0.9 * width, yerr=errors, color=COLOURS[number], label=name)
    ax.set_xticks(centres, [f"{p.point}\n({p.denser})" for p in result.points])
    ax.set(xlabel="point (and how many are denser)", ylabel="mean oracle calls")
    ax.set_title(f"Calls to find the nearest-higher: {result.runs:,} runs, 95% intervals")
    ax.margins(y=0.18)
    outline = Patch(fill=False, label="with checks charged")
    ax.legend(handles=[*ax.get_legend_handles_labels()[0], outline], ncols=4, loc="upper center")
    return ax
