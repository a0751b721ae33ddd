"""Drawing an index with given weights, by an inverse distribution function in two levels.

First a block of about √N entries is drawn, then an entry within it, each with a uniform number of
its own. A single float32 number has too few bits to reach every index of a large table, and a
running sum over all N entries would cost several iterations' time.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array


def block_for(size: int) -> int:
    """The entries in a block: a power of two near √N."""
    return 1 << (size.bit_length() // 2)


def in_blocks(entries: Array, size: int) -> Array:
    """A row for each block of a table of this size. Zeros fill the last one."""
    width = block_for(size)
    return jnp.pad(entries, (0, -entries.size % width)).reshape(-1, width)


def pick(uniform: Array, weights: Array) -> Array:
    """Index k with probability proportional to `weights[k]`, for `uniform` in [0, 1)."""
    running = jnp.cumsum(weights.astype(uniform.dtype))
    indices = jnp.arange(weights.size, dtype=jnp.int32)
    # Whatever the rounding of the running sum, an entry of weight zero is never the answer.
    possible = weights > 0
    last = jnp.max(jnp.where(possible, indices, 0))
    return jnp.min(jnp.where(possible & (running > uniform * running[-1]), indices, last))


def probabilities(amplitudes: Array) -> Array:
    """Born's rule."""
    return jnp.real(amplitudes * jnp.conj(amplitudes))


def draw(
    uniforms: Array,
    entries: Array,
    weigh: Callable[[Array], Array] = jnp.asarray,
    size: int | None = None,
) -> Array:
    """An index with probability proportional to the weight of its entry, from two uniform numbers.

    The weights are computed where they are used, so that no vector of them is stored. `size` is N,
    if zeros that fill the last block follow the entries already.
    """
    blocks = in_blocks(entries, size or entries.size)
    block = pick(uniforms[0], weigh(blocks).sum(axis=1))
    return block * blocks.shape[1] + pick(uniforms[1], weigh(blocks[block]))


def with_noise(
    key: Array, ideal: Array, size: Array | int, iterations: Array, fidelity: float
) -> Array:
    """The ideal outcome with probability fidelity^iterations, and otherwise a uniform one."""
    if fidelity == 1:
        return ideal
    noise_key, index_key = jax.random.split(jax.random.fold_in(key, 1))
    intact = jax.random.uniform(noise_key) < fidelity ** iterations.astype(float)
    return jnp.where(intact, ideal, jax.random.randint(index_key, (), 0, size, jnp.int32))
