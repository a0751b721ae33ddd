"""Densities and nearest-highers of many points, a tile of rows at a time, in JAX.

Squared distances come from a matrix product, |x|² + |y|² − 2 x·y, which is fast but cancels. So a
tile also reports the rows that it cannot vouch for, and the caller settles those exactly.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.clustering.kernels import Floats, Indices
from qsim_dpc.clustering.sources import Points

_ROUNDING = 2.0**-52
_ENTRIES_PER_TILE = 2**20  # 8 MB, which stays in the cache
_GAUSSIAN_TOLERANCE = (
    1e-9  # a worst-case bound on relative error; the usual error is 100 times less
)
_SMALLEST_TRUSTED_DENSITY = 1e-280  # XLA takes terms below 1e-308 for zero


class Centred(NamedTuple):
    """Coordinates about their median, one column to a point, and their squared lengths."""

    columns: Array
    norms: Array


class Tiles:
    """The points, ready for matrix products.

    A row's last bits depend on the tile that it is in. So the tiles are fixed, and a single density
    is computed with the same neighbours as in a full clustering.
    """

    @in_64_bits
    def __init__(self, points: Points) -> None:
        self.height = int(np.clip(_ENTRIES_PER_TILE // points.size, 16, 128))
        self._size, self._unit = points.size, points.unit
        centred = points.columns - np.median(points.columns, axis=1, keepdims=True)
        self._centred = Centred(jnp.asarray(centred), jnp.asarray(np.square(centred).sum(axis=0)))
        # Copies of a point would sum the same terms in another order, and then not tie.
        _, first, copy_of = np.unique(
            points.columns, axis=1, return_index=True, return_inverse=True
        )
        self.first_copy: Indices = first[copy_of.reshape(-1)]

    def containing(self, point: int) -> Indices:
        """The points of the tile that `point` is in."""
        start = point - point % self.height
        return np.arange(start, min(start + self.height, self._size))

    @in_64_bits
    def densities(self, tile: Indices, kernel: str, cutoff: float) -> Floats:
        """ρ for the points of a tile, and NaN where rounding could have spoilt it."""
        tile_of = _gaussian_tile if kernel == "gaussian" else _step_tile
        result = tile_of(self._centred, self._padded(tile), cutoff / self._unit)
        return np.asarray(result)[: len(tile)]

    @in_64_bits
    def nearest_highers(self, tile: Indices, rank: NDArray[np.int32]) -> Indices:
        """The nearest-higher of each point of a tile, and −1 where there is doubt, or none."""
        tally = np.asarray(_nearest_tile(self._centred, self._padded(tile), rank))[: len(tile)]
        return np.where(tally < 2 * self._size, tally - self._size, -1).astype(np.int64)

    def _padded(self, tile: Indices) -> Indices:
        return np.pad(tile, (0, self.height - len(tile)), mode="edge")


def _squared_distances(centred: Centred, tile: Array) -> Array:
    products = jnp.matmul(
        centred.columns[:, tile].T, centred.columns, precision=lax.Precision.HIGHEST
    )
    return centred.norms[tile, None] + centred.norms - 2 * products


def _error_bound(centred: Centred, tile: Array, squared: Array) -> Array:
    """How far off a squared distance of about `squared` can be, for each row of the tile.

    The rounding of x·y and both norms, of centring, and of the exact routine that it is compared
    with, stays below (d + 4)·ε·2·(|x|² + |y|²). And |y|² ≤ 2|x|² + 2|x − y|².
    """
    lengths = 3 * centred.norms[tile] + 2 * jnp.abs(squared)
    return 2 * (len(centred.columns) + 4) * _ROUNDING * lengths + 1e-300


def _sum_over_others(terms: Array, tile: Array) -> Array:
    return jnp.where(jnp.arange(terms.shape[1]) == tile[:, None], 0, terms).sum(axis=1)


@jax.jit
def _gaussian_tile(centred: Centred, tile: Array, cutoff: Array) -> Array:
    squared = jnp.maximum(_squared_distances(centred, tile), 0)
    density = _sum_over_others(jnp.exp(squared * (-1 / cutoff**2)), tile)
    accurate = _error_bound(centred, tile, cutoff**2) < _GAUSSIAN_TOLERANCE * cutoff**2
    return jnp.where(accurate & (density > _SMALLEST_TRUSTED_DENSITY), density, jnp.nan)


@jax.jit
def _step_tile(centred: Centred, tile: Array, cutoff: Array) -> Array:
    margin = _squared_distances(centred, tile) - cutoff**2
    doubtful = jnp.abs(margin) <= _error_bound(centred, tile, cutoff**2)[:, None]
    return _sum_over_others(jnp.where(doubtful, jnp.nan, (margin < 0).astype(float)), tile)


@jax.jit
def _nearest_tile(centred: Centred, tile: Array, rank: Array) -> Array:
    """For each row, the sum of n + j over the denser points j that could be the nearest.

    A sum below 2n names the only candidate. This is several times faster than XLA's argmin.
    """
    squared = jnp.where(rank < rank[tile, None], _squared_distances(centred, tile), jnp.inf)
    least = squared.min(axis=1)
    candidates = squared <= (least + 2 * _error_bound(centred, tile, least))[:, None]
    return jnp.where(candidates, rank.size + jnp.arange(rank.size, dtype=float), 0).sum(axis=1)
