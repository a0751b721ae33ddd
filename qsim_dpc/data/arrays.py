"""Reading stored arrays: .npy, .npz and .mat. Pickled objects are never loaded."""

import io
import re
import subprocess
import sys
import warnings
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content
from qsim_dpc.data.table import Table


def is_mat(raw: bytes) -> bool:
    """Version 5 and later have a text in front, and after it a version and a byte order."""
    return re.fullmatch(rb"\0[\1\2]IM|[\1\2]\0MI", raw[124:128]) is not None


def read_npy(raw: bytes) -> Table:
    with content.refusing_damage(".npy array of numbers"), warnings.catch_warnings(action="ignore"):
        return _table(np.load(io.BytesIO(raw), allow_pickle=False))


def read_npz(raw: bytes, wanted: str | None) -> Table:
    """The named array, or the only one that is a table."""
    arrays = {}
    with content.refusing_damage(".npz file"), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        for name in archive.namelist():
            if b"'|O'" not in (member := archive.read(name))[:256]:
                arrays[name.removesuffix(".npy")] = np.load(io.BytesIO(member), allow_pickle=False)
        name = (
            _only_table(arrays) if wanted is None else checks.choice("--variable", wanted, arrays)
        )
        table = _table(arrays.pop(name))
        size = len(table.columns[0])
        beside = {
            k: _column(a.reshape(-1))
            for k, a in arrays.items()
            if size == a.size and size in a.shape and a.dtype.kind in "biufUS"
        }
    note = f"from the variable {name!r}, and not from {checks.shown(list(arrays))}"
    return replace(table, beside=beside, notes=(note,) if arrays else ())


def read_mat(raw: bytes, wanted: str | None) -> Table:
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError("it is a MATLAB 7.3 file, which is not read; save it with the option -v7")
    command = [sys.executable, "-P", "-m", "qsim_dpc.data.matlab", str(content.MAX_BYTES)]
    finished = subprocess.run(command, input=raw, capture_output=True, check=False)
    if finished.returncode:
        said = finished.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"it is not a readable .mat file ({said or 'it is damaged'})")
    return read_npz(finished.stdout, wanted)


def _only_table(arrays: dict[str, NDArray[Any]]) -> str:
    numeric = {name: a for name, a in arrays.items() if a.dtype.kind in "biufV"}
    for least_axes in (2, 1, 0):
        names = [
            k
            for k, a in numeric.items()
            if sum(n > 1 for n in a.shape) + bool(a.dtype.names) >= least_axes
        ]
        if len(names) > 1:
            raise InputError(f"it holds the arrays {checks.shown(names)}; choose with --variable")
        if names:
            return names[0]
    raise InputError("it holds no array of numbers; one inside a struct or a cell is not read")


def _table(array: NDArray[Any]) -> Table:
    names = array.dtype.names
    if array.size and names and array.ndim == 1:
        if all(array.dtype[name].kind in "biufUS" for name in names):
            return Table([_column(array[name]) for name in names], header=list(names))
    elif array.size and array.dtype.kind in "biuf" and array.ndim in (1, 2):
        return Table(list(_column(array).reshape(len(array), -1).T))
    raise InputError(f"it must be a table of real numbers, got {array.dtype}{[*array.shape]}")


def _column(values: NDArray[Any]) -> NDArray[Any]:
    """In one of the types that a table holds."""
    if values.dtype.kind in "US":
        return values.astype(str).astype(object)
    wide = {"f": np.float64, "u": np.uint64 if values.dtype.itemsize == 8 else np.int64}
    return values.astype(wide.get(values.dtype.kind, np.int64), copy=False)
