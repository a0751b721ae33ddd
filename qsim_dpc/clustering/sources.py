"""Where distances come from: coordinates, a matrix, or a user's function.

Each source has one routine that defines dist(i, j), the same for one pair as for a whole row.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering.metrics import named_metric

Item = TypeVar("Item")


class Source(Protocol):
    """Distances between `size` points."""

    size: int

    def row(self, point: int) -> Floats:
        """The distances from `point` to every point."""

    def pairs(self, first: Indices, second: Indices) -> Floats:
        """The distance from each of `first` to the matching one of `second`. They broadcast."""

    def row_of_new(self, item: Any) -> Floats:
        """The distances from a point that is not among the stored ones to each of those."""

    def expect_all_pairs(self) -> None:
        """Refuse now if reading every pair would run out of memory later."""


class Points:
    """Distances from differences of the coordinates as they were given."""

    def __init__(self, points: ArrayLike, metric: str) -> None:
        self.metric = named_metric(metric)
        array = finite_numbers("points", points)
        array = self.metric.coordinates(array.reshape(len(array), -1))
        self.size = len(array)
        # Dividing by a power of two changes no digit, and keeps squares from over- or underflowing.
        half_range = float(np.max(array.max(axis=0) / 2 - array.min(axis=0) / 2))
        if half_range * array.shape[1] > 1e307:
            raise InputError("points are too far apart: their distances overflow 64-bit floats")
        self.unit = math.ldexp(1, math.frexp(half_range)[1])
        self._first, self._varies = array[0].copy(), (array != array[0]).any(axis=0)
        self.columns = np.ascontiguousarray(array[:, self._varies].T / self.unit)

    def row(self, point: int) -> Floats:
        return self._between(self.columns[:, point], self.columns, np.zeros(self.size))

    def pairs(self, first: Indices, second: Indices) -> Floats:
        ends = ((column[first] for column in self.columns), (c[second] for c in self.columns))
        return self._between(*ends, np.zeros(np.broadcast_shapes(first.shape, second.shape)))

    def row_of_new(self, item: ArrayLike) -> Floats:
        point = finite_numbers("the new point", np.atleast_1d(item))
        if point.shape != self._first.shape:
            raise InputError(
                f"the new point must have {len(self._first)} coordinates, got shape {point.shape}"
            )
        (point,) = self.metric.coordinates(point[None])
        with np.errstate(over="ignore"):  # a distance of ∞ is in no cluster, as it should be
            common = self.metric.term((point - self._first)[~self._varies] / self.unit).sum()
            varying = point[self._varies] / self.unit
            return self._between(varying, self.columns, np.full(self.size, common))

    def expect_all_pairs(self) -> None:
        """Rows are not kept, so memory stays linear."""

    def _between(
        self, first: Iterable[Floats], second: Iterable[Floats], separations: Floats
    ) -> Floats:
        for one, other in zip(first, second, strict=True):
            separations += self.metric.term(one - other)
        return self.metric.distance(separations, self.unit)


class Matrix:
    """Distances looked up in a square matrix."""

    def __init__(self, matrix: ArrayLike) -> None:
        array = finite_numbers("matrix", matrix)
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise InputError(f"matrix must be square, got shape {array.shape}")
        self.size = len(array)
        _refuse_non_distances(array)
        # What is left of asymmetry is rounding. The upper triangle is kept.
        for point in range(self.size):
            array[point:, point] = array[point, point:]
            array[point, point] = 0
        array.flags.writeable = False
        self._matrix = array

    def row(self, point: int) -> Floats:
        return np.asarray(self._matrix[point])

    def pairs(self, first: Indices, second: Indices) -> Floats:
        return self._matrix[first, second]

    def row_of_new(self, item: ArrayLike) -> Floats:
        row = finite_numbers("the new point", item)
        if row.shape != (self.size,) or (row < 0).any():
            raise InputError(
                f"beside a matrix, a new point is its {self.size} non-negative distances to the "
                f"others; got {checks.shown(item)}"
            )
        return row

    def expect_all_pairs(self) -> None:
        """They are all in memory already."""


class Function(Generic[Item]):
    """Distances from `distance(items[a], items[b])` with a < b, at most once for each pair."""

    def __init__(self, items: Sequence[Item], distance: Callable[[Item, Item], float]) -> None:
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

    def row_of_new(self, item: Item) -> Floats:
        name = "the distance between item {} and the new one"
        values = enumerate(self._distance(stored, item) for stored in self._items)
        return np.array([checks.real(name.format(k), value, at_least=0) for k, value in values])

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


def finite_numbers(name: str, values: ArrayLike) -> Floats:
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
