"""Finding the table among the rows of a text file or a worksheet: titles, header, then data."""

import re

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells, headers
from qsim_dpc.data.rows import ROWS_SNIFFED, Row, Shape, shape_of
from qsim_dpc.data.table import Reading, Table, text_columns


def table_of(rows: list[Row], reading: Reading, delimiter: str) -> Table:
    """The table in rows that are not blank."""
    if not rows:
        raise InputError("it is empty")
    shape = shape_of(rows)
    counted = _is_a_count(rows, shape)
    header, start = headers.header_and_start(rows[counted:ROWS_SNIFFED], shape, reading.header)
    start += counted
    above, data = [row for row in rows[:start] if row is not header], rows[start:]
    _refuse_ragged(data, shape)
    if above and header is None and delimiter == "," and not (reading.delimiter or reading.decimal):
        _refuse_column_of_decimal_commas(above[-1], data)
    notes = [] if header is None else [f"line {header.line} is the header"]
    if reading.header is None and header is None and headers.counts_from_0(data[0].cells):
        notes.append(f"line {data[0].line} was read as data; if pandas wrote it, give --header")
    if above:
        lines = ", ".join(str(row.line) for row in above)
        notes.append(f"passed over as titles: line {lines}")
    return Table(
        text_columns([row.cells[: shape.width] for row in data]),
        header=None if header is None else headers.names_of(header, data, shape.width),
        lines=[row.line for row in data],
        notes=tuple(notes),
        delimiter=delimiter,
    )


def _is_a_count(rows: list[Row], shape: Shape) -> bool:
    """Whether the first line only says how many points, or rows, there are."""
    first, *others = rows[0].cells
    if shape.width == 1 or any(others) or not cells.is_integer(first):
        return False
    count = int(first)
    return len(rows) - 1 in (count, count * (count - 1) // 2, count * (count + 1) // 2, count**2)


def _refuse_column_of_decimal_commas(title: Row, rows: list[Row]) -> None:
    """One name above rows such as 3,25 may head one column, or be the title of two."""
    if len(title.cells) == 1 and all(re.fullmatch(r"-?\d+,\d+", ",".join(r.cells)) for r in rows):
        raise InputError(
            f"line {title.line} has one name, so the commas below it may be decimal signs or "
            "separate two columns; --decimal comma or --delimiter , settles it"
        )


def _refuse_ragged(rows: list[Row], shape: Shape) -> None:
    if not rows:
        raise InputError("it has a header but no rows of numbers")
    for number, row in enumerate(rows):
        if not shape.fits(row):
            raise InputError(
                f"row {number} (line {row.line}) has {len(row.cells)} cells where the others have "
                f"{shape.width}: {checks.shown(row.cells)}; correct it, or give --delimiter "
                "or --decimal"
            )
