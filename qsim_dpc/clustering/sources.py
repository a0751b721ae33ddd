"""Where distances come from: coordinates, a matrix, or a user's function.

Each source has one routine that defines dist(i, j), the same for one pair as for a whole row.
"""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.kernels import Floats, Indices


class Source(Protocol):
    """Distances between `size` points."""

    size: int

    def row(self, point: int) -> Floats:
        """The distances from `point` to every point."""

    def pairs(self, first: Indices, second: Indices) -> Floats:
        """The distance from each of `first` to the matching one of `second`. They broadcast."""

    def expect_all_pairs(self) -> None:
        """Refuse now if reading every pair would run out of memory later."""


class Points:
    """Euclidean distances, from differences of the coordinates as they were given."""

    def __init__(self, points: Any) -> None:
        array = finite_numbers("points", points)
        array = array[:, None] if array.ndim == 1 else array
        self.size = len(array)
        # Dividing by a power of two changes no digit, and keeps squares from over- or underflowing.
        half_range = float(np.max(array.max(axis=0) / 2 - array.min(axis=0) / 2))
        if half_range * math.sqrt(array.shape[1]) > 1e307:
            raise InputError("points are too far apart: their distances overflow 64-bit floats")
        self.unit = math.ldexp(1, math.frexp(half_range)[1])
        varying = array[:, (array != array[0]).any(axis=0)]
        self.columns = np.ascontiguousarray(varying.T / self.unit)

    def row(self, point: int) -> Floats:
        return self._between(point, slice(None), self.size)

    def pairs(self, first: Indices, second: Indices) -> Floats:
        return self._between(first, second, np.broadcast_shapes(first.shape, second.shape))

    def expect_all_pairs(self) -> None:
        """Rows are not kept, so memory stays linear."""

    def _between(self, first: Any, second: Any, shape: Any) -> Floats:
        squares = np.zeros(shape)
        for column in self.columns:
            squares += np.square(column[first] - column[second])
        return np.sqrt(squares) * self.unit


class Matrix:
    """Distances looked up in a square matrix."""

    def __init__(self, matrix: Any) -> None:
        array = finite_numbers("matrix", matrix)
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise InputError(f"matrix must be square, got shape {array.shape}")
        self.size = len(array)
        _refuse_non_distances(array)
        # What is left of asymmetry is rounding. The upper triangle settles it.
        for point in range(self.size):
            array[point:, point] = array[point, point:]
            array[point, point] = 0
        array.flags.writeable = False
        self._matrix = array

    def row(self, point: int) -> Floats:
        return np.asarray(self._matrix[point])

    def pairs(self, first: Indices, second: Indices) -> Floats:
        return self._matrix[first, second]

    def expect_all_pairs(self) -> None:
        """They are all in memory already."""


class Function:
    """Distances from `distance(items[a], items[b])` with a < b, at most once for each pair."""

    def __init__(self, items: Sequence[Any], distance: Callable[[Any, Any], float]) -> None:
        if not callable(distance):
            raise InputError(f"distance must be a function, got {checks.shown(distance)}")
        # Iterating over a DataFrame would give its column names.
        self._items = list(np.asarray(items) if hasattr(items, "columns") else items)
        if not self._items:
            raise InputError("items must not be empty")
        self.size = len(self._items)
        self._distance = distance
        self._rows: dict[int, Floats] = {}  # NaN where a pair has not been asked for yet

    def row(self, point: int) -> Floats:
        row = self._known(point)
        for other in np.flatnonzero(np.isnan(row)).tolist():
            self._pair(point, other)
        return row.copy()

    def pairs(self, first: Indices, second: Indices) -> Floats:
        both = np.broadcast(first, second)
        return np.array([self._pair(int(a), int(b)) for a, b in both], float).reshape(both.shape)

    def expect_all_pairs(self) -> None:
        needed = 8 * self.size * (self.size - len(self._rows))
        what = f"keeping all distances between {self.size:,} items"
        memory.require(needed, what, "pass coordinates, or fewer items")

    def _known(self, point: int) -> Floats:
        if point not in self._rows:
            self._rows[point] = np.full(self.size, np.nan)
            self._rows[point][point] = 0
        return self._rows[point]

    def _pair(self, point: int, other: int) -> float:
        row = self._known(point)
        if math.isnan(row[other]):
            mirrored = self._rows[other][point] if other in self._rows else math.nan
            row[other] = self._call(*sorted((point, other))) if math.isnan(mirrored) else mirrored
        return float(row[other])

    def _call(self, first: int, second: int) -> float:
        value = self._distance(self._items[first], self._items[second])
        return checks.real(f"the distance between items {first} and {second}", value, at_least=0)


def finite_numbers(name: str, values: Any) -> Floats:
    """A private float64 copy of a one- or two-dimensional array, with every cell checked."""
    given = checks.array(name, values)
    if given.ndim not in (1, 2) or given.size == 0:
        raise InputError(f"{name} must be a non-empty table of numbers, got shape {given.shape}")
    memory.require(24 * given.size, f"a copy of {name} of shape {given.shape}", "use fewer points")
    if given.dtype.kind in "biuf":
        array = given.astype(np.float64, order="C")
    else:
        given = np.asarray(values, dtype=object)
        number = np.vectorize(lambda cell: isinstance(cell, numbers.Real | np.bool_), [bool])
        array = np.where(number(given), given, np.nan).astype(np.float64, order="C")
    if not np.isfinite(array).all():
        position = checks.first_true(~np.isfinite(array))
        row, column = (*position, 0)[:2]
        raise InputError(
            f"{name} must be finite numbers, but row {row}, column {column} "
            f"holds {checks.shown(given[position])}"
        )
    return array


def _refuse_non_distances(matrix: Floats) -> None:
    def entry(row: int, column: int) -> str:
        return f"entry [{row}, {column}] is {matrix[row, column]}"

    # Matrices computed from dot products, or in float32, are off by about this much.
    rounding = 1e-7 * np.abs(matrix).max()
    diagonal = np.abs(np.diagonal(matrix))
    if diagonal.max() > rounding:
        point = int(diagonal.argmax())
        peaks = np.array_equal(np.diagonal(matrix), matrix.max(axis=1))
        hint = ": it looks like similarities, not distances" if peaks else ""
        raise InputError(f"matrix must have a zero diagonal, but {entry(point, point)}{hint}")
    negative = matrix < 0
    np.fill_diagonal(negative, False)
    if negative.any():
        raise InputError(f"matrix must not be negative, but {entry(*checks.first_true(negative))}")
    for row in range(len(matrix)):
        differs = ~np.isclose(matrix[row], matrix[:, row], rtol=1e-6, atol=1e-7 * rounding)
        if differs.any():
            column = int(differs.argmax())
            raise InputError(
                f"matrix must be symmetric, but {entry(row, column)} and {entry(column, row)}"
            )
