"""A caller's choices for the fault-tolerant machine, and a run on it. Neither needs Qualtran."""

from typing import NamedTuple

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

REACTION_CYCLES = 10  # to decode one Toffoli's measurements, before the next can be finished
_MOST_FACTORIES = 10**6


class Hardware(NamedTuple):
    """A caller's checked choices. Without a `code_distance` one that will do is chosen."""

    physical_error: float
    cycle_seconds: float
    error_budget: float
    code_distance: int | None
    factories: int


class MachineRun(NamedTuple):
    """A run on one machine. With `useful_factories` or more, the reaction time sets the pace."""

    physical_qubits: int
    code_distance: int
    factory_distances: tuple[int, int]
    useful_factories: int
    seconds: float
    error: float


def checked_hardware(
    physical_error: object,
    cycle_seconds: object,
    error_budget: object,
    code_distance: object,
    factories: object,
) -> Hardware:
    """The machine that these arguments of `estimate_resources` describe."""
    return Hardware(
        checks.between("physical_error", physical_error, 1e-9, 0.005),
        checks.between("cycle_seconds", cycle_seconds, 1e-12, 1e3),
        checks.between("error_budget", error_budget, 1e-20, 0.5),
        None if code_distance is None else _checked_distance(code_distance),
        checks.integer("factories", factories, 1, _MOST_FACTORIES),
    )


def _checked_distance(code_distance: object) -> int:
    distance = checks.integer("code_distance", code_distance, 3, 999)
    if distance % 2 == 0:
        raise InputError(f"code_distance must be an odd integer from 3 to 999, got {distance}")
    return distance
