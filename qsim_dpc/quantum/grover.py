"""Grover iterations on a full vector of amplitudes.

One iteration is (2|ψ⟩⟨ψ| − I)·O, where O flips the sign of the marked entries and ψ is the start
state. See Grover, quant-ph/9605043, and for any ψ, Brassard, Høyer, Mosca and Tapp,
quant-ph/0005055. Everything here can be traced.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_LARGEST_FOR_STORED_SIGNS = 2048


def evolve(
    marked: Array, iterations: Any, initial: Array | None, phases: Array | None, dtype: Any
) -> Array:
    """The amplitudes after `iterations`, from `initial` or else from the uniform state.

    `dtype` sets the precision. The amplitudes stay real unless something makes them complex.
    """
    start = _start(marked.size, initial, dtype if phases is None else _complex(dtype))
    if phases is None:
        return _flip_and_reflect(marked, iterations, start)
    return _turn_and_reflect(marked, iterations, start, phases)


def overlaps(marked: Array, count: int, initial: Array | None, dtype: Any) -> Array:
    """⟨ψ|state⟩ after 0, 1, … `count` − 1 standard iterations."""
    start = _start(marked.size, initial, dtype)

    def iterate(state: Array, _: None) -> tuple[Array, Array]:
        flipped = jnp.where(marked, -state, state)
        overlap = _projection(start, flipped)  # the reflection about ψ does not change it
        return 2 * overlap * start - flipped, overlap

    _, later = lax.scan(iterate, jnp.broadcast_to(start, marked.shape), length=count - 1)
    return jnp.append(jnp.ones(1, later.dtype), later)


def best_iterations(marked: Array, initial: Array | None) -> Array:
    """⌊π/(4θ)⌋, where sin²θ is the marked weight of the start state; 0 if that weight is 0."""
    if initial is None:
        weight = jnp.count_nonzero(marked) / marked.size
    else:
        weight = jnp.sum(jnp.where(marked, jnp.abs(initial) ** 2, 0))
    theta = jnp.arcsin(jnp.sqrt(jnp.minimum(weight, 1)))
    # At a weight of ½ the quotient is exactly 1, and must not be rounded to just below it.
    nudge = 1 + 4 * float(np.finfo(theta.dtype).eps)
    return jnp.where(weight > 0, jnp.floor(nudge * jnp.pi / (4 * theta)), 0)


def phase_factors(phases: Array, iteration: Array) -> tuple[Array, Array]:
    """e^{iφ} and 1 − e^{iχ} of one iteration, from one pair (φ, χ) or from a pair for each."""
    phi, chi = phases if phases.ndim == 1 else phases[iteration]
    return jnp.exp(1j * phi), 1 - jnp.exp(1j * chi)


def _start(size: int, initial: Array | None, dtype: Any) -> Array:
    """A scalar stands for the uniform state, which saves reading a second vector in every pass."""
    dtype = _complex(dtype) if jnp.iscomplexobj(initial) else dtype
    return jnp.asarray(size**-0.5 if initial is None else initial, dtype)


def _complex(dtype: Any) -> Any:
    return jnp.result_type(dtype, jnp.complex64)


def _projection(start: Array, state: Array) -> Array:
    """The coefficient c for which |ψ⟩⟨ψ|state⟩ = c·start."""
    if start.ndim == 0:
        return jnp.sum(state) * start
    return jnp.vdot(start, state, precision=lax.Precision.HIGHEST)


def _flipping(marked: Array, dtype: Any) -> Callable[[Array], Array]:
    """The oracle. Stored signs take fewer instructions than a mask, but more room in the cache."""
    if marked.size > _LARGEST_FOR_STORED_SIGNS:
        return lambda state: jnp.where(marked, -state, state)
    signs = lax.optimization_barrier(jnp.where(marked, -1, 1).astype(dtype))
    return lambda state: signs * state


def _flip_and_reflect(marked: Array, iterations: Any, start: Array) -> Array:
    """Standard iterations.

    The loop carries the state with the oracle already applied. The reflection of one iteration and
    the sign flip of the next then fuse into one in-place pass, followed by a sum.
    """

    flip = _flipping(marked, start.real.dtype)

    def iterate(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        flipped, projection = carry
        flipped = flip(2 * projection * start - flipped)
        return flipped, _projection(start, flipped)

    flipped = flip(start)
    flipped, _ = lax.fori_loop(0, iterations, iterate, (flipped, _projection(start, flipped)))
    return flip(flipped)  # the last flip belongs to an iteration that was not run


def _turn_and_reflect(marked: Array, iterations: Any, start: Array, phases: Array) -> Array:
    """Iterations with phases: marked entries times e^{iφ}, then (1 − e^{iχ})|ψ⟩⟨ψ| − I."""

    def iterate(iteration: Array, state: Array) -> Array:
        turn, reflect = (factor.astype(state.dtype) for factor in phase_factors(phases, iteration))
        turned = jnp.where(marked, turn * state, state)
        return reflect * _projection(start, turned) * start - turned

    state: Array = jnp.broadcast_to(start, marked.shape)
    if phases.size:
        state = lax.fori_loop(0, iterations, iterate, state)
    return state
