"""Walking on predicted distances. A call that their bounds leave open is settled by reading.

If every true distance in the rows that were `used` lies within its bounds, each answer here is
that of the clustering, ties included: a falling kernel turns bounds on distances into bounds on
densities, and a row that is read gives the clustering's own density.
"""

import numpy as np

from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering import definitions
from qsim_dpc.decision.geometry.frame import Coordinates, Misfit, trilaterate
from qsim_dpc.decision.geometry.lengths import LONGEST, Scale
from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link

_ROUNDING = 1e-8  # relative; a density's own rounding is at most a tenth of it


class Prediction:
    """Bounds on every distance, from coordinates and from single entries that were corrected."""

    def __init__(self, coordinates: Coordinates, scale: Scale) -> None:
        self._coordinates, self.scale = coordinates, scale
        self._corrected: dict[int, dict[int, float]] = {}

    def bounds(self, point: int) -> tuple[Floats, Floats]:
        """The least and the largest distance that is predicted for each entry of a row."""
        lengths = self._coordinates.bounds(point)
        lengths[1, lengths[1] >= LONGEST] = np.inf
        low, high = self.scale.distances(lengths)
        for other, distance in [(point, 0.0), *self._corrected.get(point, {}).items()]:
            low[other] = high[other] = distance
        return low, high

    def check(self, point: int, others: Indices, distances: Floats) -> Floats:
        """These distances from `point`, unless one of them refutes the prediction."""
        low, high = (bound[others] for bound in self.bounds(point))
        if (outside := (distances < low) | (distances > high)).any():
            k = outside.argmax()
            raise Refuted(point, int(others[k]), distances[k], low[k], high[k])
        return distances

    def correct(self, point: int, other: int, distance: float) -> None:
        self._corrected.setdefault(point, {})[other] = distance
        self._corrected.setdefault(other, {})[point] = distance


def predict(inquiry: Inquiry, name: str, origin: int, most_rows: int) -> Prediction | Misfit:
    """Pay for rows from `origin` on, until they give coordinates to all points."""
    scale = Scale.of(inquiry)
    row = inquiry.row(origin)
    scale.require_falling(name, row)
    with np.errstate(over="ignore"):  # whole numbers fit 32 bits too, but are seldom rounded
        is_32_bits = bool((row.astype(np.float32) == row).all() and (row % 1).any())
    coordinates = trilaterate(
        lambda point: scale.lengths(inquiry.row(point)), origin, most_rows, is_32_bits
    )
    return coordinates if isinstance(coordinates, Misfit) else Prediction(coordinates, scale)


class Refuted(Exception):
    """A distance that was read lies outside its bounds, so earlier answers may have been wrong."""

    def __init__(self, point: int, other: int, distance: float, low: float, high: float) -> None:
        super().__init__(
            f"points {point} and {other} are {distance:.7g} apart, where their distances from "
            f"others give {low:.7g} to {high:.7g}"
        )
        self.entry = point, other, distance


class PredictedView:
    """What a walk asks of the data, answered from a prediction where that leaves no doubt.

    A read that lies outside its bounds raises `Refuted`.

    Attributes:
        used: The points whose predicted row has been relied on, with the bounds on their density.
    """

    def __init__(self, inquiry: Inquiry, prediction: Prediction) -> None:
        self._inquiry, self._prediction = inquiry, prediction
        self.parameters = inquiry.parameters
        self.used: dict[int, tuple[float, float]] = {}

    def is_denser(self, point: int, other: int) -> bool:
        while point != other:
            (low, high), (other_low, other_high) = (
                self._density_bounds(point),
                self._density_bounds(other),
            )
            if low > other_high or high < other_low or (low, other_low) == (high, other_high):
                return definitions.is_denser(low, point, other_low, other)
            self._read_and_check_row(point if high - low > other_high - other_low else other)
        return False

    def is_above_rho_min(self, point: int) -> bool:
        low, high = self._density_bounds(point)
        if low <= self.parameters.rho_min < high:
            self._read_and_check_row(point)
        return self._density_bounds(point)[0] > self.parameters.rho_min

    def nearest_higher(self, point: int) -> Link:
        """The link from `point`. Its length may be a bound, on the true side of `delta_min`."""
        parameters = self.parameters
        ends = parameters.followers == "noise" or self.is_above_rho_min(point)
        reach = parameters.delta_min if ends else np.inf
        low, high = self._row_bounds(point)
        within = np.flatnonzero(low <= reach)
        denser: list[int] = []
        for other in within[np.argsort(low[within], kind="stable")].tolist():
            if denser and (low[other], other) > (high[denser[0]], denser[0]):
                break
            if self.is_denser(other, point):
                denser.append(other)
        if not denser:
            return NO_LINK
        first = denser[0]
        link = Link(first, float(high[first]))
        spans_delta_min = low[first] <= parameters.delta_min < high[first]
        if len(denser) > 1 or spans_delta_min or link.delta == np.inf:
            others = np.array(sorted(denser))
            distances = self._inquiry.distances([point], others)[0]
            self._prediction.check(point, others, distances)
            link = Link(int(others[distances.argmin()]), float(distances.min()))
        return link if link.delta <= reach else NO_LINK

    def _row_bounds(self, point: int) -> tuple[Floats, Floats]:
        if self._inquiry.knows(point):
            return (self._inquiry.row(point),) * 2
        self._density_bounds(point)
        return self._prediction.bounds(point)

    def _density_bounds(self, point: int) -> tuple[float, float]:
        """The least and the largest ρ of `point`. Unless its row is read, it joins `used`."""
        if self._inquiry.knows(point):
            return (self._inquiry.density(point),) * 2
        if point not in self.used:
            weights = self._prediction.scale.weights
            bounds = self._prediction.bounds(point)
            most, least = (weights(np.delete(distances, point)).sum() for distances in bounds)
            slack = 0 if self.parameters.kernel == "step" else _ROUNDING  # counts are exact
            self.used[point] = float(least * (1 - slack)), float(most * (1 + slack))
        return self.used[point]

    def _read_and_check_row(self, point: int) -> None:
        self._prediction.check(point, np.arange(self._inquiry.size), self._inquiry.row(point))
