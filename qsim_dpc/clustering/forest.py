"""Full classical density peak clustering: from nearest-highers to roots, outliers and labels.

Rodriguez and Laio, "Clustering by fast search and find of density peaks", Science 344, 1492 (2014),
in the form of Algorithm 1 of Magano, Buffoni and Omar, arXiv:2207.10559.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Fields, Report, Reported
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Kernel, Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.distance_oracle import DistanceOracle, as_distance_oracle, densities_of
from qsim_dpc.clustering.metrics import MetricLike
from qsim_dpc.clustering.settings import Settings, choose_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qsim_dpc.plots.forest import Trees


@dataclass(frozen=True, eq=False)
class Clustering(Reported):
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
        n_clusters: The number of clusters.
        chosen_from_data: Which of `"cutoff"`, `"n_clusters"`, `"rho_min"` and `"delta_min"` were
            not given, and so came from the data.
    """

    labels: Indices
    density: Floats
    delta: Floats
    nearest_higher: Indices
    roots: Indices
    outliers: Indices
    height: int
    parameters: Parameters
    n_clusters: int
    chosen_from_data: tuple[str, ...]
    _settings: Settings = field(repr=False)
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

    def _report(self) -> Report:
        return Report([], clustering_fields(self))


def clustering_fields(clustering: Clustering) -> Fields:
    """The counts of a clustering and its parameters, as they are printed."""
    size = len(clustering.labels)
    return [
        ("Points", f"{size:,}"),
        clusters_field(clustering),
        ("Outliers", f"{len(clustering.outliers):,}"),
        ("In no cluster", f"{(clustering.labels < 0).sum():,}"),
        ("Height", f"{clustering.height:,}"),
        ("Distance queries", f"{size * (size - 1) // 2:,}"),
        *parameter_fields(clustering.parameters),
    ]


def clusters_field(clustering: Clustering) -> tuple[str, str]:
    """The number of clusters, and whether it was guessed."""
    count = f"{clustering.n_clusters:,}"
    if "n_clusters" in clustering.chosen_from_data:
        return (
            "Clusters",
            f"{count}, guessed; see `cluster --plot`, or set --clusters (n_clusters=)",
        )
    return "Clusters", count


def parameter_fields(parameters: Parameters, chosen_from_data: tuple[str, ...] = ()) -> Fields:
    """The flags that give exactly these parameters, and a line if choosing them was not charged."""
    flags = [
        f"--{name.replace('_', '-')} {getattr(value, '__name__', value)}"
        for name, value in vars(parameters).items()
        if value not in (None, "euclidean")
    ]
    unpaid = "", "chosen from the data by a full clustering, which is not in the cost above"
    return [("Parameters", " ".join(flags)), *([unpaid] if chosen_from_data else [])]


def cluster(
    data: DistanceOracle | ArrayLike,
    *,
    n_clusters: int | None = None,
    rho_min: float | None = None,
    delta_min: float | None = None,
    cutoff: float | str | None = None,
    kernel: Kernel = "gaussian",
    followers: str = "inherit",
    metric: MetricLike | None = None,
) -> Clustering:
    """Cluster all points, which reads all n(n − 1)/2 distances.

    Args:
        data: A `DistanceOracle`, or an array of points.
        n_clusters: Chooses both thresholds so that there are exactly this many clusters. With
            neither this nor the thresholds, it is guessed from the largest gap in √ρ·δ.
        rho_min: The density that a root must exceed. Give it together with `delta_min`.
        delta_min: The distance to its nearest-higher that a root or outlier must exceed.
        cutoff: The kernel's length scale, or as in `"2%"` the share of all distances below it.
            By default it is the larger of the 2% cutoff, and the distance within which three
            points in four have √n/2 neighbours.
        kernel: `"gaussian"`, `"step"`, or an elementwise function `kernel(distances, cutoff)`.
        followers: `"inherit"` or `"noise"`; see `Parameters`.
        metric: For an array of points: `"euclidean"` (the default), or another that
            `DistanceOracle` takes.

    Returns:
        A `Clustering`: each point's `labels`, `density` and `delta`, and the `parameters` used.

    >>> cluster([0, 1, 2, 10, 11, 12.5]).labels
    array([0, 0, 0, 1, 1, 1])
    """
    oracle = as_distance_oracle(data, metric)
    settings = Settings(n_clusters, rho_min, delta_min, cutoff, kernel, followers)
    return with_a_root(grow_forest(oracle, choose_parameters(oracle, settings), settings))


def with_a_root(clustering: Clustering) -> Clustering:
    """The clustering, which is refused if it has no cluster at all."""
    if not clustering.n_clusters:
        raise InputError(
            f"no point is a root: the largest density is {clustering.density.max():.6g}, "
            f"and a root needs more than rho_min = {clustering.parameters.rho_min:g}"
        )
    return clustering


def grow_forest(oracle: DistanceOracle, parameters: Parameters, settings: Settings) -> Clustering:
    """Cut the links of the peaks, and pass each root's label down its tree."""
    densities = densities_of(oracle, parameters.kernel, parameters.cutoff)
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
    origin = len(roots), settings.left_to_the_data, settings
    return Clustering(labels, *copies, roots, outliers, height, parameters, *origin, densities)


def settings_of(clustering: Clustering) -> Settings:
    """The settings from which the clustering's parameters were chosen."""
    return clustering._settings


def with_outliers_labelled(clustering: Clustering) -> Clustering:
    """The clustering with each label −1 replaced by that of the root its nearest-highers reach."""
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


def trees_of(c: Clustering) -> "Trees":
    """The arrays that a plot of this clustering takes."""
    from qsim_dpc.plots.forest import Trees

    parent = parents(c.density, c.nearest_higher, c.delta, c.parameters)
    thresholds = c.parameters.rho_min, c.parameters.delta_min
    return Trees(c.labels, c.density, c.delta, parent, c.roots, c.outliers, c.height, *thresholds)
