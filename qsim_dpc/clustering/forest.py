"""From nearest-highers to roots, outliers, labels and height."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc.clustering import rows
from qsim_dpc.clustering.kernels import Floats, Indices
from qsim_dpc.clustering.landscape import Landscape
from qsim_dpc.clustering.parameters import Parameters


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
    _landscape: Landscape = field(repr=False)

    @functools.cached_property
    def halo(self) -> NDArray[np.bool_]:
        """Rodriguez and Laio's halo: the points of a cluster that are less dense than its border.

        The border's density is the largest mean ρ of a pair closer than the cutoff, with one end
        in the cluster and one outside. It is computed when first asked for, and changes no label.
        """
        means = (self.density + self._landscape.densest_outsiders(self.labels)) / 2
        border = np.full(len(self.roots) + 1, -np.inf)  # the last is for the label −1
        np.maximum.at(border, self.labels, means)
        return np.asarray((self.labels >= 0) & (self.density < border[self.labels]))

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the results alone, and not the data or a distance function."""
        return vars(self) | {"halo": self.halo, "_landscape": None}


def grow_forest(landscape: Landscape, parameters: Parameters) -> Clustering:
    """Cut the links of the peaks, and pass each root's label down its tree."""
    density = landscape.densities
    higher, delta = landscape.links
    order = rows.densest_first(density)
    is_peak = delta > parameters.delta_min
    is_root = is_peak & (density > parameters.rho_min)
    roots, outliers = order[is_root[order]], np.flatnonzero(is_peak & ~is_root)

    ends, height = _ends_of_chains(parents(density, higher, delta, parameters))
    labels = np.full(len(density), -1)
    labels[roots] = np.arange(len(roots))
    labels = labels[ends]
    labels[outliers] = -1  # only now, so that followers could inherit through them
    copies = density.copy(), delta.copy(), higher.copy()  # the oracle keeps the originals
    return Clustering(labels, *copies, roots, outliers, height, parameters, landscape)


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
