"""`crosscheck`: does a backend measure the distribution that the JAX simulator computes?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.experiments.statistics import Estimate
from qsim_dpc.quantum.algorithms.amplify import amplify
from qsim_dpc.quantum.engines import one_call
from qsim_dpc.quantum.oracle import mask_of
from qsim_dpc_hardware.fidelity import fit_fidelity
from qsim_dpc_hardware.rounds import Round
from qsim_dpc_hardware.supply import ShotSupply
from qsim_dpc_hardware.synthesis import Indices

CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class MaskCheck:
    """One padded mask. Distances are total variation distances from the simulator's distribution.

    Attributes:
        marked: The marked indices.
        counts: How often the backend measured each index.
        distance: That of the measured frequencies.
        interval: Bounds on that of the backend's true distribution.
        noise_distance: That of the uniform distribution, which is what pure noise would score.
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
    """The comparison. All its intervals hold together with probability at least 95%.

    Attributes:
        verdict: `"disagree"` if some interval lies above the tolerance, `"agree"` if all those that
            are evidence lie within it, and otherwise `"inconclusive"`.
        masks: The result for each distinct mask.
        fidelity: That of one iteration, as `Statevector(fidelity=)` takes it, fitted to all counts.
            It takes in the errors of reading out too, and its interval assumes that model.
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
    marked: Any,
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
    iterations, shots = (
        checks.integer("iterations", iterations, 1),
        checks.integer("shots", shots, 1),
    )
    tolerance = checks.fraction("tolerance", tolerance)
    asked = list(dict.fromkeys(Round.of(m, iterations) for m in given.reshape(-1, given.shape[-1])))
    ideals = [ideal_distribution(round_) for round_ in asked]
    noise = [_distance(np.full(size, 1 / size), ideal) for ideal in ideals]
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
        distance = _distance(counts / shots, ideal)
        is_new = Round.of(~round_.mask, iterations) not in asked[:number]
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
    fidelity = fit_fidelity(
        np.array([each.counts for each in results]), np.array(ideals), iterations
    )
    return Crosscheck(verdict, results, fidelity, iterations, shots, tolerance, engine.name, seed)


def ideal_distribution(round_: Round) -> NDArray[np.float64]:
    """What the JAX simulator gives for a round."""
    state = amplify(round_.mask, len(round_.phases), phases=np.reshape(round_.phases, (-1, 2)))
    return np.asarray(np.abs(state) ** 2)


def _distance(first: NDArray[np.float64], second: NDArray[np.float64]) -> float:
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
