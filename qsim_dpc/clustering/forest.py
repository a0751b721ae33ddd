"""Full classical density peak clustering: from nearest-highers to roots, outliers and labels.

Rodriguez and Laio, "Clustering by fast search and find of density peaks", Science 344, 1492 (2014),
in the form of Algorithm 1 of Magano, Buffoni and Omar, arXiv:2207.10559.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.choosing import guess_cluster_count, thresholds_for
from qsim_dpc.clustering.definitions import FOLLOWER_RULES, Kernel, Parameters, checked_kernel
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.distance_oracle import (
    DistanceOracle,
    as_distance_oracle,
    default_cutoff_of,
    densities_of,
    metric_of,
)
from qsim_dpc.clustering.metrics import MetricLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qsim_dpc.plots.forest import Trees


@dataclass(frozen=True, eq=False)
class Clustering:
    """A full density peak clustering.

    Attributes:
        labels: Each point's cluster, from 0 with the densest root first, or −1.
        density: ρ, the kernel summed over the other points.
        delta: δ, the distance to the nearest-higher; ∞ for the densest point.
        nearest_higher: The closest denser point; −1 for the densest.
        roots: The root of cluster 0, of cluster 1, and so on.
        outliers: The points with δ above `delta_min` that are not dense enough to be roots.
        height: The most edges from any point to the end of its chain.
        parameters: What was used, ready to be given to `decide`.
    """

    labels: Indices
    density: Floats
    delta: Floats
    nearest_higher: Indices
    roots: Indices
    outliers: Indices
    height: int
    parameters: Parameters
    _densities: Densities = field(repr=False)

    @functools.cached_property
    def halo(self) -> Mask:
        """Rodriguez and Laio's halo: the points of a cluster that are less dense than its border.

        The border's density is the largest mean ρ of a pair closer than the cutoff, with one end
        in the cluster and one outside. It is computed when first asked for, and changes no label.
        """
        means = (self.density + self._densities.densest_outsiders(self.labels)) / 2
        border = np.full(len(self.roots) + 1, -np.inf)  # the last is for the label −1
        np.maximum.at(border, self.labels, means)
        return np.asarray((self.labels >= 0) & (self.density < border[self.labels]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The decision graph: δ against ρ, coloured by cluster, with both thresholds."""
        from qsim_dpc.plots.forest import draw_decision_graph

        ax = draw_decision_graph(ax, trees_of(self))
        ax.legend(loc="upper left")
        return ax

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds the results alone, and not the data or a distance function."""
        return vars(self) | {"halo": self.halo, "_densities": None}


def cluster(
    data: DistanceOracle | ArrayLike,
    *,
    n_clusters: int | None = None,
    rho_min: float | None = None,
    delta_min: float | None = None,
    cutoff: float | None = None,
    kernel: Kernel = "gaussian",
    followers: str = "inherit",
    metric: MetricLike | None = None,
) -> Clustering:
    """Cluster all points, which reads all n(n − 1)/2 distances.

    Args:
        data: A `DistanceOracle`, or an array of points.
        n_clusters: Chooses both thresholds so that there are exactly this many clusters.
        rho_min: The density that a root must exceed. Give it with `delta_min`, or `n_clusters`.
        delta_min: The distance to its nearest-higher that a root or outlier must exceed.
        cutoff: The kernel's length scale. By default, 2% of all distances lie below it.
        kernel: `"gaussian"`, `"step"`, or an elementwise function `kernel(distances, cutoff)`.
        followers: `"inherit"` or `"noise"`; see `Parameters`.
        metric: For an array of points: `"euclidean"` (the default), or another that
            `DistanceOracle` takes.

    Returns:
        A `Clustering`: each point's `labels`, `density` and `delta`, and the `parameters` used.

    >>> cluster([0, 0, 0, 5, 5, 5], n_clusters=2).labels
    array([0, 0, 0, 1, 1, 1])
    """
    oracle = as_distance_oracle(data, metric)
    # Everything is checked before the first distance is computed.
    thresholds = _checked_thresholds(n_clusters, rho_min, delta_min, oracle.size)
    kernel = checked_kernel(kernel)
    followers = checks.choice("followers", followers, FOLLOWER_RULES)
    cutoff = default_cutoff_of(oracle) if cutoff is None else checks.positive("cutoff", cutoff)

    densities = densities_of(oracle, kernel, cutoff)
    if isinstance(thresholds, int):
        thresholds = thresholds_for(thresholds, densities.densities, densities.links[1])
    rho_min, delta_min = thresholds
    if not densities.densities.max() > rho_min:
        raise InputError(
            f"no point is a root: the largest density is {densities.densities.max():.6g}, "
            f"and a root needs more than rho_min = {rho_min:g}"
        )
    parameters = Parameters(
        cutoff=cutoff,
        rho_min=rho_min,
        delta_min=delta_min,
        kernel=kernel,
        followers=followers,
        metric=metric_of(oracle),
    )
    return grow_forest(densities, parameters)


def grow_forest(densities: Densities, parameters: Parameters) -> Clustering:
    """Cut the links of the peaks, and pass each root's label down its tree."""
    density = densities.densities
    higher, delta = densities.links
    order = definitions.densest_first(density)
    is_peak = delta > parameters.delta_min
    is_root = is_peak & (density > parameters.rho_min)
    roots, outliers = order[is_root[order]], np.flatnonzero(is_peak & ~is_root)

    ends, height = _ends_of_chains(parents(density, higher, delta, parameters))
    labels = np.full(len(density), -1)
    labels[roots] = np.arange(len(roots))
    labels = labels[ends]
    labels[outliers] = -1  # only now, so that followers could inherit through them
    copies = density.copy(), delta.copy(), higher.copy()  # the oracle keeps the originals
    return Clustering(labels, *copies, roots, outliers, height, parameters, densities)


def with_outliers_labelled(clustering: Clustering) -> Clustering:
    """Each point of the label −1 in the cluster that its chain of nearest-highers ends in."""
    parent = clustering.nearest_higher.copy()
    parent[clustering.roots] = -1
    return replace(clustering, labels=clustering.labels[_ends_of_chains(parent)[0]])


def _ends_of_chains(parent: Indices) -> tuple[Indices, int]:
    """Where each point's chain ends, and the most edges in one. Each pass doubles the stride."""
    ends, edges = np.where(parent < 0, np.arange(len(parent)), parent), (parent >= 0).astype(int)
    while edges[ends].any():
        ends, edges = ends[ends], edges + edges[ends]
    return ends, int(edges.max())


def parents(density: Floats, higher: Indices, delta: Floats, parameters: Parameters) -> Indices:
    """The next point on each point's chain, or −1 where the chain ends."""
    ends = delta > parameters.delta_min
    if parameters.followers == "inherit":
        ends &= density > parameters.rho_min
    return np.where(ends, -1, higher)


def guessed_count(data: DistanceOracle | ArrayLike, *, cutoff: float | None, kernel: Kernel) -> int:
    """The number of clusters that one would read off the decision graph."""
    single = cluster(data, n_clusters=1, cutoff=cutoff, kernel=kernel)
    return guess_cluster_count(single.density, single.delta)


def _checked_thresholds(
    n_clusters: int | None, rho_min: float | None, delta_min: float | None, size: int
) -> int | tuple[float, float]:
    """The number of clusters, or the two thresholds."""
    if n_clusters is not None and rho_min is None and delta_min is None:
        return checks.integer("n_clusters", n_clusters, 1, size)
    if n_clusters is None and rho_min is not None and delta_min is not None:
        return checks.real("rho_min", rho_min), checks.real("delta_min", delta_min, at_least=0)
    raise InputError(
        "give either n_clusters, or both rho_min and delta_min; "
        f"got n_clusters={n_clusters}, rho_min={rho_min}, delta_min={delta_min}"
    )


def trees_of(c: Clustering) -> "Trees":
    """The arrays that a plot of this clustering takes."""
    from qsim_dpc.plots.forest import Trees

    parent = parents(c.density, c.nearest_higher, c.delta, c.parameters)
    thresholds = c.parameters.rho_min, c.parameters.delta_min
    return Trees(c.labels, c.density, c.delta, parent, c.roots, c.outliers, c.height, *thresholds)
