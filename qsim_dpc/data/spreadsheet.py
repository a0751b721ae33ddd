"""Writing a table as a CSV file that is safe to open in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

from qsim_dpc._base import files

_SIGNED_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `table` to `path` without its index, whole or not at all."""
    safe = table.rename(columns=_inert).apply(
        lambda column: column if column.dtype.kind in "biuf" else column.map(_inert)
    )
    with files.replacing(path) as stream:
        # With this line ending a carriage return inside a cell is quoted, and starts no new row.
        safe.to_csv(stream, index=False, lineterminator="\r\n")


def _inert(cell: object) -> object:
    """The cell, after an apostrophe if it is text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or _SIGNED_NUMBER.fullmatch(cell):
        return cell
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return "'" + cell if is_formula else cell
