"""Reading stored arrays: .npy, .npz and Parquet. Pickled objects are never loaded."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content
from qsim_dpc.data.table import Column, Table

Stored = NDArray[Any]  # of any type and shape, as a file holds it


def read_npy(raw: bytes) -> Table:
    with content.refusing_damage(".npy array of numbers"):
        return _as_table(np.load(io.BytesIO(raw), allow_pickle=False))


def read_npz(raw: bytes, wanted: str | None) -> Table:
    """The array called `wanted`, or else the only table, with the vectors stored beside it."""
    arrays = {}
    with content.refusing_damage(".npz file"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        for name in archive.namelist():
            if b"'|O'" not in (member := archive.read(name))[:256]:
                arrays[name.removesuffix(".npy")] = np.load(io.BytesIO(member), allow_pickle=False)
        name = checks.choice("--variable", wanted or _name_of_only_table(arrays), arrays)
        table = _as_table(arrays.pop(name))
        beside = {
            k: _as_column(a.reshape(-1))
            for k, a in arrays.items()
            if a.size in a.shape and a.dtype.kind in "biufUS"
        }
    note = f"from the variable {name!r}, and not from {checks.shown(list(arrays))}"
    return replace(table, beside=beside, notes=(note,) if arrays else ())


def read_parquet(raw: bytes) -> Table:
    """The columns of a Parquet file, after any index that pandas stored in it."""
    extras.require("parquet", "pyarrow")
    import pandas as pd

    with content.refusing_damage("Parquet file"):
        frame = pd.read_parquet(io.BytesIO(raw))
    levels = 0 if isinstance(frame.index, pd.RangeIndex) else frame.index.nlevels
    header = [""] * levels + list(map(str, frame.columns))  # as an index stands in pandas' CSV
    frame = frame.reset_index(drop=not levels, allow_duplicates=True)
    if frame.empty:
        raise InputError("it is empty")
    columns = [
        _as_column(cells.to_numpy())
        if cells.to_numpy().dtype.kind in "biuf"
        else cells.astype(object).map(str).where(cells.notna(), "").to_numpy(object)
        for _, cells in frame.items()
    ]
    categories = frozenset(np.flatnonzero(frame.dtypes == "category").tolist())
    return Table(columns, header=header, nominal=categories)


def _name_of_only_table(arrays: dict[str, Stored]) -> str:
    """The name of the only matrix of numbers, or failing that of the only vector or scalar."""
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


def _as_table(array: Stored) -> Table:
    """A vector, a matrix or an array of records as a `Table`. Any other array is refused."""
    names = array.dtype.names
    if array.size and names and array.ndim == 1:
        if all(array.dtype[name].kind in "biufUS" for name in names):
            return Table([_as_column(array[name]) for name in names], header=list(names))
    elif array.size and array.dtype.kind in "biuf" and array.ndim in (1, 2):
        return Table(list(_as_column(array).reshape(len(array), -1).T))
    raise InputError(f"it must be a table of real numbers, got {array.dtype}{[*array.shape]}")


def _as_column(values: Stored) -> Column:
    """An array in one of the types that a `Table` holds: 64-bit numbers or Python strings."""
    if values.dtype.kind in "US":
        return values.astype(str).astype(object)
    wide = {"f": np.float64, "u": np.uint64 if values.dtype.itemsize == 8 else np.int64}
    return values.astype(wide.get(values.dtype.kind, np.int64), copy=False)
