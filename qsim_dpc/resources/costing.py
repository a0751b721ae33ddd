"""From work and the price of a query to `Resources`, with its assumptions in words.

Qualtran takes seconds to import, so `gates` and `machine` are imported only when they are used.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qsim_dpc.resources.figures import Resources
from qsim_dpc.resources.hardware import REACTION_CYCLES, Hardware, MachineRun
from qsim_dpc.resources.queries import Query
from qsim_dpc.resources.work import Work, index_bits


class _Gates(NamedTuple):
    """The Toffolis of some work, those of its diffusers, its least qubits, and a query in words."""

    toffolis: int
    diffusers: int
    qubits: int
    words: str


def costed(
    pieces: Sequence[tuple[Work, Query]], about: str, qubits: int | None, hardware: Hardware
) -> Resources:
    """The resources of some works that run one after another on the same machine."""
    from qsim_dpc.resources import machine

    by_piece = [_gates_of(work, query) for work, query in pieces]
    toffolis = sum(piece.toffolis for piece in by_piece)
    diffusers = sum(piece.diffusers for piece in by_piece)
    least = max(piece.qubits for piece in by_piece)
    run = machine.run_on(hardware, toffolis, qubits or least)

    assumptions = [f"Counted: {about}.", *dict.fromkeys(piece.words for piece in by_piece)]
    assumptions += _words_for_machine(hardware, run)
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


def _gates_of(work: Work, query: Query) -> _Gates:
    from qsim_dpc.resources import gates

    distance = gates.distance(query.dimension, query.bits) if query.dimension else gates.Part(0, 0)
    sizes = [n for n, _ in work.diffusers] if query.memory == "qrom" else []  # one load a level
    load = sum(gates.qrom(n, query.dimension, query.bits) for n in sizes)
    erasing = [gates.qrom_erasure(n, query.dimension, query.bits) for n in sizes]
    erase = sum(part.toffolis for part in erasing)
    per_query, diffusers = query.toffolis + distance.toffolis, _diffuser_toffolis(work)
    prepared = work.preparations * (query.per_preparation or 0)
    toffolis = work.queries * per_query + work.loads * load + work.erasures * erase + prepared
    indices = sum(gates.diffuser(n).qubits for n, _ in work.diffusers) + work.kept_qubits
    where = f" in {query.part!r}" if query.part else ""
    return _Gates(
        round(toffolis) + diffusers,
        diffusers,
        indices + work.held * distance.qubits + max((part.qubits for part in erasing), default=0),
        f"A query{where} takes {per_query:,} Toffolis"
        + _words_for_distance(query, load, erase)
        + _words_for_preparing(work, query),
    )


def _diffuser_toffolis(work: Work) -> int:
    from qsim_dpc.resources import gates

    sizes = [n for n, _ in work.diffusers]
    if work.preparations:  # a weighted start is prepared in place of the uniform state
        sizes[0] = 1 << index_bits(sizes[0])
    counts = (count for _, count in work.diffusers)
    return round(
        sum(count * gates.diffuser(n).toffolis for n, count in zip(sizes, counts, strict=True))
    )


def _words_for_machine(hardware: Hardware, run: MachineRun) -> list[str]:
    many = "one CCZ factory" if hardware.factories == 1 else f"{hardware.factories:,} CCZ factories"
    first, second = run.factory_distances
    words = [
        f"Qualtran's Gidney–Fowler surface code: {many} of distances {first} and {second}, "
        f"physical error {hardware.physical_error:g}, cycles of {hardware.cycle_seconds:g} s."
    ]
    if hardware.factories >= run.useful_factories:
        words.append(
            f"The reaction time sets the pace, at {REACTION_CYCLES} cycles a Toffoli. More than "
            f"{run.useful_factories} of these factories only add qubits."
        )
    return words


def _words_for_preparing(work: Work, query: Query) -> str:
    if not work.preparations:
        return ""
    if query.per_preparation is None:
        return " Preparing the weighted start is NOT priced: give toffolis_per_preparation."
    return f" Preparing the weighted start takes {query.per_preparation:,}."


def _words_for_distance(query: Query, load: int, erase: int) -> str:
    """The end of the sentence on a query's Toffolis: its distance, and loading its point."""
    if not query.dimension:
        return "."
    qrom = f"from a QROM takes {load:,} more, and erasing it {erase:,}"
    loading = qrom if query.memory == "qrom" else "from a qRAM is free"
    return (
        f", with a squared distance over {query.dimension:,} coordinates of {query.bits} bits and "
        f"one comparison, but no kernel. Loading a point {loading}."
    )
