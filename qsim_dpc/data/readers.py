"""Reading points, or a list of values, from delimited text or a .npy array."""

import io
import math
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import columns, content, delimited, generated
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.delimited import Sheet


def load(source: str, label_column: str | int | None = None) -> Dataset:
    """The generated set that `source` names, or else the points in that file."""
    if generated.is_generated(source):
        if label_column is not None:
            raise InputError(f"--label-column is for files, and {source} is a generated set")
        return generated.generate(source)
    if not Path(source).exists():
        raise InputError(
            f"there is no file {source}, and the generated sets are "
            + ", ".join(generated.GENERATORS)
        )
    with _naming(source):
        table = _read(Path(source))
        if isinstance(table, Sheet):
            return _points_of_sheet(table, label_column)
        return _points_of_array(table, label_column)


def read_values(path: Path, column: str | int | None = None) -> NDArray[Any]:
    """One column, or one row, of numbers. Infinities are allowed, and integers stay exact."""
    with _naming(str(path)):
        table = _read(path)
        values = _values_of_sheet(table, column) if isinstance(table, Sheet) else table
        if column is not None and not isinstance(table, Sheet):
            values = values[:, [columns.find_column("--column", column, None, values.shape[1])]]
        if min(values.shape) > 1:
            raise InputError(
                f"it has {values.shape[1]} columns of numbers; choose one with --column"
            )
        _refuse_any(values, np.isnan(values), "a number")
        return values.reshape(-1)


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read(path: Path) -> Sheet | NDArray[Any]:
    raw = content.read_bytes(path)
    is_array = raw.startswith(np.lib.format.MAGIC_PREFIX)
    return _array(raw) if is_array else delimited.split(content.decode(raw))


def _array(raw: bytes) -> NDArray[Any]:
    """A .npy array with two axes. Pickled objects are never loaded."""
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"it is not a readable .npy array of numbers ({error})") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"it must be a table of real numbers, got {array.dtype}{[*array.shape]}")
    return np.asarray(array).reshape(len(array), math.prod(array.shape[1:]))


def _points_of_array(array: NDArray[Any], label_column: str | int | None) -> Dataset:
    bad, labels = ~np.isfinite(array), None
    features = list(range(array.shape[1]))
    if label_column is not None:
        column = columns.find_column("--label-column", label_column, None, len(features))
        labels, bad[:, column] = array[:, column], False
        features.remove(column)
    _refuse_any(array, bad, "a finite number")
    return _dataset([array[:, column] for column in features], features, labels, [])


def _points_of_sheet(sheet: Sheet, label_column: str | int | None) -> Dataset:
    labels, notes = None, list(sheet.notes)
    candidates = list(range(len(sheet.columns)))
    if label_column is not None:
        column = columns.find_column("--label-column", label_column, sheet.header, len(candidates))
        labels = np.array(sheet.columns[column], dtype=object)
        notes.append(f"{columns.describe(sheet, column)} holds labels")
        candidates.remove(column)
    reasons = {column: columns.reason_to_set_aside(sheet, column) for column in candidates}
    notes += [
        f"{columns.describe(sheet, c)} was set aside: {why}" for c, why in reasons.items() if why
    ]
    features = [column for column, reason in reasons.items() if reason is None]
    return _dataset(columns.read_numbers(sheet, features, finite=True), features, labels, notes)


def _values_of_sheet(sheet: Sheet, column: str | int | None) -> NDArray[Any]:
    width = len(sheet.columns)
    if column is None:
        chosen = [c for c in range(width) if columns.reason_to_set_aside(sheet, c) is None]
    else:
        chosen = [columns.find_column("--column", column, sheet.header, width)]
    return _side_by_side(columns.read_numbers(sheet, chosen, finite=False))


def _dataset(
    features: list[NDArray[Any]], numbers: list[int], labels: NDArray[Any] | None, notes: list[str]
) -> Dataset:
    points = _side_by_side(features).astype(np.float64)
    summary = f"read {len(points):,} points with {points.shape[1]} features"
    return Dataset(
        points, np.arange(len(points)), labels, (summary, *notes), columns=tuple(numbers)
    )


def _side_by_side(numbers: list[NDArray[Any]]) -> NDArray[Any]:
    if not numbers:
        raise InputError("it has no column of numbers to use")
    return np.stack(numbers, axis=1)


def _refuse_any(array: NDArray[Any], bad: NDArray[np.bool_], expected: str) -> None:
    if bad.any():
        row, column = checks.first_true(bad)
        raise InputError(f"row {row}, column {column} holds {array[row, column]}, not {expected}")
