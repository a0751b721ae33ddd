"""Counting the distinct pairs that one trial has read, so that none is paid for twice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base.types import Indices, Mask

_FEW = 16  # so many pairs are cheaper to keep one by one than in arrays


def all_pairs(size: int) -> int:
    """n(n − 1)/2, the price of clustering everything classically."""
    return size * (size - 1) // 2


class _Samples(NamedTuple):
    """Pairs that were read: each of `points` with as many of the first `others` as its count.

    `rows_known` is the number of whole rows that were known by then.
    """

    points: NDArray[np.int32]
    others: NDArray[np.int32]
    counts: Indices
    rows_known: int


class PairsRead:
    """The unordered pairs known so far among `size` points: whole rows, and samples.

    A pair counts if it first became known by a classical read. If it first came with the row that a
    check evaluated, the check has paid for it.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._rows: dict[int, bool] = {}  # in the order that they came: whether read classically
        self._everything = False
        self._in_rows = 0  # the pairs whose first row was read classically
        self._samples: list[_Samples] = []
        self._singles: dict[tuple[int, int], int] = {}  # with the number of rows known before
        self._unnamed = 0
        self._count: int | None = 0

    @property
    def count(self) -> int:
        """The pairs to be charged."""
        if self._count is None:
            self._count = self._in_rows + self._count_only_sampled()
        return min(self._count + self._unnamed, all_pairs(self._size))

    def has_row(self, point: int) -> bool:
        return self._everything or point in self._rows

    def add_row(self, point: int) -> None:
        """A row that is read classically."""
        if not self.has_row(point):
            self._in_rows += self._size - 1 - len(self._rows)
            self._rows[point], self._count = True, None

    def add_checked_row(self, point: int) -> None:
        """A row that a check or a read of f_i has paid for."""
        if not self.has_row(point):
            self._rows[point] = False

    def add_block(self, points: Indices, others: Indices) -> None:
        """Every pair of one of `points` and one of `others`."""
        if len(points) * len(others) > _FEW:
            self.add_prefixes(points, others, np.full(len(points), len(others)))
            return
        for point in points.tolist():
            for other in others.tolist():
                self._singles.setdefault((point, other), len(self._rows))
        self._count = None

    def add_prefixes(self, points: Indices, others: Indices, counts: Indices) -> None:
        """Each of `points` with as many of the first `others` as `counts` has for it."""
        if len(points):
            kept = points.astype(np.int32), others[: counts.max()].astype(np.int32)
            self._samples.append(_Samples(*kept, counts, len(self._rows)))
            self._count = None

    def add_crossing(self, inside: Mask) -> None:
        """One pair across the border of `inside`, where a closed form has not said which.

        It counts as new, unless all such pairs are known.
        """
        known = np.full(self._size, self._everything)
        known[list(self._rows)] = True
        self._unnamed += not (known[inside].all() or known[~inside].all())

    def add_all(self) -> None:
        if not self._everything:
            self._in_rows += all_pairs(self._size - len(self._rows))
            self._everything, self._count = True, None

    def _count_only_sampled(self) -> int:
        """The pairs sampled before either of their rows was known, and not among `_in_rows`."""
        if not self._samples and not self._singles:
            return 0
        place = np.full(self._size, len(self._rows), np.int32)  # of each row in the order
        place[list(self._rows)] = np.arange(len(self._rows))
        in_rows = np.array([*self._rows.values(), self._everything])
        code = np.min_scalar_type(self._size**2)

        def new(a: Indices, b: Indices, rows_known: Indices | int) -> Indices:
            first_row = np.minimum(place[a], place[b])
            counts = (first_row >= rows_known) & ~in_rows[first_row] & (a != b)
            return np.asarray((np.minimum(a, b) * self._size + np.maximum(a, b))[counts], code)

        singles = np.array([(*pair, known) for pair, known in self._singles.items()], np.int64)
        codes = [new(*singles.reshape(-1, 3).T)]
        for points, others, counts, rows_known in self._samples:
            drawn = np.concatenate([others[:count] for count in counts.tolist()], dtype=np.int64)
            codes.append(new(np.repeat(points.astype(np.int64), counts), drawn, rows_known))
        ordered = np.concatenate(codes)
        ordered.sort()
        return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + (len(ordered) > 0)
