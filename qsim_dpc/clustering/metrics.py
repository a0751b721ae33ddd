"""Distances between coordinates: three that are computed here, and the names of all others.

Each of the three is a rising function of a *separation*, the sum of |xᵢ − yᵢ|ᵖ, which is what gets
computed, and what `tiles` makes fast. The others are SciPy's, the great circle, or a user's.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats

MetricLike = str | Callable[[Floats, Floats], float]
Between = Callable[[Floats, Floats], Floats]  # from two lists of points to all their distances

EARTH_RADIUS_KM = 6371.0088  # the mean radius of the WGS 84 ellipsoid


@dataclass(frozen=True)
class Metric:
    """One of `METRICS`. Separations are those of the coordinates divided by a `unit`.

    Attributes:
        squares: Whether p is 2, and not 1.
        root: Whether the distance is the separation's square root, and not a multiple of it.
        directions: Whether points are scaled to length 1. Then 1 − cos is half their separation,
            and does not cancel as 1 − x·y would.
    """

    name: str
    squares: bool
    root: bool = False
    directions: bool = False

    def coordinates(self, points: Floats) -> Floats:
        """The points, as separations are taken between them."""
        if not self.directions:
            return points
        largest = np.abs(points).max(axis=1, keepdims=True)
        if not largest.all():
            raise InputError(f"point {largest.argmin()} is all zeros, and has no cosine distance")
        scaled = points / largest  # so that squares cannot overflow
        return np.asarray(scaled / np.sqrt(np.square(scaled).sum(axis=1, keepdims=True)))

    def term(self, difference: Floats) -> Floats:
        """What one coordinate adds to a separation."""
        return difference * difference if self.squares else abs(difference)

    def distance(self, separation: Floats, unit: float) -> Floats:
        """The distance, in the data's own scale, that has this separation."""
        if self.root:
            return np.sqrt(separation) * unit
        return separation * unit * (unit / 2 if self.directions else 1)

    def separation(self, distance: float, unit: float) -> float:
        """The separation of two points at this distance."""
        if self.root:
            return distance / unit * (distance / unit)
        return distance / unit / (unit / 2 if self.directions else 1)


METRICS = {
    metric.name: metric
    for metric in (
        Metric("euclidean", squares=True, root=True),
        Metric("manhattan", squares=False),
        Metric("cosine", squares=True, directions=True),
    )
}

_SYNONYMS = {
    "cityblock": "manhattan",
    "l1": "manhattan",
    "l2": "euclidean",
    "minkowski": "euclidean",
}
_ON_NUMBERS = (
    "braycurtis canberra chebyshev correlation hamming jensenshannon mahalanobis matching "
    "seuclidean sqeuclidean"
)
_ON_FLAGS = "dice jaccard rogerstanimoto russellrao sokalsneath yule"
_FULL_TURN_ROUNDED_UP = 6.3  # in radians
_HAVERSINES = "haversine haversine-degrees haversine-radians"
NAMES = (
    *METRICS,
    *_HAVERSINES.split(),
    *sorted([*_SYNONYMS, *_ON_NUMBERS.split(), *_ON_FLAGS.split()]),
)


class Geometry(NamedTuple):
    """What a distance is known to satisfy.

    Attributes:
        kind: `"euclidean"` if some coordinates give it, `"metric"` if it keeps the triangle
            inequality, and otherwise `None`.
        is_squared: Whether `kind` describes the square root of the distance.
    """

    kind: str | None = None
    is_squared: bool = False

    def grants(self, assumption: str | None) -> bool:
        """Whether a distance of this kind satisfies what a strategy assumes."""
        return assumption in (None, self.kind) or self.kind == "euclidean"


_TRIANGLES = (
    f"manhattan chebyshev canberra {_HAVERSINES} hamming matching jaccard jensenshannon "
    "rogerstanimoto russellrao sokalsneath"
)
_GEOMETRIES = {
    **dict.fromkeys(("euclidean", "seuclidean", "mahalanobis"), Geometry("euclidean")),
    **dict.fromkeys(("sqeuclidean", "cosine", "correlation"), Geometry("euclidean", True)),
    **dict.fromkeys(_TRIANGLES.split(), Geometry("metric")),
}


def geometry_of(metric: MetricLike | None) -> Geometry:
    """What is known of a built-in metric. Of a function, or a matrix (`None`), nothing is."""
    name = None if metric is None else checked_metric(metric)
    return _GEOMETRIES.get(name, Geometry()) if isinstance(name, str) else Geometry()


def checked_metric(metric: MetricLike) -> MetricLike:
    """A function of two points, or the usual name of a metric."""
    if callable(metric):
        return metric
    return _SYNONYMS.get(checks.choice("metric", metric, NAMES), metric)


def is_haversine(metric: object) -> bool:
    """Whether a metric is the great circle, in any unit."""
    return metric in _HAVERSINES.split()


def haversine(first: Floats, second: Floats) -> Floats:
    """Kilometres along a great circle, between rows of latitude and longitude in degrees."""
    one, other = np.radians(first)[:, None], np.radians(second)[None]
    halves = np.sin((one - other) / 2) ** 2
    share = halves[..., 0] + np.cos(one[..., 0]) * np.cos(other[..., 0]) * halves[..., 1]
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(share, 0, 1))))


def slow_metric(name: str, points: Floats) -> Between:
    """A metric that is not among `METRICS`. Variances are those of `points`, as in `pdist`."""
    from scipy.spatial.distance import cdist  # slow to load, and most runs do without

    if name == "haversine" and np.abs(points).max() < _FULL_TURN_ROUNDED_UP:
        raise InputError(
            "these latitudes and longitudes could be degrees or radians; say which, by the metric "
            "haversine-degrees or haversine-radians"
        )
    if is_haversine(name):
        return haversine
    fitted = {}
    if name in ("seuclidean", "mahalanobis"):
        spread = points.std(axis=0)
        dependent = name == "mahalanobis" and spread.all() and _has_dependent_features(points)
        if not spread.all() or dependent:
            raise InputError(
                f"{name} needs features that vary, each in its own way; leave out the others"
            )
        if name == "seuclidean":
            fitted["V"] = points.var(axis=0, ddof=1)
        else:
            fitted["VI"] = np.linalg.inv(np.atleast_2d(np.cov(points.T)))
    return functools.partial(cdist, metric=name, **fitted)


def slow_coordinates(name: str, points: Floats) -> Floats:
    """The points as the metric `name` takes them. A metric on flags reads all but 0 as true."""
    if is_haversine(name):
        if points.shape[1] != 2:
            raise InputError(f"{name} takes latitude and longitude, got {points.shape[1]} features")
        unit = "radians" if name == "haversine-radians" else "degrees"
        degrees = np.degrees(points) if unit == "radians" else points
        # π/2 with a few digits is a little more than 90 degrees.
        if (outside := (np.abs(degrees) > (90.01, 360.01)).any(axis=1)).any():
            raise InputError(
                f"{name} takes latitude and then longitude, in {unit}, but point "
                f"{outside.argmax()} is {points[outside.argmax()].tolist()}"
            )
        return degrees
    return np.asarray(points != 0) if name in _ON_FLAGS.split() else points


def _has_dependent_features(points: Floats) -> bool:
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    return bool(np.linalg.matrix_rank(scaled, rtol=1e-7) < points.shape[1])
