"""Telling titles and a header from the first rows of data, or saying that it cannot be done."""

import itertools
import re

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells
from qsim_dpc.data.rows import Row, Shape

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%°].*|[kcmµn]?[mgs]|[a-z]{1,3}/[a-z]{1,3}|units?|usd|eur|-|", re.I
)
_FEWEST_ROWS_TO_SUSPECT = 5


def counts_from_0(names: list[str]) -> bool:
    return names == list(map(str, range(len(names))))


def header_and_start(rows: list[Row], shape: Shape, wanted: bool | None) -> tuple[Row | None, int]:
    """The row of names, if any, and the number of rows before the data."""
    clean = next((k for k, row in enumerate(rows) if shape.is_data(row)), len(rows))
    named = [k for k in range(clean) if _is_names(rows[k], shape)]
    if named and wanted is not False:
        return _among_names(rows, named, shape)
    start = next((k for k in range(clean) if not _is_title(rows[k], shape)), clean)
    if wanted is None and start + 1 < len(rows):
        wanted = _numbers_its_columns(rows[start], rows[start + 1 :], shape)
    return (rows[start], start + 1) if wanted and start < len(rows) else (None, start)


def _is_names(row: Row, shape: Shape) -> bool:
    """Words above the numbers. R leaves out the first name, which is that of its row names."""
    if len(row.cells) == shape.width - 1 > 0:
        return all(map(cells.is_word, row.cells)) and (shape.width > 2 or shape.numeric != [0, 1])
    above = shape.among_numbers(row)
    words = sum(map(cells.is_word, above))
    alone = sum(map(bool, row.cells)) == 1 and len(above) > 1 and row.cells[0]
    return (
        shape.fits(row)
        and 2 * words >= max(len(above), 1)
        and not alone
        and not any(map(cells.means_a_number, above))
    )


def _among_names(rows: list[Row], named: list[int], shape: Shape) -> tuple[Row, int]:
    """The last row of words is the header, unless it gives the units of the one above."""
    last = named[-1]
    if last - 1 in named and rows[last - 1].line + 1 == rows[last].line:
        upper, lower = (shape.among_numbers(rows[k]) for k in (last - 1, last))
        if all(map(_UNIT.fullmatch, lower)) and all(upper):
            return rows[last - 1], last + 1
        if len(upper) == 1 and shape.fits(rows[last - 1]) and upper[0].isidentifier():
            return rows[last - 1], last  # one word cannot be told from a bad cell, so it is refused
    dashes = len(shape.numeric) > 1 and any(
        all(map(_UNIT.fullmatch, row.cells)) for row in rows[last + 1 : last + 2]
    )
    return rows[last], last + 1 + dashes  # a row of units that are all none


def _is_title(row: Row, shape: Shape) -> bool:
    """Whether a leading row is too unlike the data to be a damaged row of it."""
    filled, above = [cell for cell in row.cells if cell], shape.among_numbers(row)
    if len(filled) == 1 and shape.width > 1 and cells.is_word(row.cells[0]):
        return True
    faults = (not shape.fits(row)) + sum(not cells.means_a_number(cell) for cell in above)
    if any(re.fullmatch(r"[-+−]?\d*[.,]\d+(e[-+]?\d+)?", cell, re.I) for cell in filled):
        return False  # a title has years and counts, but no measurements
    is_sentence = filled[0].count(" ") >= 2
    has_words = any(map(cells.is_word, above))
    return (has_words and faults >= 2) or (is_sentence and (has_words or not shape.fits(row)))


def _numbers_its_columns(first: Row, below: list[Row], shape: Shape) -> bool:
    """Whether `first` is a header such as 0, 1, 2, which pandas and R give to unnamed columns."""
    names = first.cells[: shape.width]
    over_row_names = (not names[0] or len(names) == shape.width - 1) and _has_row_names(below)
    if over_row_names and [name for name in names if name] == [row.cells[0] for row in below]:
        return True  # a matrix, with the same names along both sides
    numbers = [name for name in names if cells.means_a_number(name)]
    if not numbers or not all(map(cells.is_integer, numbers)):
        return False
    steps = {int(high) - int(low) for low, high in itertools.pairwise(numbers)}
    under = [cell for row in below for cell in row.cells[names.index(numbers[0]) :][: len(numbers)]]
    whole = sum(map(cells.is_integer, under)) / max(len(under), 1)
    from_0, several = counts_from_0(numbers), len(numbers) > 1
    among_words = any(map(cells.is_word, shape.among_numbers(first)))
    signs = (
        over_row_names and (from_0 or steps == {1}),
        from_0 and names[:2] in (["", ""], ["level_0", "level_1"]),
        among_words and ((from_0 and several) or (steps == {1} and len(numbers) > 2)),
        from_0 and several and whole == 0 and len(below) > 1,
    )
    if any(signs):
        return True
    rising, enough = min(steps, default=0) > 0, len(below) >= _FEWEST_ROWS_TO_SUSPECT
    # The first row of a matrix, or of triplets, can be 0, 1, 2 by chance.
    of_distances = len(below) + 1 == shape.width or below[0].cells[:2] == ["0", "2"]
    doubts = (
        enough and rising and whole < 0.2,
        enough and counts_from_0(names) and whole <= 0.5 and not of_distances,
        from_0 and len(numbers) > 2 and not of_distances,
        rising and all(map(_is_year, numbers)) and not any(map(_is_year, under[: len(numbers)])),
    )
    if any(doubts):
        raise InputError(
            f"line {first.line}, {checks.shown(names)}, may be data or the names of the columns; "
            "--header or --no-header settles it"
        )
    return False


def _is_year(cell: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", cell) is not None


def _has_row_names(rows: list[Row]) -> bool:
    first = [row.cells[0] for row in rows]
    could_name = (cells.is_integer(cell) or cells.is_word(cell) for cell in first)
    return len(set(first)) == len(first) and all(could_name)


def names_of(header: Row, data: list[Row], width: int) -> list[str]:
    """One name too few leaves the first column without, if that could be R's row names."""
    is_short = len(header.cells) == width - 1
    names = ["", *header.cells] if is_short and _has_row_names(data) else header.cells
    return (names + [""] * width)[:width]
