"""`estimate_resources`: what a run's queries mean on a fault-tolerant machine.

Qualtran takes seconds to import, so that waits until the arguments have been checked.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.trials import Priced
from qsim_dpc.quantum.account import Account, ledgers_by_part
from qsim_dpc.quantum.ledger import Charged
from qsim_dpc.resources.work import LARGEST, Path, Work, checked_count, work_of, works_of

MEMORIES = ("qram", "qrom")
_MOST_BITS, _MOST_DIMENSIONS = 128, 10**6
_NO_CROSSOVER = "A crossover is given only for a run of minimum finding, or for a size alone."
_ABOUT_AN_ACCOUNT = (
    "every query of the program, checks and reads included, but for the pairs that its decisions "
    "read classically. Its steps run one after another"
)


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
    per_preparation: int | None = None


def estimate_resources(
    result_or_queries: Charged | Priced | Account | Work | float | None = None,
    toffolis_per_query: float | Mapping[str, float] | None = None,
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
    toffolis_per_preparation: float | Mapping[str, float] | None = None,
) -> Resources:
    """Toffolis, qubits and time in Qualtran's Gidney–Fowler model. It needs the `resources` extra.

    A size or a count of gates or qubits may be a whole float, such as 1e12.

    Args:
        result_or_queries: The result of an algorithm or a decision, an `Account`, or a number
            of queries.
        toffolis_per_query: Those of one evaluation, without its uncomputation. For an account it
            may be a dict by part, as in `{"setup": 50, "climb/last": 80}`. A part that is not
            named has the count of the part that it is in, and "" names the account itself.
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
        toffolis_per_preparation: Those of preparing a weighted start once. For an account it too
            may be a dict by part.
    """
    qubits = None if logical_qubits is None else checked_count("logical_qubits", logical_qubits, 1)
    if (pace := classical_seconds_per_query) is not None:
        pace = checks.between("classical_seconds_per_query", pace, 1e-20, 1e9)
    choices = (
        checks.between("physical_error", physical_error, 1e-9, 0.005),
        checks.between("cycle_seconds", cycle_seconds, 1e-12, 1e3),
        checks.between("error_budget", error_budget, 1e-20, 0.5),
        None if code_distance is None else _checked_distance(code_distance),
    )
    counts = toffolis_per_query, toffolis_per_preparation
    if isinstance(account := result_or_queries, Account):
        pieces = _pieces_of(
            account, works_of(account, size, eps, algorithm), counts, (dimension, bits, memory)
        )
        _refuse_unused(toffolis_per_preparation, [work for work, _ in pieces])
        extras.require("resources", "qualtran")
        whole = _costed(pieces, _ABOUT_AN_ACCOUNT, qubits, choices)
        classical = round(account.classical_queries)
        return whole if pace is None else _with_classical(whole, classical, pace)
    if any(isinstance(count, Mapping) for count in counts):
        raise InputError("a count of Toffolis can be a dict by part only for an account")
    query = _checked_query(*counts, dimension, bits, memory)
    work = work_of(result_or_queries, size, eps, algorithm)
    _refuse_unused(toffolis_per_preparation, [work])
    if work.size is None and (qubits is None or pace is not None or memory == "qrom"):
        raise InputError(
            "a number of queries needs a size beside it, unless logical_qubits is given and "
            "neither a QROM nor a classical time is asked for"
        )
    extras.require("resources", "qualtran")

    def costed(some: Work) -> Resources:
        return _costed([(some, query)], some.about, qubits, choices)

    return costed(work) if pace is None else _beside_classical(work, pace, costed, choices[2])


def _pieces_of(
    account: Account,
    works: dict[Path, list[Work]],
    counts: tuple[object, object],
    distance: tuple[object, object, object],
) -> list[tuple[Work, _Query]]:
    """Each work of an account, with the counts of its part."""
    names = ["/".join(path) for path in ledgers_by_part(account)]
    for given in counts:
        if isinstance(given, Mapping) and (
            unknown := [name for name in given if name not in names]
        ):
            raise InputError(
                f"the account has no part {unknown[0]!r}; it has {checks.shown(names)}"
            )
    return [
        (
            work,
            _checked_query(
                _of_part(counts[0], path),
                _of_part(counts[1], path) if work.preparations else None,
                *distance,
            ),
        )
        for path, own in works.items()
        for work in own
    ]


def _of_part(toffolis: object, path: Path) -> object:
    """The count for the innermost part around this one that has a count."""
    if not isinstance(toffolis, Mapping):
        return toffolis
    outwards = ["/".join(path[:depth]) for depth in range(len(path), -1, -1)]
    if not (named := [name for name in outwards if name in toffolis]):
        raise InputError(
            f"there is no count for the part {outwards[0]!r}; "
            'the name "" stands for all that is not named'
        )
    return toffolis[named[0]]


def _refuse_unused(per_preparation: object, works: Sequence[Work]) -> None:
    if per_preparation is not None and not any(work.preparations for work in works):
        raise InputError("toffolis_per_preparation is for a search or a minimum with initial")


def _checked_query(
    toffolis: object, per_preparation: object, dimension: object, bits: object, memory: object
) -> _Query:
    if toffolis is None and dimension is None:
        raise InputError("say what a query is: give toffolis_per_query, or a distance's dimension")
    if memory == "qrom" and dimension is None:
        raise InputError("a QROM loads points, so give their dimension")
    return _Query(
        0 if toffolis is None else checked_count("toffolis_per_query", toffolis, 0),
        0 if dimension is None else checks.integer("dimension", dimension, 1, _MOST_DIMENSIONS),
        checks.integer("bits", bits, 2, _MOST_BITS),
        checks.choice("memory", memory, MEMORIES),
        None
        if per_preparation is None
        else checked_count("toffolis_per_preparation", per_preparation, 0),
    )


def _checked_distance(code_distance: object) -> int:
    distance = checks.integer("code_distance", code_distance, 3, 999)
    if distance % 2 == 0:
        raise InputError(f"code_distance must be an odd integer from 3 to 999, got {distance}")
    return distance


class _Gates(NamedTuple):
    """The Toffolis of some work, those of its diffusers, its least qubits, and a query in words."""

    toffolis: int
    diffusers: int
    qubits: int
    words: str


def _gates_of(work: Work, query: _Query) -> _Gates:
    from qsim_dpc.resources import gates

    distance = gates.distance(query.dimension, query.bits) if query.dimension else gates.Part(0, 0)
    sizes = [n for n, _ in work.diffusers] if query.memory == "qrom" else []
    load = sum(gates.qrom(n, query.dimension, query.bits) for n in sizes)  # a point at each level
    reflections = [gates.diffuser(n).toffolis for n, _ in work.diffusers]
    if work.preparations:  # which take the place of preparing the uniform state
        reflections[0] = gates.diffuser(1 << gates.index_bits(work.diffusers[0][0])).toffolis
    diffusers = round(
        sum(count * own for (_, count), own in zip(work.diffusers, reflections, strict=True))
    )
    prepared = work.preparations * (query.per_preparation or 0)
    each = query.toffolis + distance.toffolis
    return _Gates(
        round(work.queries * each + work.loads * load + prepared) + diffusers,
        diffusers,
        sum(gates.diffuser(n).qubits for n, _ in work.diffusers) + work.held * distance.qubits,
        f"A query takes {each:,} Toffolis"
        + _words_for(query, load)
        + _words_for_preparing(work, query),
    )


def _costed(
    pieces: Sequence[tuple[Work, _Query]],
    about: str,
    qubits: int | None,
    choices: tuple[float, float, float, int | None],
) -> Resources:
    """Some works, one after another on the same machine."""
    from qsim_dpc.resources import machine

    each = [_gates_of(work, query) for work, query in pieces]
    toffolis, diffusers = sum(own.toffolis for own in each), sum(own.diffusers for own in each)
    least, hardware = max(own.qubits for own in each), machine.Hardware(*choices)
    run = machine.run_on(hardware, toffolis, qubits or least)

    assumptions = [
        f"Counted: {about}.",
        *dict.fromkeys(own.words for own in each),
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
    counts = sum(work.queries for work, _ in pieces), toffolis, diffusers, qubits or least, *run[:2]
    return Resources(*counts, run.seconds, run.error, None, None, None, tuple(assumptions))


def _words_for_preparing(work: Work, query: _Query) -> str:
    if not work.preparations:
        return ""
    if query.per_preparation is None:
        return " Preparing the weighted start is NOT priced: give toffolis_per_preparation."
    return f" Preparing the weighted start takes {query.per_preparation:,}."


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


def _with_classical(
    run: Resources, queries: int, pace: float, more: str = _NO_CROSSOVER
) -> Resources:
    """With the time of so many queries on one classical processor."""
    words = f"Classically, {queries:,} queries of {pace:g} s each, one at a time. {more}"
    return replace(run, classical_seconds=queries * pace, assumptions=(*run.assumptions, words))


def _beside_classical(
    work: Work, pace: float, costed: Callable[[Work], Resources], error_budget: float
) -> Resources:
    """With the time of reading everything, and for a scan the crossover."""
    assert work.classical_queries is not None
    if not work.is_scan:
        return _with_classical(costed(work), work.classical_queries, pace)
    crossover, words = (
        _crossover(work, pace, costed),
        "The crossover extrapolates the quantum queries as √N.",
    )
    there = None if crossover is None else costed(work.at(crossover))
    if there and there.error > error_budget:
        words += " There the error budget is NOT kept, so the true crossover is later."
    here = _with_classical(costed(work), work.classical_queries, pace, words)
    return replace(
        here, crossover_size=crossover, crossover_seconds=there.seconds if there else None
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
