"""Where a point belongs that came after the clustering. The stored densities stay as they are."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters


class Anchor(NamedTuple):
    """Where a new point joins the forest.

    Attributes:
        point: The stored point whose label it takes, or −1 if there is none.
        delta: Its distance to that point.
        density: The new point's ρ.
    """

    point: int
    delta: float
    density: float


def anchor_of(row: Floats, density_of: Callable[[int], float], parameters: Parameters) -> Anchor:
    """A new point's nearest-higher within `delta_min`, or else the nearest point that close.

    The new ρ leaves out the nearest stored point, so that it has n − 1 terms like all others.
    With all n, a slightly moved copy of a point would count its original, and be denser than it.
    Densities are asked for from the nearest point outwards, and only as far as they are needed.
    """
    nearest = int(row.argmin())
    density = definitions.density(row, nearest, parameters.kernel, parameters.cutoff)
    if row[nearest] == 0 and math.isclose(density, density_of(nearest), rel_tol=1e-8):
        return Anchor(nearest, 0.0, density_of(nearest))  # a copy, whatever the sum's rounding
    within = np.flatnonzero(row <= parameters.delta_min)
    if not len(within):
        return Anchor(-1, math.inf, density)
    outwards = within[np.argsort(row[within], kind="stable")].tolist()
    # The new point has the highest index, so an equal density counts as denser.
    point = next((each for each in outwards if density_of(each) >= density), nearest)
    return Anchor(point, float(row[point]), density)
