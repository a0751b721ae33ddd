"""The subspace engine: a round in closed form, in the plane of the marked and unmarked parts."""

import math
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy import fft
from scipy.fft import next_fast_len
from scipy.linalg import solve_triangular, toeplitz

from qsim_dpc._base import checks
from qsim_dpc._base.types import Complexes, Floats
from qsim_dpc.quantum.engines import measurement, statevector
from qsim_dpc.quantum.protocol import Request

_UNFELT = 1e-22  # a smaller y changes no digit of an overlap, and its powers are slow to compute
_TERMS_IN_A_BLOCK = 128  # a power of two
_TAYLOR_TERMS = 13  # of exp(ix) for |x| ≤ π/8, which leave an error below 10⁻¹⁵


@dataclass(frozen=True, kw_only=True)
class Subspace:
    """Samples the distribution of `Statevector` from a closed form, and holds no amplitudes.

    The state never leaves the plane spanned by the marked and the unmarked part of the start state
    (Boyer, Brassard, Høyer and Tapp, quant-ph/9605034). So a round takes one look at the mask,
    however many iterations it has. Search and minimum finding order the table once, and then need
    no look at all. `fidelity` is as for `Statevector`.
    """

    name: ClassVar[str] = "subspace"
    fidelity: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "fidelity", checks.fidelity(self.fidelity))

    def measure(self, key: Array, marked: Array, request: Request) -> Array:
        """The index measured after the requested round."""
        uniforms = jax.random.uniform(key, (3,))
        ideal = (_measure_from_uniform if request.initial is None else _measure)(
            uniforms, marked, request
        )
        return measurement.with_noise(key, ideal, marked.size, request.iterations, self.fidelity)

    def overlaps(self, marked: Array, initial: Array | None, count: int) -> Array:
        """⟨ψ|Qᵈ|ψ⟩ for d below `count`, where Q is one iteration."""
        weights = jnp.ones(()) if initial is None else jnp.abs(initial) ** 2
        return jnp.cos(2 * jnp.arange(count) * _angle(*_sides(marked, weights)))

    def bytes_per_entry(self) -> int:
        """Working memory: the order and the ranks, and what sorting takes."""
        return 16

    def side_by_side(self, size: int) -> int:
        """How many trials to vectorise. All rounds take equally long, so many while they fit."""
        return 64 if size <= 2**14 else 1


def measure_place(key: Array, marked: Array, size: int, request: Request, fidelity: float) -> Array:
    """The place that a round measures, in an order whose first `marked` places are marked.

    It takes the same time for any N: a hit is uniform on those places, and a miss on the others.
    """
    chance, where = jax.random.uniform(key, (2,))
    hit = chance < _hit_probability(marked.astype(float), (size - marked).astype(float), request)
    first, count = jnp.where(hit, 0, marked), jnp.where(hit, marked, size - marked)
    ideal = first + jnp.minimum((where * count).astype(jnp.int32), count - 1)
    return measurement.with_noise(key, ideal, size, request.iterations, fidelity)


def overlaps_with_phases(y: Floats, degree: int) -> Complexes:
    """⟨u|Uᵗ|u⟩ up to t = `degree`, for U = (2|u⟩⟨u| − I)·diag(exp(iφ)) and the uniform u.

    Here φ = 2·arctan y. Expanding Uᵗ by its last reflection shows that they are the coefficients of
    (1 + 1/(1 − 2M))/2, with M(z) = −Σ_{s ≥ 1} mean(exp(isφ))·(−z)ˢ.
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
    terms = np.zeros_like(series)  # those that are solved, and then the right-hand side
    terms[0] = 1
    for start in range(0, len(terms), len(matrix)):
        block, end = terms[start : start + len(matrix)], start + len(matrix)
        corner = matrix[: len(block), : len(block)]
        block[:] = solve_triangular(corner, block, lower=True, check_finite=False)
        if end < len(terms):
            span = end & -end  # the largest power of two that divides it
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


def _sides(marked: Array, weights: Array) -> tuple[Array, Array]:
    """The marked and the unmarked weight."""
    return jnp.sum(jnp.where(marked, weights, 0)), jnp.sum(jnp.where(marked, 0, weights))


def _angle(good: Array, bad: Array) -> Array:
    """θ, with sin²θ the marked share of the weight."""
    return jnp.arctan2(jnp.sqrt(good), jnp.sqrt(bad))


def _measure(uniforms: Array, marked: Array, request: Request) -> Array:
    """Decide between a hit and a miss, then draw among those entries by their first weights."""
    weights = jnp.abs(request.initial) ** 2
    hit = uniforms[2] < _hit_probability(*_sides(marked, weights), request)
    return measurement.draw(uniforms, jnp.where(marked == hit, weights, 0))


def _hit_probability(good: Array, bad: Array, request: Request) -> Array:
    """The marked weight after a round, from the start state's marked and unmarked weights."""
    theta = _angle(good, bad)
    if request.phases is None:
        probability = jnp.sin((2.0 * request.iterations + 1) * theta) ** 2
    else:
        plane = jnp.stack([jnp.sin(theta), jnp.cos(theta)])
        is_marked = jnp.array([True, False])
        round_ = statevector.round_of(
            is_marked, 2, request.iterations, plane, request.phases, theta.dtype
        )
        probability = jnp.abs(statevector.evolve(round_)[0]) ** 2
    # Rounding must not send the measurement to a side that has nothing on it.
    return jnp.where(bad > 0, probability, 1)


def _measure_from_uniform(uniforms: Array, marked: Array, request: Request) -> Array:
    """A hit or a miss, and then an entry on that side, by counting and with no weights."""
    blocks = measurement.in_blocks(marked)
    count, width = blocks.shape
    entries = jnp.minimum(marked.size - width * jnp.arange(count, dtype=jnp.int32), width)
    hits = blocks.sum(axis=1, dtype=jnp.int32)
    good, bad = (side.sum().astype(uniforms.dtype) for side in (hits, entries - hits))
    hit = uniforms[2] < _hit_probability(good, bad, request)
    block = measurement.pick(uniforms[0], jnp.where(hit, hits, entries - hits))
    candidates = (blocks[block] == hit) & (lax.iota(jnp.int32, width) < entries[block])
    return block * width + measurement.pick(uniforms[1], candidates)
