"""Reading an .xlsx workbook, through openpyxl. A formula counts as the value saved with it."""

import io
from dataclasses import replace
from typing import TYPE_CHECKING

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content, layout, numerals, triangles
from qsim_dpc.data.layout import CellRow
from qsim_dpc.data.table import Reading, Table

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

MAX_CELLS = 20_000_000


def read_table(raw: bytes, reading: Reading) -> Table:
    """The table on the named worksheet, or on the only visible one that holds numbers."""
    with content.refusing_damage("workbook"):
        book = _opened(raw, data_only=True)
        if reading.sheet is None:
            names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            names = [checks.choice("--sheet", reading.sheet, [s.title for s in book.worksheets])]
        sheets = {name: _rows(book[name]) for name in names}
        name = _name_of_only_table(sheets)
        if not all(all(row.cells) for row in sheets[name]):
            _refuse_formulas_without_values(_opened(raw, data_only=False)[name], book[name])
    rows = sheets[name]
    table = triangles.table_of(rows, reading, "") or layout.table_of(rows, reading, "")
    others = len(book.sheetnames) > 1
    return replace(table, notes=(f"from the sheet {name!r}", *table.notes)) if others else table


def _opened(raw: bytes, data_only: bool) -> "Workbook":
    """The workbook, read-only. With `data_only`, a formula's cell holds its saved value."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # many programs state a sheet's size wrongly
    return book


def _rows(worksheet: "Worksheet") -> list[CellRow]:
    """The rows of a sheet that are neither blank nor comments, padded to one length."""
    rows, width = [], 0
    for line, values in enumerate(worksheet.iter_rows(values_only=True), 1):
        texts = ["" if value is None else _text(value) for value in values]
        while texts and not texts[-1]:
            texts.pop()
        if not layout.is_blank(texts) and not texts[0].startswith("# "):
            rows.append(CellRow(line, texts))
        width = max(width, len(values))
        if width * len(rows) > MAX_CELLS or line > MAX_CELLS:
            raise InputError(f"a sheet has more than {MAX_CELLS:,} cells, which is the limit")
    return [CellRow(line, texts + [""] * (width - len(texts))) for line, texts in rows]


def _text(value: object) -> str:
    """The value of a cell as text. The float 1.234 becomes 1.2340, which cannot be thousands."""
    text = str(value).strip()
    has_three_decimals = isinstance(value, float) and text[-4:-3] == "." and "e" not in text
    return text + "0" if has_three_decimals else text


def _name_of_only_table(sheets: dict[str, list[CellRow]]) -> str:
    """The name of the only sheet with a table. A sheet of notes has two numbers at most."""
    counts = {
        name: sum(numerals.means_a_number(cell) for row in rows[:100] for cell in row.cells)
        for name, rows in sheets.items()
    }
    tables = [name for name, count in counts.items() if count > 2]
    if len(tables) > 1:
        raise InputError(f"the sheets {checks.shown(tables)} all hold numbers; choose with --sheet")
    if not sheets:
        raise InputError("it has no visible worksheet; name one with --sheet")
    return max(counts, key=lambda name: counts[name])


def _refuse_formulas_without_values(formulas: "Worksheet", values: "Worksheet") -> None:
    """Refuse a formula that was never computed. A column of them would pass for an empty one."""
    for written, saved in zip(formulas.iter_rows(), values.iter_rows(), strict=True):
        for formula, value in zip(written, saved, strict=True):
            if formula.data_type == "f" and value.value is None and value.data_type != "str":
                raise InputError(
                    f"cell {formula.coordinate} is a formula with no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )
