"""Choosing the columns of a sheet that hold numbers, and reading them without guessing."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells
from qsim_dpc.data.delimited import Sheet

_INDEX_NAME = re.compile(r"|unnamed: \d+|index|id", re.I)
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.I)


def find_column(option: str, wanted: str | int, header: Sequence[str] | None, width: int) -> int:
    """The column with this name, or else with this number; −1 is the last."""
    names = list(header or ())
    if names.count(str(wanted)) > 1:
        raise InputError(f"{option} {wanted!r} names more than one column; give its number")
    if str(wanted) in names:
        return names.index(str(wanted))
    if re.fullmatch(r"-?[0-9]{1,9}", str(wanted)) and -width <= int(wanted) < width:
        return int(wanted) % width
    named = f" or one of {checks.shown(names)}" if names else ""
    raise InputError(f"{option} must be a number from 0 to {width - 1}{named}; got {wanted!r}")


def describe(sheet: Sheet, column: int) -> str:
    """A column as messages name it."""
    name = sheet.header[column] if sheet.header else ""
    return f"column {column}" + (f" ({checks.shown(name)})" if name else "")


def reason_to_set_aside(sheet: Sheet, column: int) -> str | None:
    """Why a column is not a feature, or `None` if it is one."""
    content = sheet.columns[column]
    if not any(content):
        return "empty"
    if not any(map(cells.means_a_number, content)):
        return "text" if any(map(cells.is_word, content)) else None
    named_as_index = (
        sheet.header and len(sheet.header) > 1 and _INDEX_NAME.fullmatch(sheet.header[column])
    )
    if named_as_index and all(map(str.isdigit, content)) and len(set(content)) == len(content):
        return "row numbers"
    return None


def read_numbers(sheet: Sheet, columns: Sequence[int], *, finite: bool) -> list[NDArray[Any]]:
    """The columns as floats, or as 64-bit integers where they hold nothing else."""
    if total := next(filter(_TOTAL.fullmatch, sheet.rows[-1].cells), None):
        raise InputError(f"line {sheet.rows[-1].line} is a {total!r} row and not data; remove it")
    distinct = [set(sheet.columns[column]) for column in columns]
    for column, spellings in zip(columns, distinct, strict=True):
        bad = {cell for cell in spellings if not _is_usable(cell, finite)}
        _refuse_any(sheet, column, bad, f"which is not a {'finite ' if finite else ''}plain number")
    _refuse_unclear_commas(sheet, columns, distinct)
    return [_converted(sheet.columns[c], each) for c, each in zip(columns, distinct, strict=True)]


def _is_usable(cell: str, finite: bool) -> bool:
    if not cells.is_number(cell):
        return False
    return abs(float(cells.plain(cell))) < np.inf or (not finite and "inf" in cell.lower())


def _converted(content: Sequence[str], spellings: set[str]) -> NDArray[Any]:
    whole = all(cells.plain(cell).lstrip("+-").isdigit() and len(cell) < 21 for cell in spellings)
    value = {cell: (int if whole else float)(cells.plain(cell)) for cell in spellings}
    fits = whole and all(abs(number) < 2**63 for number in value.values())
    return np.array(list(map(value.get, content)), np.int64 if fits else np.float64)


def _refuse_unclear_commas(sheet: Sheet, columns: Sequence[int], distinct: list[set[str]]) -> None:
    """A comma in a number is a decimal one, unless something suggests that it may not be."""
    with_comma = [{cell for cell in spellings if "," in cell} for spellings in distinct]
    everything = set().union(*with_comma)
    if not everything:
        return
    if any("." in cell for spellings in distinct for cell in spellings):
        problem = "but other numbers have a point; use one decimal sign and no thousands separator"
    elif len(sheet.columns) == 1:
        problem = "whose comma may be a decimal sign or separate two columns; use a decimal point"
    elif sheet.delimiter != ";" and all(map(cells.may_group_thousands, everything)):
        problem = "whose comma may be a decimal sign or a thousands separator; write it without"
    else:
        return
    for column, unclear in zip(columns, with_comma, strict=True):
        _refuse_any(sheet, column, unclear, problem)


def _refuse_any(sheet: Sheet, column: int, bad: set[str], problem: str) -> None:
    for number, row in enumerate(sheet.rows if bad else ()):
        if (cell := row.cells[column]) in bad:
            fault = f"holds {checks.shown(cell)}, {problem}" if cell else "is empty"
            raise InputError(f"row {number} (line {row.line}), {describe(sheet, column)} {fault}")
