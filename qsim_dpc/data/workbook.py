"""Reading an .xlsx workbook, through openpyxl. A formula counts as the value saved with it."""

import io
import warnings
from dataclasses import replace
from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells, content, sheet
from qsim_dpc.data.rows import Row, is_blank
from qsim_dpc.data.table import Reading, Table

MAX_CELLS = 20_000_000


def read_table(raw: bytes, reading: Reading) -> Table:
    """The table on the named worksheet, or on the only visible one that holds numbers."""
    with content.refusing_damage("workbook"), warnings.catch_warnings(action="ignore"):
        book = _opened(raw, data_only=True)
        if reading.sheet is None:
            names = [each.title for each in book.worksheets if each.sheet_state == "visible"]
        else:
            names = [checks.choice("--sheet", reading.sheet, [s.title for s in book.worksheets])]
        sheets = {name: _rows(book[name]) for name in names}
        name = _only_table(sheets)
        if not all(all(row.cells) for row in sheets[name]):
            _refuse_formulas_without_values(_opened(raw, data_only=False)[name], book[name])
    table = sheet.table_of(sheets[name], reading, delimiter="")
    others = len(book.sheetnames) > 1
    return replace(table, notes=(f"from the sheet {name!r}", *table.notes)) if others else table


def _opened(raw: bytes, data_only: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
    for each in book.worksheets:
        each.reset_dimensions()  # many programs state them wrongly
    return book


def _rows(worksheet: Any) -> list[Row]:
    rows, width = [], 0
    for line, values in enumerate(worksheet.iter_rows(values_only=True), 1):
        texts = ["" if value is None else _text(value) for value in values]
        while texts and not texts[-1]:
            texts.pop()
        if not is_blank(texts) and not texts[0].startswith("# "):
            rows.append(Row(line, texts))
        width = max(width, len(values))
        if width * len(rows) > MAX_CELLS or line > MAX_CELLS:
            raise InputError(f"a sheet has more than {MAX_CELLS:,} cells, which is the limit")
    return [Row(line, texts + [""] * (width - len(texts))) for line, texts in rows]


def _text(value: Any) -> str:
    """A float gets a spelling that cannot be taken for thousands, as 1.234 could."""
    text = str(value).strip()
    return (
        text + "0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )


def _only_table(sheets: dict[str, list[Row]]) -> str:
    """Sheets of notes have a number or two at most."""
    counts = {
        name: sum(cells.means_a_number(cell) for row in rows[:100] for cell in row.cells)
        for name, rows in sheets.items()
    }
    tables = [name for name, count in counts.items() if count > 2]
    if len(tables) > 1:
        raise InputError(f"the sheets {checks.shown(tables)} all hold numbers; choose with --sheet")
    if not sheets:
        raise InputError("it has no visible worksheet; name one with --sheet")
    return max(counts, key=lambda name: counts[name])


def _refuse_formulas_without_values(formulas: Any, values: Any) -> None:
    """A whole column of them would otherwise pass for an empty one."""
    for written, saved in zip(formulas.iter_rows(), values.iter_rows(), strict=True):
        for formula, value in zip(written, saved, strict=True):
            if formula.data_type == "f" and value.value is None and value.data_type != "str":
                raise InputError(
                    f"cell {formula.coordinate} is a formula with no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )
