"""The default cutoff: the distance within which a point has about 2% of the others.

The rule of thumb is Rodriguez and Laio's, and the exact entry is the one that pydpc takes.
"""

import math

import numpy as np

from qsim_dpc.clustering.kernels import Floats
from qsim_dpc.clustering.sources import Source

_FRACTION = 0.02
_MOST_POINTS_FOR_ALL_PAIRS = 5_000
_SAMPLED_PAIRS = 1_000_000


def default_cutoff(source: Source) -> float:
    """Entry ⌊0.5 + 0.02 M⌋ of the M sorted distances; if 0, the least positive one, or 1."""
    source.expect_all_pairs()
    exact = source.size <= _MOST_POINTS_FOR_ALL_PAIRS
    distances = _all_distances(source) if exact else _sampled_distances(source)
    if not distances.any():
        return 1.0 if exact else _least_positive_distance(source)
    entry = math.floor(0.5 + _FRACTION * len(distances))
    distances.partition(entry)
    return float(distances[entry] or distances[distances > 0].min())


def _all_distances(source: Source) -> Floats:
    return np.concatenate([source.row(point)[:point].copy() for point in range(source.size)])


def _sampled_distances(source: Source) -> Floats:
    """Distances of random pairs. The seed is fixed, so the cutoff depends on the data alone."""
    generator = np.random.default_rng(0)
    first = generator.integers(source.size, size=_SAMPLED_PAIRS)
    offset = generator.integers(1, source.size, size=_SAMPLED_PAIRS)
    return source.pairs(first, (first + offset) % source.size)


def _least_positive_distance(source: Source) -> float:
    """For data so full of duplicates that the sample held nothing else."""
    rows = map(source.row, range(source.size))
    return min((float(row[row > 0].min()) for row in rows if row.any()), default=1.0)
