"""What the triangle inequality says of an unread row, from the whole rows of some *pivots*.

With L = max |d(p, j) − d(p, k)| and U = min d(p, j) + d(p, k) over the pivots p, a metric has
L ≤ d(j, k) ≤ U. A falling kernel then has w(U) ≤ w(j, k) ≤ w(L).
"""

from dataclasses import dataclass

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.decision.geometry.frame import Frame
from qsim_dpc.decision.geometry.lengths import Scale
from qsim_dpc.decision.inquiry import Inquiry

_SLACK = 2e-5  # relative; it covers six printed digits, and the 32 bits that pivots are kept in
_LEAST_SLACK = 1e-7  # of a usual length, for metrics that are computed by a difference
_UNDERFLOW = 1e-37  # shorter lengths lose their digits in 32 bits
_MOST_PIVOTS = 64  # more would slow every bound; later rows still give their densities
_MOST_COORDINATES = 32
_LEAST_HEIGHT, _LEAST_HEIGHT_IF_CURVED = 1e-4, 0.3  # of a pivot's square from the nearest other


@dataclass
class Box:
    """What is known of the kernel values in one row. Where an entry was read, all three are equal.

    Attributes:
        low, high: Bounds on each value. Those of the point itself are 0.
        guess: A value between them, which changes only the cost.
        nearest, farthest: The bounds L and U on each length.
    """

    point: int
    low: Floats
    high: Floats
    guess: Floats
    nearest: Floats
    farthest: Floats


class Pivots:
    """One trial's whole rows, and the boxes that they give."""

    def __init__(self, inquiry: Inquiry, name: str) -> None:
        self._inquiry, self._name, self.scale = inquiry, name, Scale.of(inquiry)
        self._rows: dict[int, Floats] = {}  # lengths, in 32 bits for speed
        self._frame: Frame | None = None
        self._usual = 0.0
        self._sides: list[Indices] = []
        self._kept: dict[int, Box] = {}

    def add(self, point: int) -> None:
        """Pay for the row of `point`."""
        if point in self._rows or (len(self._rows) == _MOST_PIVOTS and self._inquiry.knows(point)):
            return
        row = self._inquiry.row(point)
        lengths = self.scale.lengths(row)
        if self._frame is None:
            self.scale.require_falling(self._name, row)
            self._require_a_weight_at_zero()
            self._frame, self._usual = Frame(point, lengths**2), float(np.median(lengths))
        else:
            self._require_within_bounds(
                point, np.arange(len(row)), lengths, *self._length_bounds(point)
            )
            self._extend_frame(self._frame, point, lengths**2)
        if len(self._rows) < _MOST_PIVOTS:
            self._rows[point] = lengths.astype(np.float32)
            self._note_gaps(lengths)
            self._kept = {each: self._narrowed(box) for each, box in self._kept.items()}

    def nearest_pivot(self, point: int) -> float:
        """The length from `point` to its nearest pivot, or ∞ if there is none."""
        return min((float(row[point]) for row in self._rows.values()), default=np.inf)

    def separate(self, point: int, other: int) -> bool:
        """Whether a pivot's row has a gap between the two that no link within `delta_min` spans."""
        return any(side[point] != side[other] for side in self._sides)

    def box(self, point: int) -> Box:
        """What is known of a row now."""
        if self._inquiry.knows(point):
            if point not in self._kept or self._kept[point].low is not self._kept[point].high:
                row = self._inquiry.row(point)
                weights = np.insert(self.scale.weights(np.delete(row, point)), point, 0)
                lengths = self.scale.lengths(row)
                return Box(point, weights, weights, weights, lengths, lengths)
            return self._kept[point]
        return self._kept.get(point) or self._box_from_pivots(point)

    def keep(self, *boxes: Box) -> None:
        """Remember these boxes and no others, with the entries that have been read in them."""
        self._kept = {box.point: box for box in boxes}

    def read(self, box: Box, others: Indices) -> Floats:
        """Pay for some distances of a row, and put them in its box."""
        distances: Floats = self._inquiry.distances([box.point], others)[0]
        lengths = self.scale.lengths(distances)
        self._require_within_bounds(
            box.point, others, lengths, box.nearest[others], box.farthest[others]
        )
        box.low[others] = box.high[others] = box.guess[others] = self.scale.weights(distances)
        return distances

    def _require_a_weight_at_zero(self) -> None:
        try:
            with np.errstate(all="ignore"):
                self.scale.weights(np.zeros(1))
        except InputError:
            raise InputError(
                f"{self._name} needs a kernel that is finite at 0, the only lower bound on some "
                "distances; use nearest-first, which takes any kernel"
            ) from None

    def _box_from_pivots(self, point: int) -> Box:
        """Bounds on the lengths and kernel values of an unread row, with a guess at the values."""
        nearest, farthest = self._length_bounds(point)
        likely = np.clip(self._guessed_lengths(point), nearest, farthest)
        high, guess, low = (
            self.scale.weights(self.scale.distances(each)) for each in (nearest, likely, farthest)
        )
        low[point] = high[point] = guess[point] = 0
        return Box(point, low, high, guess, nearest, farthest)

    def _narrowed(self, box: Box) -> Box:
        """`box` with the bounds of all pivots so far, keeping the entries that were read."""
        if self._inquiry.knows(box.point):
            return self.box(box.point)
        new = self._box_from_pivots(box.point)
        was_read = box.low == box.high
        new.low[was_read] = new.high[was_read] = new.guess[was_read] = box.low[was_read]
        return new

    def _length_bounds(self, point: int) -> tuple[Floats, Floats]:
        """L and U for each entry of this point's row, widened to allow for rounding."""
        size = self._inquiry.size
        nearest, farthest = np.zeros(size, np.float32), np.full(size, np.inf, np.float32)
        scratch = np.empty_like(nearest)
        for row in self._rows.values():
            to_pivot = row[point]
            slack = np.float32(2 * _SLACK * to_pivot + _LEAST_SLACK * self._usual + _UNDERFLOW)
            np.minimum(farthest, np.add(row, to_pivot + slack, out=scratch), out=farthest)
            np.abs(np.subtract(row, to_pivot, out=scratch), out=scratch)
            np.maximum(nearest, np.subtract(scratch, slack, out=scratch), out=nearest)
        return nearest * np.float64(1 - 2 * _SLACK), farthest * np.float64(1 + 2 * _SLACK)

    def _guessed_lengths(self, point: int) -> Floats:
        """Guess the lengths in a point's row, from the coordinates that the pivots give.

        The guess takes the distances to be Euclidean, and what the pivots miss to be orthogonal.
        """
        assert self._frame is not None
        first, coordinates = self._frame.squares[0], self._frame.coordinates
        squares = first + (first[point] - 2 * coordinates[:, point] @ coordinates)
        return np.asarray(np.sqrt(np.maximum(squares, 0)))

    def _extend_frame(self, frame: Frame, point: int, squares: Floats) -> None:
        """Give the frame a coordinate from this pivot, unless the pivot is too near its span.

        Such a pivot would magnify rounding, and far more a metric's curvature.
        """
        is_curved = frame.residuals.min() < -_LEAST_HEIGHT * self._usual**2
        nearest = min(row[point] for row in frame.squares)
        least = nearest * (_LEAST_HEIGHT_IF_CURVED if is_curved else _LEAST_HEIGHT)
        if frame.residuals[point] > least > 0 and len(frame.points) <= _MOST_COORDINATES:
            frame.add(point, squares)

    def _note_gaps(self, lengths: Floats) -> None:
        """Note each point's side of the gaps in a pivot's row that are wider than `delta_min`."""
        ordered = np.sort(lengths)
        reach = self.scale.lengths(np.array(self._inquiry.parameters.delta_min))
        slack = 4 * _SLACK * ordered[1:] + _LEAST_SLACK * self._usual
        if len(edges := ordered[1:][np.diff(ordered) > reach + slack]):
            self._sides.append(np.searchsorted(edges, lengths, side="right"))

    def _require_within_bounds(
        self, point: int, others: Indices, lengths: Floats, nearest: Floats, farthest: Floats
    ) -> None:
        if (outside := (lengths < nearest) | (lengths > farthest)).any():
            k = outside.argmax()
            at_fault = np.array([lengths[k], nearest[k], farthest[k]])
            measured, low, high = self.scale.distances(at_fault)
            raise InputError(
                f"{self._name} assumes the triangle inequality, but points {point} and {others[k]} "
                f"are {measured:.6g} apart, where it allows {low:.6g} to {high:.6g}; "
                "use sampling, which assumes nothing"
            )
