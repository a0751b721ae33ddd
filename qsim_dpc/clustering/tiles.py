"""Densities, nearest-highers and borders of many points, a block at a time on each core."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import cores, devices, progress
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.clustering import tile_kernels
from qsim_dpc.clustering.kernels import Floats, Indices
from qsim_dpc.clustering.sources import Points
from qsim_dpc.clustering.tile_kernels import Blocks

_SIDE_ON_A_CPU = 128  # a tile of 128 kB stays in one core's cache
_SIDE_ON_A_GPU = 2048
_FEWEST_POINTS_FOR_A_GPU = 2**14  # eight cores cluster fewer in a twentieth of a second
_MOST_COORDINATES_FOR_ONE_FUNCTION = 30  # with more, XLA's own matrix product is far slower
_GAUSSIAN_TOLERANCE = 1e-9  # on the worst relative error; the usual one is 100 times less
_SMALLEST_TRUSTED_DENSITY = 1e-280  # terms near 1e-300 are no longer right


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
        self._centred = points.columns - np.median(points.columns, axis=1, keepdims=True)
        self._blocks = self._in_order(slice(None))
        self._norms = np.asarray(self._blocks.norms)
        # Copies of a point would sum the same terms in another order, and then not tie.
        self.first_copy = _first_copies(points.columns)

    def densities_of_block(self, block: int, kernel: str, cutoff: float) -> Floats:
        """ρ for the points of one block, and NaN where rounding could have spoilt it."""
        rows, columns = self._kernel_sums(block, 0, kernel, cutoff)
        sums = _added_in_turn(columns[:block], rows[block:])
        real = self._points.size - block * self.side
        return self._trusted(sums, self._norms[block], kernel, cutoff)[:real]

    def densities(self, kernel: str, cutoff: float) -> Floats:
        """The same bits for all points, with each tile computed once and not twice."""
        sums = np.zeros_like(self._norms)
        halves = self._each("Densities", lambda b: self._kernel_sums(b, b, kernel, cutoff))
        for block, (rows, columns) in enumerate(halves):
            sums[block] = _added_in_turn(sums[block], rows[block:])
            sums[block + 1 :] += columns[block + 1 :]
        return self._trusted(sums, self._norms, kernel, cutoff).reshape(-1)[: self._points.size]

    def nearest_highers(self, densest_first: Indices) -> Indices:
        """Each point's nearest-higher, and −1 where there is doubt, or none."""
        blocks = self._in_order(densest_first)  # denser is then earlier, which halves the tiles
        places = self._gathered(
            "Nearest-highers",
            lambda block: tile_kernels.nearest_earlier(
                blocks, block, self._metric, self._as_one, has_one_function=self._as_one
            ),
        )
        return np.where(places < 0, -1, densest_first[places])[np.argsort(densest_first)]

    def densest_outsiders(self, labels: Indices, density: Floats, cutoff: float) -> Floats:
        """As `Landscape.densest_outsiders`, but ∞ where there is doubt."""
        known = self._on_device((self._in_blocks(labels), self._in_blocks(density)))
        return self._gathered(
            "Borders",
            lambda block: tile_kernels.densest_outsider(
                self._blocks, block, self._reach(cutoff), *known, self._metric
            ),
        )

    @in_64_bits
    def _kernel_sums(self, block: int, start: int, kernel: str, cutoff: float) -> list[Floats]:
        arguments = (block, start, self._reach(cutoff), self._metric, kernel, self._as_one)
        sums = tile_kernels.kernel_sums(self._blocks, *arguments, has_one_function=self._as_one)
        return list(map(np.asarray, sums))

    def _trusted(self, sums: Floats, norms: Floats, kernel: str, cutoff: float) -> Floats:
        if kernel != "gaussian":
            return sums
        reach = self._reach(cutoff)
        with np.errstate(over="ignore"):
            error = tile_kernels.error_bound(len(self._centred), norms, reach)
        accurate = (error < _GAUSSIAN_TOLERANCE * reach) & (sums > _SMALLEST_TRUSTED_DENSITY)
        return np.where(accurate, sums, np.nan)

    def _reach(self, cutoff: float) -> float:
        return self._metric.separation(cutoff, self._points.unit)

    def _in_order(self, order: Any) -> Blocks:
        centred = self._centred[:, order]
        norms = self._in_blocks(self._metric.term(centred).sum(axis=0), padding=np.inf)
        return Blocks(*self._on_device((self._in_blocks(centred).swapaxes(0, 1), norms)))

    def _in_blocks(self, values: NDArray[Any], padding: float = 0) -> NDArray[Any]:
        widths = [(0, 0)] * (values.ndim - 1) + [(0, -self._points.size % self.side)]
        padded = np.pad(values, widths, constant_values=padding)
        return padded.reshape(*values.shape[:-1], -1, self.side)

    @in_64_bits
    def _on_device(self, arrays: Any) -> Any:
        return jax.device_put(arrays, self._device)

    def _each(self, description: str, work: Callable[[int], Any]) -> Iterator[Any]:
        with progress.task(description, len(self._norms)) as advance:
            for result in cores.in_parallel(work, range(len(self._norms))):
                yield result
                advance(1)

    def _gathered(self, description: str, kernel: Callable[[int], Any]) -> NDArray[Any]:
        parts = self._each(description, in_64_bits(lambda block: np.asarray(kernel(block))))
        return np.concatenate(list(parts))[: self._points.size]


def _first_copies(columns: Floats) -> Indices:
    rows = np.ascontiguousarray(columns.T + 0.0)  # which turns −0 into 0
    as_bytes = rows.view(f"V{rows[0].nbytes}").reshape(-1)  # sorted far faster than by fields
    _, first, copy_of = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first[copy_of]


def _added_in_turn(first: Floats, second: Floats) -> Floats:
    """The sum of all rows, one after another, so that it can be begun early and ended later."""
    return np.asarray(np.add.accumulate(np.vstack([first, second]))[-1])
