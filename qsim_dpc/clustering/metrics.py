"""Distances between coordinates.

Each is a rising function of a *separation*, the sum of |xᵢ − yᵢ|ᵖ, which is what gets computed.
"""

from dataclasses import dataclass

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats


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


def named_metric(name: object) -> Metric:
    """The metric with this name, or an error that lists the names."""
    return METRICS[checks.choice("metric", name, METRICS)]
