"""The device time and the instructions of a job, by IBM's estimates. None of it was measured here.

A job takes an overhead, and for each shot the device's repetition delay and the circuit's length.
"""

import math
from collections import Counter
from collections.abc import Iterable

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

MOST_SECONDS_IN_A_JOB = 3 * 3600  # IBM's limit
_OVERHEAD = 2.0
_USUAL_REP_DELAY = 250e-6
# From IBM's page on job limits. Any other gate counts as the dearest gate, one on two qubits.
_INSTRUCTIONS = {"barrier": 0, "rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
_INSTRUCTIONS_OF_OTHER_GATES, _INSTRUCTIONS_TO_INITIALISE = 5, 50


def rep_delay(backend: BackendV2) -> float:
    """The seconds between two shots: 250 µs on Heron, and 4 ms on Nighthawk."""
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    delay = getattr(configuration, "default_rep_delay", None)
    return _USUAL_REP_DELAY if delay is None else float(delay)


def job_seconds(delay: float, circuits: Iterable[tuple[int, float]]) -> float:
    """The device time of a job. `circuits` holds each circuit's shots and length in seconds."""
    return _OVERHEAD + sum(shots * (delay + length) for shots, length in circuits)


def instructions_by_qubit(circuit: QuantumCircuit) -> Counter[int]:
    """The control instructions that one copy of a circuit takes on each physical qubit."""
    counts = dict.fromkeys(circuit.qubits, _INSTRUCTIONS_TO_INITIALISE)
    for gate in circuit.data:
        for qubit in gate.qubits:
            counts[qubit] += _INSTRUCTIONS.get(gate.name, _INSTRUCTIONS_OF_OTHER_GATES)
    return Counter(dict(enumerate(counts.values())))


def with_margin(seconds: float) -> float:
    """A limit that work of this estimated length should not reach."""
    return 2 * seconds + 60


def job_limit(seconds: float, seconds_left: float = math.inf) -> int:
    """The device time at which IBM is to cancel a job of this estimated length.

    IBM takes whole seconds. Rounding down would cancel a job that fits what is left.
    """
    return math.ceil(min(with_margin(seconds), seconds_left, MOST_SECONDS_IN_A_JOB))
