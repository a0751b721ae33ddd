"""Finding the table among the rows of a text file or a worksheet: titles, a header, then data.

The data is recognised first, by the shape that most rows have. The rows above it are then told
apart. Where a first row could be either a header or data, the file is refused.
"""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.numerals import is_integer, is_number, is_word, means_a_number
from qsim_dpc.data.table import Reading, Table, text_columns

ROWS_SAMPLED = 200
_RULE = re.compile(r"[-=+:_ ]*[-=_`]{3}[-=+:_ ]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%°].*|[kcmµn]?[mgs]|[a-z]{1,3}/[a-z]{1,3}|units?|usd|eur|-|", re.I
)
_FEWEST_ROWS_TO_SUSPECT = 5


class RaggedError(InputError):
    """The rows of a file differ in length."""


class CellRow(NamedTuple):
    """The text of each cell in a row, and the line of the file where the row starts, from 1."""

    line: int
    cells: list[str]


class Shape(NamedTuple):
    """What the rows of data look like: their length, and the columns that hold numbers."""

    width: int
    numeric: list[int]

    def fits(self, row: CellRow) -> bool:
        """Whether a row has the length of the data, not counting empty cells at its end."""
        return len(row.cells) >= self.width and not any(row.cells[self.width :])

    def among_numbers(self, row: CellRow) -> list[str]:
        """The cells of a row in the columns that hold numbers."""
        return [row.cells[column] if column < len(row.cells) else "" for column in self.numeric]


def table_of(rows: list[CellRow], reading: Reading, delimiter: str) -> Table:
    """The table in `rows`, none of which is blank. `delimiter` is "" for a worksheet."""
    if not rows:
        raise InputError("it is empty")
    shape = _shape_of(rows)
    may_be_data = shape.width == 1 or (reading.drop_incomplete and shape.fits(rows[0]))
    count = None if may_be_data else stated_count([rows[0].cells], len(rows))
    counted = count is not None
    header, start = _header_and_start(rows[counted:ROWS_SAMPLED], shape, reading.header)
    start += counted
    above, data = [row for row in rows[:start] if row is not header], rows[start:]
    _refuse_ragged(data, shape)
    notes = [] if header is None else [f"line {header.line} is the header"]
    if header is None and delimiter == "," and not (reading.delimiter or reading.decimal):
        notes += _doubt_about_commas(above, data)
    line, first = data[0]
    if reading.header is None and header is None and shape.width > 1:
        _refuse_a_row_of_counts(data)
        if _counts_from_0(first):
            notes.append(f"line {line} was read as data; if pandas wrote it, give --header")
    if above[counted:]:
        lines = ", ".join(str(row.line) for row in above[counted:])
        notes.append(f"passed over as titles: line {lines}")
    if header and above and _could_head(above[-1], header, shape):
        notes.append(
            f"if line {above[-1].line} is the header, correct or remove line {header.line}"
        )
    among = range((rows[start - 1] if start else data[0]).line + 1, data[-1].line)
    return Table(
        text_columns([row.cells[: shape.width] for row in data]),
        header=None if header is None else _column_names(header, data, shape.width),
        lines=[row.line for row in data],
        notes=tuple(notes),
        delimiter=delimiter,
        count=count,
        titles=[row.cells for row in above[counted:]],
        skipped=sorted(set(among) - {row.line for row in data}),
    )


def stated_count(top: list[list[str]], rows: int) -> int | None:
    """The count that stands alone in a row of `top`. A year far from `rows` is a title."""
    alone = [cells[0] for row in top if len(cells := list(filter(None, row))) == 1]
    counts = [int(cell) for cell in alone if is_integer(cell) and int(cell) >= 2]
    return next((n for n in counts if not _is_year(str(n)) or abs(n - rows) <= 2), None)


def is_blank(row: list[str]) -> bool:
    """Whether a row is empty, or only a ruled line."""
    first = next(filter(None, row), "")
    return not first or (first[0] in "-=+:_`" and all(_RULE.fullmatch(c) for c in row if c))


def _usual_width(rows: list[CellRow]) -> int:
    """The most common length of the rows with numbers. In a tie, the last to appear wins."""
    numeric = [row for row in rows if any(map(means_a_number, row.cells))]
    return Counter(len(row.cells) for row in reversed(numeric or rows)).most_common(1)[0][0]


def _shape_of(rows: list[CellRow]) -> Shape:
    """The shape of the rows of data. Cells that are empty at the end of every row are left out."""
    usual = _usual_width(rows[:ROWS_SAMPLED])
    regular = [row.cells for row in rows if len(row.cells) == usual]
    width = next(w for w in range(usual, 0, -1) if any(row[w - 1] for row in regular))
    sample = regular[:ROWS_SAMPLED]
    sample = sample[len(sample) // 2 :]  # beyond any titles
    counts = (sum(means_a_number(row[column]) for row in sample) for column in range(width))
    numeric = [column for column, count in enumerate(counts) if 2 * count >= len(sample)]
    if not numeric and not any(means_a_number(c) for row in regular for c in row):
        raise InputError(
            "it has no rows of numbers" if len(rows) == 1 else "it has no column of numbers"
        )
    return Shape(width, numeric)


def _counts_from_0(names: list[str]) -> bool:
    return names == list(map(str, range(len(names))))


def _header_and_start(
    rows: list[CellRow], shape: Shape, wanted: bool | None
) -> tuple[CellRow | None, int]:
    """The row of names, if any, and the number of rows before the data. `wanted` is `--header`."""
    is_data = [shape.fits(r) and all(map(means_a_number, shape.among_numbers(r))) for r in rows]
    first_data = [*is_data, True].index(True)
    named = [k for k in range(first_data) if _is_row_of_names(rows[k], shape)]
    if named and wanted is not False:
        return _header_among_names(rows, named, shape)
    start = next((k for k in range(first_data) if not _is_title(rows[k], shape)), first_data)
    if wanted is None and start + 1 < len(rows) and shape.width > 1:
        wanted = _is_header_of_numbers(rows[start], rows[start + 1 :], shape)
    return (rows[start], start + 1) if wanted and start < len(rows) else (None, start)


def _is_row_of_names(row: CellRow, shape: Shape) -> bool:
    """Whether a row has words above the numbers. R leaves out the name of the first column."""
    if len(row.cells) == shape.width - 1 > 0:
        return all(map(is_word, row.cells)) and (shape.width > 2 or shape.numeric != [0, 1])
    above = shape.among_numbers(row)
    words = sum(map(is_word, above))
    alone = sum(map(bool, row.cells)) == 1 and len(above) > 1 and row.cells[0]
    return (
        shape.fits(row)
        and 2 * words >= max(len(above), 1)
        and not alone
        and not any(map(means_a_number, above))
    )


def _header_among_names(rows: list[CellRow], named: list[int], shape: Shape) -> tuple[CellRow, int]:
    """The header among the rows of words at the places `named`, and where the data starts.

    The last such row is the header, unless it gives the units of the row above.
    """
    last = named[-1]
    if last - 1 in named and rows[last - 1].line + 1 == rows[last].line:
        upper, lower = (shape.among_numbers(rows[k]) for k in (last - 1, last))
        if all(map(_UNIT.fullmatch, lower)) and all(upper):
            return rows[last - 1], last + 1
        if len(upper) == 1 and shape.fits(rows[last - 1]) and upper[0].isidentifier():
            return rows[last - 1], last  # one word cannot be told from a bad cell, so it is refused
        if _could_head(rows[last - 1], rows[last], shape) and _starts_spoilt(rows[last:], shape):
            return rows[last - 1], last
    dashes = len(shape.numeric) > 1 and any(
        all(map(_UNIT.fullmatch, row.cells)) for row in rows[last + 1 : last + 2]
    )
    return rows[last], last + 1 + dashes  # a row of dashes, for "no unit"


def _could_head(upper: CellRow, lower: CellRow, shape: Shape) -> bool:
    """Whether `upper` is just above `lower`, with a different name for each column of numbers."""
    names = shape.among_numbers(upper)
    is_full = shape.fits(upper) and all(map(is_word, names)) and len(set(names)) == len(names)
    return is_full and upper.line + 1 == lower.line


def _starts_spoilt(rows: list[CellRow], shape: Shape) -> bool:
    """Whether the first row is no header, but a row of data whose numbers are damaged.

    The signs are a word that repeats where numbers belong, or ids like those of the rows below.
    """
    first, below = rows[0].cells, [row.cells for row in rows[1:] if shape.fits(row)]
    text = set(range(shape.width)) - set(shape.numeric)
    if not text or not shape.fits(rows[0]) or not all(first[column] for column in text):
        return False
    repeats = len(set(shape.among_numbers(rows[0]))) < len(shape.numeric)
    return repeats or any(
        re.sub(r"\d+", "0", first[column]) == re.sub(r"\d+", "0", cells[column])
        for column in text
        for cells in below
    )


def _is_title(row: CellRow, shape: Shape) -> bool:
    """Whether a leading row is too unlike the data to be a damaged row of it."""
    filled, above = [cell for cell in row.cells if cell], shape.among_numbers(row)
    if len(filled) == 1 and shape.width > 1 and is_word(row.cells[0]):
        return True
    faults = (not shape.fits(row)) + sum(not means_a_number(cell) for cell in above)
    if any(re.fullmatch(r"[-+−]?\d*[.,]\d+(e[-+]?\d+)?", cell, re.I) for cell in filled):
        return False  # a title has years and counts, but no measurements
    is_sentence = "".join(filled[:1]).count(" ") >= 2
    has_words = any(map(is_word, above))
    return (has_words and faults >= 2) or (is_sentence and (has_words or not shape.fits(row)))


def _is_header_of_numbers(first: CellRow, below: list[CellRow], shape: Shape) -> bool:
    """Whether `first` is a header such as 0, 1, 2, which pandas and R give to unnamed columns."""
    names = first.cells[: shape.width]
    over_row_names = (not names[0] or len(names) == shape.width - 1) and _has_row_names(below)
    along = names[1:] if len(names) == shape.width else names
    is_corner = over_row_names or (is_word(names[0]) and len(below) > 2)
    is_square = len(below) == len(along) or len(below) > ROWS_SAMPLED // 2  # or only its start
    if is_corner and is_square and along[: len(below)] == [row.cells[0] for row in below]:
        return True  # a matrix, with the same names along both sides
    numbers = [name for name in names if means_a_number(name)]
    if not numbers or not all(map(is_integer, numbers)):
        return False
    steps = {int(high) - int(low) for low, high in itertools.pairwise(numbers)}
    under = [cell for row in below for cell in row.cells[names.index(numbers[0]) :][: len(numbers)]]
    whole = sum(map(is_integer, under)) / max(len(under), 1)
    from_0, several = _counts_from_0(numbers), len(numbers) > 1
    numbers_a_frame = over_row_names and (from_0 or steps == {1})
    has_two_indexes = from_0 and names[:2] in (["", ""], ["level_0", "level_1"])
    has_words = any(map(is_word, shape.among_numbers(first)))
    counts_among_words = has_words and ((from_0 and several) or (steps == {1} and len(numbers) > 2))
    counts_over_fractions = from_0 and several and whole == 0 and len(below) > 1
    if numbers_a_frame or has_two_indexes or counts_among_words or counts_over_fractions:
        return True
    rising, enough = min(steps, default=0) > 0, len(below) >= _FEWEST_ROWS_TO_SUSPECT
    # The first row of a matrix, or of triplets, can be 0, 1, 2 by chance.
    of_distances = len(below) + 1 == shape.width or below[0].cells[:2] == ["0", "2"]
    rises_over_fractions = enough and rising and whole < 0.2
    counts_over_a_mix = enough and _counts_from_0(names) and whole <= 0.5
    counts_far = from_0 and len(numbers) > 2
    are_years = all(map(_is_year, numbers)) and not any(map(_is_year, under[: len(numbers)]))
    may_count = (counts_over_a_mix or counts_far) and not of_distances
    if rises_over_fractions or may_count or (rising and are_years):
        raise InputError(
            f"line {first.line}, {checks.shown(names)}, may be data or the names of the columns; "
            "--header or --no-header settles it"
        )
    return False


def _is_year(cell: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", cell) is not None


def _has_row_names(rows: list[CellRow]) -> bool:
    """Whether the first column could name the rows: distinct integers or words."""
    first = [row.cells[0] for row in rows]
    could_name = (is_integer(cell) or is_word(cell) for cell in first)
    return len(set(first)) == len(first) and all(could_name)


def _column_names(header: CellRow, data: list[CellRow], width: int) -> list[str]:
    """A name for each column. A header that is one short leaves R's row names unnamed."""
    is_short = len(header.cells) == width - 1
    names = ["", *header.cells] if is_short and _has_row_names(data) else header.cells
    return (names + [""] * width)[:width]


def _refuse_a_row_of_counts(rows: list[CellRow]) -> None:
    """Refuse a first row that counts the rows below, and either their columns or is unlike them."""
    (line, first), below = rows[0], [cell for row in rows[1:ROWS_SAMPLED] for cell in row.cells]
    counts_rows = first[0] == str(len(rows) - 1) and len(rows) > 3 and all(map(is_integer, first))
    has_fractions = not all(map(is_integer, filter(is_number, below)))
    if counts_rows and (first[1] == str(len(first)) or has_fractions):
        raise InputError(
            f"line {line}, {checks.shown(' '.join(first))}, starts with the number of rows "
            "below it, and may be no data; --header or --no-header settles it"
        )


def _doubt_about_commas(titles: list[CellRow], rows: list[CellRow]) -> list[str]:
    """A note on rows such as 3,25. They are refused if something speaks for one column."""
    if not all(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", ",".join(row.cells)) for row in rows):
        return []
    signs = [
        f"line {row.line} holds {','.join(row.cells)}"
        for row in rows
        if re.match(r"-0,|-?\d+,(0\d|\d{12})", ",".join(row.cells))
    ]
    signs += [f"line {row.line} has one name" for row in titles[-1:] if len(row.cells) == 1]
    before, after = ({len(row.cells[k]) for row in rows} for k in (0, 1))
    if after in ({1}, {2}, {3}) and before != after and len(rows) >= 2 * _FEWEST_ROWS_TO_SUSPECT:
        signs.append("each comma has as many digits after it")
    if signs:
        raise InputError(
            f"{signs[0]}, so its commas may be decimal signs or separate two columns; "
            "--decimal comma or --delimiter , settles it"
        )
    return ["its commas were taken to separate two columns; --decimal comma makes them one"]


def _refuse_a_flawed_triangle(rows: list[CellRow]) -> None:
    """Refuse rows of too many lengths for a table, naming the first flaw in them as a triangle."""
    step = 1 if len(rows[0].cells) < len(rows[-1].cells) else -1
    has_names = sum(is_word(row.cells[0]) for row in rows) > len(rows) / 2
    for length, row in zip(itertools.count(len(rows[0].cells), step), rows):
        bad = [cell for cell in row.cells[has_names:] if not is_number(cell)]
        if bad or len(row.cells) != length:
            fault = f"holds {checks.shown(bad[0])}" if bad else f"does not have {length} cells"
            raise InputError(f"it looks like a triangle of distances, but line {row.line} {fault}")
    raise InputError(
        "its rows grow or shrink by one cell, but only a whole triangle of distances may, and "
        "that takes neither --columns nor another --format than matrix"
    )


def _refuse_ragged(rows: list[CellRow], shape: Shape) -> None:
    """Refuse data that has no rows, or a row whose length does not fit `shape`."""
    if not rows:
        raise InputError("it has a header but no rows of numbers")
    if len(rows) > 3 and len({len(row.cells) for row in rows}) >= max(4, len(rows) - 2):
        _refuse_a_flawed_triangle(rows)
    for number, row in enumerate(rows):
        if not shape.fits(row):
            raise RaggedError(
                f"row {number} (line {row.line}) has {len(row.cells)} cells where the others have "
                f"{shape.width}: {checks.shown(row.cells)}"
            )
