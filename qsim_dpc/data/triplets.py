"""Distances as rows of `i j distance`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base.errors import InputError
from qsim_dpc.data import cells
from qsim_dpc.data.distances import DISTANCE_NAME, Floats, zeros
from qsim_dpc.data.numerals import whole_numbers
from qsim_dpc.data.table import is_text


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
        if len(_distinct(self.first)) == count:  # ids of rows, since a point is in several pairs
            return False
        share = len(self.pair_codes()) / math.comb(size, 2)
        steps = np.abs(np.diff(self.first)) + np.abs(np.diff(self.second))
        orderly = count >= 6 and (share >= 0.5 or np.mean(steps == 1) > 0.8)
        return share == 1 or orderly or bool(DISTANCE_NAME.match(last_name))

    def matrix(self) -> Floats:
        self._refuse_gaps()
        matrix = zeros(len(self.ids))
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


def ends_of_pairs(first: NDArray[Any], second: NDArray[Any]) -> tuple[Any, Any] | None:
    """Two columns as the numbers of points or as their names, if they can be either."""
    if is_text(first) and all(map(cells.is_word, set(first) | set(second.astype(str)))):
        return (first, second) if set(first) & set(second) else None
    one, other = (_counts(column) for column in (first, second))
    return None if one is None or other is None else (one, other)


def _counts(column: NDArray[Any]) -> NDArray[np.int64] | None:
    """Whole numbers from 0 on, even if they were written as 1.0 or 1e+00."""
    try:
        numbers = column.astype(float) if "," not in str(column[0]) else _with_points(column)
    except ValueError:
        return None
    return whole_numbers(numbers) if numbers.min() >= 0 else None


def _with_points(column: NDArray[Any]) -> Floats:
    return np.array([cells.plain(cell, "comma") for cell in column], float)


def _distinct(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    ordered = np.sort(codes)
    return ordered[np.diff(ordered, prepend=-1) > 0]
