"""How many iterations to try when the number of marked entries is unknown.

Boyer, Brassard, Høyer and Tapp, "Tight bounds on quantum searching", quant-ph/9605034, section 4:
start with m = 1, draw the count from 0 … ⌈m⌉ − 1, and after each miss let m ← min(1.2 m, √N).
"""

import math

import jax
import jax.numpy as jnp
from jax import Array

GROWTH = 1.2


def widths(size: int) -> list[int]:
    """⌈m⌉ after 0, 1, 2, … misses. The last one, ⌈√N⌉, holds from then on.

    Working these out on the host keeps the schedule the same in float32 and float64.
    """
    cap = math.isqrt(size - 1) + 1
    stages = [1]
    while stages[-1] < cap:
        stages.append(min(math.ceil(GROWTH ** len(stages)), cap))
    return stages


def draw_iterations(key: Array, misses: Array, size: int) -> Array:
    """The iteration count of the round that follows `misses` misses in a row."""
    width = jnp.asarray(widths(size), jnp.int32).at[misses].get(mode="clip")
    return jax.random.randint(key, (), 0, width, jnp.int32)
