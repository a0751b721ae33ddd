"""Coordinates from a few rows of distances, by a pivoted Cholesky factorisation.

Put the origin at one point, and let r₀ be the squares of its row. The inner products with a
*pivot* p are then (r₀ + r₀[p] − r_p)/2. What the earlier coordinates leave of them, over the root
of p's *residual*, is the next coordinate. A point's residual is what its coordinates leave of its
r₀: its squared distance from the pivots' span. See Harbrecht, Peters and Schneider, "On the
low-rank approximation by the pivoted Cholesky decomposition", Appl. Numer. Math. 62, 428 (2012).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats

# Relative errors of a squared length, tried in turn: 64 bits, 32 bits stored, 32 bits computed,
# and six printed digits.
_PRECISIONS = (2.0**-46, 2.0**-23, 2.0**-20, 2e-5)
_CLEARLY = 16  # times its rounding, a residual makes a pivot
_PLAINLY = 1e-3  # of its own square, a residual is beyond any doubt from rounding
_LOOSE = 100  # times the usual error of coordinates
_REMOTE = 1000  # cutoffs; an origin so far from all other points would cost them digits


class Frame:
    """The coordinates of all points in the span of the pivots so far.

    Attributes:
        points: The origin, and then the pivots.
        squares: Their rows, as squared lengths.
    """

    def __init__(self, origin: int, squares: Floats) -> None:
        self.points, self.squares, self.residuals = [origin], [squares], squares.copy()
        self._room = np.zeros((1, len(squares)))

    @property
    def coordinates(self) -> Floats:
        """One row to a pivot, and one column to a point."""
        return self._room[: len(self.points) - 1]

    def add(self, pivot: int, squares: Floats) -> None:
        """One more coordinate, from the row of a point whose residual is positive."""
        first, known = self.squares[0], self.coordinates
        products = (first + first[pivot] - squares) / 2
        column = (products - known[:, pivot] @ known) / math.sqrt(self.residuals[pivot])
        if len(known) == len(self._room):
            self._room = np.vstack([known, np.zeros_like(known)])
        self._room[len(known)] = column
        self.points.append(pivot)
        self.squares.append(squares)
        self.residuals -= column * column


class Rounding(NamedTuple):
    """How far a frame can be off, to first order.

    Attributes:
        shifts: For each point, the error of its coordinates.
        stretch: The relative error of all lengths, from that of the pivots' own inner products.
        residuals: The error of each residual.
    """

    shifts: Floats
    stretch: float
    residuals: Floats

    @classmethod
    def of(cls, frame: Frame, precision: float, usual: float) -> "Rounding":
        """If each square r is known to `precision`·(r + `usual`).

        The second term covers distances that were computed or printed with an absolute error.
        """
        errors, pivots = precision * (np.array(frame.squares) + usual), frame.points[1:]
        inverse = np.linalg.inv(np.tril(frame.coordinates[:, pivots].T))
        sizes = np.abs(inverse)
        product_errors = errors[0] + errors[0, pivots, None] + errors[1:]
        shifts = np.linalg.norm(sizes @ product_errors, axis=0) / 2
        stretch = 2 * np.linalg.norm(sizes.sum(axis=1)) * np.linalg.norm(sizes @ errors[0, pivots])
        # With affine coordinates λ, a residual is Σλ_p·r_p − ½ΣΣλ_p·λ_q·r_pq.
        affine = inverse.T @ frame.coordinates
        affine = np.abs(np.vstack([1 - affine.sum(axis=0), affine]))
        terms = errors + errors[:, frame.points] @ affine / 2
        return cls(shifts, float(stretch), np.einsum("pk,pk->k", affine, terms) + shifts**2)


class Coordinates:
    """A frame that leaves nothing but rounding, and the bounds on all lengths that follow.

    Let ℓ be the length between two points' coordinates, c their two shifts together, and h their
    distances from the span. The true square is at least (ℓ − c)², and at most (ℓ + c)² + 2Σh². As
    2ℓc ≤ κℓ² + c²/κ for any κ, both bounds are linear in the coordinates: one product gives a row.
    """

    def __init__(self, frame: Frame, rounding: Rounding, precision: float) -> None:
        points, shifts = frame.coordinates, rounding.shifts
        norms, kappa = np.square(points).sum(axis=0), max(float(np.median(shifts)), precision)
        cancelled = (len(points) + 4) * 2.0**-50 * norms
        below = 2 * shifts**2 / kappa + cancelled
        above = below + 2 * (shifts**2 + np.maximum(frame.residuals, 0) + rounding.residuals)
        self._factors = 1 + np.array([[-1], [1]]) * (kappa + 3 * rounding.stretch + precision)
        self._own = self._factors * norms + [-below, above]
        self._terms = np.vstack([points, self._own, np.ones_like(norms)])
        self._radii, self._precision = np.sqrt(frame.squares[0]), precision
        self._is_loose = shifts > _LOOSE * kappa

    def bounds(self, point: int) -> Floats:
        """The least and the largest length that each entry of this point's row can have."""
        products = -2 * self._factors * self._terms[:-3, point]
        squares = np.hstack([products, np.eye(2), self._own[:, point, None]]) @ self._terms
        bounds = np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
        # A remote point has poor coordinates, but the triangle with the origin shows it remote.
        loose = np.flatnonzero(self._is_loose | self._is_loose[point])
        radius, radii = self._radii[point], self._radii[loose]
        by_origin = np.abs(radii - radius) - self._precision * (radii + radius)
        bounds[0, loose] = np.maximum(bounds[0, loose], by_origin)
        return np.asarray(bounds)


class Misfit(NamedTuple):
    """No coordinates: `point` has a clearly negative residual, or is −1 if rows ran out."""

    point: int


def trilaterate(
    lengths_of: Callable[[int], Floats], origin: int, most_rows: int, is_32_bits: bool
) -> Coordinates | Misfit:
    """Read rows until all that is left is negligible. The dimension is not given.

    A residual below 0 by more than its rounding shows that the lengths are coarser than was
    thought, and at last that they are not Euclidean.
    """
    rows = {origin: lengths_of(origin)}
    others = np.where(rows[origin] > 0, rows[origin], np.inf)
    if _REMOTE < others.min() < np.inf:
        origin = int(others.argmin())

    def squares_of(point: int) -> Floats | None:
        if point not in rows and len(rows) < most_rows:
            rows[point] = lengths_of(point)
        return rows[point] ** 2 if point in rows else None

    for precision in _PRECISIONS[is_32_bits:]:
        outcome = _at_precision(squares_of, origin, precision)
        if isinstance(outcome, Coordinates) or outcome.point < 0:
            break
    return outcome


def _at_precision(
    squares_of: Callable[[int], Floats | None], origin: int, precision: float
) -> Coordinates | Misfit:
    """Add pivots until only rounding at this precision is left, or no coordinates can fit."""
    first = squares_of(origin)
    assert first is not None
    frame, usual = Frame(origin, first), float(np.median(first))
    scale = first + usual + np.finfo(float).tiny
    while True:
        residuals = frame.residuals
        # The highest point makes the best pivot, unless it is so remote that its row has no digits.
        merit = np.sqrt(np.maximum(residuals, 0)) / scale
        pivot = int(merit.argmax())
        is_plain = residuals[pivot] > _PLAINLY * scale[pivot] and first[pivot] < usual / _PLAINLY
        if not is_plain or (residuals < -precision * scale).any():
            rounding = Rounding.of(frame, precision, usual)
            errors = rounding.residuals
            if (impossible := residuals < -errors).any():
                return Misfit(int(impossible.argmax()))
            # A residual ρ that is left errs by ρ, and as a pivot by its rounding over ρ.
            is_left = residuals > np.maximum(_CLEARLY * errors, np.sqrt(errors * min(usual, 1)))
            if not is_left.any():
                return Coordinates(frame, rounding, precision)
            pivot = int(np.argmax(merit * is_left))
        if (squares := squares_of(pivot)) is None:
            return Misfit(-1)
        frame.add(pivot, squares)
