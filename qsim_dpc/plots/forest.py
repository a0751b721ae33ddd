"""The paper's first figure: the forest of nearest-highers, and the ρ–δ decision graph."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.linalg import eigh

from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.plots.style import COLOURS, axes

_MOST_POINTS_NUMBERED = 40
_MOST_POINTS_AS_VECTORS = 5_000


class Trees(NamedTuple):
    """A clustering as plain arrays. `parent` is the next point on each point's chain, or −1."""

    labels: Indices
    density: Floats
    delta: Floats
    parent: Indices
    roots: Indices
    outliers: Indices
    height: int
    rho_min: float
    delta_min: float


def draw_both(figure: Figure, points: Floats, trees: Trees, *, is_matrix: bool = False) -> None:
    """The forest beside the decision graph. `points` are coordinates, or a matrix of distances."""
    figure.set_size_inches(11, 5)
    left, right = figure.subplots(1, 2)
    draw_forest(left, _embedded(points) if is_matrix else points, trees)
    if is_matrix:
        left.set(xlabel="first principal coordinate", ylabel="second principal coordinate")
    draw_decision_graph(right, trees)
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def draw_forest(ax: Axes, points: Floats, trees: Trees) -> None:
    """The points, coloured by cluster, each joined to the next on its chain."""
    plane, x_label, y_label = _in_a_plane(points, trees.density)
    parent = trees.parent
    tails, heads = plane[parent >= 0], plane[parent[parent >= 0]]
    if 1 < len(plane) <= _MOST_POINTS_NUMBERED:
        arrow = {"arrowstyle": "->", "color": "0.5", "shrinkA": 5, "shrinkB": 7}
        for tail, head in zip(tails, heads, strict=True):
            ax.annotate("", tuple(head), tuple(tail), arrowprops=arrow)
    else:
        edges = LineCollection(list(np.stack([tails, heads], axis=1)), colors="0.6", zorder=0)
        edges.set(linewidth=0.5, rasterized=len(plane) > _MOST_POINTS_AS_VECTORS)
        ax.add_collection(edges)
    _draw_points(ax, plane, trees)
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.set_title(f"Forest of nearest-highers, height {trees.height}")
    if points.shape[1] > 1:
        ax.set_aspect("equal", adjustable="datalim")


def draw_decision_graph(ax: Axes | None, trees: Trees) -> Axes:
    """δ against ρ, with both thresholds. The densest point's δ = ∞ is drawn above the rest."""
    ax = axes(ax)
    finite = np.isfinite(trees.delta)
    top = 1.15 * max(trees.delta[finite].max(initial=0), trees.delta_min) or 1
    plane = np.stack([trees.density, np.where(finite, trees.delta, top)], axis=1)
    _draw_points(ax, plane, trees)
    ax.annotate("δ = ∞", tuple(plane[~finite][0]), (-10, 0), textcoords="offset points", ha="right")
    ax.axvline(trees.rho_min, color="0.4", linestyle=":", label="rho_min")
    ax.axhline(trees.delta_min, color="0.4", linestyle="--", label="delta_min")
    ax.set(xlabel="density ρ", ylabel="distance to nearest-higher δ", title="Decision graph")
    return ax


def _embedded(distances: Floats) -> Floats:
    """Points in a plane with about these distances, by classical scaling."""
    size, unit = len(distances), distances.max() or 1
    squares = np.square(distances / unit)
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = eigh(-squares / 2, subset_by_index=(max(size - 2, 0), size - 1))
    return np.asarray(unit * vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def _draw_points(ax: Axes, plane: Floats, trees: Trees) -> None:
    """Draw the points by cluster, mark roots and outliers, and number the points if few."""
    labels = trees.labels
    colours = np.where(labels < 0, "#000000", np.array(COLOURS)[labels % len(COLOURS)])
    area = float(np.clip(6000 / len(plane), 2, 40))
    x, y = plane.T
    ax.scatter(x, y, s=area, c=colours, lw=0, rasterized=len(plane) > _MOST_POINTS_AS_VECTORS)
    peaks = (("root", "8", 110, trees.roots), ("outlier", "p", 60, trees.outliers))
    for name, marker, size, at in peaks:
        if len(at):
            ax.scatter(x[at], y[at], s=size, c=colours[at], marker=marker, ec="k", label=name)
    for point in range(len(plane)) if len(plane) <= _MOST_POINTS_NUMBERED else ():
        ax.annotate(str(point), tuple(plane[point]), (6, 5), textcoords="offset points")


def _in_a_plane(points: Floats, density: Floats) -> tuple[Floats, str, str]:
    """Two coordinates to draw for each point, and the labels of both axes."""
    if points.shape[1] == 1:
        return np.stack([points[:, 0], density], axis=1), "feature 0", "density ρ"
    if points.shape[1] == 2 or len(points) == 1:
        return points[:, :2], "feature 0", "feature 1"
    centred = points - points.mean(axis=0)
    basis = np.linalg.svd(centred, full_matrices=False).Vh[:2]
    basis *= np.sign(basis[[0, 1], np.abs(basis).argmax(axis=1)])[:, None]  # alike on every machine
    return centred @ basis.T, "principal component 1", "principal component 2"
