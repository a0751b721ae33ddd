"""ρ, δ and the nearest-higher of every point, for one kernel and cutoff.

Full clustering and every decision strategy take their densities from here. Where rounding alone
decides which of two points is denser, they therefore all decide it the same way.
"""

import functools
from collections.abc import Iterator

import numpy as np

from qsim_dpc._base import progress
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
        self._tiles_done: set[int] = set()

    def density(self, point: int) -> float:
        """ρ of one point. This is the one routine that defines it."""
        if self._tiles is not None:
            point = int(self._tiles.first_copy[point])
            self._try_tile(self._tiles, point)
        if np.isnan(self._densities[point]):
            row = self.source.row(point)
            self._densities[point] = rows.density(row, point, self._kernel, self._cutoff)
        return float(self._densities[point])

    @functools.cached_property
    def densities(self) -> Floats:
        """ρ of every point."""
        self.source.expect_all_pairs()
        blocks = self._blocks("Densities")
        return np.array([self.density(point) for block in blocks for point in block.tolist()])

    @functools.cached_property
    def links(self) -> tuple[Indices, Floats]:
        """Every point's nearest-higher and δ. The densest has −1 and ∞."""
        rank = np.argsort(rows.densest_first(self.densities)).astype(np.int32)
        higher = np.full(self.source.size, -1)
        for block in self._blocks("Nearest-highers"):
            if self._tiles is not None:
                higher[block] = self._tiles.nearest_highers(block, rank)
            for point in block[higher[block] < 0].tolist():
                higher[point], _ = rows.nearest_higher(
                    self.source.row(point), self.densities, point
                )
        delta = np.full(self.source.size, np.inf)
        linked = np.flatnonzero(higher >= 0)
        delta[linked] = self.source.pairs(linked, higher[linked])
        return higher, delta

    def _try_tile(self, tiles: Tiles, point: int) -> None:
        number = point // tiles.height
        if isinstance(self._kernel, str) and number not in self._tiles_done:
            tile = tiles.containing(point)
            self._densities[tile] = tiles.densities(tile, self._kernel, self._cutoff)
            self._tiles_done.add(number)

    def _blocks(self, description: str) -> Iterator[Indices]:
        """All points, a tile's worth at a time, with their progress reported."""
        size, height = self.source.size, 1 if self._tiles is None else self._tiles.height
        with progress.task(description, size) as advance:
            for start in range(0, size, height):
                block = np.arange(start, min(start + height, size))
                yield block
                advance(len(block))
