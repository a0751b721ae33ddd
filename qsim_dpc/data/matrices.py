"""Recognising distances: a square matrix, a condensed vector, or triplets `i j distance`.

Distances read as coordinates would give an answer, and a wrong one. So whatever looks like
distances is either read as such or refused, until `--format` says otherwise.
"""

import contextlib
import itertools
import math
import re
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.data import numerals
from qsim_dpc.data.table import Column, is_text

NEARLY_ZERO = 2e-3  # beside the largest distance: the rounding of 16-bit floats

_DISTANCE_NAME = re.compile(r"dis[ts]", re.I)
_AXIS_NAME = re.compile(r"[xy]([_ (\[].*)?|lat(itude)?|lon(g|gitude)?", re.I)
_SAYS_NOTHING = re.compile(r"(.?|var|values?|data|col(umn)?) ?\d*", re.I)
_MOST_POINTS_TO_TRY_TRIANGLES = 6


def is_one_half(gaps: NDArray[np.bool_]) -> bool:
    """Whether a square table lacks one triangle or its diagonal, or both, and nothing else."""
    if not 2 < len(gaps) == gaps.shape[1]:
        return False
    halves = np.tri(len(gaps), dtype=bool), np.tri(len(gaps), k=-1, dtype=bool)
    shapes = (*halves, *(half.T for half in halves), np.eye(len(gaps), dtype=bool))
    return any(np.array_equal(gaps, shape) for shape in shapes)


def guess_format(numbers: Floats, first: int, name: str) -> str:
    """The `--format` that `numbers` appear to have. Their column `first` is called `name`."""
    if _looks_like_a_matrix(numbers):
        return "matrix"
    if _looks_like_a_matrix(numbers[1:]):
        raise InputError("it looks like a matrix under names; give --header, or --format points")
    if _looks_like_a_matrix(numbers[:, 1:]):
        flags = f"--id-column {first}, or --format points"
        raise InputError(f"beside column {first} it looks like a matrix; give {flags}")
    size = _condensed_size(numbers)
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
    """The full matrix from a square table, of which one triangle may have been left as zeros."""
    if numbers.shape[0] != numbers.shape[1]:
        raise InputError(f"a matrix must be square, but it has {_shape_in_words(numbers)}")
    is_half = not np.triu(numbers, 1).any() or not np.tril(numbers, -1).any()
    return numbers + numbers.T - np.diag(np.diagonal(numbers)) if is_half else numbers


def with_far(matrix: Floats, far: float | None, ids: Column | None) -> Floats:
    """The matrix with `far` in place of each ∞, which marks an infinite or a missing distance."""
    np.fill_diagonal(matrix, np.nan_to_num(np.diagonal(matrix), posinf=0))
    is_listed = matrix < np.inf
    largest = matrix.max(where=is_listed, initial=0)
    if far is None and not is_listed.all():
        a, b = (k if ids is None else ids[k] for k in checks.first_true(~is_listed))
        raise InputError(
            f"no distance is given for the pair {a} and {b}; {np.sum(~is_listed) // 2:,} of "
            f"{math.comb(len(matrix), 2):,} pairs are missing or infinite, and --far D gives "
            "them a distance D above all that are listed"
        )
    if far is not None and checks.real("--far", far) <= largest:
        raise InputError(f"--far must be above the largest distance listed, {largest}; got {far}")
    return matrix if far is None else np.where(is_listed, matrix, far)


def expanded(numbers: Floats) -> Floats:
    """The matrix of a vector in the order of SciPy's and MATLAB's `pdist` and R's `dist`."""
    if (size := _condensed_size(numbers)) is None:
        raise InputError(
            "a condensed vector must be one row or column of n(n−1)/2 values, "
            f"but it has {_shape_in_words(numbers)}"
        )
    matrix = _zero_matrix(size)
    matrix[~np.tri(size, dtype=bool)] = numbers.reshape(-1)
    return matrix + matrix.T


def _shape_in_words(numbers: Floats) -> str:
    return f"{len(numbers)} rows and {numbers.shape[1]} columns of numbers"


def _looks_like_a_matrix(numbers: Floats) -> bool:
    """Whether a table is square, and is symmetric or has a zero diagonal.

    Similarities and asymmetric distances count too. They are refused later, with the cause.
    """
    if numbers.shape[0] != numbers.shape[1] or len(numbers) < 3 or (numbers == numbers[0, 0]).all():
        return False
    numbers = np.minimum(numbers, 2 * numbers.max(where=numbers < np.inf, initial=1))
    largest = np.abs(numbers).max(axis=0)
    if (np.abs(np.diagonal(numbers)) <= NEARLY_ZERO * largest + 1e-7 * largest.max()).all():
        return True
    return bool(np.mean(np.isclose(numbers, numbers.T, 1e-6, 0)) > 0.95)


def _condensed_size(numbers: Floats) -> int | None:
    """The n for which `numbers` is one row or column of n(n−1)/2 values, if there is one."""
    size = math.isqrt(2 * numbers.size) + 1
    return size if 1 in numbers.shape and math.comb(size, 2) == numbers.size else None


def _may_be_condensed(numbers: Floats, size: int, name: str) -> bool:
    """Whether a column of n(n−1)/2 values called `name` could be distances between n points.

    A short column has such a length too often by chance, so it must obey the triangle inequality.
    """
    if _DISTANCE_NAME.match(name):
        return True
    if not _SAYS_NOTHING.fullmatch(name) or size == 3:
        return False
    if size > _MOST_POINTS_TO_TRY_TRIANGLES:
        return True
    d = expanded(numbers)
    triangles = itertools.permutations(range(size), 3)
    return all(d[a, c] <= 1.01 * (d[a, b] + d[b, c]) for a, b, c in triangles)


def _zero_matrix(size: int) -> Floats:
    memory.require(32 * size**2, f"a matrix of distances for {size:,} points", "use fewer points")
    return np.zeros((size, size))


class Triplets(NamedTuple):
    """Rows of `i j distance`.

    `ids` are the points as the file calls them. `first` and `second` hold each row's two points,
    as positions in `ids`.
    """

    ids: Column
    first: NDArray[np.int64]
    second: NDArray[np.int64]
    distances: Floats

    @classmethod
    def of(cls, first: Column, second: Column, distances: Floats) -> Self:
        """Triplets from three columns. Numbered points are sorted, and names keep their order."""
        both = np.stack([first, second], axis=1).reshape(-1)
        ids, appears, places = np.unique(both, return_index=True, return_inverse=True)
        if both.dtype == object:
            order = np.argsort(appears)
            ids, places = ids[order], np.argsort(order)[places]
        elif ids[0] in (0, 1) and ids[-1] <= 2 * len(ids):  # a point may be in no pair
            ids, places = np.arange(ids[0], ids[-1] + 1), both - ids[0]
        return cls(ids, places[::2], places[1::2], distances)

    def _pair_codes(self) -> NDArray[np.int64]:
        """The distinct pairs a < b that are listed, as a·n + b."""
        low, high = np.minimum(self.first, self.second), np.maximum(self.first, self.second)
        return _distinct((low * len(self.ids) + high)[low != high])

    def are_plausible(self, names: list[str]) -> bool:
        """Whether the rows list pairs: all, or so many or so orderly that it is no chance.

        A grid lists pairs too. So columns with the `names` of axes must hold flawless distances.
        """
        size, count = len(self.ids), len(self.first)
        if size < 3 or is_text(self.ids):  # names are pairs if the columns refer to each other
            return size >= 3 and bool(np.isin(self.first, self.second).any())
        if len(_distinct(self.first * size + self.second)) < 0.98 * count:
            return False
        if len(_distinct(self.first)) == count:  # ids of rows, since a point is in several pairs
            return False
        is_distance = bool(_DISTANCE_NAME.match(names[2]))
        if not is_distance and all(map(_AXIS_NAME.fullmatch, names[:2])):
            is_grid = count == size**2 and names[2].lower() == "z"
            return not is_grid and self.are_distances()
        share = len(self._pair_codes()) / math.comb(size, 2)
        steps = np.abs(np.diff(self.first)) + np.abs(np.diff(self.second))
        orderly = count >= 6 and (share >= 0.5 or np.mean(steps == 1) > 0.8)
        return share == 1 or orderly or is_distance

    def may_be_close_pairs(self, names: list[str]) -> bool:
        """Whether numbered points recur in pairs that are listed as programs list neighbours."""
        count, pairs = len(self.first), len(self._pair_codes())
        is_one_sided = (self.first < self.second).all() or (self.first > self.second).all()
        is_orderly = is_one_sided or 2 * pairs == count or (np.diff(self.first) >= 0).all()
        are_pairs = (
            2 * pairs >= count and (self.first != self.second).all() and self.distances.min() >= 0
        )
        recur = count >= max(len(self.ids) / 2, 8) and np.isin(self.first, self.second).mean() > 0.3
        return bool(is_orderly and are_pairs and recur and not _AXIS_NAME.fullmatch(names[0]))

    def are_distances(self) -> bool:
        """Whether each pair has one distance, and no point is apart from itself."""
        with contextlib.suppress(InputError):
            is_whole = len(self._pair_codes()) == math.comb(len(self.ids), 2)
            return is_whole and not np.diagonal(self.matrix()).any() and self.distances.min() >= 0
        return False

    def matrix(self) -> Floats:
        """The symmetric matrix, with ∞ for a missing pair. A pair with two distances is refused."""
        matrix = _zero_matrix(len(self.ids)) + np.inf
        np.fill_diagonal(matrix, 0)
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


def ends_of_pairs(first: Column, second: Column) -> tuple[Column, Column] | None:
    """Two columns as the numbers of points or as their names, if they can be either."""
    if is_text(first) and all(map(numerals.is_word, set(first) | set(second.astype(str)))):
        return first, second
    one, other = (_as_point_numbers(column) for column in (first, second))
    return None if one is None or other is None else (one, other)


def _as_point_numbers(column: Column) -> NDArray[np.int64] | None:
    """A column as integers of at least 0, even if written as 1.0 or 1e+00, or else `None`."""
    if "," in str(column[0]):
        column = np.array([numerals.plain(cell, "comma") for cell in column])
    try:
        numbers = column.astype(float)
    except ValueError:
        return None
    return numerals.whole_numbers(numbers) if numbers.min() >= 0 else None


def _distinct(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    """The distinct values of `codes`, which are at least 0, in rising order."""
    ordered = np.sort(codes)
    return ordered[np.diff(ordered, prepend=-1) > 0]
