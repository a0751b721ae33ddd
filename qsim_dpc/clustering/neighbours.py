"""Leaving out the pairs that are far apart, with SciPy's k-d tree.

The tree orders the points so that a block of them fills a small box, and two blocks whose boxes are
far apart add nothing to each other's densities. It also lists each point's nearest neighbours,
among which its nearest-higher nearly always is.
"""

import functools

import numpy as np

from qsim_dpc._base import cores, progress
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering.sources import Points

_NEIGHBOURS_TRIED = (4, 32, 512)
_NEIGHBOURS_IN_A_QUERY = 2**15  # a few tenths of a second, so that Ctrl-C is heard
_POINTS_PROBED = 64
# Beyond either limit, searches of the tree took longer than the tiles.
_MOST_COORDINATES, _MOST_BOXES_VISITED = 16, 0.03
_SURELY_NEARER = 1 - 1e-9  # far more than the tree's distances can be off by


class Neighbours:
    """The points in an `order` in which each block of `side` lies close together."""

    def __init__(self, points: Points, side: int) -> None:
        from scipy.spatial import KDTree  # slow to load, and small sets do without

        # The tree halves its points again and again. With `side` times a power of two its parts
        # are therefore whole blocks, so points beyond one corner make up that number.
        rows, self._points, self._metric = points.columns.T, points, points.metric
        missing = (side << ((points.size - 1) // side).bit_length()) - points.size
        beyond = (
            rows.max(axis=0) + 1e-3 * np.ptp(rows, axis=0) * np.linspace(1, 2, missing)[:, None]
        )
        order = KDTree(np.vstack([rows, beyond]), leafsize=side).indices
        self.order: Indices = order[order < points.size]
        self._rows = rows[self.order]
        self._tree = KDTree(self._rows, leafsize=32)  # whose leaves then lie together in memory
        firsts = np.arange(0, points.size, side)
        self._low = np.minimum.reduceat(self._rows, firsts)
        self._high = np.maximum.reduceat(self._rows, firsts)

    def separations(self, block: int) -> Floats:
        """The least separation between the box of `block` and that of each block from it on."""
        return self._separations_from(self._low[block], self._high[block])[block:]

    def repay_a_search(self) -> bool:
        """Whether searching the tree beats a pass over all pairs, going by a few points' searches.

        A search visits about the boxes that lie as near as its last neighbour.
        """
        if self._rows.shape[1] > _MOST_COORDINATES:
            return False
        sample = self._rows[:: len(self._rows) // _POINTS_PROBED + 1]
        reaches = self._nearest(sample, _NEIGHBOURS_TRIED[0])[1]
        visited = [
            self._separations_from(row, row) <= reach
            for row, reach in zip(sample, reaches, strict=True)
        ]
        return bool(np.mean(visited) <= _MOST_BOXES_VISITED)

    def nearest_highers(self, densest_first: Indices) -> Indices:
        """Each point's nearest-higher, and −1 where its nearest neighbours do not show it."""
        size, rank = self._points.size, np.argsort(densest_first)
        higher, left = np.full(size, -1), self.order
        with progress.task("Nearest-highers", size) as advance:
            for count in _NEIGHBOURS_TRIED:
                groups = np.array_split(left, len(left) * count // _NEIGHBOURS_IN_A_QUERY + 1)
                search = functools.partial(self._nearest_denser, rank, min(count, size))
                for members, found in zip(groups, cores.in_parallel(search, groups), strict=True):
                    higher[members] = found
                    advance(int((found >= 0).sum()))
                left = left[higher[left] < 0]
        return higher

    def _nearest_denser(self, rank: Indices, count: int, members: Indices) -> Indices:
        """Of each member's `count` neighbours the nearest denser one, if no other is as near."""
        near, reach = self._nearest(self._points.columns[:, members].T, count)
        near.sort(axis=1)  # so that equal distances go to the lower index
        rows, columns = np.nonzero(rank[near] < rank[members, None])
        distances = np.full(near.shape, np.inf)
        distances[rows, columns] = self._points.pairs(members[rows], near[rows, columns])
        nearest = near[np.arange(len(members)), distances.argmin(axis=1)]
        limit = _SURELY_NEARER * self._metric.distance(reach, self._points.unit)
        return np.where(distances.min(axis=1) < limit, nearest, -1)

    def _nearest(self, rows: Floats, count: int) -> tuple[Indices, Floats]:
        """The `count` points nearest to each row, and the separation of the last of them."""
        lengths, places = self._tree.query(rows, count, p=2 if self._metric.squares else 1)
        return self.order[places], self._metric.term(np.asarray(lengths)[:, -1])

    def _separations_from(self, low: Floats, high: Floats) -> Floats:
        """The least separation between the box with these corners and that of each block."""
        gaps = np.maximum(np.maximum(self._low - high, low - self._high), 0)
        return np.asarray(self._metric.term(gaps).sum(axis=1))
