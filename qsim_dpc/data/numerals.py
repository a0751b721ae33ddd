"""Numbers as people write them: what one cell means, and columns of cells as numbers.

A cell such as 1,234 can be read in two ways. It is refused, unless other cells settle it.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.table import Column, Table, is_text

_MISSING = frozenset(
    {"", "?", "-", "--", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan"}
    | {"null", "none", "missing"}
)

_GAPS = " '’\u00a0\u202f\u2009"  # between thousands


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal sign and this thousands separator."""
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}{_GAPS}])\d{{3}}((?P=gap)\d{{3}})*"
    digits = rf"(\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+"
    exponent = r"e[-+]?\d+|d[-+]\d\d+"  # Fortran writes d for e
    return re.compile(rf"[-+−]?(({digits})({exponent})?|inf|infinity)", re.I | re.A)


_SPELLINGS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_PLAIN = {
    "point": str.maketrans("−dD", "-ee", "," + _GAPS),
    "comma": str.maketrans(",−dD", ".-ee", "." + _GAPS),
}
# Digits with a currency, a percent sign, brackets or a unit.
_DECORATED_NUMBER = re.compile(
    r"[-+−(\[{<>~$€£¥'\s]*\d[\d.,'’\s]*(e[-+]?\d+)?[-)\]};%$€£¥]*|"
    r"[-+−]?\d+([.,]\d+ ?| )(°|[^\W\d])[\w/]{0,5}"
)
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2}(\d\d)?")
_ERROR_VALUE = re.compile(r"#[A-Z/0]+[!?]|##+")  # of a spreadsheet
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)
_ONE_GROUP = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is 1234 or 1.234
_SETTLE = "--decimal point or --decimal comma settles it"

Numbers = NDArray[np.float64] | NDArray[np.int64]
Spellings = dict[int, set[str]]  # the distinct cells of each column of text


def reads_with(cell: str, decimal: str) -> bool:
    """Whether a cell is a number when the decimal sign is `"point"` or `"comma"`."""
    return _SPELLINGS[decimal].fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal sign."""
    return reads_with(cell, "point") or reads_with(cell, "comma")


def is_integer(cell: str) -> bool:
    """Whether a cell is digits alone, perhaps signed, and fits in 64 bits."""
    return _INTEGER.fullmatch(cell) is not None


def means_a_number(cell: str) -> bool:
    """Whether a cell was meant as a number, even in a form that is not read, such as `5 kg`."""
    return is_number(cell) or bool(
        len(cell) < 80 and _DECORATED_NUMBER.fullmatch(cell) and not _DOTTED_DATE.fullmatch(cell)
    )


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or marks a missing number as NA and ? do."""
    return cell.lower() in _MISSING


def is_word(cell: str) -> bool:
    """Whether a cell is text, and neither a number nor the mark of a missing one."""
    return not (is_missing(cell) or _ERROR_VALUE.fullmatch(cell) or means_a_number(cell))


def with_gaps_as_zeros(table: Table, columns: Sequence[int]) -> tuple[Table, NDArray[np.bool_]]:
    """The table with 0 in each missing cell of `columns`, and a mask of where those were."""
    filled, gaps = list(table.columns), np.zeros((len(table.columns[0]), len(columns)), bool)
    for place, column in enumerate(columns):
        cells = filled[column]
        gaps[:, place] = list(map(is_missing, cells)) if is_text(cells) else np.isnan(cells)
        filled[column] = np.where(gaps[:, place], "0" if is_text(cells) else 0, cells)
    return replace(table, columns=filled), gaps


def plain(cell: str, decimal: str) -> str:
    """A number in the spelling that `float` and `int` take."""
    return cell.translate(_PLAIN[decimal])


def read_numbers(
    table: Table,
    columns: Sequence[int],
    decimal: str | None,
    *,
    finite: bool = True,
    points: bool = False,
) -> Numbers:
    """The columns side by side: 64-bit integers if every cell is an integer, and else floats.

    `decimal` is `"point"`, `"comma"`, or `None` to tell it from the cells. A cell that is no
    number is an error that names its place, and so is an infinity if `finite` is set. For
    `points`, the error also names the flags that would leave the cell out.
    """
    if not columns:
        raise InputError("it has no column of numbers to use")
    _refuse_a_total(table)
    spellings = {c: set(table.columns[c]) for c in columns if is_text(table.columns[c])}
    drop = "; fill it in, or give --drop-incomplete to leave such rows out" if points else ""
    way_out = ", or leave the column out with --label-column or --columns" if points else ""
    for column, distinct in spellings.items():
        if bad := {cell for cell in distinct if not is_number(cell)}:
            wrong = {cell for cell in bad if not is_missing(cell)}
            _refuse_any(table, {column: wrong}, f"which is not a plain number; correct it{way_out}")
            _refuse_any(table, {column: bad}, "which marks a missing number", drop)
    sign = decimal or _decimal_sign(table, spellings)
    _refuse_any(table, _unreadable(spellings, sign), f"which is no number with a decimal {sign}")
    numbers = np.stack(
        [
            _as_numbers(table.columns[c], spellings[c], sign)
            if c in spellings
            else table.columns[c]
            for c in columns
        ],
        axis=1,
    )
    if (bad_cells := ~np.isfinite(numbers) if finite else np.isnan(numbers)).any():
        row, position = checks.first_true(bad_cells)
        cell = checks.shown(table.columns[columns[position]][row])
        kind = "a finite number" if finite else "a number"
        advice = drop if cell == "nan" else ""
        raise InputError(f"{table.place(row, columns[position])} holds {cell}, not {kind}{advice}")
    return numbers


def whole_numbers(column: Column) -> NDArray[np.int64] | None:
    """The column as integers, if that is all it holds."""
    if is_text(column):
        whole = all(map(is_integer, column))
    else:
        whole = bool(np.all((np.abs(column) < 2.0**62) & (np.floor(column) == column)))
    return column.astype(np.int64) if whole else None


def _as_numbers(column: Column, distinct: set[str], sign: str) -> Column:
    """A column of text as numbers. Each of its `distinct` cells is parsed only once."""
    texts = {cell: plain(cell, sign) for cell in distinct}
    whole = all(
        re.fullmatch(r"[-+]?\d{1,19}", text) and abs(int(text)) < 2**63 for text in texts.values()
    )
    value = {cell: int(text) if whole else _float(text) for cell, text in texts.items()}
    return np.array(list(map(value.get, column)), np.int64 if whole else np.float64)


def _float(text: str) -> float:
    """The value of `text`, but NaN for digits that overflow, lest they pass for an infinity."""
    value = float(text)
    return math.nan if math.isinf(value) and "inf" not in text.lower() else value


def _decimal_sign(table: Table, spellings: Spellings) -> str:
    """The one decimal sign with which all cells are numbers. Any doubt is an error."""
    against = {sign: _unreadable(spellings, sign) for sign in ("point", "comma")}
    point_fits, comma_fits = (not any(against[sign].values()) for sign in ("point", "comma"))
    if not point_fits and not comma_fits:
        fewer = min(against.values(), key=lambda cells: sum(map(len, cells.values())))
        _refuse_any(table, fewer, "but other numbers differ; use one decimal sign throughout")
    is_point = not comma_fits or (point_fits and not _leans_to_comma(table, spellings))
    sign = "point" if is_point else "comma"
    if sign == "comma" and len(table.columns) == 1 and table.delimiter not in (",", ""):
        problem = "whose comma may be a decimal sign or separate two columns"
        _refuse_any(table, _cells_with(spellings, ","), f"{problem}; --decimal comma settles it")
    # The other sign groups thousands only if some cell, such as 1,234.5, shows that it does.
    grouped = _cells_with(spellings, "," if sign == "point" else ".")
    if all(_ONE_GROUP.fullmatch(cell) for cells in grouped.values() for cell in cells):
        problem = "which may have a decimal sign or a thousands separator"
        _refuse_any(table, grouped, f"{problem}; {_SETTLE}")
    return sign


def _leans_to_comma(table: Table, spellings: Spellings) -> bool:
    """Whether the decimal sign may be a comma, although every cell also reads with a point.

    Semicolons come with decimal commas. There, 1.234 beside 987 may well be a thousand.
    """
    return table.delimiter == ";" and any(
        "," in cell or re.fullmatch(r"[-+−]?[1-9]\d\d", cell)
        for cells in spellings.values()
        for cell in cells
    )


def _unreadable(spellings: Spellings, sign: str) -> Spellings:
    return {c: {s for s in cells if not reads_with(s, sign)} for c, cells in spellings.items()}


def _cells_with(spellings: Spellings, mark: str) -> Spellings:
    return {c: {cell for cell in cells if mark in cell} for c, cells in spellings.items()}


def _refuse_a_total(table: Table) -> None:
    """Refuse a table whose last row is a total or a mean, as a word such as "Total" shows."""
    for number, column in enumerate(table.columns):
        if is_text(column) and _TOTAL.fullmatch(column[-1]) and column[-1] not in column[:-1]:
            place = table.place(len(column) - 1, number)
            raise InputError(f"{place} makes this a {column[-1]!r} row and not data; remove it")


def _refuse_any(table: Table, bad: Spellings, problem: str, advice: str = "") -> None:
    """Raise an error that names the first cell whose text is among `bad`, if there is one."""
    for column, spellings in bad.items():
        for row, cell in enumerate(table.columns[column] if spellings else ()):
            if cell in spellings:
                fault = f"holds {checks.shown(cell)}, {problem}" if cell else "is empty"
                raise InputError(f"{table.place(row, column)} {fault}{advice}")
