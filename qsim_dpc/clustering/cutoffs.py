"""Choosing the kernel's cutoff from the data: by the default rule, or as a share of the pairs."""

import math
import re

import numpy as np

from qsim_dpc._base import checks, cores
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.sources import Points, Source

TWO_PERCENT = "2%"  # Rodriguez and Laio's rule
_MOST_POINTS_FOR_ALL_PAIRS = 5_000
_SAMPLED_PAIRS = 1_000_000
_SAMPLED_ROWS = 500
_ROWS_AT_ONCE = 8


def checked_cutoff(cutoff: object, name: str = "cutoff") -> float | str | None:
    """A length, a share of the pairs such as `"2%"`, or `None` for the default rule."""
    if not isinstance(cutoff, str):
        return None if cutoff is None else checks.positive(name, cutoff)
    percent = re.fullmatch(r"\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%\s*", cutoff)
    if not percent or not 0 < float(percent[1]) <= 100:
        raise InputError(
            f"{name} must be a number above 0, or a share of the pairs such as 2%, "
            f"above 0% and at most 100%; got {checks.shown(cutoff)}"
        )
    return f"{percent[1]}%"


def cutoff_by_rule(source: Source, share: str | None) -> float:
    """The cutoff for a share of the pairs such as `"2%"`, or for `None` the default cutoff.

    The default is the 2% cutoff, unless that leaves many points with few neighbours, as it does in
    a small set or a loose cluster. Random draws have a fixed seed, so only the data decide.
    """
    source.expect_all_pairs()
    cutoff = _distance_at_share(source, float((share or TWO_PERCENT).removesuffix("%")) / 100)
    return cutoff if share else max(cutoff, _neighbourhood_radius(source))


def _distance_at_share(source: Source, share: float) -> float:
    """Entry ⌊0.5 + share·M⌋ of the M sorted distances, as in pydpc.

    If that entry is 0, the least positive distance is taken, and if all points coincide, 1.
    """
    exact = source.size <= _MOST_POINTS_FOR_ALL_PAIRS
    distances = _all_distances(source) if exact else _sampled_distances(source)
    if not distances.any():
        return 1.0 if exact else _least_positive_distance(source)
    entry = min(math.floor(0.5 + share * len(distances)), len(distances) - 1)
    distances.partition(entry)
    return float(distances[entry] or distances[distances > 0].min())


def _neighbourhood_radius(source: Source) -> float:
    """The distance within which three points in four have √n/2 neighbours."""
    neighbours = min(source.size - 1, max(1, round(math.sqrt(source.size) / 2)))
    points = np.arange(source.size)
    if source.size > _MOST_POINTS_FOR_ALL_PAIRS:
        points = np.random.default_rng(0).choice(source.size, _SAMPLED_ROWS, replace=False)
    if isinstance(source, Points):
        groups = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
        radii = cores.in_parallel(
            lambda group: source.neighbour_distance(group, neighbours), groups
        )
        return float(np.quantile(np.concatenate(list(radii)), 0.75))
    # Entry 0 of a sorted row is the point itself.
    rows = map(source.row, points.tolist())
    return float(np.quantile([np.partition(row, neighbours)[neighbours] for row in rows], 0.75))


def _all_distances(source: Source) -> Floats:
    """The distance of each of the n(n − 1)/2 pairs."""
    return np.concatenate([source.row(point)[:point].copy() for point in range(source.size)])


def _sampled_distances(source: Source) -> Floats:
    """The distances of a million random pairs."""
    generator = np.random.default_rng(0)
    first = generator.integers(source.size, size=_SAMPLED_PAIRS)
    offset = generator.integers(1, source.size, size=_SAMPLED_PAIRS)
    return source.pairs(first, (first + offset) % source.size)


def _least_positive_distance(source: Source) -> float:
    """The least distance above 0, for data so full of duplicates that the sample held none."""
    rows = map(source.row, range(source.size))
    return min((float(row[row > 0].min()) for row in rows if row.any()), default=1.0)
