"""One triangle of a matrix of distances, among the rows of a text file or a worksheet.

Each row of a triangle has one number more than the row before, or one less. That is all that is
looked at, so the other half may be left out, left empty or marked as missing.
"""

import itertools

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc.data import numerals
from qsim_dpc.data.layout import CellRow
from qsim_dpc.data.matrices import NEARLY_ZERO
from qsim_dpc.data.numerals import is_integer, is_missing, is_number, is_word
from qsim_dpc.data.table import Column, Reading, Table

Cells = list[str]  # those of a row that are not missing

FEWEST_ROWS = 3


def may_end(rows: list[CellRow], reading: Reading) -> bool:
    """Whether the last rows could end a triangle, and the flags allow one."""
    allowed = reading.format in (None, "matrix") and reading.columns is None
    return allowed and len(_steps([_filled(row) for row in rows[-5:]])) >= FEWEST_ROWS


def table_of(rows: list[CellRow], reading: Reading, delimiter: str) -> Table | None:
    """The whole matrix, beside the names of its points. `None` if `rows` are no triangle."""
    if not may_end(rows, reading):
        return None
    above = [_filled(row) for row in rows]
    steps = _steps(above)
    above = [cells for cells in above if cells][: -len(steps)]
    header = above[-1] if above and len(above[-1]) >= FEWEST_ROWS else []
    is_lower = len(steps[0]) < len(steps[-1])
    if min(len(steps[0]), len(steps[-1])) > 2:
        return None
    if not is_lower and not above and _is_numbered_header(steps, reading.header):
        above, header, steps = steps[:1], steps[0], steps[1:]
    named = _has_names(steps, above, reading)
    names = [cells[0] for cells in steps] if named else []
    numbers = [cells[named:] for cells in steps if cells[named:]]
    if len(numbers) + bool(names) < FEWEST_ROWS or min(map(len, numbers)) > 1:
        return None
    matrix = _mirrored(numbers, is_lower)
    names = _all_names(names, header, len(matrix), is_lower)
    titles = above[:-1] if header and set(names) & set(header) else above
    if any(1 < sum(map(is_number, cells)) > len(cells) / 2 for cells in titles):
        return None  # rows of data, in a table whose last rows are incomplete
    if header and titles is above and len(rows[-len(steps) - 1].cells) == len(rows[-1].cells):
        return None  # a header that does not name these points
    note = f"line {rows[-1].line} ends its {'lower' if is_lower else 'upper'} triangle"
    if not names:
        return Table(list(matrix), notes=(note,), delimiter=delimiter)
    columns = [np.array(names, dtype=object), *matrix]
    return Table(columns, header=["", *names], notes=(note,), delimiter=delimiter)


def _filled(row: CellRow) -> Cells:
    return [cell for cell in row.cells if not is_missing(cell)]


def _steps(rows: list[Cells]) -> list[Cells]:
    """The last rows, as far up as they are a name or a number, then numbers, and change by one."""
    upwards = [cells for cells in reversed(rows) if cells]
    if len(upwards) < 2 or abs(step := len(upwards[1]) - len(upwards[0])) != 1:
        return []
    steps: list[Cells] = []
    for length, cells in zip(itertools.count(len(upwards[0]), step), upwards):
        is_alike = (is_word if is_word(upwards[0][0]) else is_number)(cells[0])
        if len(cells) != length or not is_alike or not all(map(is_number, set(cells[1:]))):
            break
        steps.append(cells)
    return steps[::-1]


def _counts_up(cells: Cells) -> bool:
    return any(cells == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _is_numbered_header(steps: list[Cells], given: bool | None) -> bool:
    """Whether a first row 0, 1, 2, … is a header. It fits on an upper triangle as one more step."""
    if not _counts_up(steps[0]) or steps[0][0] == steps[1][0]:
        return False
    if given is None:
        raise InputError(
            "the first row of its triangle may be distances or the names of the columns; "
            "--header or --no-header settles it"
        )
    return given


def _has_names(steps: list[Cells], above: list[Cells], reading: Reading) -> bool:
    """Whether each row starts with its point's name. Whole numbers could be distances too."""
    first = [cells[0] for cells in steps]
    if is_word(first[0]):
        return True
    if not all(map(is_integer, first)) or len(set(first)) < len(first):
        return False
    if reading.id_column or min(map(len, steps)) == 2:
        return True
    if all(_value(cells[-1]) == 0 for cells in steps):
        return False  # they end on the diagonal
    if above and (set(first[1:-1]) <= set(above[-1]) or above[-1] == [str(len(steps))]):
        return True
    if _counts_up(first) and not reading.format:
        raise InputError(
            "the first column of its triangle may be distances or the numbers of the points; "
            "--format matrix or --id-column 0 settles it"
        )
    return False


def _value(cell: str) -> float:
    """A cell's size, whichever its decimal sign. It only tells a diagonal from distances."""
    return float(numerals.plain(cell, "point" if numerals.reads_with(cell, "point") else "comma"))


def _mirrored(numbers: list[Cells], is_lower: bool) -> Column:
    """The symmetric matrix of cells. Equal largest values count as a diagonal, of similarities."""
    edge = np.array([_value(cells[-1 if is_lower else 0]) for cells in numbers])
    longest = np.array([_value(cell) for cell in max(numbers, key=len)])
    are_similarities = (edge == longest.max()).all() and longest.min() < longest.max()
    has_diagonal = are_similarities or np.abs(edge).max() <= NEARLY_ZERO * longest.max()
    size, offset = len(numbers) + (not has_diagonal), int(not has_diagonal)
    rows, columns = np.tril_indices(size, -offset) if is_lower else np.triu_indices(size, offset)
    matrix = np.full((size, size), "0", dtype=object)
    matrix[rows, columns] = matrix[columns, rows] = np.fromiter(itertools.chain(*numbers), object)
    return matrix


def _all_names(names: Cells, header: Cells, size: int, is_lower: bool) -> Cells:
    """A name for each point, or none. A row without numbers may be left out, as R does."""
    if not names:
        is_header = all(map(is_word, header)) or _counts_up(header)
        return header if len(header) == size and is_header else []
    if len(names) >= size:
        return names[-size:]
    known = set(names)
    others = [name for name in header if name not in known] or [""]
    return [others[-1], *names] if is_lower else [*names, others[-1]]
