"""Counting the close pairs that have one point in a set, and the other outside it."""

import numpy as np

from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.clustering.sources import Points, Source
from qsim_dpc.clustering.tile_kernels import error_bound

_PAIRS_AT_ONCE = 2**18


def crossing_pairs(source: Source, inside: Mask, radius: float) -> int:
    """How many pairs across the border of `inside` are at most `radius` apart."""
    fewer, more = sorted((np.flatnonzero(inside), np.flatnonzero(~inside)), key=len)
    if isinstance(source, Points) and source.metric.squares:
        return _count_by_products(source, fewer, more, radius)
    return sum(int((source.row(point)[more] <= radius).sum()) for point in fewer.tolist())


def _count_by_products(points: Points, first: Indices, second: Indices, radius: float) -> int:
    """Count close pairs by |x|² + |y|² − 2x·y, as in `tiles`, and redo any left in doubt."""
    centred = points.columns - np.median(points.columns, axis=1, keepdims=True)
    norms, reach = np.square(centred).sum(axis=0), points.metric.separation(radius, points.unit)
    if reach > 8 * norms.max():
        return len(first) * len(second)
    left = np.vstack([-2 * centred, np.ones_like(norms), norms]).T
    right = np.vstack([centred, norms, np.ones_like(norms)])[:, second]
    count, height = 0, max(_PAIRS_AT_ONCE // len(second), 1)
    for rows in np.split(first, range(height, len(first), height)):
        separations = left[rows] @ right
        error = error_bound(len(right), norms[rows].max(initial=0), reach)
        sure, possible = separations < reach - error, separations <= reach + error
        certain = int(np.count_nonzero(sure))
        count += certain
        if np.count_nonzero(possible) > certain:
            row, column = np.nonzero(possible & ~sure)
            count += int((points.pairs(rows[row], second[column]) <= radius).sum())
    return count
