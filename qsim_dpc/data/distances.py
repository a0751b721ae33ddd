"""Recognising distances given as a matrix or as a condensed vector.

Distances read as coordinates would give an answer, and a wrong one. So whatever looks like
distances is either read as such or refused, until `--format` says otherwise.
"""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.table import Table, is_text

Floats = NDArray[np.float64]

DISTANCE_NAME = re.compile(r"dis[ts]", re.I)
_SAYS_NOTHING = re.compile(r"(.?|var|values?|data|col(umn)?) ?\d*", re.I)
_MOST_POINTS_TO_TRY_TRIANGLES = 6


def with_blank_half_filled(table: Table, columns: list[int]) -> Table:
    """Zeros in place of the empty half of a square table, if one half is wholly empty."""
    if not 2 < len(columns) == len(table.columns[0]) or not is_text(table.columns[columns[0]]):
        return table
    blank = np.stack([table.columns[column] == "" for column in columns], axis=1)
    below = np.tri(len(columns), k=-1, dtype=bool)
    if not (np.array_equal(blank, below) or np.array_equal(blank, below.T)):
        return table
    filled = list(table.columns)
    for column, gaps in zip(columns, blank.T, strict=True):
        filled[column] = np.where(gaps, "0", filled[column])
    return replace(table, columns=filled)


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
    matrix = zeros(size)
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
    if DISTANCE_NAME.match(name):
        return True
    if not _SAYS_NOTHING.fullmatch(name) or size == 3:
        return False
    if size > _MOST_POINTS_TO_TRY_TRIANGLES:
        return True
    d = expanded(numbers)
    triangles = itertools.permutations(range(size), 3)
    return all(d[a, c] <= 1.01 * (d[a, b] + d[b, c]) for a, b, c in triangles)


def zeros(size: int) -> Floats:
    memory.require(32 * size**2, f"a matrix of distances for {size:,} points", "use fewer points")
    return np.zeros((size, size))
