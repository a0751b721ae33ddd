"""The fast path for coordinates: ρ, nearest-highers and borders, a square tile of pairs at a time.

`Tiles` hands blocks of points to the cores, and the JAX functions below it compute one block each.
Sums of squares come from a matrix product, |x|² + |y|² − 2 x·y, which is fast but cancels. So each
function marks the results that it cannot vouch for, and `Densities` redoes those from the
definitions. Throughout, `reach` is the cutoff expressed as a separation (see `metrics`).
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from qsim_dpc._base import compiling, cores, devices, progress
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Floats, Indices, Numbers
from qsim_dpc.clustering.metrics import Metric
from qsim_dpc.clustering.sources import Points

Result = TypeVar("Result")
Values = Any  # NumPy or JAX arrays, or a float

_SIDE_ON_A_CPU = 128  # a tile of 128 kB stays in one core's cache
_SIDE_ON_A_GPU = 2048
_FEWEST_POINTS_FOR_A_GPU = 2**14  # eight cores cluster fewer in a twentieth of a second
_MOST_COORDINATES_FOR_ONE_FUNCTION = 30  # with more, XLA's own matrix product is far slower
_SHARED_ROOM = 64  # blocks; larger sets are faster with a kernel of their own
_GAUSSIAN_TOLERANCE = 1e-9  # on the worst relative error; the usual one is 100 times less
_SMALLEST_TRUSTED_DENSITY = 1e-280  # terms near 1e-300 are no longer right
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


class Tiles:
    """The points, on the device that suited them when this was made.

    A sum's last bits depend on the tiles and on their order. So both are fixed, and a single
    density is put together from the same pieces as in a full clustering.
    """

    def __init__(self, points: Points) -> None:
        self._points, self._metric = points, points.metric
        self._device = devices.for_work(large=points.size >= _FEWEST_POINTS_FOR_A_GPU)[0]
        on_cpu = self._device.platform == "cpu"
        self.side = _SIDE_ON_A_CPU if on_cpu else _SIDE_ON_A_GPU
        self._as_one = on_cpu and len(points.columns) <= _MOST_COORDINATES_FOR_ONE_FUNCTION
        self._is_padded = self._as_one and points.size <= _SHARED_ROOM * self.side
        self._centred = points.columns - np.median(points.columns, axis=1, keepdims=True)
        self._blocks = self._blocks_in_order(slice(None))
        self._norms = np.asarray(self._blocks.norms)[: -(-points.size // self.side)]
        # Copies of a point would sum the same terms in another order, and then not tie.
        self.first_copy = _first_copies(points.columns)

    def densities_of_block(self, block: int, kernel: str, cutoff: float) -> Floats:
        """ρ for the points of one block, and NaN where rounding could have spoilt it."""
        rows, columns = self._kernel_sums(block, 0, kernel, cutoff)
        sums = _added_in_turn(columns[:block], rows[block:])
        real = self._points.size - block * self.side
        return self._nan_where_inexact(sums, self._norms[block], kernel, cutoff)[:real]

    def densities(self, kernel: str, cutoff: float) -> Floats:
        """ρ for all points, and NaN where rounding could have spoilt it.

        Each value has the bits that `densities_of_block` gives, but a tile is computed only once.
        """
        sums = np.zeros_like(self._norms)
        halves = self._map_blocks(
            "Densities, the first of two passes over all pairs",
            lambda block: self._kernel_sums(block, block, kernel, cutoff),
            tiles=range(len(sums), 0, -1),
        )
        for block, (rows, columns) in enumerate(halves):
            sums[block] = _added_in_turn(sums[block], rows[block:])
            sums[block + 1 :] += columns[block + 1 :]
        densities = self._nan_where_inexact(sums, self._norms, kernel, cutoff)
        return densities.reshape(-1)[: self._points.size]

    def nearest_highers(self, densest_first: Indices) -> Indices:
        """Each point's nearest-higher, and −1 where there is doubt, or none."""
        blocks = self._blocks_in_order(densest_first)  # denser is then earlier: half the tiles
        places = self._values_by_point(
            "Nearest-highers",
            lambda block: nearest_earlier(
                blocks, block, self._metric, self._as_one, has_one_function=self._as_one
            ),
            tiles=range(1, len(self._norms) + 1),
        )
        return np.where(places < 0, -1, densest_first[places])[np.argsort(densest_first)]

    def densest_outsiders(self, labels: Indices, density: Floats, cutoff: float) -> Floats:
        """Each point's largest ρ within the cutoff with another label: −∞ if none, ∞ if unsure."""
        known = self._on_device(self._in_blocks(labels), self._in_blocks(density))
        return self._values_by_point(
            "Borders",
            lambda block: densest_outsider(
                self._blocks, block, self._reach(cutoff), *known, self._metric
            ),
            tiles=[len(self._norms)] * len(self._norms),
        )

    @in_64_bits
    def _kernel_sums(self, block: int, start: int, kernel: str, cutoff: float) -> list[Floats]:
        """The results of `kernel_sums` for `block`, in NumPy and without the unused blocks."""
        arguments = (block, start, self._reach(cutoff), self._metric, kernel, self._as_one)
        sums = kernel_sums(self._blocks, *arguments, has_one_function=self._as_one)
        return [np.asarray(each)[: len(self._norms)] for each in sums]

    def _nan_where_inexact(self, sums: Floats, norms: Floats, kernel: str, cutoff: float) -> Floats:
        """`sums`, with NaN for each Gaussian density that rounding could have spoilt."""
        if kernel != "gaussian":
            return sums
        reach = self._reach(cutoff)
        with np.errstate(over="ignore"):
            error = error_bound(len(self._centred), norms, reach)
        accurate = (error < _GAUSSIAN_TOLERANCE * reach) & (sums > _SMALLEST_TRUSTED_DENSITY)
        return np.where(accurate, sums, np.nan)

    def _reach(self, cutoff: float) -> float:
        """The cutoff as a separation."""
        return self._metric.separation(cutoff, self._points.unit)

    def _blocks_in_order(self, order: Indices | slice) -> Blocks:
        centred = self._centred[:, order]
        norms = self._in_blocks(self._metric.term(centred).sum(axis=0), padding=np.inf)
        columns, norms_there = self._on_device(self._in_blocks(centred).swapaxes(0, 1), norms)
        used = jax.device_put(np.int32(len(norms)), self._device) if self._is_padded else None
        return Blocks(columns, norms_there, used)

    def _in_blocks(self, values: Numbers, padding: float = 0) -> Numbers:
        """`values` with their last axis padded, and split into [block, point]."""
        widths = [(0, 0)] * (values.ndim - 1) + [(0, -self._points.size % self.side)]
        padded = np.pad(values, widths, constant_values=padding)
        return padded.reshape(*values.shape[:-1], -1, self.side)

    @in_64_bits
    def _on_device(self, *arrays: Numbers) -> list[Array]:
        """The arrays on this device, padded with unused blocks if the kernels are shared."""
        room = _SHARED_ROOM if self._is_padded else len(arrays[0])
        return [jax.device_put(compiling.padded(each, room, 0), self._device) for each in arrays]

    def _map_blocks(
        self, description: str, work: Callable[[int], Result], tiles: Sequence[int]
    ) -> Iterator[Result]:
        """`work` of each block, in parallel. Progress counts the `tiles` that each one takes."""
        with progress.task(description, sum(tiles)) as advance:
            for block, result in enumerate(cores.in_parallel(work, range(len(tiles)))):
                yield result
                advance(tiles[block])

    def _values_by_point(
        self, description: str, kernel: Callable[[int], Array], tiles: Sequence[int]
    ) -> Numbers:
        """The results of `kernel` for all blocks, joined into one value for each point."""
        work = in_64_bits(lambda block: np.asarray(kernel(block)))
        parts = self._map_blocks(description, work, tiles)
        return np.concatenate(list(parts))[: self._points.size]


def _first_copies(columns: Floats) -> Indices:
    """For each point, the lowest index of a point with the same coordinates."""
    rows = np.ascontiguousarray(columns.T + 0.0)  # which turns −0 into 0
    as_bytes = rows.view(f"V{rows[0].nbytes}").reshape(-1)  # sorted far faster than by fields
    _, first, copy_of = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first[copy_of]


def _added_in_turn(first: Floats, second: Floats) -> Floats:
    """The sum of all rows, one after another, so that a partial sum can be continued later."""
    return np.asarray(np.add.accumulate(np.vstack([first, second]))[-1])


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
    start: Array,
    reach: Array,
    metric: Metric,
    kernel: str,
    one_function: bool,
) -> tuple[Array, Array]:
    """The row sums and column sums of the tile of `block` with each block from `start` on.

    The earlier block always gives the rows, so a tile has the same bits whichever block asks.
    A step kernel's sum is NaN where a pair is too near the cutoff to tell.
    """
    sums: Callable[..., tuple[Array, Array]]
    sums = functools.partial(_kernel_sums, metric=metric, kernel=kernel)
    sums = compiling.one_function(sums) if one_function else sums
    return sums(blocks, block, start, reach)


def _kernel_sums(
    blocks: Blocks, block: Array, start: Array, reach: Array, metric: Metric, kernel: str
) -> tuple[Array, Array]:
    """The body of `kernel_sums`, apart so that `one_function` can wrap it."""
    count, dimension, side = blocks.columns.shape

    def weights(separations: Array, norms: Array) -> Array:
        if kernel == "gaussian":
            share = jnp.maximum(separations, 0) * (1 / reach)
            return _decay(share if metric.root else share * share)
        doubtful = jnp.abs(separations - reach) <= error_bound(dimension, norms[:, None], reach)
        return jnp.where(doubtful, jnp.nan, 1.0 * (separations < reach))

    def add(other: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        first, second = jnp.minimum(block, other), jnp.maximum(block, other)
        tile = weights(_separations(blocks, first, second, metric), blocks.norms[first])
        tile = jnp.where((block == other) & jnp.eye(side, dtype=bool), 0, tile)
        # Products, since for two sums XLA would compute the tile twice.
        ones = jnp.ones(side)
        return sums[0].at[other].set(tile @ ones), sums[1].at[other].set(ones @ tile)

    nothing, end = jnp.zeros((count, side)), jnp.asarray(blocks.end(), start.dtype)
    sums: tuple[Array, Array] = lax.fori_loop(start, end, add, (nothing, nothing))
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
