"""`estimate_resources`: what a run's queries mean on a fault-tolerant machine.

Qualtran takes seconds to import, so that waits until the arguments have been checked.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.trials import Priced
from qsim_dpc.quantum.ledger import Charged
from qsim_dpc.resources.work import LARGEST, Work, checked_count, work_of

MEMORIES = ("qram", "qrom")
_MOST_BITS, _MOST_DIMENSIONS = 128, 10**6


@dataclass(frozen=True)
class Resources:
    """One run on a fault-tolerant machine.

    Attributes:
        queries: Those that the quantum computer makes; for many trials, their mean.
        toffolis: Of all queries and diffusers.
        diffuser_toffolis: The part of them that the diffusers take.
        logical_qubits: As given, or else those of the indices and distances alone.
        physical_qubits: Of the data, their routing and the factory.
        code_distance: Of the data qubits.
        seconds: The time of the run.
        error: The chance of a logical error, which adds to the algorithm's own ε.
        classical_seconds: The time of reading the whole table, or all pairs, if it was asked for.
        crossover_size: The N from which the quantum run is faster than that; `None` if the run does
            not grow as √N beside a scan, or if it is faster at no N up to 10⁶⁰.
        crossover_seconds: The time of either at that N.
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


class _Query(NamedTuple):
    """Toffolis that the caller has counted, and a distance in `dimension` dimensions, or 0."""

    toffolis: int
    dimension: int
    bits: int
    memory: str


def estimate_resources(
    result_or_queries: Charged | Priced | Work | float | None = None,
    toffolis_per_query: float | None = None,
    logical_qubits: float | None = None,
    *,
    size: float | None = None,
    eps: float | None = None,
    algorithm: str = "minimum",
    dimension: int | None = None,
    bits: int = 16,
    memory: str = "qram",
    classical_seconds_per_query: float | None = None,
    code_distance: int | None = None,
    error_budget: float = 0.01,
    physical_error: float = 1e-3,
    cycle_seconds: float = 1e-6,
) -> Resources:
    """Toffolis, qubits and time in Qualtran's Gidney–Fowler model. It needs the `resources` extra.

    A size or a count of gates or qubits may be a whole float, such as 1e12.

    Args:
        result_or_queries: The result of an algorithm or a decision, or a number of queries.
        toffolis_per_query: Those of one evaluation, without its uncomputation.
        logical_qubits: All that the computation needs at one time.
        size: N. With no result and no queries, `algorithm` is costed at this size and `eps`.
        eps: That algorithm's allowed probability of failure; 0.01 if `None`.
        algorithm: `"minimum"`, with the tuned list, or fixed-point `"search"`.
        dimension: Makes a query a distance between points of so many coordinates. Its Toffolis
            are added to any `toffolis_per_query`.
        bits: Of a coordinate.
        memory: How a point is loaded: by a `"qram"`, taken to be free, or by a `"qrom"` of gates.
        classical_seconds_per_query: Adds the classical time, and the crossover.
        code_distance: Of the data qubits; by default the least that keeps `error_budget`.
        error_budget: The allowed chance of a logical error in the whole run.
        physical_error: Of a physical gate.
        cycle_seconds: The time of one cycle of the surface code.
    """
    query = _checked_query(toffolis_per_query, dimension, bits, memory)
    qubits = None if logical_qubits is None else checked_count("logical_qubits", logical_qubits, 1)
    if (pace := classical_seconds_per_query) is not None:
        pace = checks.between("classical_seconds_per_query", pace, 1e-20, 1e9)
    choices = (
        checks.between("physical_error", physical_error, 1e-9, 0.005),
        checks.between("cycle_seconds", cycle_seconds, 1e-12, 1e3),
        checks.between("error_budget", error_budget, 1e-20, 0.5),
        None if code_distance is None else _checked_distance(code_distance),
    )
    work = work_of(result_or_queries, size, eps, algorithm)
    if work.size is None and (qubits is None or pace is not None or memory == "qrom"):
        raise InputError(
            "a number of queries needs a size beside it, unless logical_qubits is given and "
            "neither a QROM nor a classical time is asked for"
        )
    extras.require("resources", "qualtran")

    def costed(some: Work) -> Resources:
        return _costed(some, query, qubits, choices)

    return costed(work) if pace is None else _beside_classical(work, pace, costed, choices[2])


def _checked_query(toffolis: object, dimension: object, bits: object, memory: object) -> _Query:
    if toffolis is None and dimension is None:
        raise InputError("say what a query is: give toffolis_per_query, or a distance's dimension")
    if memory == "qrom" and dimension is None:
        raise InputError("a QROM loads points, so give their dimension")
    return _Query(
        0 if toffolis is None else checked_count("toffolis_per_query", toffolis, 0),
        0 if dimension is None else checks.integer("dimension", dimension, 1, _MOST_DIMENSIONS),
        checks.integer("bits", bits, 2, _MOST_BITS),
        checks.choice("memory", memory, MEMORIES),
    )


def _checked_distance(code_distance: object) -> int:
    distance = checks.integer("code_distance", code_distance, 3, 999)
    if distance % 2 == 0:
        raise InputError(f"code_distance must be an odd integer from 3 to 999, got {distance}")
    return distance


def _costed(
    work: Work, query: _Query, qubits: int | None, choices: tuple[float, float, float, int | None]
) -> Resources:
    from qsim_dpc.resources import gates, machine

    distance = gates.distance(query.dimension, query.bits) if query.dimension else gates.Part(0, 0)
    sizes = [n for n, _ in work.diffusers] if query.memory == "qrom" else []
    load = sum(gates.qrom(n, query.dimension, query.bits) for n in sizes)  # a point at each level
    diffusers = round(sum(count * gates.diffuser(n).toffolis for n, count in work.diffusers))
    each = query.toffolis + distance.toffolis
    toffolis = round(work.queries * each + work.loads * load) + diffusers
    least = sum(gates.diffuser(n).qubits for n, _ in work.diffusers) + work.held * distance.qubits
    hardware = machine.Hardware(*choices)
    run = machine.run_on(hardware, toffolis, qubits or least)

    assumptions = [
        f"Counted: {work.about}.",
        f"A query takes {each:,} Toffolis" + _words_for(query, load),
        "Qualtran's Gidney–Fowler surface code: one CCZ factory of distances {} and {}, ".format(
            *run.factory_distances
        )
        + f"physical error {hardware.physical_error:g}, cycles of {hardware.cycle_seconds:g} s.",
    ]
    if diffusers:
        assumptions.append("A diffuser is a plain reflection, with no control and no other phase.")
    if qubits is None:
        assumptions.append("The logical qubits leave out any work space of your own Toffolis.")
    elif qubits < least:
        assumptions.append(f"The indices and distances alone take {least:,} logical qubits.")
    if run.error > hardware.error_budget:
        assumptions.append(
            f"The error budget of {hardware.error_budget:g} is NOT kept by this code distance and "
            "a two-level factory, so a machine that works would be larger or slower."
        )
    counts = work.queries, toffolis, diffusers, qubits or least, *run[:2]
    return Resources(*counts, run.seconds, run.error, None, None, None, tuple(assumptions))


def _words_for(query: _Query, load: int) -> str:
    if not query.dimension:
        return "."
    loading = (
        f"from a QROM takes {load:,} more" if query.memory == "qrom" else "from a qRAM is free"
    )
    return (
        f", with a squared distance over {query.dimension:,} coordinates of {query.bits} bits and "
        f"one comparison, but no kernel. Loading a point {loading}."
    )


def _beside_classical(
    work: Work, pace: float, costed: Callable[[Work], Resources], error_budget: float
) -> Resources:
    """With the time of reading everything on one classical processor, and the crossover."""
    assert work.classical_queries is not None
    words = f"Classically, {work.classical_queries:,} queries of {pace:g} s each, one at a time."
    words += (
        " The crossover extrapolates the quantum queries as √N."
        if work.is_scan
        else " A crossover is given only for a run of minimum finding, or for a size alone."
    )
    here, crossover = costed(work), _crossover(work, pace, costed) if work.is_scan else None
    there = None if crossover is None else costed(work.at(crossover))
    if there and there.error > error_budget:
        words += " There the error budget is NOT kept, so the true crossover is later."
    return replace(
        here,
        classical_seconds=work.classical_queries * pace,
        crossover_size=crossover,
        crossover_seconds=there.seconds if there else None,
        assumptions=(*here.assumptions, words),
    )


def _crossover(work: Work, pace: float, costed: Callable[[Work], Resources]) -> int | None:
    """The N at which the two times meet, by bisecting its logarithm to three digits."""

    def is_faster(size: int) -> bool:
        there = work.at(size)
        return costed(there).seconds < (there.classical_queries or 0) * pace

    slower, faster = 1, LARGEST
    if not is_faster(faster):
        return None
    while faster - slower > max(slower // 2000, 1):
        middle = max(math.isqrt(slower * faster), slower + 1) | 1  # a power of two is cheaper
        if middle >= faster:
            break
        slower, faster = (slower, middle) if is_faster(middle) else (middle, faster)
    return faster
