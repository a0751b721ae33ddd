"""Counting the distinct pairs that one trial has read, so that none is paid for twice."""

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base.types import Indices


def all_pairs(size: int) -> int:
    """n(n − 1)/2, the price of clustering everything classically."""
    return size * (size - 1) // 2


class PairsRead:
    """The unordered pairs read so far among `size` points: whole rows, and blocks of samples."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._rows: set[int] = set()
        self._blocks: list[tuple[NDArray[np.int32], NDArray[np.int32]]] = []
        self._everything = False

    @property
    def count(self) -> int:
        """All pairs, less those between points whose rows are both unread, unless sampled."""
        if self._everything:
            return all_pairs(self._size)
        unread = all_pairs(self._size - len(self._rows))
        return all_pairs(self._size) - unread + self._sampled_outside_rows()

    def has_row(self, point: int) -> bool:
        return self._everything or point in self._rows

    def add_row(self, point: int) -> None:
        self._rows.add(point)

    def add_block(self, points: Indices, others: Indices) -> None:
        """Every pair of one of `points` and one of `others`."""
        self._blocks.append((points.astype(np.int32), others.astype(np.int32)))

    def add_all(self) -> None:
        self._everything = True

    def _sampled_outside_rows(self) -> int:
        if not self._blocks:
            return 0
        unread = np.ones(self._size, bool)
        unread[list(self._rows)] = False
        codes = []
        for points, others in self._blocks:
            a, b = points[unread[points], None].astype(np.int64), others[unread[others]]
            codes.append((np.minimum(a, b) * self._size + np.maximum(a, b))[a != b])
        ordered = np.sort(np.concatenate(codes))
        return int(np.count_nonzero(np.diff(ordered, prepend=-1)))
