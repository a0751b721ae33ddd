"""What density peak clustering defines: kernels, ρ, the density order, f_i, δ and the parameters.

Rodriguez and Laio, "Clustering by fast search and find of density peaks", Science 344, 1492 (2014),
in the notation of Magano, Buffoni and Omar, arXiv:2207.10559. Each quantity is computed straight
from one point's row of distances. `tiles` is a faster way to the same results for coordinates, and
these functions redo whatever its rounding could have changed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering.metrics import MetricLike, checked_metric

Kernel = str | Callable[[Floats, float], Floats]


def gaussian(distances: Floats, cutoff: float) -> Floats:
    """exp(−(d/cutoff)²)."""
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(-np.square(distances / cutoff))


def step(distances: Floats, cutoff: float) -> Floats:
    """1 for a distance below the cutoff, else 0."""
    return (distances < cutoff).astype(np.float64)


_BY_NAME = {"gaussian": gaussian, "step": step}


def checked_kernel(kernel: Kernel) -> Kernel:
    """The name of a kernel, or an elementwise function `kernel(distances, cutoff)`."""
    return kernel if callable(kernel) else checks.choice("kernel", kernel, _BY_NAME)


def weights(kernel: Kernel, distances: Floats, cutoff: float) -> Floats:
    """The kernel at each distance."""
    if isinstance(kernel, str):
        return _BY_NAME[kernel](distances, cutoff)
    result = np.asarray(kernel(distances, cutoff), np.float64)
    if result.shape != distances.shape:
        raise InputError(f"kernel must return one weight per distance, got shape {result.shape}")
    bad = ~(np.isfinite(result) & (result >= 0))
    if bad.any():
        raise InputError(
            f"kernel must be finite and non-negative, but gave {result[bad][0]} "
            f"at distance {distances[bad][0]}"
        )
    return result


def density(row: Floats, point: int, kernel: Kernel, cutoff: float) -> float:
    """ρ: the kernel summed over the other n − 1 points."""
    # Sorted first, so that points with the same distances in another order tie exactly.
    return float(np.sort(weights(kernel, np.delete(row, point), cutoff)).sum())


def densest_first(densities: Floats) -> Indices:
    """All points by falling density. Among equals, the lower index counts as denser."""
    return np.argsort(-densities, kind="stable")


def is_denser(density: float, point: int, other_density: float, other: int) -> bool:
    """Whether `point` is denser than `other`. Among equals, the lower index is denser."""
    return (-density, point) < (-other_density, other)


def denser_than(densities: Floats, point: int) -> Mask:
    """Which points are denser than `point`. Among equals, the lower index is denser."""
    denser: Mask = densities > densities[point]
    denser[:point] |= densities[:point] == densities[point]
    return denser


def distances_to_denser(row: Floats, densities: Floats, point: int) -> Floats:
    """The paper's f_i: the distance to each denser point, and +∞ for all others."""
    return np.where(denser_than(densities, point), row, np.inf)


def nearest_higher(row: Floats, densities: Floats, point: int) -> tuple[int, float]:
    """The closest denser point and its distance δ. Equal distances go to the lower index."""
    candidates = distances_to_denser(row, densities, point)
    nearest = int(candidates.argmin())
    delta = float(candidates[nearest])
    return (nearest if math.isfinite(delta) else -1), delta


FOLLOWER_RULES = ("inherit", "noise")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything that decides which points share a cluster.

    Attributes:
        cutoff: The kernel's length scale.
        rho_min: A peak is a root if its density exceeds this, and otherwise an outlier.
        delta_min: A point is a peak if its nearest-higher is farther away than this.
        kernel: `"gaussian"`, `"step"`, or an elementwise function `kernel(distances, cutoff)`.
        followers: What becomes of a chain that reaches an outlier. With `"inherit"` it passes
            through to a root. With `"noise"` it ends there, and its points get the label −1.
        metric: The metric of `cutoff` and `delta_min`. A plain array of points is measured by it,
            and an oracle with another metric is refused. `None` accepts any oracle, and measures
            an array with the Euclidean metric.

    >>> Parameters(cutoff=1.5, rho_min=0.3, delta_min=4).kernel
    'gaussian'
    """

    cutoff: float
    rho_min: float
    delta_min: float
    kernel: Kernel = "gaussian"
    followers: str = "inherit"
    metric: MetricLike | None = None

    def __post_init__(self) -> None:
        checked = {
            "cutoff": checks.positive("cutoff", self.cutoff),
            "rho_min": checks.real("rho_min", self.rho_min),
            "delta_min": checks.real("delta_min", self.delta_min, at_least=0),
            "kernel": checked_kernel(self.kernel),
            "followers": checks.choice("followers", self.followers, FOLLOWER_RULES),
            "metric": None if self.metric is None else checked_metric(self.metric),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
