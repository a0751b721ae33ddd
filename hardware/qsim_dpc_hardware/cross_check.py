"""`crosscheck`: does a backend measure the distribution that the JAX simulator computes?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.experiments.statistics import Estimate
from qsim_dpc.quantum.algorithms.amplify import amplify
from qsim_dpc.quantum.engines import one_call
from qsim_dpc.quantum.oracle import Oracle, mask_of
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.shots import ShotSupply

CONFIDENCE = 0.95
_DROP_AT_95 = 1.92  # of the log-likelihood: half the 95th percentile of χ² with one degree


@dataclass(frozen=True, eq=False)
class MaskCheck:
    """One padded mask. Distances are total variation distances from the simulator's distribution.

    Attributes:
        marked: The marked indices.
        counts: How often the backend measured each index.
        distance: The distance of the measured frequencies.
        interval: Bounds on the distance of the backend's true distribution.
        noise_distance: The distance of the uniform distribution: what pure noise would score.
        evidence: Whether agreement here says anything. It does not where pure noise would be
            within the tolerance too, or where an earlier mask is this one's complement.
    """

    marked: list[int]
    counts: Indices
    distance: float
    interval: tuple[float, float]
    noise_distance: float
    evidence: bool


@dataclass(frozen=True, eq=False)
class Crosscheck:
    """A backend beside the simulator. With probability at least 95%, all intervals hold at once.

    Attributes:
        verdict: `"disagree"` if some interval lies above the tolerance, `"agree"` if all those that
            are evidence lie within it, and otherwise `"inconclusive"`.
        masks: The result for each distinct mask.
        fidelity: The fidelity of one iteration, as `Statevector(fidelity=)` takes it, fitted to all
            counts. It includes readout errors, and its interval assumes that noise model.
    """

    verdict: str
    masks: list[MaskCheck]
    fidelity: Estimate
    iterations: int
    shots: int
    tolerance: float
    engine: str
    seed: int


def crosscheck(
    marked: Oracle | ArrayLike,
    engine: ShotSupply,
    *,
    iterations: int = 1,
    shots: int = 8192,
    tolerance: float = 0.15,
    seed: int | None = None,
) -> Crosscheck:
    """Measure one round `shots` times on each mask of `marked[..., N]`, and compare.

    `engine` is a `QiskitEngine` or a `Replay`. Both sides get the padded masks.
    """
    if not isinstance(engine, ShotSupply):
        raise InputError(f"engine must be a QiskitEngine or a Replay, got {checks.shown(engine)}")
    given = np.asarray(mask_of("marked", marked))
    size = engine.padded_size(given.shape[-1])
    iterations = checks.integer("iterations", iterations, 1)
    shots = checks.integer("shots", shots, 1)
    tolerance = checks.fraction("tolerance", tolerance)
    masks = given.reshape(-1, given.shape[-1])
    asked = list(dict.fromkeys(CircuitRound.of(mask, iterations) for mask in masks))
    ideals = [ideal_distribution(round_) for round_ in asked]
    noise = [_total_variation(np.full(size, 1 / size), ideal) for ideal in ideals]
    if max(noise) <= tolerance:
        raise InputError(
            f"pure noise would pass on all these masks: it is within {max(noise):.3f} of the ideal "
            f"output, and the tolerance is {tolerance:g}; mark other entries, or change iterations"
        )
    with one_call(engine, seed, "crosscheck", iterations=iterations, shots=shots) as seed:
        measured = engine.take(dict.fromkeys(asked, shots), ahead=False)

    margin = _sampling_margin(size, shots, (1 - CONFIDENCE) / len(asked))
    results = []
    for number, (round_, ideal) in enumerate(zip(asked, ideals, strict=True)):
        counts = np.bincount(measured[round_], minlength=size)
        distance = _total_variation(counts / shots, ideal)
        is_new = CircuitRound.of(~round_.mask, iterations) not in asked[:number]
        results.append(
            MaskCheck(
                marked=np.flatnonzero(round_.mask).tolist(),
                counts=counts,
                distance=distance,
                interval=(max(distance - margin, 0), min(distance + margin, 1)),
                noise_distance=noise[number],
                evidence=is_new and noise[number] > tolerance,
            )
        )
    verdict = _verdict(results, tolerance)
    all_counts = np.array([each.counts for each in results])
    fidelity = fit_fidelity(all_counts, np.array(ideals), iterations)
    return Crosscheck(verdict, results, fidelity, iterations, shots, tolerance, engine.name, seed)


def ideal_distribution(round_: CircuitRound) -> Floats:
    """The probability of each index after a round, from the JAX simulator."""
    state = amplify(round_.mask, len(round_.phases), phases=np.reshape(round_.phases, (-1, 2)))
    return np.asarray(np.abs(state) ** 2)


def _total_variation(first: Floats, second: Floats) -> float:
    return float(np.abs(first - second).sum() / 2)


def _sampling_margin(outcomes: int, shots: int, risk: float) -> float:
    """How far frequencies can be from their distribution, except with probability `risk`.

    That distance is the largest excess of frequency over any of the 2^outcomes events, and
    Hoeffding's inequality bounds each. The triangle inequality then gives the interval.
    """
    return math.sqrt((outcomes * math.log(2) - math.log(risk)) / (2 * shots))


def _verdict(results: list[MaskCheck], tolerance: float) -> str:
    if any(result.interval[0] > tolerance for result in results):
        return "disagree"
    within = all(result.interval[1] <= tolerance for result in results if result.evidence)
    return "agree" if within else "inconclusive"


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
