"""Density and nearest-higher of one point, straight from its row of distances.

These are the definitions (Rodriguez and Laio, Science 344, 1492, 2014). `tiles` is a faster way to
the same results for coordinates, and comes back here wherever its rounding could matter.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qsim_dpc.clustering import kernels
from qsim_dpc.clustering.kernels import Floats, Indices, Kernel


def density(row: Floats, point: int, kernel: Kernel, cutoff: float) -> float:
    """ρ: the kernel summed over the other n − 1 points."""
    # Sorted first, so that points with the same distances in another order tie exactly.
    return float(np.sort(kernels.weights(kernel, np.delete(row, point), cutoff)).sum())


def densest_first(densities: Floats) -> Indices:
    """All points by falling density. Among equals, the lower index counts as denser."""
    return np.argsort(-densities, kind="stable")


def is_denser(density: float, point: int, other_density: float, other: int) -> bool:
    """The order of `densest_first`, for two points."""
    return (-density, point) < (-other_density, other)


def denser_than(densities: Floats, point: int) -> NDArray[np.bool_]:
    """The points that come before `point` in that order."""
    denser: NDArray[np.bool_] = densities > densities[point]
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
