"""Telling the kind of a file from its content, and handing it to the reader of that kind."""

import re
import shlex
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content, layout, roles
from qsim_dpc.data.formats import arff, arrays, delimited, matlab, workbook
from qsim_dpc.data.numerals import read_numbers
from qsim_dpc.data.table import KINDS_READ, Reading, Table

_CHARACTERS_TO_TRY_FLAGS = 2**21
_NO_VARIABLES = "--sheet and --variable are for .xlsx, .npz, .mat and Octave's files"


def table_or_text(source: str, reading: Reading) -> tuple[Table | str, list[str]]:
    """The table in a file of a binary format, or else the file's text; and notes on its bytes."""
    raw = content.read_bytes(source)
    if table := _stored_table(raw, reading):
        return table, []
    text, encoding = content.decode(raw, reading.encoding)
    is_assumed = not (reading.encoding or encoding.startswith("utf") or raw.isascii())
    note = f"it is not Unicode, and was read as {encoding}; --encoding names another"
    return _variable_in(text, reading.sheet), [note] * is_assumed


def _variable_in(text: str, wanted: str | None) -> str:
    """The text of the `wanted` or only variable, if Octave saved it. Other text stays whole."""
    _, *parts = re.split(r"(?m)^[#%] name: (\w+)(?=\s+[#%] type: )", text)
    variables = dict(zip(parts[::2], parts[1::2], strict=True))
    if wanted is not None and not variables:
        raise InputError(_NO_VARIABLES)
    if wanted is None and len(variables) > 1:
        raise InputError(
            f"it holds the arrays {checks.shown([*variables])}; choose with --variable"
        )
    return text if wanted is None else variables[checks.choice("--variable", wanted, variables)]


def _stored_table(raw: bytes, reading: Reading) -> Table | None:
    """The table in a file of a binary format, or `None` if it is of none."""
    members = content.members(raw)
    if matlab.is_mat(raw):
        return matlab.read_table(raw, reading.sheet)
    if members and all(name.endswith(".npy") for name in members):
        return arrays.read_npz(raw, reading.sheet)
    if "[Content_Types].xml" in members:
        return workbook.read_table(raw, reading)
    if members:
        raise InputError(
            f"it is an archive of {len(members)} files; save the table alone, as CSV or .xlsx"
        )
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"it is an HDF5 file, such as .h5ad, which is not read; {KINDS_READ}")
    if not raw.startswith((b"PAR1\x15", np.lib.format.MAGIC_PREFIX)):
        return None
    if reading.sheet is not None:
        raise InputError(_NO_VARIABLES)
    return arrays.read_parquet(raw) if raw.startswith(b"PAR1") else arrays.read_npy(raw)


def as_table(contents: Table | str, reading: Reading, notes: list[str]) -> Table:
    """The table that a file holds, with these further `notes`."""
    table = contents if isinstance(contents, Table) else _table_in(contents, reading)
    return replace(table, notes=(*table.notes, *notes))


def _table_in(contents: str, reading: Reading) -> Table:
    """The table that a file's text holds, as ARFF or delimited."""
    if arff.is_arff(contents):
        return arff.read_table(contents)
    if contents.lstrip().startswith(("[[", "[{", '{"', "{\n", "[\n", "<?xml", "<!")):
        raise InputError("it is JSON or markup, which is not read; save the table as CSV")
    try:
        return delimited.read_table(contents, reading)
    except layout.RaggedError as error:
        raise InputError(f"{error}; {_advice_for_ragged_rows(contents, reading)}") from None


def _advice_for_ragged_rows(text: str, reading: Reading) -> str:
    """What to do about ragged rows, with a flag under which `text` reads as numbers, if any."""
    flags = [("delimiter", sign) for sign in (",", ";", "|", "tab", "space")]
    for name, value in [*flags, ("decimal", "comma")] * (len(text) < _CHARACTERS_TO_TRY_FLAGS):
        with suppress(InputError):
            other = replace(reading, **{name: value})  # type: ignore[arg-type]
            table = delimited.read_table(text, other)
            features = roles.roles_of(table, Reading()).features
            read_numbers(table, features, other.decimal)
            words = [cells for c, cells in enumerate(table.columns) if c not in features]
            if table.titles or any(
                re.search(r"\d[ ,;|\t.]+-?\d", cell) for cells in words for cell in cells
            ):
                continue  # some numbers would be left over
            return f"correct it, or give --{name} {shlex.quote(value)} if that is how it is written"
    return f"correct it if it is a table; {KINDS_READ}"
