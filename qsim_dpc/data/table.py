"""The table that a file of any format is read into, and the flags that say how to read it."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

Column = NDArray[Any]  # numbers of 64 bits, or the text of the cells as Python strings

FORMATS = ("points", "matrix", "condensed", "triplets")
KINDS_READ = (
    "the kinds that are read are tables with one number to a cell (text, .xlsx, ARFF, .npy, .npz, "
    ".mat, Parquet), distances as a matrix, triangle, PHYLIP or pairs, and problems in CNF, WCNF, "
    "QUBO, LP, MPS or OPB"
)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file. Each field is the flag of its name, and `None` leaves it to the file."""

    format: str | None = None
    columns: str | None = None
    label_column: str | None = None
    id_column: str | None = None
    sheet: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    drop_incomplete: bool | None = None
    far: float | None = None

    def __post_init__(self) -> None:
        for name, allowed in (("format", FORMATS), ("decimal", ("point", "comma"))):
            if getattr(self, name) is not None:
                checks.choice(f"--{name}", getattr(self, name), allowed)


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file, as columns of equal length.

    Attributes:
        columns: Each is an array of numbers, or of the cells' text as Python strings.
        header: The names of the columns, if the file gives any.
        lines: Each row's line in the file, from 1, where that is known.
        notes: What the user should be told about the reading, such as lines passed over.
        delimiter: The delimiter of a text file, "" for a workbook, and `None` for stored arrays.
        nominal: The columns that the file declares to be categories, even if they are digits.
        beside: The vectors that the file stores beside the table.
        count: The number of points or of rows that the file states, if it does.
        skipped: The lines among the rows that were passed over, as empty or as comments.
        titles: The cells of the lines above the table that were passed over.
        is_triangle: Whether the cells were mirrored from one triangle.
    """

    columns: list[Column]
    header: list[str] | None = None
    lines: Sequence[int] | None = None
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    nominal: frozenset[int] = frozenset()
    beside: dict[str, Column] = field(default_factory=dict)
    count: int | None = None
    skipped: Sequence[int] = ()
    titles: Sequence[list[str]] = ()
    is_triangle: bool = False

    def check_count(self, count_read: int, things: str) -> None:
        """Refuse a reading of `count_read` things, if the file states another number."""
        rows = None if self.is_triangle else len(self.columns[0])
        if self.count not in (None, count_read, rows):
            raise InputError(
                f"a line at its top states {self.count:,} {things}, but the rows below it hold "
                f"{count_read:,}; correct or remove that line"
            )

    def name(self, column: int) -> str:
        """The name of a column, or "" if the table has no header."""
        return self.header[column] if self.header else ""

    def describe(self, column: int) -> str:
        """A column as messages name it."""
        name = self.name(column)
        return f"column {column}" + (f" ({checks.shown(name)})" if name else "")

    def place(self, row: int, column: int) -> str:
        """A cell as messages name it."""
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {row}{line}, {self.describe(column)}"

    def find(self, option: str, wanted: str) -> int:
        """The column that `option` gives by name or number. Case may differ, and −1 is the last."""
        names, width = self.header or [], len(self.columns)
        matches = self._columns_by_name.get(wanted)
        matches = matches or [c for c, name in enumerate(names) if name.lower() == wanted.lower()]
        if len(matches) > 1:
            raise InputError(f"{option} {wanted!r} names more than one column; give its number")
        if matches:
            return matches[0]
        if re.fullmatch(r"-?[0-9]{1,9}", wanted) and -width <= int(wanted) < width:
            return int(wanted) % width
        known = [*names, *self.beside]
        named = f" or one of {checks.shown(known)}" if known else ""
        raise InputError(f"{option} must be a number from 0 to {width - 1}{named}; got {wanted!r}")

    @functools.cached_property
    def _columns_by_name(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, name in enumerate(self.header or []):
            columns.setdefault(name, []).append(column)
        return columns

    def find_all(self, option: str, listed: str) -> list[int]:
        """The columns of a list such as `x,y` or `0-3,7`."""
        columns: list[int] = []
        for item in map(str.strip, listed.split(",")):
            ends = re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", item)
            if ends and item not in (self.header or []):
                first, last = sorted(self.find(option, end) for end in ends.groups())
                columns += range(first, last + 1)
            else:
                columns.append(self.find(option, item))
        if len(set(columns)) < len(columns):
            raise InputError(f"{option} names a column twice: {checks.shown(listed)}")
        return columns


def text_columns(rows: Sequence[Sequence[str]]) -> list[Column]:
    """Rows of equal length, as columns of text."""
    return [np.array(column, dtype=object) for column in zip(*rows, strict=True)]


def is_text(column: Column) -> bool:
    return column.dtype == object


def is_empty(column: Column) -> bool:
    return is_text(column) and not any(column)
