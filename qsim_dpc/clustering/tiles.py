"""Densities and nearest-highers of many points, a square tile of pairs at a time, in JAX.

Squared distances come from a matrix product, |x|² + |y|² − 2 x·y, which is fast but cancels. So a
kernel also reports the rows that it cannot vouch for, and the caller settles those exactly.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from qsim_dpc._base import compiling, devices
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.clustering.kernels import Floats, Indices
from qsim_dpc.clustering.sources import Points

_ROUNDING = 2.0**-52
_SIDE_ON_A_CPU = 128  # a tile of 128 kB stays in one core's cache
_SIDE_ON_A_GPU = 2048
_GAUSSIAN_TOLERANCE = 1e-9  # on the worst relative error; the usual one is 100 times less
_SMALLEST_TRUSTED_DENSITY = 1e-280  # XLA takes terms below 1e-308 for zero


class Blocks(NamedTuple):
    """The points about their median, in blocks as long as a tile's side. The last is padded."""

    columns: Array  # [block, coordinate, point]
    norms: Array  # [block, point]: squared lengths, which are ∞ for the padding


class Tiles:
    """The points, ready for matrix products.

    A row's last bits depend on the tile that it is in. So the tiles are fixed, and a single density
    is computed with the same neighbours as in a full clustering.
    """

    def __init__(self, points: Points) -> None:
        self._points, self._device = points, devices.in_use()[0]
        self.side = _SIDE_ON_A_CPU if self._device.platform == "cpu" else _SIDE_ON_A_GPU
        self._blocks = self.in_order(np.arange(points.size))
        # Copies of a point would sum the same terms in another order, and then not tie.
        _, first, copy_of = np.unique(
            points.columns, axis=1, return_index=True, return_inverse=True
        )
        self.first_copy: Indices = first[copy_of.reshape(-1)]

    @in_64_bits
    def in_order(self, order: Indices) -> Blocks:
        """The points in this order, on the device."""
        columns = self._points.columns
        centred = self._in_blocks((columns - np.median(columns, axis=1, keepdims=True))[:, order])
        norms = np.square(centred).sum(axis=1)
        norms.reshape(-1)[len(order) :] = np.inf
        return Blocks(*jax.device_put((centred, norms), self._device))

    @in_64_bits
    def densities(self, block: int, kernel: str, cutoff: float) -> Floats:
        """ρ for the points of a block, and NaN where rounding could have spoilt it."""
        reach = cutoff / self._points.unit * (cutoff / self._points.unit)
        densities = _gaussian_densities if kernel == "gaussian" else _step_densities
        return self._real(block, densities(self._blocks, block, reach))

    @in_64_bits
    def nearest_earlier(self, ordered: Blocks, block: int) -> Indices:
        """For each point of a block, the place of the nearest before it; −1 for doubt, or none."""
        tally, size = self._real(block, _tally_nearest(ordered, block)), ordered.norms.size
        return np.where(tally < 2 * size, tally - size, -1).astype(np.int64)

    def _in_blocks(self, rows: Floats) -> Floats:
        padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % self.side)))
        return np.ascontiguousarray(padded.reshape(len(rows), -1, self.side).swapaxes(0, 1))

    def _real(self, block: int, results: Array) -> Floats:
        return np.asarray(results)[: self._points.size - block * self.side]


def _places(blocks: Blocks, block: Array) -> Array:
    side = blocks.norms.shape[1]
    return block * side + jnp.arange(side)


def _squared_distances(blocks: Blocks, block: Array, other: Array) -> Array:
    products = jnp.matmul(
        blocks.columns[block].T, blocks.columns[other], precision=lax.Precision.HIGHEST
    )
    return blocks.norms[block, :, None] + blocks.norms[other] - 2 * products


def _error_bound(blocks: Blocks, block: Array, squared: Array) -> Array:
    """How far off a squared distance of about `squared` can be, for each point of the block.

    The rounding of x·y and both norms, of centring, and of the exact routine that it is compared
    with, stays below (d + 4)·ε·2·(|x|² + |y|²). And |y|² ≤ 2|x|² + 2|x − y|².
    """
    lengths = 3 * blocks.norms[block] + 2 * jnp.abs(squared)
    return 2 * (blocks.columns.shape[1] + 4) * _ROUNDING * lengths + 1e-300


def _sum_over_others(blocks: Blocks, block: Array, term: Callable[[Array], Array]) -> Array:
    def add(other: Array, totals: Array) -> Array:
        itself = _places(blocks, other) == _places(blocks, block)[:, None]
        return totals + jnp.where(itself, 0, term(_squared_distances(blocks, block, other)))

    count, side = blocks.norms.shape
    return jnp.sum(lax.fori_loop(0, count, add, jnp.zeros((side, side))), axis=1)


@compiling.compiled()
def _gaussian_densities(blocks: Blocks, block: Array, reach: Array) -> Array:
    density = _sum_over_others(blocks, block, lambda s: jnp.exp(jnp.maximum(s, 0) * (-1 / reach)))
    accurate = _error_bound(blocks, block, reach) < _GAUSSIAN_TOLERANCE * reach
    return jnp.where(accurate & (density > _SMALLEST_TRUSTED_DENSITY), density, jnp.nan)


@compiling.compiled()
def _step_densities(blocks: Blocks, block: Array, reach: Array) -> Array:
    error = _error_bound(blocks, block, reach)[:, None]
    return _sum_over_others(
        blocks, block, lambda s: jnp.where(jnp.abs(s - reach) <= error, jnp.nan, 1.0 * (s < reach))
    )


@compiling.compiled()
def _tally_nearest(blocks: Blocks, block: Array) -> Any:
    """For each point, the sum of n + j over the earlier places j that could be the nearest.

    Here n counts the padding too. A sum below 2n names the only candidate.
    This is several times faster than XLA's argmin.
    """

    def reach(least: Array) -> Array:
        return least + 2 * _error_bound(blocks, block, least)

    def look_at(other: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        places = _places(blocks, other)
        earlier = places < _places(blocks, block)[:, None]
        squared = jnp.where(earlier, _squared_distances(blocks, block, other), jnp.inf)
        least = squared.min(axis=1)
        candidates = squared <= reach(least)[:, None]
        tally = jnp.where(candidates, (blocks.norms.size + places).astype(float), 0).sum(axis=1)
        overall = jnp.minimum(so_far[0], least)
        kept = jnp.where(so_far[0] <= reach(overall), so_far[1], 0)
        return overall, kept + jnp.where(least <= reach(overall), tally, 0)

    zeros = jnp.zeros_like(blocks.norms[0])
    return lax.fori_loop(0, block + 1, look_at, (zeros + jnp.inf, zeros))[1]
