"""The simulator's side of operations on single distances in superposition.

Each function here sees the data, and gives what was measured with the driver's ledger.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.decision.problem import OneTrial, Problem
from qsim_dpc.decision.rounds import TableRun, pooled
from qsim_dpc.quantum.algorithms.listing import Listing, Proof, ShortRounds
from qsim_dpc.quantum.algorithms.rough_mean import rough_mean
from qsim_dpc.quantum.algorithms.sign_test import SignTest, ideal_simulator, measure_signs
from qsim_dpc.quantum.algorithms.subsets import in_one_array
from qsim_dpc.quantum.drivers import closed_form
from qsim_dpc.quantum.drivers.run import run_batch
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.ledger import Ledger, separated
from qsim_dpc.quantum.protocol import Phases

_NAME = "quantum-sign"

Bounds = Callable[[int], tuple[Floats, Floats]]
"""For a point, the least and the largest distance that each entry of its row should have."""


def simulator_of(problem: Problem) -> Simulator:
    """The engine, unless it has noise or is a backend."""
    return ideal_simulator(problem.engine, _NAME)


def weights_of(problem: Problem, point: int, name: str = _NAME) -> Floats:
    """The terms of a point's density, unless the kernel leaves the range from 0 to 1."""
    weights = problem.densities.weights(point)
    if weights.max() > 1:
        raise InputError(
            f"{name} needs a kernel with values from 0 to 1, but it gives {weights.max():g} for "
            f"points {point} and {weights.argmax()}; divide it and rho_min by its largest value"
        )
    return weights


def sign_tests(
    asked: Sequence[tuple[OneTrial, int, int, SignTest]],
) -> list[tuple[int | None, Ledger]]:
    """The bin of each test on d_k = w(point, k) − w(other, k), which sums to the gap in density."""
    differences = []
    for trial, point, other, _ in asked:
        differences.append(weights_of(trial.problem, point) - weights_of(trial.problem, other))
        differences[-1][[point, other]] = 0
    trials, *_, tests = zip(*asked, strict=True)
    outcomes = [trial.outcomes for trial in trials]
    return measure_signs(simulator_of(trials[0].problem), differences, tests, outcomes)


def rough_density(trial: OneTrial, point: int) -> tuple[float, Ledger]:
    """An estimate of ρ to about its square root, from a clock of ⌈2√n⌉ values."""
    problem = trial.problem
    weights, register = weights_of(problem, point), math.ceil(2 * math.sqrt(problem.size))
    mean, ledger = rough_mean(weights, register, simulator_of(problem), trial.outcomes)
    return problem.size * mean, ledger


@in_64_bits
def search_rows(
    searches: Sequence[tuple[TableRun, Listing, Phases | None]],
) -> list[tuple[Indices, Ledger]]:
    """Short rounds, or with phases one proof, on each row: the entries that were checked."""
    runs, listings, phases = zip(*searches, strict=True)
    problem, is_proof = runs[0].trial.problem, phases[0] is not None
    *arguments, closed = map(np.array, zip(*listings, strict=True))
    if is_proof:
        arguments = [*in_one_array(phases, problem.size), *arguments]
    batch = pooled(runs, problem.densities.source.row)
    finished = run_batch(
        (Proof if is_proof else ShortRounds)(math.sqrt(problem.size)),
        simulator_of(problem),
        replace(batch, arguments=tuple(arguments), masks=closed),
    )
    checked = map(np.flatnonzero, finished.state.checked)
    return list(zip(checked, separated(finished.ledger), strict=True))


def search_crossing(trial: OneTrial, inside: Mask, iterations: int) -> tuple[bool, Ledger]:
    """Whether a round finds a pair within `delta_min` that crosses the border of `inside`."""
    close, pairs = _crossing(trial.problem, inside)
    return closed_form.plain_round(close / pairs, iterations, trial.outcomes)


def search_crossing_surely(trial: OneTrial, inside: Mask, eps: float) -> tuple[bool, Ledger]:
    """Whether a fixed-point search, which misses with at most `eps`, finds such a pair."""
    close, pairs = _crossing(trial.problem, inside)
    return closed_form.fixed_point_round(close / pairs, 1 / pairs, eps, trial.outcomes)


def search_outside(
    trial: OneTrial, points: Sequence[int], bounds: Bounds, eps: float
) -> tuple[tuple[int, int], Ledger]:
    """The pair that a fixed-point search measures, which marks the distances outside their bounds.

    A hit is uniform on the marked entries of these points' rows, and a miss on the others.
    """
    source = trial.problem.densities.source

    def marked(point: int) -> Mask:
        row, (low, high) = source.row(point), bounds(point)
        return (row < low) | (row > high)

    counts, entries = np.array([marked(point).sum() for point in points]), len(points) * source.size
    hit, ledger = closed_form.fixed_point_round(
        counts.sum() / entries, 1 / entries, eps, trial.outcomes
    )
    counts = counts if hit else source.size - counts
    point = points[trial.outcomes.choice(len(points), p=counts / counts.sum())]
    return (point, int(trial.outcomes.choice(np.flatnonzero(marked(point) == hit)))), ledger


def _crossing(problem: Problem, inside: Mask) -> tuple[int, int]:
    """How many pairs across the border are within `delta_min`, and how many there are."""
    close = problem.densities.crossing_pairs(inside, problem.parameters.delta_min)
    return close, int(inside.sum()) * int((~inside).sum())
