"""Recognising a table of distances, and turning each of its three forms into a square matrix.

Distances read as coordinates would give an answer, and a wrong one. So whatever looks like
distances is either read as such or refused, until `--format` says otherwise.
"""

import itertools
import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.numerals import whole_numbers

Floats = NDArray[np.float64]

_DISTANCE_NAME = re.compile(r"dis[ts]", re.I)
_MOST_POINTS_TO_TRY_TRIANGLES = 6


class Triplets(NamedTuple):
    """Pairs of places in `ids`, which are the points as the file calls them."""

    ids: NDArray[Any]
    first: NDArray[np.int64]
    second: NDArray[np.int64]
    distances: Floats

    @classmethod
    def of(cls, first: NDArray[Any], second: NDArray[Any], distances: Floats) -> "Triplets":
        """Numbers keep their order, and names that of their first appearance."""
        both = np.stack([first, second], axis=1).reshape(-1)
        ids, appears, places = np.unique(both, return_index=True, return_inverse=True)
        if both.dtype == object:
            order = np.argsort(appears)
            ids, places = ids[order], np.argsort(order)[places]
        return cls(ids, places[::2], places[1::2], distances)

    def pair_codes(self) -> NDArray[np.int64]:
        """The distinct pairs a < b that are listed, as a·n + b."""
        low, high = np.minimum(self.first, self.second), np.maximum(self.first, self.second)
        return _distinct((low * len(self.ids) + high)[low != high])

    def are_plausible(self, last_name: str) -> bool:
        """Whether these list pairs: all of them, or so many or so orderly that it is no chance."""
        size, count = len(self.ids), len(self.first)
        if size < 3 or len(_distinct(self.first * size + self.second)) < 0.98 * count:
            return False
        share = len(self.pair_codes()) / math.comb(size, 2)
        steps = np.abs(np.diff(self.first)) + np.abs(np.diff(self.second))
        orderly = count >= 6 and (share >= 0.5 or np.mean(steps == 1) > 0.8)
        return share == 1 or orderly or bool(_DISTANCE_NAME.match(last_name))

    def matrix(self) -> Floats:
        self._refuse_gaps()
        matrix = _zeros(len(self.ids))
        matrix[self.second, self.first] = self.distances
        matrix[self.first, self.second] = self.distances
        for one, other in ((self.first, self.second), (self.second, self.first)):
            if (differs := ~np.isclose(matrix[one, other], self.distances, 1e-6, 0)).any():
                row = differs.argmax()
                a, b = self.ids[[one[row], other[row]]]
                raise InputError(
                    f"the pair {a} and {b} has the distance {self.distances[row]} in row {row}, "
                    f"and {matrix[one[row], other[row]]} in another"
                )
        return matrix

    def _refuse_gaps(self) -> None:
        ids, size, codes = self.ids, len(self.ids), self.pair_codes()
        if ids.dtype != object and ids[0] in (0, 1) and ids[-1] - ids[0] >= size:
            absent = ids[np.argmax(np.diff(ids) > 1)] + 1
            raise InputError(f"no distance is given for the point {absent}")
        if missing := math.comb(size, 2) - len(codes):
            a = int(np.argmax(np.bincount(codes // size, minlength=size) < np.arange(size)[::-1]))
            b = np.setdiff1d(np.arange(a + 1, size), codes[codes // size == a] % size)[0]
            raise InputError(
                f"no distance is given for the pair {ids[a]} and {ids[b]}; {missing:,} of "
                f"{math.comb(size, 2):,} pairs are missing"
            )


def numbered_triplets(numbers: NDArray[Any]) -> Triplets | None:
    """The rows as `i j distance`, if they have that shape."""
    if numbers.shape[1] != 3:
        return None
    first, second = (whole_numbers(column) for column in numbers.T[:2])
    if first is None or second is None or min(first.min(), second.min()) < 0:
        return None
    return Triplets.of(first, second, numbers[:, 2].astype(float))


def guess_format(numbers: Floats, name: str) -> str:
    """Points, a matrix or a condensed vector. `name` is that of the first column."""
    if _looks_square(numbers):
        return "matrix"
    if _looks_square(numbers[1:]):
        raise InputError(
            "below its first row it looks like a matrix; give --header, or --format points"
        )
    if _looks_square(numbers[:, 1:]):
        raise InputError(
            "beside its first column it looks like a matrix; give --id-column 0, or --format points"
        )
    size = _points_behind(numbers)
    if size is None or size < 3 or (numbers < 0).any():
        return "points"
    if len(numbers) == 1 and size > 3:  # as MATLAB's pdist gives it; one point is no data set
        return "condensed"
    if _may_be_condensed(numbers, size, name):
        raise InputError(
            f"its {numbers.size:,} values may be points on a line, or the distances between "
            f"{size:,} points; --format points or --format condensed settles it"
        )
    return "points"


def square(numbers: Floats) -> Floats:
    """A matrix, of which one half may have been left as zeros."""
    if numbers.shape[0] != numbers.shape[1]:
        raise InputError(
            "a matrix must be square, but it has {} rows and {} columns of numbers".format(
                *numbers.shape
            )
        )
    is_half = not np.triu(numbers).any() or not np.tril(numbers).any()
    return numbers + numbers.T if is_half else numbers


def expanded(numbers: Floats) -> Floats:
    """The matrix of a vector in the order of SciPy's and MATLAB's `pdist` and R's `dist`."""
    if (size := _points_behind(numbers)) is None:
        raise InputError(
            "a condensed vector must be one row or column of n(n−1)/2 values, but it has "
            "{} rows and {} columns of numbers".format(*numbers.shape)
        )
    matrix = _zeros(size)
    matrix[~np.tri(size, dtype=bool)] = numbers.reshape(-1)
    return matrix + matrix.T


def _looks_square(numbers: Floats) -> bool:
    """Similarities and asymmetric distances count too. They are refused later, with the cause."""
    if numbers.shape[0] != numbers.shape[1] or len(numbers) < 3 or np.ptp(numbers) == 0:
        return False
    if np.abs(np.diagonal(numbers)).max() <= 1e-7 * np.abs(numbers).max():
        return True
    return bool(np.mean(np.isclose(numbers, numbers.T, 1e-6, 0)) > 0.95)


def _points_behind(numbers: Floats) -> int | None:
    size = math.isqrt(2 * numbers.size) + 1
    return size if 1 in numbers.shape and math.comb(size, 2) == numbers.size else None


def _may_be_condensed(numbers: Floats, size: int, name: str) -> bool:
    """A few values have the right count too often by chance, and must also obey the triangles."""
    if _DISTANCE_NAME.match(name):
        return True
    if len(name) > 2 or size == 3:
        return False
    if size > _MOST_POINTS_TO_TRY_TRIANGLES:
        return True
    d = expanded(numbers)
    triangles = itertools.permutations(range(size), 3)
    return all(d[a, c] <= 1.01 * (d[a, b] + d[b, c]) for a, b, c in triangles)


def _distinct(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    ordered = np.sort(codes)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _zeros(size: int) -> Floats:
    memory.require(32 * size**2, f"a matrix of distances for {size:,} points", "use fewer points")
    return np.zeros((size, size))
