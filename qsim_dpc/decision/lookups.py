"""The simulator's side of operations on single distances in superposition.

Each function here sees the data, and gives what would be measured. The inquiry charges for it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.decision.problem import Problem
from qsim_dpc.quantum.algorithms.listing import Listing, Proof, ShortRounds
from qsim_dpc.quantum.algorithms.sign_test import SignTest, ideal_simulator, outcome_laws
from qsim_dpc.quantum.algorithms.windows import in_one_array
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.run import run_batch
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.protocol import Phases

_NAME = "quantum-sign"


def simulator_of(problem: Problem) -> Simulator:
    """The engine, unless it has noise or is a backend."""
    return ideal_simulator(problem.engine, _NAME)


def weights_of(problem: Problem, point: int) -> Floats:
    """The terms of a point's density, unless the kernel leaves the range from 0 to 1."""
    weights = problem.densities.weights(point)
    if weights.max() > 1:
        raise InputError(
            f"{_NAME} needs a kernel with values from 0 to 1, but it gives {weights.max():g} for "
            f"points {point} and {weights.argmax()}; divide it and rho_min by its largest value"
        )
    return weights


def crossing_share(problem: Problem, inside: Mask) -> float:
    """Of the pairs that cross the border of `inside`, the share within `delta_min`."""
    close = problem.densities.crossing_pairs(inside, problem.parameters.delta_min)
    return close / (int(inside.sum()) * int((~inside).sum()))


def sign_laws(tests: Sequence[tuple[Problem, int, int, SignTest]]) -> list[Floats]:
    """The law of each test on d_k = w(point, k) − w(other, k), which sums to the gap in density."""
    differences = []
    for problem, point, other, _ in tests:
        differences.append(weights_of(problem, point) - weights_of(problem, other))
        differences[-1][[point, other]] = 0
    return outcome_laws(simulator_of(tests[0][0]), differences, [each[-1] for each in tests])


@in_64_bits
def search_rows(
    batch: Batch, listings: Sequence[Listing], phases: Sequence[Phases] | None, engine: Simulator
) -> list[tuple[Indices, int]]:
    """Short rounds, or with phases one proof, on each row: its checks and its iterations."""
    *own, closed = map(np.array, zip(*listings, strict=True))
    if phases is not None:
        own = [*in_one_array(phases, batch.size), *own]
    algorithm = (ShortRounds if phases is None else Proof)(math.sqrt(batch.size))
    finished = run_batch(algorithm, engine, replace(batch, own=tuple(own), masks=closed))
    checked = map(np.flatnonzero, finished.state.checked)
    return list(zip(checked, finished.ledger.iterations.tolist(), strict=True))
