"""The subspace engine's closed form for the operator of a sign test, which leaves its plane."""

import math

import numpy as np
from numpy import fft
from scipy.fft import next_fast_len
from scipy.linalg import solve_triangular, toeplitz

from qsim_dpc._base.types import Complexes, Floats

_UNFELT = 1e-22  # a smaller y changes no digit of an overlap, and its powers are slow to compute
_TERMS_IN_A_BLOCK = 128  # a power of two
_TAYLOR_TERMS = 13  # of exp(ix) for |x| ≤ π/8, which leave an error below 10⁻¹⁵


def overlaps_with_phases(y: Floats, degree: int) -> Complexes:
    """⟨u|Uᵗ|u⟩ up to t = `degree`, for U = (2|u⟩⟨u| − I)·diag(exp(iφ)) and the uniform u.

    Here φ = 2·arctan y. Expanding Uᵗ by its last reflection shows that the overlaps are the
    coefficients of (1 + 1/(1 − 2M))/2, with M(z) = −Σ_{s ≥ 1} mean(exp(isφ))·(−z)ˢ.
    """
    angles = 2 * np.arctan(y[np.abs(y) > _UNFELT])
    moments = (_power_sums(angles, degree) + len(y) - len(angles)) / len(y)
    series = 2 * moments * (-1) ** np.arange(degree + 1)
    series[0] = 1
    return np.append(1, _reciprocal(series)[1:] / 2)


def _reciprocal(series: Complexes) -> Complexes:
    """1/series, by forward substitution in blocks, with FFTs for what each adds to later ones.

    Newton's iteration would multiply its rounding errors at each doubling, since near a tie both
    the series and its reciprocal have a pole close to the unit circle.
    """
    matrix = toeplitz(series[:_TERMS_IN_A_BLOCK])
    terms = np.zeros_like(series)  # the terms solved so far, and then the right-hand side
    terms[0] = 1
    for start in range(0, len(terms), len(matrix)):
        block, end = terms[start : start + len(matrix)], start + len(matrix)
        corner = matrix[: len(block), : len(block)]
        block[:] = solve_triangular(corner, block, lower=True, check_finite=False)
        if end < len(terms):
            span = end & -end  # the largest power of two that divides `end`
            spectra = fft.fft(terms[end - span : end], 2 * span), fft.fft(series, 2 * span)
            later = terms[end : end + span]
            later -= fft.ifft(spectra[0] * spectra[1])[span : span + len(later)]
    return terms


def _power_sums(angles: Floats, degree: int) -> Complexes:
    """Σ exp(i·s·angles) up to s = `degree`, by Taylor series about the points of a grid."""
    points = next_fast_len(8 * degree, real=True)
    places = np.sort(angles) * (points / (2 * np.pi))
    nearest = np.rint(places)
    firsts = np.flatnonzero(np.diff(nearest, prepend=-np.inf))
    offsets, power, sums = places - nearest, np.ones(len(angles)), np.zeros((_TAYLOR_TERMS, points))
    cells = nearest[firsts].astype(int) % points
    for order in range(_TAYLOR_TERMS):
        np.add.at(sums[order], cells, np.add.reduceat(power, firsts) / math.factorial(order))
        power *= offsets
    coefficients = fft.rfft(sums)[:, : degree + 1].conj()
    turn = 2j * np.pi * np.arange(degree + 1) / points
    return np.asarray(np.polynomial.polynomial.polyval(turn, coefficients, tensor=False))
