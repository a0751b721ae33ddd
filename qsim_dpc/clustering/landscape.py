"""ρ, δ and the nearest-higher of every point, for one kernel and cutoff.

Full clustering and every decision strategy take their densities from here. Where rounding alone
decides which of two points is denser, they therefore all decide it the same way.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import cores, progress
from qsim_dpc.clustering import rows
from qsim_dpc.clustering.kernels import Floats, Indices, Kernel
from qsim_dpc.clustering.sources import Source
from qsim_dpc.clustering.tiles import Tiles


class Landscape:
    """Computes each value when it is first asked for, and keeps it. Nothing here is charged."""

    def __init__(self, source: Source, tiles: Tiles | None, kernel: Kernel, cutoff: float) -> None:
        self.source, self._tiles = source, tiles
        self._kernel, self._cutoff = kernel, cutoff
        self._densities = np.full(source.size, np.nan)
        self._blocks_done: set[int] = set()

    def density(self, point: int) -> float:
        """ρ of one point. This is the one routine that defines it."""
        if self._tiles is not None:
            point = int(self._tiles.first_copy[point])
            self._try_block(point // self._tiles.side)
        if np.isnan(self._densities[point]):
            row = self.source.row(point)
            self._densities[point] = rows.density(row, point, self._kernel, self._cutoff)
        return float(self._densities[point])

    @functools.cached_property
    def densities(self) -> Floats:
        """ρ of every point."""
        self.source.expect_all_pairs()
        densities = np.full(self.source.size, np.nan)
        if self._tiles is not None:
            self._each_block("Densities", self._tiles, self._try_block)
            densities = self._densities[self._tiles.first_copy]
        for point in _reported("Densities", np.isnan(densities)):
            densities[point] = self.density(point)
        return densities

    @functools.cached_property
    def links(self) -> tuple[Indices, Floats]:
        """Every point's nearest-higher and δ. The densest has −1 and ∞."""
        order = rows.densest_first(self.densities)
        higher = np.full(self.source.size, -1)
        if (tiles := self._tiles) is not None:
            # In this order the denser points are the earlier ones, so half the tiles are skipped.
            nearest = functools.partial(tiles.nearest_earlier, tiles.in_order(order))
            places = np.concatenate(self._each_block("Nearest-highers", tiles, nearest))
            higher[order] = np.where(places < 0, -1, order[places])
        for point in _reported("Nearest-highers", higher < 0):
            higher[point], _ = rows.nearest_higher(self.source.row(point), self.densities, point)
        delta = np.full(self.source.size, np.inf)
        linked = np.flatnonzero(higher >= 0)
        delta[linked] = self.source.pairs(linked, higher[linked])
        return higher, delta

    def _try_block(self, block: int) -> None:
        tiles = self._tiles
        if tiles is not None and isinstance(self._kernel, str) and block not in self._blocks_done:
            points = slice(block * tiles.side, (block + 1) * tiles.side)
            self._densities[points] = tiles.densities(block, self._kernel, self._cutoff)
            self._blocks_done.add(block)

    def _each_block(self, description: str, tiles: Tiles, work: Callable[[int], Any]) -> list[Any]:
        blocks, results = range(-(-self.source.size // tiles.side)), []
        with progress.task(description, len(blocks)) as advance:
            for result in cores.in_parallel(work, blocks):
                results.append(result)
                advance(1)
        return results


def _reported(description: str, left: NDArray[np.bool_]) -> Iterator[int]:
    """The points that are left to be done row by row, with their progress reported."""
    with progress.task(description, int(left.sum())) as advance:
        for point in np.flatnonzero(left).tolist():
            yield point
            advance(1)
