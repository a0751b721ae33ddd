"""PHYLIP's distances: a count of points, then each point's name and its row, which may wrap.

A relaxed name ends at a blank. A strict one fills ten characters, may hold blanks, and may touch
the first number. The count tells which it is. See Felsenstein, PHYLIP, "Distance matrix programs".
"""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from qsim_dpc.data import triangles
from qsim_dpc.data.layout import CellRow
from qsim_dpc.data.numerals import is_number
from qsim_dpc.data.table import Reading, Table, text_columns

_COUNT = re.compile(r"\s*([3-9]|[1-9]\d{1,5})[ \t]*\n")
_RELAXED = r'\s*([^\s"]+)(?!\S)(.*)'
_STRICT = r'(?!.{0,8}\s-?\d*[.,]\d)([^\t"]{1,10})(.*)'  # no fraction starts in a name


def read_table(text: str, reading: Reading) -> Table | None:
    """The matrix beside its names, or `None` if `text` is no square or triangle of its count."""
    if not (count := _COUNT.match(text)) or reading.format not in (None, "matrix"):
        return None
    n = int(count[1])
    top, *lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    square, rising, falling = [n] * n, range(n), range(n - 1, -1, -1)
    with_diagonal = [(square, rising), (range(1, n + 1), rising), (range(n, 0, -1), [0] * n)]
    shapes = [*with_diagonal, (rising, []), (falling, [])]  # each row's length, and its diagonal
    for (lengths, diagonal), naming in itertools.product(shapes, (_RELAXED, _STRICT)):
        rows = _rows(lines, naming, lengths)
        if not rows or len({rows[i].cells[1 + k] for i, k in enumerate(diagonal)}) > 1:
            continue
        names = [row.cells[0] for row in rows]
        if lengths is square:
            cells = text_columns([row.cells for row in rows])
        elif all(map(is_number, names)):  # they may be distances
            return triangles.table_of([CellRow(top[0], [str(n)]), *rows], reading, " ")
        else:
            half = triangles.mirrored([row.cells[1:] for row in rows if row.cells[1:]], n)
            cells = [np.array(names, dtype=object), *half]
        return Table(cells, ["", *names], [row.line for row in rows], delimiter=" ")
    return None


def _rows(lines: list[tuple[int, str]], naming: str, lengths: Sequence[int]) -> list[CellRow]:
    """Rows of a distinct name and `lengths[k]` numbers, or none unless they use up `lines`."""
    rows, remaining = [], iter(lines)
    for length in lengths:
        line, start = next(remaining, (0, ""))
        if not (match := re.match(naming, start)):
            return []
        numbers = match[2].split()
        while 0 < len(numbers) < length and (wrapped := next(remaining, None)):
            numbers += wrapped[1].split()
        if len(numbers) != length or not all(map(is_number, set(numbers))):
            return []
        rows.append(CellRow(line, [match[1].strip(), *numbers]))
    are_distinct = len({row.cells[0] for row in rows}) == len(rows)
    return rows if are_distinct and next(remaining, None) is None else []
