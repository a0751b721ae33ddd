"""Choosing what the user left open: the cutoff, the two thresholds, and the number of clusters."""

import math

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.sources import Source

FEWEST_NEIGHBOURS = 4
_FRACTION = 0.02
_MOST_POINTS_FOR_ALL_PAIRS = 5_000
_SAMPLED_PAIRS = 1_000_000
_MOST_CLUSTERS_GUESSED = 50


def default_cutoff(source: Source) -> float:
    """The distance within which a point has about 2% of the others: Rodriguez and Laio's rule.

    As in pydpc, it is entry ⌊0.5 + 0.02 M⌋ of the M sorted distances. If that entry is 0, the least
    positive distance is taken, and if all points coincide, 1.
    """
    source.expect_all_pairs()
    exact = source.size <= _MOST_POINTS_FOR_ALL_PAIRS
    distances = _all_distances(source) if exact else _sampled_distances(source)
    if not distances.any():
        return 1.0 if exact else _least_positive_distance(source)
    entry = math.floor(0.5 + _FRACTION * len(distances))
    distances.partition(entry)
    return float(distances[entry] or distances[distances > 0].min())


def wider_cutoff(source: Source) -> float | None:
    """The cutoff with `FEWEST_NEIGHBOURS` to a point on average, if 2% of the others are fewer."""
    if not _FRACTION * (source.size - 1) < FEWEST_NEIGHBOURS < source.size - 1:
        return None
    wider = float(np.sort(_all_distances(source))[FEWEST_NEIGHBOURS * source.size // 2])
    return wider if wider > default_cutoff(source) else None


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


def thresholds_for(n_clusters: int, density: Floats, delta: Floats) -> tuple[float, float]:
    """`rho_min` and `delta_min` that make exactly `n_clusters` points roots.

    A decision needs thresholds, because one point cannot check that it is among "the top k". They
    are put midway between the chosen peaks and the rest:

    1. Take the top k points by ρδ. `rho_min` lies just below the least dense of them.
    2. The roots are the k largest δ above `rho_min`. `delta_min` lies just below the least of them.
    """
    count = checks.integer("n_clusters", n_clusters, 1, len(density))
    floors = _density_floors(density, delta)
    possible = _possible_counts(floors, density, delta, near=count)
    if count not in possible:
        nearest = [*possible[possible < count][-1:], *possible[possible > count][:1]]
        raise InputError(
            f"ties in δ rule out exactly {count} clusters; the nearest possible "
            + ("count is " if len(nearest) == 1 else "counts are ")
            + " and ".join(map(str, nearest))
        )
    floor = float(floors[count - 1])
    rho_min = _just_below(floor, density) if floor > 0 else -1.0
    if count == 1:
        finite = delta[np.isfinite(delta)]
        return rho_min, 2 * float(finite.max()) if len(finite) else 1.0
    return rho_min, _just_below(float(np.sort(delta[density > rho_min])[-count]), delta)


def guess_cluster_count(density: Floats, delta: Floats) -> int:
    """The count after which ρδ falls by the largest factor, as one would read the decision graph.

    The densest point has no finite ρδ to compare, so this gives 1 only where nothing else will do.
    """
    scores = np.sort(_prominence(density, delta))[::-1]
    scores = scores[scores > 0][: min(_MOST_CLUSTERS_GUESSED, max(2, len(density) // 5)) + 1]
    floors = _density_floors(density, delta)
    possible = _possible_counts(floors, density, delta, near=len(scores))
    counts = possible[(possible >= 2) & (possible <= len(scores))]
    falls = np.append(-np.diff(np.log(scores)), 0)
    return int(counts[falls[counts - 1].argmax()]) if len(counts) else 1


def _prominence(density: Floats, delta: Floats) -> Floats:
    """ρδ, which is ∞ for the densest point even if its ρ is 0."""
    return np.where(np.isinf(delta), 1, density) * delta


def _density_floors(density: Floats, delta: Floats) -> Floats:
    """Entry k − 1 is the least density among the top k by ρδ."""
    order = definitions.densest_first(density)
    top = order[np.argsort(-_prominence(density, delta)[order], kind="stable")]
    return np.minimum.accumulate(density[top])


def _possible_counts(floors: Floats, density: Floats, delta: Floats, near: int) -> Indices:
    """In order, the counts whose last root has a larger δ than the next point.

    The list is complete up to the first such count from `near` on.
    """
    possible: list[int] = []
    for floor in np.unique(floors)[::-1]:
        counts = np.flatnonzero(floors == floor) + 1
        largest = np.append(np.sort(delta[density >= floor])[::-1], 0)
        possible.extend(counts[largest[counts - 1] > largest[counts]].tolist())
        if possible and possible[-1] >= near:
            break
    return np.array(possible)


def _just_below(value: float, others: Floats) -> float:
    """Midway from `value` down to the next lower of `others`, or down to 0 if none is lower."""
    lower = float(others[others < value].max(initial=0))
    middle = (lower + value) / 2
    return middle if middle < value and math.isfinite(middle) else lower
