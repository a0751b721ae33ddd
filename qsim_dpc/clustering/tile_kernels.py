"""The compiled work on one block of points: its tiles of pairs with other blocks.

Sums of squares come from a matrix product, |x|² + |y|² − 2 x·y, which is fast but cancels. So each
kernel marks the results that it cannot vouch for, and `Densities` redoes those from the
definitions. Throughout, `reach` is the cutoff expressed as a separation (see `metrics`).
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from qsim_dpc._base import compiling
from qsim_dpc.clustering.metrics import Metric

Values = Any  # NumPy or JAX arrays, or a float

_ROUNDING = 2.0**-52


class Blocks(NamedTuple):
    """The points about their median, in blocks as long as a tile's side. The last is padded.

    Unused blocks may follow, so that sets of many sizes share their kernels.
    """

    columns: Array  # [block, coordinate, point]
    norms: Array  # [block, point]: the separation from the median, which is ∞ for the padding
    used: Array | None  # the number of blocks, or `None` if all are used

    def end(self) -> Array | int:
        """One more than the number of the last block that is used."""
        return len(self.norms) if self.used is None else self.used


def error_bound(dimension: int, norms: Values, separation: Values) -> Values:
    """How far off a separation of about this size can be, from a point x with this norm.

    The rounding of x·y and both norms, of centring, and of the exact routine that it is compared
    with, stays below (d + 4)·ε·2·(|x|² + |y|²). And |y|² ≤ 2|x|² + 2|x − y|². Sums of absolute
    values obey the same with room to spare.
    """
    return 2 * (dimension + 4) * _ROUNDING * (3 * norms + 2 * abs(separation)) + 1e-300


@compiling.compiled("metric", "kernel", "one_function")
def kernel_sums(
    blocks: Blocks,
    block: Array,
    others: Array,
    count: Array,
    reach: Array,
    metric: Metric,
    kernel: str,
    one_function: bool,
) -> tuple[Array, Array]:
    """The row sums and column sums of the tile of `block` with the first `count` `others`.

    The earlier block always gives the rows, so a tile has the same bits whichever block asks.
    A step kernel's sum is NaN where a pair is too near the cutoff to tell.
    """
    sums: Callable[..., tuple[Array, Array]]
    sums = functools.partial(_kernel_sums, metric=metric, kernel=kernel)
    sums = compiling.one_function(sums) if one_function else sums
    return sums(blocks, block, others, count, reach)


def _kernel_sums(
    blocks: Blocks,
    block: Array,
    others: Array,
    count: Array,
    reach: Array,
    metric: Metric,
    kernel: str,
) -> tuple[Array, Array]:
    """The body of `kernel_sums`, apart so that `one_function` can wrap it."""
    _, dimension, side = blocks.columns.shape

    def weights(separations: Array, norms: Array) -> Array:
        if kernel == "gaussian":
            share = jnp.maximum(separations, 0) * (1 / reach)
            return _decay(share if metric.root else share * share)
        doubtful = jnp.abs(separations - reach) <= error_bound(dimension, norms[:, None], reach)
        return jnp.where(doubtful, jnp.nan, 1.0 * (separations < reach))

    def add(place: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        other = others[place]
        first, second = jnp.minimum(block, other), jnp.maximum(block, other)
        tile = weights(_separations(blocks, first, second, metric), blocks.norms[first])
        tile = jnp.where((block == other) & jnp.eye(side, dtype=bool), 0, tile)
        # Products, since for two sums XLA would compute the tile twice.
        ones = jnp.ones(side)
        return sums[0].at[place].set(tile @ ones), sums[1].at[place].set(ones @ tile)

    nothing = jnp.zeros(blocks.norms.shape)
    sums: tuple[Array, Array] = lax.fori_loop(0, count, add, (nothing, nothing))
    return sums


@compiling.compiled("metric", "one_function")
def nearest_earlier(blocks: Blocks, block: Array, metric: Metric, one_function: bool) -> Array:
    """For each point, the place of the nearest one before it; −1 if there is doubt, or none."""
    tally = functools.partial(_tally_nearest, metric=metric)
    total = (compiling.one_function(tally) if one_function else tally)(blocks, block)
    return jnp.where(total < 2 * blocks.norms.size, total - blocks.norms.size, -1).astype(int)


@compiling.compiled("metric")
def densest_outsider(
    blocks: Blocks, block: Array, reach: Array, labels: Array, density: Array, metric: Metric
) -> Array:
    """The largest ρ within the cutoff among points of another label: −∞ for none, ∞ for doubt."""
    _, dimension, side = blocks.columns.shape
    error = error_bound(dimension, blocks.norms[block, :, None], reach)

    def look_at(other: Array, so_far: Array) -> Array:
        margin = _separations(blocks, block, other, metric) - reach
        counts = (labels[other] != labels[block, :, None]) & ~(margin > error)
        density_if_sure = jnp.where(margin < -error, density[other], jnp.inf)
        candidates = jnp.where(counts, density_if_sure, -jnp.inf)
        return jnp.maximum(so_far, candidates.max(axis=1))

    densest: Array = lax.fori_loop(0, blocks.end(), look_at, jnp.full(side, -jnp.inf))
    return densest


def _separations(blocks: Blocks, block: Array, other: Array, metric: Metric) -> Array:
    """The tile of separations from the points of `block` to those of `other`; ∞ for padding."""
    first, second = blocks.columns[block], blocks.columns[other]
    norms = blocks.norms[block, :, None] + blocks.norms[other]
    if metric.squares:
        return norms - 2 * jnp.matmul(first.T, second, precision=lax.Precision.HIGHEST)

    def add(coordinate: Array, total: Array) -> Array:
        return total + jnp.abs(first[coordinate, :, None] - second[coordinate])

    padding = jnp.where(jnp.isinf(norms), norms, 0)
    total: Array = lax.fori_loop(0, len(first), add, padding, unroll=8)
    return total


def _decay(exponent: Array) -> Array:
    """e⁻ˣ to 13 digits, as 2ᵏ times a Taylor series, and never below 10⁻³⁰¹.

    XLA's own exponential is slower, and would be most of the time of a clustering.
    """
    power = jnp.maximum(exponent * -math.log2(math.e), -1000)
    whole = jnp.round(power)
    series: Array | float = 0
    for order in range(11, -1, -1):
        series = series * (power - whole) + math.log(2) ** order / math.factorial(order)
    bits = (whole.astype(jnp.int64) + 1023) << 52  # of the float 2ᵏ
    return lax.bitcast_convert_type(bits, jnp.float64) * jnp.asarray(series)


def _tally_nearest(blocks: Blocks, block: Array, metric: Metric) -> Array:
    """For each point, the sum of n + j over the earlier places j that could be the nearest.

    Here n counts the padding too. A sum below 2n names the only candidate. This is several times
    faster than XLA's argmin.
    """
    _, dimension, side = blocks.columns.shape
    places = jnp.arange(side, dtype=float)

    def could_tie(separation: Array, least: Array, norms: Array) -> Array:
        return jnp.asarray(separation <= least + 2 * error_bound(dimension, norms, least))

    def look_at(other: Array, tile: Array) -> tuple[Array, Array]:
        least = tile.min(axis=1)
        candidates = could_tie(tile, least[:, None], blocks.norms[block, :, None])
        codes = blocks.norms.size + other * side + places
        return least, jnp.where(candidates, codes, 0).sum(axis=1)

    def merge(other: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        both = (so_far, look_at(other, _separations(blocks, block, other, metric)))
        least = jnp.minimum(both[0][0], both[1][0])
        old, new = (jnp.where(could_tie(low, least, blocks.norms[block]), t, 0) for low, t in both)
        return least, old + new

    is_earlier = places < places[:, None]
    diagonal_tile = jnp.where(is_earlier, _separations(blocks, block, block, metric), jnp.inf)
    tally: Array = lax.fori_loop(0, block, merge, look_at(block, diagonal_tile))[1]
    return tally
