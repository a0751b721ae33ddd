"""A round's ideal distribution, and the statistics that set measured counts beside it."""

import math

import numpy as np
from scipy import optimize, special

from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.experiments.statistics import Estimate
from qsim_dpc.quantum.algorithms.amplify import amplify
from qsim_dpc_hardware.circuits import CircuitRound

_DROP_AT_95 = 1.92  # of the log-likelihood: half the 95th percentile of χ² with one degree


def ideal_distribution(round_: CircuitRound) -> Floats:
    """The probability of each index after a round, from the JAX simulator."""
    state = amplify(round_.mask, len(round_.phases), phases=np.reshape(round_.phases, (-1, 2)))
    return np.asarray(np.abs(state) ** 2)


def guessing_success(size: int, marked: int, queries: int) -> float:
    """The chance of naming a marked entry by querying distinct ones, and then guessing another."""
    tries = min(queries + 1, size)
    return 1 - math.comb(size - marked, tries) / math.comb(size, tries)


def total_variation(first: Floats, second: Floats) -> float:
    return float(np.abs(first - second).sum() / 2)


def sampling_margin(outcomes: int, shots: int, risk: float) -> float:
    """How far frequencies can be from their distribution, except with probability `risk`.

    Their total variation is the largest excess of frequency over any of the 2^outcomes events, and
    Hoeffding's inequality bounds each. The triangle inequality then gives the interval.
    """
    return math.sqrt((outcomes * math.log(2) - math.log(risk)) / (2 * shots))


def fit_fidelity(counts: Indices, ideal: Floats, iterations: int) -> Estimate:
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
