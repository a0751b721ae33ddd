"""JAX's own random numbers, bit for bit, in a form that suits `compiling.one_function`.

Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", SC11: Threefry-2x32
with 20 rounds. JAX's loop over the rounds carries nine arrays through memory, which on a small
table takes longer than the Grover iterations. The loop here carries a single 64-bit word.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.random import define_prng_impl

_EVEN_ROTATIONS, _ODD_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)
_PARITY = np.uint32(0x1BD11BDA)


@jax.jit  # so that it is traced once for all its uses
def _hashed(key: Array, counters: Array) -> Array:
    """The two words for each of the blocks (0, counter), as one number."""
    subkeys = key[0], key[1], key[0] ^ key[1] ^ _PARITY

    def four_rounds(done: Array, block: Array) -> Array:
        high, low = _words(block)
        for even, odd in zip(_EVEN_ROTATIONS, _ODD_ROTATIONS, strict=True):
            turn = lax.select(done & 1 == 0, np.uint32(even), np.uint32(odd))
            high += low
            low = high ^ (low << turn | low >> (32 - turn))
        first, second = (lax.select_n(lax.rem(done + k, np.int32(3)), *subkeys) for k in (1, 2))
        return _joined(high + first, low + (second + (done + 1).astype(jnp.uint32)))

    first = _joined(subkeys[0], counters + subkeys[1])
    hashed: Array = lax.fori_loop(jnp.int32(0), jnp.int32(5), four_rounds, first)
    return hashed


def _joined(high: Array, low: Array) -> Array:
    """Two 32-bit words as one 64-bit block."""
    return high.astype(jnp.uint64) << 32 | low.astype(jnp.uint64)


def _words(block: Array) -> tuple[Array, Array]:
    """The high and the low 32 bits of a 64-bit block."""
    return (block >> 32).astype(jnp.uint32), block.astype(jnp.uint32)


def _as_key(block: Array) -> Array:
    """A 64-bit block as the data of a key: its high and low words, along a new last axis."""
    return (block[..., None] >> np.array([32, 0], np.uint64)).astype(jnp.uint32)


def _hashed_counters(key: Array, shape: tuple[int, ...]) -> Array:
    """The hashes of the counters 0, 1, 2, … under `key`, in an array of this shape."""
    hashed: Array = _hashed(key, lax.iota(jnp.uint32, math.prod(shape)).reshape(shape))
    return hashed


def _random_bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    block = _hashed_counters(key, shape)
    return block if width == 64 else jnp.bitwise_xor(*_words(block)).astype(f"uint{width}")


IN_ONE_WORD = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: _as_key(seed.astype(jnp.uint64)),
    split=lambda key, shape: _as_key(_hashed_counters(key, shape)),
    random_bits=_random_bits,
    fold_in=lambda key, data: _as_key(_hashed(key, jnp.asarray(data, jnp.uint32))),
    name="threefry_in_one_word",
    tag="fry1",
)
"""An `impl` for `jax.random.wrap_key_data`. It needs JAX's 64-bit types."""
