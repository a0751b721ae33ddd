"""The fast path for coordinates: ρ, nearest-highers and borders, a square tile of pairs at a time.

`Tiles` hands blocks of points to the cores, which run `tile_kernels` on them. The *plain pass*
takes every tile, with the points in their own order. A large set is also ordered by `neighbours`,
so that far tiles can be skipped.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import jax
import numpy as np
from jax import Array

from qsim_dpc._base import compiling, cores, devices, progress
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Floats, Indices, Numbers
from qsim_dpc.clustering.neighbours import Neighbours
from qsim_dpc.clustering.sources import Points
from qsim_dpc.clustering.tile_kernels import (
    Blocks,
    densest_outsider,
    error_bound,
    kernel_sums,
    nearest_earlier,
)

Result = TypeVar("Result")

_SIDE_ON_A_CPU = 128  # a tile of 128 kB stays in one core's cache
_SIDE_ON_A_GPU = 2048
_FEWEST_POINTS_FOR_A_GPU = 2**14  # eight cores cluster fewer in a twentieth of a second
_MOST_COORDINATES_FOR_ONE_FUNCTION = 30  # with more, XLA's own matrix product is far slower
_SHARED_ROOM = 64  # blocks; larger sets are faster with a kernel of their own
_GAUSSIAN_TOLERANCE = 1e-9  # on the worst relative error; the usual one is 100 times less
_SMALLEST_TRUSTED_DENSITY = 1e-280  # terms near 1e-300 are no longer right
_FEWEST_POINTS_TO_SKIP = 2**13 + 1
_BLOCKS_PROBED = 64
_MOST_TILES_KEPT = 0.8  # of all; skipping fewer does not repay its work
_SKIPPED_SHARE = 1e-12  # of a Gaussian density, at most
_NEAR_EXPONENT = 38  # weights above e⁻³⁸ are always summed, which is enough for most densities
_LAST_EXPONENT = 700  # weights below e⁻⁷⁰⁰ count for no density that is trusted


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
        self._may_skip = on_cpu and points.size >= _FEWEST_POINTS_TO_SKIP
        self._is_padded = self._as_one and points.size <= _SHARED_ROOM * self.side
        self._centred = points.columns - np.median(points.columns, axis=1, keepdims=True)
        self._blocks = self._blocks_in_order(slice(None))
        self._norms = np.asarray(self._blocks.norms)[: -(-points.size // self.side)]
        # Copies of a point would sum the same terms in another order, and then not tie.
        self.first_copy = _first_copies(points.columns)

    def densities_of_block(self, block: int, kernel: str, cutoff: float) -> Floats:
        """ρ for the points of one block, and NaN where rounding could have spoilt it."""
        every = np.arange(len(self._norms))
        rows, columns = self._kernel_sums(self._blocks, block, every, kernel, cutoff)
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
            lambda block: self._kernel_sums(
                self._blocks, block, np.arange(block, len(sums)), kernel, cutoff
            ),
            tiles=range(len(sums), 0, -1),
        )
        for block, (rows, columns) in enumerate(halves):
            sums[block] = _added_in_turn(sums[block], rows)
            sums[block + 1 :] += columns[1:]
        densities = self._nan_where_inexact(sums, self._norms, kernel, cutoff)
        return densities.reshape(-1)[: self._points.size]

    def repays_skipping(self, kernel: str, cutoff: float) -> bool:
        """Whether enough tiles are so far apart that `densities_of_near_tiles` is the faster."""
        if not self._may_skip:
            return False
        near = self._separation_at(_NEAR_EXPONENT, kernel, cutoff)
        some_blocks = range(0, len(self._norms), len(self._norms) // _BLOCKS_PROBED + 1)
        separations = np.concatenate(list(map(self._neighbours.separations, some_blocks)))
        return bool(np.mean(separations <= near) <= _MOST_TILES_KEPT)

    def densities_of_near_tiles(self, kernel: str, cutoff: float) -> Floats:
        """As `densities`, to within `relative_errors`, from the tiles that count.

        The near tiles give a lower bound on each ρ, and so tell how far the others matter to it.
        """
        order = self._neighbours.order
        blocks, sums = self._blocks_in_order(order), np.zeros_like(self._norms)
        norms = np.asarray(blocks.norms)[: len(sums)]

        def add_tiles(description: str, beyond: float, within: Floats) -> None:
            """Add each tile whose boxes are `beyond` apart, and `within` that of either block."""

            def sums_of(block: int) -> tuple[Indices, list[Floats]]:
                gaps, limits = (
                    self._neighbours.separations(block),
                    np.maximum(within[block:], within[block]),
                )
                others = block + np.flatnonzero((gaps > beyond) & (gaps <= limits))
                return others, self._kernel_sums(blocks, block, others, kernel, cutoff)

            parts = self._map_blocks(description, sums_of, tiles=[1] * len(sums))
            for block, (others, (rows, columns)) in enumerate(parts):
                sums[block] += rows.sum(axis=0)
                sums[others[others > block]] += columns[others > block]

        near = self._separation_at(_NEAR_EXPONENT, kernel, cutoff)
        add_tiles("Densities, from the near pairs", -1, np.full(len(sums), near))
        if kernel == "gaussian":  # n weights of e⁻ˣ must come to less than the skipped share of ρ
            least = np.where(np.isinf(norms), np.inf, sums).min(axis=1)
            with np.errstate(divide="ignore"):
                exponents = math.log(self._points.size / _SKIPPED_SHARE) - np.log(least)
            far = self._separation_at(np.minimum(exponents, _LAST_EXPONENT), kernel, cutoff)
            add_tiles("Densities, from the farther pairs", near, far)
        densities = self._nan_where_inexact(sums, norms, kernel, cutoff).reshape(-1)
        return np.asarray(densities[np.argsort(order)])

    def relative_errors(self, cutoff: float) -> Floats:
        """How far two ways to a point's Gaussian ρ can be apart, as a share of it.

        Each has the rounding of its exponents, of its series, and of its sum.
        """
        reach, norms = self._reach(cutoff), self._norms.reshape(-1)[: self._points.size]
        with np.errstate(all="ignore"):
            farthest = self._separation_at(_LAST_EXPONENT, "gaussian", cutoff)
            of_shares = np.fmin(error_bound(len(self._centred), norms, farthest) / reach, 1)
        slope = 1 if self._metric.root else 2 * math.sqrt(_LAST_EXPONENT)
        of_sums = (len(self._norms) + self.side) * np.finfo(float).eps
        return np.asarray(2 * (slope * of_shares + of_sums + _SKIPPED_SHARE))

    def nearest_highers(self, densest_first: Indices) -> Indices:
        """Each point's nearest-higher, and −1 where there is doubt, or none."""
        if self._may_skip and self._neighbours.repay_a_search():
            return self._neighbours.nearest_highers(densest_first)
        blocks = self._blocks_in_order(densest_first)  # denser is then earlier: half the tiles
        places = self._values_by_point(
            "Nearest-highers",
            lambda block: nearest_earlier(
                blocks, block, self._metric, self._as_one, on_one_core=self._as_one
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
    def _kernel_sums(
        self, blocks: Blocks, block: int, others: Indices, kernel: str, cutoff: float
    ) -> list[Floats]:
        """The results of `kernel_sums` for `block`, in NumPy, with a row for each of `others`."""
        if not len(others):
            return [np.zeros((0, self.side))] * 2
        listed = compiling.padded(others, len(blocks.norms)), len(others)
        settings = self._reach(cutoff), self._metric, kernel, self._as_one
        sums = kernel_sums(blocks, block, *listed, *settings, on_one_core=self._as_one)
        return [np.asarray(each)[: len(others)] for each in sums]

    def _nan_where_inexact(self, sums: Floats, norms: Floats, kernel: str, cutoff: float) -> Floats:
        """`sums`, with NaN for each Gaussian density that rounding could have spoilt."""
        if kernel != "gaussian":
            return sums
        reach = self._reach(cutoff)
        with np.errstate(over="ignore"):
            error = error_bound(len(self._centred), norms, reach)
        accurate = (error < _GAUSSIAN_TOLERANCE * reach) & (sums > _SMALLEST_TRUSTED_DENSITY)
        return np.where(accurate, sums, np.nan)

    @functools.cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._points, self.side)

    def _separation_at(self, exponent: Any, kernel: str, cutoff: float) -> Any:
        """The separation beyond which a weight is below e^−`exponent`. A step's is then 0."""
        if kernel != "gaussian":
            return self._reach(cutoff) * (1 + _GAUSSIAN_TOLERANCE)
        return self._reach(cutoff) * (exponent if self._metric.root else np.sqrt(exponent))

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
