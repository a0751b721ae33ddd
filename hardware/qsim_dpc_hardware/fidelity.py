"""Fitting the simulator's noise model to a backend's counts."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from qsim_dpc.experiments.statistics import Estimate
from qsim_dpc_hardware.synthesis import Indices

_DROP_AT_95 = 1.92  # of the log-likelihood: half the 95th percentile of χ² with one degree


def fit_fidelity(counts: Indices, ideal: NDArray[np.float64], iterations: int) -> Estimate:
    """The likeliest f, if a round is ideal with probability f^iterations and otherwise uniform."""

    def cost(intact: float) -> float:
        mixed = intact * ideal + (1 - intact) / ideal.shape[-1]
        return float(-special.xlogy(counts, mixed + 1e-300).sum())

    inner = optimize.minimize_scalar(cost, bounds=(0, 1), options={"xatol": 1e-9}).x
    best = min((0.0, float(inner), 1.0), key=cost)

    def beyond(intact: float) -> float:
        return cost(intact) - cost(best) - _DROP_AT_95

    low, high = (end if beyond(end) <= 0 else optimize.brentq(beyond, best, end) for end in (0, 1))
    return Estimate(*(float(intact ** (1 / iterations)) for intact in (best, low, high)))
