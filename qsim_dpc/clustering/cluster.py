"""`cluster`: full classical density peak clustering.

Rodriguez and Laio, "Clustering by fast search and find of density peaks", Science 344, 1492 (2014),
in the form of Algorithm 1 of Magano, Buffoni and Omar, arXiv:2207.10559.
"""

from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.forest import Clustering, grow_forest
from qsim_dpc.clustering.kernels import Kernel, checked_kernel
from qsim_dpc.clustering.oracle import (
    as_distance_oracle,
    default_cutoff_of,
    landscape_of,
    metric_of,
)
from qsim_dpc.clustering.parameters import FOLLOWER_RULES, Parameters
from qsim_dpc.clustering.thresholds import guess_cluster_count, thresholds_for


def cluster(
    data: Any,
    *,
    n_clusters: int | None = None,
    rho_min: float | None = None,
    delta_min: float | None = None,
    cutoff: float | None = None,
    kernel: Kernel = "gaussian",
    followers: str = "inherit",
    metric: str | None = None,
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
        metric: For an array of points: `"euclidean"` (the default), `"manhattan"` or `"cosine"`.

    >>> cluster([0, 0, 0, 5, 5, 5], n_clusters=2).labels
    array([0, 0, 0, 1, 1, 1])
    """
    oracle = as_distance_oracle(data, metric)
    # Everything is checked before the first distance is computed.
    thresholds = _checked_thresholds(n_clusters, rho_min, delta_min, oracle.size)
    kernel = checked_kernel(kernel)
    followers = checks.choice("followers", followers, FOLLOWER_RULES)
    cutoff = default_cutoff_of(oracle) if cutoff is None else checks.positive("cutoff", cutoff)

    landscape = landscape_of(oracle, kernel, cutoff)
    if isinstance(thresholds, int):
        thresholds = thresholds_for(thresholds, landscape.densities, landscape.links[1])
    rho_min, delta_min = thresholds
    if not landscape.densities.max() > rho_min:
        raise InputError(
            f"no point is a root: the largest density is {landscape.densities.max():.6g}, "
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
    return grow_forest(landscape, parameters)


def guessed_count(data: Any, *, cutoff: float | None, kernel: Kernel) -> int:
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
