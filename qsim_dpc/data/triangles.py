"""One triangle of a matrix of distances, among the rows of a text file or a worksheet.

Each row has one number more than the row before, or one less, and the other half may be left out,
empty or marked as missing. Whole numbers in the first row or column may be names, so each such form
is tried. A count, a header or a flag chooses among them, and otherwise a doubt is refused.
"""

import itertools
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc.data.layout import CellRow, stated_count
from qsim_dpc.data.matrices import NEARLY_ZERO
from qsim_dpc.data.numerals import is_integer, is_missing, is_number, is_word, plain, reads_with
from qsim_dpc.data.table import Column, Reading, Table

Cells = list[str]  # the cells of a row that are not missing

FEWEST_ROWS = 3


class Form(NamedTuple):
    """One way to read the rows, as `size` points. `flag` asks for it, if any numbers are names."""

    header: Cells
    names: Cells
    numbers: list[Cells]
    size: int
    flag: str

    def fits_its_header(self) -> bool:
        """Whether the header names these points. R omits one there, and one in the rows."""
        if self.names:
            return len(set(self.names) - set(self.header)) <= 1
        are_names = all(map(is_word, self.header)) or _may_be_names(self.header)
        return are_names and len(self.header) == self.size


def may_end(rows: list[CellRow], reading: Reading) -> bool:
    """Whether the last rows could end a triangle, and the flags allow one."""
    allowed = reading.format in (None, "matrix") and reading.columns is None
    return allowed and len(_staircase(_without_missing(rows[-5:]), reading)) >= FEWEST_ROWS


def table_of(rows: list[CellRow], reading: Reading, delimiter: str) -> Table | None:
    """The whole matrix, beside the names of its points. `None` if `rows` are no triangle."""
    if not may_end(rows, reading):
        return None
    filled = _without_missing(rows)
    steps = _staircase(filled, reading)
    above = filled[: -len(steps)]
    header = above.pop() if above and len(above[-1]) >= FEWEST_ROWS else []
    forms = _forms(steps, header, reading)
    if not forms or any(1 < sum(map(is_number, cells)) > len(cells) / 2 for cells in above):
        return None  # rows of data, in a table whose last rows are incomplete
    is_padded = len(rows[len(above)].cells) == len(rows[-1].cells)
    if header and (is_padded or 2 * sum(map(is_number, header)) > len(header)):
        forms = [form for form in forms if form.fits_its_header()]  # such a row is no title
    if not forms:
        return None
    count = stated_count(above, len(steps))
    form, *others = [form for form in forms if count in (None, form.size)] or forms[:1]
    if others and not reading.format:
        _refuse_if_in_doubt(form, others)
    doubts = []
    if "" in (names := _all_names(form)) and delimiter == " ":
        doubts.append("one point has no name; if the names hold blanks, put them in quotes")
    notes = f"line {rows[-1].line} ends its triangle", *doubts
    columns, heads = list(mirrored(form.numbers, form.size)), None
    if names:
        columns, heads = [np.array(names, dtype=object), *columns], ["", *names]
    return Table(columns, heads, None, notes, delimiter, count=count, is_triangle=True)


def _without_missing(rows: list[CellRow]) -> list[Cells]:
    return [cells for row in rows if (cells := [c for c in row.cells if not is_missing(c)])]


def _staircase(rows: list[Cells], reading: Reading) -> list[Cells]:
    """The last rows whose lengths change by one, each a name or a number and then numbers."""
    if len(rows) < 2 or abs(step := len(rows[-2]) - len(rows[-1])) != 1:
        return []
    steps: list[Cells] = []
    for length, cells in zip(itertools.count(len(rows[-1]), step), reversed(rows)):
        is_alike = reading.id_column or (is_word if is_word(rows[-1][0]) else is_number)(cells[0])
        if len(cells) != length or not is_alike or not all(map(is_number, set(cells[1:]))):
            break
        steps.append(cells)
    top, *below = steps[::-1] or [[]]
    is_a_count = len(top) == 1 and _value(top[0]) != 0 and not any(_value(c[-1]) for c in below)
    is_a_header = top[1:] == [cells[0] for cells in below]
    return below if is_a_count or is_a_header else [top, *below]


def _forms(steps: list[Cells], header: Cells, reading: Reading) -> list[Form]:
    """The forms that the rows and the flags allow, with the fewest numbers as names first."""
    first, forms = [cells[0] for cells in steps], []
    if all(map(is_number, first)):
        forms += _form_if_whole(header, [], steps, "")
    if _may_be_names(first) or not all(map(is_number, first)):
        after_names = [cells[1:] for cells in steps if cells[1:]]
        forms += _form_if_whole(header, first, after_names, "--id-column 0")
    if not header and reading.header is not False and _may_be_names(steps[0]):
        forms += filter(Form.fits_its_header, _form_if_whole(steps[0], [], steps[1:], "--header"))
    forms = [form for form in forms if header and form.fits_its_header()] or forms
    forms = [form for form in forms if form.header and reading.header] or forms
    return [form for form in forms if form.names and reading.id_column] or forms


def _form_if_whole(header: Cells, names: Cells, numbers: list[Cells], flag: str) -> list[Form]:
    """The `Form` with these parts, in a list that is empty unless they make a whole triangle.

    Zeros or equal largest values along the edge are the triangle's diagonal.
    """
    if len(numbers) + bool(names) < FEWEST_ROWS or min(map(len, numbers)) > 1:
        return []
    edge = np.array([_value(cells[-1 if len(numbers[0]) == 1 else 0]) for cells in numbers])
    longest = np.array([_value(cell) for cell in max(numbers, key=len)])
    largest = longest.max(where=longest < np.inf, initial=0)
    are_similarities = (edge == largest).all() and longest.min() < largest
    size = len(numbers) + (not are_similarities and np.abs(edge).max() > NEARLY_ZERO * largest)
    has_its_names = len(names) == size or len(set(names)) == len(names) < size
    return [Form(header, names, numbers, int(size), flag)] if has_its_names else []


def _refuse_if_in_doubt(form: Form, others: list[Form]) -> None:
    """Refuse if the numbers that another form takes for names rise, or cannot be distances."""
    d = np.vectorize(_value)(mirrored(form.numbers, form.size))
    keeps_triangles = (np.abs(d[0] - d[0, :, None]) <= 1.01 * d + 1).all()
    names = [other.names or other.header for other in others]
    if form.flag or not keeps_triangles or any(n == sorted(n, key=int) for n in names):
        flags = [form.flag or "--format matrix", *(other.flag for other in others)]
        raise InputError(
            "the first row or column of its triangle may be distances or the numbers of the "
            f"points; {' or '.join(flags)} settles it"
        )


def _may_be_names(cells: Cells) -> bool:
    return all(map(is_integer, cells)) and 1 < len(set(cells)) == len(cells)


def _value(cell: str) -> float:
    """A cell's size, whichever its decimal sign. It only tells a diagonal from distances."""
    sign = "point" if reads_with(cell, "point") else "comma"
    return float(plain(cell, sign)) if is_number(cell) else np.nan


def mirrored(numbers: list[Cells], size: int) -> Column:
    """The symmetric matrix of `size` points' cells, from the rows of one triangle."""
    offset, is_lower = size - len(numbers), len(numbers[0]) == 1
    i, j = np.tril_indices(size, -offset) if is_lower else np.triu_indices(size, offset)
    matrix = np.full((size, size), "0", dtype=object)
    matrix[i, j] = matrix[j, i] = np.fromiter(itertools.chain(*numbers), object)
    return matrix


def _all_names(form: Form) -> Cells:
    """A name for each point, or none. A row without numbers may be left out, as R does."""
    if len(form.names) in (0, form.size):
        return form.names or (form.header if form.fits_its_header() else [])
    *_, other = ["", *(name for name in form.header if name not in form.names)]
    return [other, *form.names] if len(form.numbers[0]) == 1 else [*form.names, other]
