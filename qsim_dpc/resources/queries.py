"""A caller's description of one query, checked. For an account, each part may have its own."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.account import Account, ledgers_by_part
from qsim_dpc.resources.work import Path, Work, checked_count

MEMORIES = ("qram", "qrom")
_MOST_BITS, _MOST_DIMENSIONS = 128, 10**6


class Query(NamedTuple):
    """Toffolis that the caller has counted, and a distance in `dimension` dimensions, or 0.

    `part` names the part of an account, if the counts were given by part.
    """

    toffolis: int
    dimension: int
    bits: int
    memory: str
    per_preparation: int | None = None
    part: str = ""


def pieces_of(
    account: Account,
    works: dict[Path, list[Work]],
    counts: tuple[object, object],
    distance: tuple[object, object, object],
) -> list[tuple[Work, Query]]:
    """Each work of an account, with the counts of its part."""
    names = ["/".join(path) for path in ledgers_by_part(account)]
    for count in counts:
        if isinstance(count, Mapping) and (
            unknown := [name for name in count if name not in names]
        ):
            raise InputError(
                f"the account has no part {unknown[0]!r}; it has {checks.shown(names)}"
            )
    by_part = any(isinstance(count, Mapping) for count in counts)
    return [
        (
            work,
            checked_query(
                _count_for_part(counts[0], path),
                _count_for_part(counts[1], path) if work.preparations else None,
                *distance,
            )._replace(part="/".join(path) if by_part else ""),
        )
        for path, works_of_part in works.items()
        for work in works_of_part
    ]


def _count_for_part(toffolis: object, path: Path) -> object:
    """The count for the part at `path`, or else for the nearest part around it that has one."""
    if not isinstance(toffolis, Mapping):
        return toffolis
    outwards = ["/".join(path[:depth]) for depth in range(len(path), -1, -1)]
    if not (named := [name for name in outwards if name in toffolis]):
        raise InputError(
            f"there is no count for the part {outwards[0]!r}; "
            'the name "" stands for all that is not named'
        )
    return toffolis[named[0]]


def refuse_unused(per_preparation: object, works: Sequence[Work]) -> None:
    """Refuse a count for preparing a weighted start, if no work has such a start."""
    if per_preparation is not None and not any(work.preparations for work in works):
        raise InputError("toffolis_per_preparation is for a search or a minimum with initial")


def checked_query(
    toffolis: object, per_preparation: object, dimension: object, bits: object, memory: object
) -> Query:
    """The query that these arguments of `estimate_resources` describe."""
    if toffolis is None and dimension is None:
        raise InputError("say what a query is: give toffolis_per_query, or a distance's dimension")
    if memory == "qrom" and dimension is None:
        raise InputError("a QROM loads points, so give their dimension")
    return Query(
        0 if toffolis is None else checked_count("toffolis_per_query", toffolis, 0),
        0 if dimension is None else checks.integer("dimension", dimension, 1, _MOST_DIMENSIONS),
        checks.integer("bits", bits, 2, _MOST_BITS),
        checks.choice("memory", memory, MEMORIES),
        None
        if per_preparation is None
        else checked_count("toffolis_per_preparation", per_preparation, 0),
    )
