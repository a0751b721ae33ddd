"""Whether the devices in use give the right results, and how fast. `qsim-dpc doctor` prints it."""

import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

import jax
import numpy as np

from qsim_dpc._base import checks, devices
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.forest import cluster
from qsim_dpc.data.generated import gaussians, shuffled_table
from qsim_dpc.experiments.sweeps.store import Record
from qsim_dpc.quantum.algorithms.amplify import amplify
from qsim_dpc.quantum.algorithms.durr_hoyer import find_minimum
from qsim_dpc.quantum.engines import PRECISIONS, Statevector
from qsim_dpc.quantum.laws.minimum import minimum_cost

TIMED_SIZE = 2**20
TABLE_SIZE = 1024
_MARKED = 12345
_ITERATIONS = 200
_TRIALS = 1000
_TABLE_BYTES = 16  # for an entry of 64 bits, and the device's copy of it


@dataclass(frozen=True)
class Check:
    """A measured deviation, and the most that is allowed."""

    name: str
    deviation: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.deviation <= self.tolerance


def describe_machine(precision: str) -> Record:
    """JAX's version and cache, its devices with their free memory, and the largest N that fits."""
    return {
        "jax": jax.__version__,
        "devices": [
            {"platform": d.platform, "kind": d.device_kind, "free_bytes": devices.free_bytes(d)}
            for d in devices.in_use()
        ],
        "precision": checks.choice("precision", precision, PRECISIONS),
        "largest_size": largest_size(precision),
        "compilation_cache": jax.config.values["jax_compilation_cache_dir"],
    }


def examine(precision: str) -> tuple[list[Check], dict[str, float]]:
    """The checks, and the speed once compiled, on a GPU if there is one."""
    with devices.on_device("gpu") if devices.in_use()[0].platform == "gpu" else nullcontext():
        results = run_checks(precision)
        iteration = _seconds_of_second_run(lambda: _amplified_state(precision)) / _ITERATIONS
        runs = _TRIALS / _seconds_of_second_run(lambda: _calls_to_minimum(precision))
    return results, {"seconds_per_iteration": iteration, "runs_per_second": runs}


def largest_size(precision: str) -> int:
    """The most entries that the statevector engine can search in the memory that is free now."""
    per_entry = Statevector(dtype=precision).bytes_per_entry() + _TABLE_BYTES
    return min(min(map(devices.free_bytes, devices.in_use())) // per_entry, checks.INT32_MAX)


def run_checks(precision: str) -> list[Check]:
    """Compare the device with closed forms and NumPy, and a GPU with JAX on the CPU too."""
    tolerance = 1000 * float(np.finfo(precision).eps)
    state, calls = _amplified_state(precision), _calls_to_minimum(precision)
    theta = (2 * _ITERATIONS + 1) * math.asin(TIMED_SIZE**-0.5)
    exact = np.full(TIMED_SIZE, math.cos(theta) / math.sqrt(TIMED_SIZE - 1))
    exact[_MARKED] = math.sin(theta)
    sigmas = abs(calls.mean() - minimum_cost(TABLE_SIZE).mean) * _TRIALS**0.5 / calls.std()
    results = [
        Check("Amplitudes against the closed form", _distance_between(state, exact), tolerance),
        Check("Dürr–Høyer against its law, in standard errors", float(sigmas), 5),
        *_clustering_checks(),
    ]
    if not is_cpu():
        with devices.on_device("cpu"):
            cpu_state, cpu_calls = _amplified_state(precision), _calls_to_minimum(precision)
        # Rounding can move a measurement to a neighbouring index, and that trial then goes its way.
        differing = float(np.mean(calls != cpu_calls))
        results += [
            Check(
                "Amplitudes against the CPU's", _distance_between(state, cpu_state), 2 * tolerance
            ),
            Check("Share of trials that differ from the CPU's", differing, 1000 * tolerance),
        ]
    return results


def is_cpu() -> bool:
    """Whether the first of the devices in use is the CPU."""
    return bool(devices.in_use()[0].platform == "cpu")


def _amplified_state(precision: str) -> Floats:
    return amplify(np.arange(TIMED_SIZE) == _MARKED, _ITERATIONS, dtype=precision)


def _calls_to_minimum(precision: str) -> Floats:
    """Each trial's calls until it held the minimum, in a fixed batch of minimum finding."""
    table, engine = shuffled_table(TABLE_SIZE), Statevector(dtype=precision)
    result = find_minimum(table, eps=1e-9, trials=_TRIALS, seed=0, engine=engine)
    return np.asarray(result.calls_to_minimum)


def _clustering_checks() -> list[Check]:
    """Compare a clustering of points, by tiles on the device, with NumPy's of their matrix."""
    points = gaussians(n=1000).points
    matrix = DistanceOracle.from_matrix(np.linalg.norm(points[:, None] - points, axis=2))
    tiled, plain = (cluster(data, n_clusters=10, cutoff=2) for data in (points, matrix))
    error = float(np.abs(tiled.density / plain.density - 1).max())
    wrong = int((tiled.nearest_higher != plain.nearest_higher).sum())
    return [
        Check("Densities against NumPy's", error, 1e-9),
        Check("Nearest-highers that differ from NumPy's", wrong, 0),
    ]


def _distance_between(state: Floats, other: Floats) -> float:
    return float(np.linalg.norm(state.astype(float) - other))


def _seconds_of_second_run(work: Callable[[], object]) -> float:
    work()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
