"""How results print. A command prints through the same code, and adds what only it knows."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from qsim_dpc._base.text import aligned, printable

if TYPE_CHECKING:  # `--help` loads this module, and no NumPy
    from qsim_dpc._base.types import Counts

Fields = list[tuple[str, str]]
"""Names and values, which print in two columns."""

CLOSED_FORM = (
    "Rounds over pairs",
    "drawn from their closed form, as no engine can hold their state",
)


class Report(NamedTuple):
    """A printed result: some paragraphs, such as tables, and then fields that end with the seed."""

    paragraphs: Sequence[str]
    fields: Fields
    seed: int | None = None


class Reported(abc.ABC):
    """A result that `print` shows as a report."""

    @abc.abstractmethod
    def _report(self) -> Report:
        """What printing this result shows."""

    def __str__(self) -> str:
        return printed(self)


def printed(result: Reported, more_fields: Sequence[tuple[str, str]] = ()) -> str:
    """The text of a result's report, with any further fields before its seed."""
    paragraphs, fields, seed = result._report()
    fields = [*fields, *more_fields, *([] if seed is None else [("Seed", str(seed))])]
    return "\n\n".join([*paragraphs, in_two_columns(fields)]).rstrip()


def in_two_columns(fields: Sequence[tuple[str, str]]) -> str:
    """Names and values, a pair to a line."""
    width = max((len(name) for name, _ in fields), default=0)
    return "\n".join(f"{name:<{width}}  {value}".rstrip() for name, value in fields)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns under their names, the first flush left and the others flush right."""
    return "\n".join(aligned(header, rows))


def count(values: Counts) -> str:
    """One trial's count, or the mean over many."""
    return f"{values:,}" if isinstance(values, int) else f"{values.mean():,.1f}"


def multiple(ratio: float) -> str:
    """A ratio of two costs, to about three digits."""
    return f"{ratio:,.1f}" if ratio >= 10 else f"{ratio:.3g}"


def trust_fields(assumptions: Sequence[str], by: str = "") -> Fields:
    """What a run, or the strategy named in `by`, has assumed that is not known to hold."""
    listed = ", and that ".join(map(printable, assumptions))
    return [("Taken on trust", f"{by}that {listed}")] if assumptions else []
