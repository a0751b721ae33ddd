"""The paper's first figure: the forest of nearest-highers, and the ρ–δ decision graph."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.linalg import eigh

from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.forest import Clustering, parents
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.preprocess import principal_components
from qsim_dpc.experiments.plots.style import COLOURS, new_figure

_MOST_POINTS_NUMBERED = 40
_MOST_POINTS_AS_VECTORS = 5_000


def forest_figure(dataset: Dataset, clustering: Clustering) -> Figure:
    """Both panels, side by side."""
    figure = new_figure(11, 5)
    left, right = figure.subplots(1, 2)
    draw_forest(
        left, _embedded(dataset.points) if dataset.is_matrix else dataset.points, clustering
    )
    if dataset.is_matrix:
        left.set(xlabel="first principal coordinate", ylabel="second principal coordinate")
    draw_decision_graph(right, clustering)
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def draw_forest(ax: Axes, points: Floats, clustering: Clustering) -> None:
    """The points, coloured by cluster, each joined to the next on its chain."""
    plane, x_label, y_label = _in_a_plane(points, clustering.density)
    c = clustering
    parent = parents(c.density, c.nearest_higher, c.delta, c.parameters)
    tails, heads = plane[parent >= 0], plane[parent[parent >= 0]]
    if 1 < len(plane) <= _MOST_POINTS_NUMBERED:
        arrow = {"arrowstyle": "->", "color": "0.5", "shrinkA": 5, "shrinkB": 7}
        for tail, head in zip(tails, heads, strict=True):
            ax.annotate("", tuple(head), tuple(tail), arrowprops=arrow)
    else:
        edges = LineCollection(list(np.stack([tails, heads], axis=1)), colors="0.6", zorder=0)
        edges.set(linewidth=0.5, rasterized=len(plane) > _MOST_POINTS_AS_VECTORS)
        ax.add_collection(edges)
    _scatter(ax, plane, clustering)
    ax.set(xlabel=x_label, ylabel=y_label, title=f"Forest of nearest-highers, height {c.height}")
    if points.shape[1] > 1:
        ax.set_aspect("equal", adjustable="datalim")


def draw_decision_graph(ax: Axes, clustering: Clustering) -> None:
    """δ against ρ, with both thresholds. The densest point's δ = ∞ is drawn above the rest."""
    parameters, finite = clustering.parameters, np.isfinite(clustering.delta)
    top = 1.15 * max(clustering.delta[finite].max(initial=0), parameters.delta_min) or 1
    plane = np.stack([clustering.density, np.where(finite, clustering.delta, top)], axis=1)
    _scatter(ax, plane, clustering)
    ax.annotate("δ = ∞", tuple(plane[~finite][0]), (-10, 0), textcoords="offset points", ha="right")
    ax.axvline(parameters.rho_min, color="0.4", linestyle=":", label="rho_min")
    ax.axhline(parameters.delta_min, color="0.4", linestyle="--", label="delta_min")
    ax.set(xlabel="density ρ", ylabel="distance to nearest-higher δ", title="Decision graph")


def _embedded(distances: Floats) -> Floats:
    """Points in a plane with about these distances, by classical scaling."""
    size, unit = len(distances), distances.max() or 1
    squares = np.square(distances / unit)
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = eigh(-squares / 2, subset_by_index=(max(size - 2, 0), size - 1))
    return np.asarray(unit * vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def _scatter(ax: Axes, plane: Floats, clustering: Clustering) -> None:
    labels = clustering.labels
    colours = np.where(labels < 0, "#000000", np.array(COLOURS)[labels % len(COLOURS)])
    area = float(np.clip(6000 / len(plane), 2, 40))
    x, y = plane.T
    ax.scatter(x, y, s=area, c=colours, lw=0, rasterized=len(plane) > _MOST_POINTS_AS_VECTORS)
    for name, marker, members in (
        ("root", "8", clustering.roots),
        ("outlier", "p", clustering.outliers),
    ):
        if len(members):
            size = 110 if name == "root" else 60
            ax.scatter(
                x[members],
                y[members],
                s=size,
                c=colours[members],
                marker=marker,
                ec="k",
                label=name,
            )
    for point in range(len(plane)) if len(plane) <= _MOST_POINTS_NUMBERED else ():
        ax.annotate(str(point), tuple(plane[point]), (6, 5), textcoords="offset points")


def _in_a_plane(points: Floats, density: Floats) -> tuple[Floats, str, str]:
    if points.shape[1] == 1:
        return np.stack([points[:, 0], density], axis=1), "feature 0", "density ρ"
    if points.shape[1] == 2 or len(points) == 1:
        return points[:, :2], "feature 0", "feature 1"
    return principal_components(points, 2), "principal component 1", "principal component 2"
