"""Splitting delimited text into a header and rows of cells."""

import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells

_DELIMITERS = (",", ";", "\t", "|", " ")  # a space stands for any run of white space
_ROWS_SNIFFED = 200
_BYTES_PER_CHARACTER = 24  # every cell becomes a Python string


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """Rows of equal length, with the names of their columns if the file gives any."""

    header: list[str] | None
    rows: list[Row]
    delimiter: str
    notes: tuple[str, ...]

    @functools.cached_property
    def columns(self) -> list[tuple[str, ...]]:
        return list(zip(*(row.cells for row in self.rows), strict=True))


def split(text: str) -> Sheet:
    """The table in `text`. Lines that are empty or start with `#` are passed over."""
    memory.require(_BYTES_PER_CHARACTER * len(text), "reading this text", "save it as .npy")
    delimiter = max(_DELIMITERS, key=lambda candidate: _plausibility(text, candidate))
    try:
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"it is not a well-formed table ({error})") from None
    if not rows:
        raise InputError("it is empty")
    width = _usual_width(rows)
    titles = list(itertools.takewhile(lambda row: _is_title(row, rows[-1], width), rows[:-1]))
    rows = rows[len(titles) :]
    header = _header(rows, width, delimiter)
    rows = rows if header is None else rows[1:]
    _refuse_ragged(rows, width)
    if titles and header is None and delimiter == ",":
        _refuse_column_of_decimal_commas(titles[-1], rows)
    notes = tuple(f"line {row.line} was passed over as a title" for row in titles)
    return Sheet(header, rows, delimiter, notes)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text.rstrip("\x1a"), newline=None)
    lines = ("\n" if _is_comment(line) else line for line in lines)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        stripped = list(map(str.strip, row))
        if any(stripped):
            yield Row(reader.line_num, stripped)


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value, such as #N/A, also starts with the sign. It is a bad cell."""
    line = line.lstrip()
    return line.startswith(("#", "sep=")) and not re.match(
        r"#(N/A|[A-Z/0]+[!?]|\d|##+[,;\t])", line
    )


def _plausibility(text: str, delimiter: str) -> float:
    """The share of the text that this delimiter turns into numbers, in rows of one length."""
    try:
        rows = list(itertools.islice(_rows(text[: 2**20], delimiter), _ROWS_SNIFFED))
    except csv.Error:
        return -1
    if not rows:
        return 0
    width = _usual_width(rows)
    regular = [row.cells for row in rows if len(row.cells) == width]
    numbers = sum(cells.means_a_number(cell) and " " not in cell for row in regular for cell in row)
    # A cell that still holds a tab or a semicolon was split in the wrong place, as in 1,5;2,5.
    torn = sum(bool(re.search(r"\d[;\t| ]+[-+]?\d", cell)) for row in regular for cell in row)
    cell_count = width * len(rows)
    clean = (numbers > 0) * (len(regular) / len(rows)) * (1 - torn / cell_count)
    return clean + 0.01 * numbers / cell_count + 0.2 * (width > 1)


def _usual_width(rows: list[Row]) -> int:
    """The most common length of a row. Among equally common ones, the last to appear."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _is_title(row: Row, last: Row, width: int) -> bool:
    """Whether a leading row is text that is too short or too long to be the header."""
    filled = [cell for cell in row.cells if cell]
    if not cells.is_word(filled[0]):
        return False
    if len(filled) == 1 and row.cells[0] and sum(map(bool, last.cells)) > 1:
        return not cells.is_word(last.cells[0]) or len(row.cells) != width or width > 2
    return len(row.cells) not in (width, width - 1) and not any(map(cells.is_number, filled))


def _header(rows: list[Row], width: int, delimiter: str) -> list[str] | None:
    """The names of the columns, if the first row holds names and not data."""
    first, below = rows[0].cells, [row.cells for row in rows[1:_ROWS_SNIFFED]]
    if not any(map(cells.means_a_number, first)) and any(map(cells.is_word, first)):
        if len(first) == width - 1:  # R names no column for its row names, nor some the empty last
            return [*first, ""] if not any(row[-1] for row in below) else ["", *first]
        return first if len(first) == width else None
    return first if below and len(first) == width and _numbers_columns(first, below) else None


def _numbers_columns(first: list[str], below: list[list[str]]) -> bool:
    """Whether `first` is the header 0, 1, 2, … that pandas gives to unnamed columns."""
    numbers = [cell for cell in first if cell and not cells.is_word(cell)]
    if not numbers or numbers != [str(count) for count in range(len(numbers))]:
        return False
    if not first[0]:  # above the index column
        return True
    under = [row[column] for row in below for column in range(min(len(numbers), len(row)))]
    return len(numbers) > 1 and not any(cell.lstrip("-").isdigit() for cell in under)


def _refuse_column_of_decimal_commas(title: Row, rows: list[Row]) -> None:
    """One name above rows such as 3,25 may head one column, or be the title of two."""
    if len(title.cells) == 1 and all(re.fullmatch(r"-?\d+,\d+", ",".join(r.cells)) for r in rows):
        raise InputError(
            f"line {title.line} has one name, so the commas below it may be decimal signs or "
            "separate two columns; use decimal points, or name both columns"
        )


def _refuse_ragged(rows: list[Row], width: int) -> None:
    if not rows:
        raise InputError("it has a header but no rows of numbers")
    for number, row in enumerate(rows):
        if len(row.cells) != width:
            raise InputError(
                f"row {number} (line {row.line}) has {len(row.cells)} cells where the others have "
                f"{width}: {checks.shown(row.cells)}"
            )
