"""Rows of cells, from a text file or a worksheet, and the shape that most of them have."""

import re
from collections import Counter
from typing import NamedTuple

from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells

ROWS_SNIFFED = 200
_RULE = re.compile(r"[-=+:_ ]*[-=_`]{3}[-=+:_ ]*")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Shape(NamedTuple):
    """What the rows of data look like: their length, and the columns that hold numbers."""

    width: int
    numeric: list[int]

    def fits(self, row: Row) -> bool:
        return len(row.cells) >= self.width and not any(row.cells[self.width :])

    def among_numbers(self, row: Row) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for column in self.numeric]

    def is_data(self, row: Row) -> bool:
        return self.fits(row) and all(map(cells.means_a_number, self.among_numbers(row)))


def is_blank(row: list[str]) -> bool:
    """Whether a row is empty, or only a ruled line."""
    first = next(filter(None, row), "")
    return not first or (first[0] in "-=+:_`" and all(_RULE.fullmatch(c) for c in row if c))


def usual_width(rows: list[Row]) -> int:
    """The most common length of the rows with numbers. Among equals, the last to appear."""
    numeric = [row for row in rows if any(map(cells.means_a_number, row.cells))]
    return Counter(len(row.cells) for row in reversed(numeric or rows)).most_common(1)[0][0]


def shape_of(rows: list[Row]) -> Shape:
    """Empty cells at the end of every row are no columns."""
    usual = usual_width(rows[:ROWS_SNIFFED])
    regular = [row.cells for row in rows if len(row.cells) == usual]
    width = next(w for w in range(usual, 0, -1) if any(row[w - 1] for row in regular))
    sample = regular[:ROWS_SNIFFED]
    sample = sample[len(sample) // 2 :]  # beyond any titles
    counts = (sum(cells.means_a_number(row[column]) for row in sample) for column in range(width))
    shape = Shape(
        width, [column for column, count in enumerate(counts) if 2 * count >= len(sample)]
    )
    if not shape.numeric and not any(cells.means_a_number(c) for row in regular for c in row):
        raise InputError(
            "it has no rows of numbers" if len(rows) == 1 else "it has no column of numbers"
        )
    return shape
