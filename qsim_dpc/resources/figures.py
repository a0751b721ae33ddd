"""`Resources`: the figures of one run on a fault-tolerant machine, and how they print."""

from collections.abc import Mapping
from dataclasses import dataclass

from qsim_dpc._base.reports import table

_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "s": 1, "ms": 1e-3}


@dataclass(frozen=True)
class Resources:
    """One run on a fault-tolerant machine.

    Attributes:
        queries: The queries that the quantum computer makes; for many trials, their mean.
        toffolis: The Toffolis of all queries and diffusers.
        diffuser_toffolis: The part of `toffolis` that the diffusers take.
        logical_qubits: The number given, or else the qubits of the indices and distances alone,
            with all that inner searches keep.
        physical_qubits: The qubits of the data, their routing and the factories.
        code_distance: The code distance of the data qubits.
        seconds: The time of the run.
        error: The chance of a logical error, which adds to the algorithm's own ε.
        classical_seconds: The time of reading the whole table, or all pairs, if it was asked for.
        crossover_size: The N from which the quantum run is faster than the classical one; `None`
            if the run does not grow as √N beside a scan, or if it is faster at no N up to 10⁶⁰.
        crossover_seconds: The time of either run at that N.
        assumptions: What these figures rest on, in words.
    """

    queries: float
    toffolis: int
    diffuser_toffolis: int
    logical_qubits: int
    physical_qubits: int
    code_distance: int
    seconds: float
    error: float
    classical_seconds: float | None
    crossover_size: int | None
    crossover_seconds: float | None
    assumptions: tuple[str, ...]

    def __str__(self) -> str:
        """The figures and their assumptions, as the command prints them."""
        return side_by_side({"": self})


def side_by_side(estimates: Mapping[str, Resources]) -> str:
    """The `Resources` of one run, by the name of the memory that each assumes."""
    has_crossover = any(estimate.crossover_size for estimate in estimates.values())
    columns = [_cells(estimate, has_crossover) for estimate in estimates.values()]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    if len(estimates) > 1:
        rows.insert(0, ["", *(f"With a {memory}" for memory in estimates)])
    lines = {}
    for memory, estimate in estimates.items():
        for line in estimate.assumptions:
            is_shared = all(line in other.assumptions for other in estimates.values())
            lines[line] = f"- {line}" if is_shared else f"- {memory}: {line}"
    return "\n".join([table(rows[0], rows[1:]), "", "Assumptions", *lines.values()])


def _cells(estimate: Resources, has_crossover: bool) -> dict[str, str]:
    """The printed figures of one estimate, by the name of their row."""
    cells = {
        "Queries": _number(estimate.queries),
        "Toffolis": _number(estimate.toffolis),
        "  in diffusers": _number(estimate.diffuser_toffolis),
        "Logical qubits": _number(estimate.logical_qubits),
        "Physical qubits": _number(estimate.physical_qubits),
        "Code distance": str(estimate.code_distance),
        "Logical error": f"{estimate.error:.2g}",
        "Time": _duration(estimate.seconds),
    }
    if estimate.classical_seconds:
        cells["Classical time"] = _duration(estimate.classical_seconds)
        cells["Faster"] = (
            "quantum" if estimate.seconds < estimate.classical_seconds else "classical"
        )
    if has_crossover:
        cells["Quantum is faster from N"] = _number(estimate.crossover_size)
        cells["  where each takes"] = _duration(estimate.crossover_seconds)
    return cells


def _number(value: float | None) -> str:
    """A count in full, or from 10¹² on to three digits. `None` is a crossover that never comes."""
    if value is None:
        return "never"
    return f"{value:,.0f}" if value < 1e12 else f"{value:.3g}"


def _duration(seconds: float | None) -> str:
    """A time in the largest unit of which it has at least two."""
    if seconds is None:
        return ""
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "ms")
    return f"{seconds / _UNITS[unit]:.3g} {unit}"
