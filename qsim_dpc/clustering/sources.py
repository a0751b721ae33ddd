"""Where distances come from: coordinates, a matrix, or a user's function.

Each source has one routine that defines dist(i, j), the same for one pair as for a whole row.
"""

import functools
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, Literal, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering import metrics
from qsim_dpc.clustering.metrics import METRICS, MetricLike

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


def source_of(points: ArrayLike, metric: MetricLike) -> Source:
    """The source for coordinates under any metric."""
    if callable(metric := metrics.checked_metric(metric)):
        return PointsByFunction(points, metric)
    return Points(points, metric) if metric in METRICS else SlowPoints(points, metric)


class Points:
    """Distances from differences of the coordinates as they were given, for one of `METRICS`."""

    def __init__(self, points: ArrayLike, metric: str) -> None:
        self.metric = METRICS[metric]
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
        return self._distances(self.columns[:, point], self.columns, np.zeros(self.size))

    def pairs(self, first: Indices, second: Indices) -> Floats:
        ends = ((column[first] for column in self.columns), (c[second] for c in self.columns))
        return self._distances(*ends, np.zeros(np.broadcast_shapes(first.shape, second.shape)))

    def row_of_new(self, item: ArrayLike) -> Floats:
        (point,) = self.metric.coordinates(_checked_new_point(item, len(self._first))[None])
        with np.errstate(over="ignore"):  # a distance of ∞ is in no cluster, as it should be
            common = self.metric.term((point - self._first)[~self._varies] / self.unit).sum()
            varying = point[self._varies] / self.unit
            return self._distances(varying, self.columns, np.full(self.size, common))

    def expect_all_pairs(self) -> None:
        """Rows are not kept, so memory stays linear."""

    def neighbour_distance(self, points: Indices, rank: int) -> Floats:
        """The distance from each of `points` to the other point that is `rank`-th nearest to it."""
        from scipy.spatial.distance import cdist  # several times faster than `row`

        name: Literal["sqeuclidean", "cityblock"]
        name = "sqeuclidean" if self.metric.squares else "cityblock"
        separations = cdist(self._rows[points], self._rows, name)
        separations.partition(rank, axis=1)
        return self.metric.distance(separations[:, rank], self.unit)

    @functools.cached_property
    def _rows(self) -> Floats:
        return np.ascontiguousarray(self.columns.T)

    def _distances(
        self, first: Iterable[Floats], second: Iterable[Floats], separations: Floats
    ) -> Floats:
        """Add each coordinate's term to `separations`, in place, and return the distances."""
        for one, other in zip(first, second, strict=True):
            separations += self.metric.term(one - other)
        return self.metric.distance(separations, self.unit)


class SlowPoints:
    """Distances by any other named metric, a row at a time. The earlier point is given first."""

    def __init__(self, points: ArrayLike, metric: str) -> None:
        array = finite_numbers("points", points)
        self.metric, self.size = metric, len(array)
        self._points = metrics.slow_coordinates(metric, array.reshape(self.size, -1))
        self._metric = metrics.slow_metric(metric, self._points)

    def row(self, point: int) -> Floats:
        before, here, after = np.split(self._points, [point, point + 1])
        row = np.concatenate([self._metric(before, here)[:, 0], [0], self._metric(here, after)[0]])
        return self._checked(row, f"point {point}", range(self.size))

    def pairs(self, first: Indices, second: Indices) -> Floats:
        low, high = np.minimum(first, second).reshape(-1), np.maximum(first, second).reshape(-1)
        distances, order = np.zeros(len(low)), np.argsort(low, kind="stable")
        order = order[low[order] != high[order]]
        points, starts = np.unique(low[order], return_index=True)
        for point, places in zip(points, np.split(order, starts)[1:], strict=True):
            (row,) = self._metric(self._points[point, None], self._points[high[places]])
            distances[places] = self._checked(row, f"point {point}", high[places])
        return distances.reshape(np.broadcast_shapes(first.shape, second.shape))

    def row_of_new(self, item: ArrayLike) -> Floats:
        point = _checked_new_point(item, self._points.shape[1])
        new = metrics.slow_coordinates(self.metric, point[None])
        row = self._metric(self._points, new)[:, 0]
        return self._checked(row, "the new point", range(self.size))

    def expect_all_pairs(self) -> None:
        """Rows are not kept, so memory stays linear."""

    def _checked(self, row: Floats, one: str, others: range | Indices) -> Floats:
        """`row` of distances from `one` to `others`, clipped at 0. All must be finite."""
        if not (finite := np.isfinite(row)).all():
            raise InputError(
                f"{one} and point {others[int(finite.argmin())]} have no {self.metric} distance: "
                "it divides by zero, or is not defined for their values"
            )
        return np.maximum(row, 0)  # 1 − correlation can round to just below 0


class Matrix:
    """Distances looked up in a square matrix."""

    def __init__(self, matrix: ArrayLike) -> None:
        array = finite_numbers("matrix", matrix)
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise InputError(f"matrix must be square, got shape {array.shape}")
        self.size = len(array)
        _refuse_non_distances(array)
        np.maximum(array, 0, out=array)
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
        if row.shape != (self.size,) or (row < -rounding_of(row)).any():
            raise InputError(
                f"beside a matrix, a new point is its {self.size} non-negative distances to the "
                f"others; got {checks.shown(item)}"
            )
        return np.maximum(row, 0)

    def expect_all_pairs(self) -> None:
        """All distances are in memory already."""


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
        row = self._cached_row(point)
        for other in np.flatnonzero(np.isnan(row)).tolist():
            self._cached_distance(point, other)
        return row.copy()

    def pairs(self, first: Indices, second: Indices) -> Floats:
        both = np.broadcast(first, second)
        distances = [self._cached_distance(int(a), int(b)) for a, b in both]
        return np.array(distances, float).reshape(both.shape)

    def row_of_new(self, item: Item) -> Floats:
        name = "the distance between item {} and the new one"
        values = enumerate(self._distance(stored, item) for stored in self._items)
        return np.array([checks.real(name.format(k), value, at_least=0) for k, value in values])

    def expect_all_pairs(self) -> None:
        needed = 8 * self.size * (self.size - len(self._rows))
        what = f"keeping all distances between {self.size:,} items"
        memory.require(needed, what, "pass coordinates, or fewer items")

    def _cached_row(self, point: int) -> Floats:
        """The stored row of `point`, with NaN for the distances not yet asked for."""
        if point not in self._rows:
            self._rows[point] = np.full(self.size, np.nan)
            self._rows[point][point] = 0
        return self._rows[point]

    def _cached_distance(self, point: int, other: int) -> float:
        row = self._cached_row(point)
        if math.isnan(row[other]):
            mirrored = self._rows[other][point] if other in self._rows else math.nan
            low, high = sorted((point, other))
            row[other] = self._evaluate(low, high) if math.isnan(mirrored) else mirrored
        return float(row[other])

    def _evaluate(self, first: int, second: int) -> float:
        """Call the user's function on two items, and check its result."""
        value = self._distance(self._items[first], self._items[second])
        return checks.real(f"the distance between items {first} and {second}", value, at_least=0)


class PointsByFunction(Function[Floats]):
    """Distances from a user's function of two rows of coordinates."""

    def __init__(self, points: ArrayLike, metric: Callable[[Floats, Floats], float]) -> None:
        array = finite_numbers("points", points)
        array.flags.writeable = False
        super().__init__(list(array.reshape(len(array), -1)), metric)
        self.metric = metric

    def row_of_new(self, item: ArrayLike) -> Floats:
        return super().row_of_new(_checked_new_point(item, len(self._items[0])))


def metric_in(source: Source) -> MetricLike | None:
    """The source's metric, or `None` for a matrix or for items."""
    if isinstance(source, SlowPoints | PointsByFunction):
        return source.metric
    return source.metric.name if isinstance(source, Points) else None


def _checked_new_point(item: ArrayLike, dimension: int) -> Floats:
    point = finite_numbers("the new point", np.atleast_1d(item))
    if point.shape != (dimension,):
        raise InputError(
            f"the new point must have {dimension} coordinates, got shape {point.shape}"
        )
    return point


def finite_numbers(name: str, values: ArrayLike) -> Floats:
    """A private float64 copy of a one- or two-dimensional array, with every cell checked."""
    cells = checks.array(name, values)
    if cells.ndim not in (1, 2) or cells.size == 0:
        raise InputError(f"{name} must be a non-empty table of numbers, got shape {cells.shape}")
    memory.require(24 * cells.size, f"a copy of {name} of shape {cells.shape}", "use fewer points")
    if cells.dtype.kind in "biuf":
        array = cells.astype(np.float64, order="C")
    else:
        cells = np.asarray(values, dtype=object)
        number = np.vectorize(lambda cell: isinstance(cell, numbers.Real | np.bool_), [bool])
        array = np.where(number(cells), cells, np.nan).astype(np.float64, order="C")
    if not np.isfinite(array).all():
        position = checks.first_true(~np.isfinite(array))
        row, column = (*position, 0)[:2]
        raise InputError(
            f"{name} must be finite numbers, but row {row}, column {column} "
            f"holds {checks.shown(cells[position])}"
        )
    return array


def rounding_of(distances: Floats) -> float:
    """How far off an entry may be, judged by the precision that the distances were saved with.

    That is a millionth of a usual distance, which covers 32-bit floats. For 16-bit floats or a few
    decimals it is their last digit, if that is small beside a usual distance.
    """
    sample = np.abs(distances[:64][distances[:64] != 0])
    usual = float(np.median(sample)) if sample.size else 0.0
    with np.errstate(all="ignore"):
        decimals = next((k for k in range(9) if (sample.round(k) == sample).all()), math.inf)
        is_half = decimals > 2 and (sample.astype(np.float16) == sample).all()
    last_digit = 2e-3 * usual if is_half else 1.01 * 10.0**-decimals if decimals else 0
    return max(1e-6 * usual, last_digit if last_digit <= 1e-2 * usual else 0)


def _refuse_non_distances(matrix: Floats) -> None:
    """Refuse a matrix that, beyond rounding, is negative, asymmetric or not 0 on its diagonal."""

    def entry(row: int, column: int) -> str:
        return f"entry [{row}, {column}] is {matrix[row, column]}"

    rounding, largest = rounding_of(matrix), np.abs(matrix).max()
    diagonal = np.abs(np.diagonal(matrix))
    if diagonal.max() > max(rounding, 1e-7 * largest):  # the root of a rounded square
        point = int(diagonal.argmax())
        peaks = np.array_equal(np.diagonal(matrix), matrix.max(axis=1))
        hint = ": it looks like similarities, not distances" if peaks else ""
        raise InputError(f"matrix must have a zero diagonal, but {entry(point, point)}{hint}")
    negative = matrix < -rounding
    np.fill_diagonal(negative, False)
    if negative.any():
        raise InputError(f"matrix must not be negative, but {entry(*checks.first_true(negative))}")
    for row in range(len(matrix)):
        differs = ~np.isclose(
            matrix[row], matrix[:, row], rtol=1e-6, atol=max(rounding, 1e-14 * largest)
        )
        if differs.any():
            column = int(differs.argmax())
            raise InputError(
                f"matrix must be symmetric, but {entry(row, column)} and {entry(column, row)}"
            )
