"""Kernels: how much a neighbour at some distance adds to a point's density."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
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
