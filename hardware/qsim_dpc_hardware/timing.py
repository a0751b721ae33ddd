"""The device time that a job takes, by IBM's estimate. None of it was measured here.

A job takes an overhead, and for each shot the device's repetition delay and the circuit's length.
"""

import math
from collections.abc import Iterable

from qiskit.providers import BackendV2

MOST_SECONDS_IN_A_JOB = 3 * 3600  # IBM's limit
_OVERHEAD = 2.0
_USUAL_REP_DELAY = 250e-6


def rep_delay(backend: BackendV2) -> float:
    """The seconds between two shots: 250 µs on Heron, and 4 ms on Nighthawk."""
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    delay = getattr(configuration, "default_rep_delay", None)
    return _USUAL_REP_DELAY if delay is None else float(delay)


def job_seconds(delay: float, circuits: Iterable[tuple[int, float]]) -> float:
    """`circuits` holds each circuit's shots and its length in seconds."""
    return _OVERHEAD + sum(shots * (delay + length) for shots, length in circuits)


def with_margin(seconds: float) -> float:
    """A limit that work of this estimated length should not reach."""
    return 2 * seconds + 60


def job_limit(seconds: float, seconds_left: float = math.inf) -> int:
    """Where IBM is to cancel a job of this estimated length.

    IBM takes whole seconds. Rounding down would cancel a job that fits what is left.
    """
    return math.ceil(min(with_margin(seconds), seconds_left, MOST_SECONDS_IN_A_JOB))
