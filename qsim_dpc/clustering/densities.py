"""ρ, δ and the nearest-higher of every point, for one kernel and cutoff.

Full clustering and every decision strategy take their densities from here. Where rounding alone
decides which of two points is denser, they therefore all decide it the same way.
"""

import functools
from collections.abc import Iterator

import numpy as np

from qsim_dpc._base import progress
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering import crossing, definitions
from qsim_dpc.clustering.definitions import Kernel
from qsim_dpc.clustering.sources import Source
from qsim_dpc.clustering.tiles import Tiles

_WEIGHTS_KEPT = 2**23


class Densities:
    """ρ, δ and the nearest-highers, each computed when first asked for and then kept.

    This is the simulator's own knowledge of the data: nothing here is charged to a ledger.
    """

    def __init__(self, source: Source, tiles: Tiles | None, kernel: Kernel, cutoff: float) -> None:
        self.source, self._tiles = source, tiles
        self.kernel, self.cutoff = kernel, cutoff
        self._densities = np.full(source.size, np.nan)
        self._blocks_done: set[int] = set()
        self._weights: dict[int, Floats] = {}  # by point, the most recently used last
        self._crossing: dict[tuple[bytes, float], int] = {}

    def density(self, point: int) -> float:
        """ρ of one point. This is the one routine that defines it."""
        if self._tiles is not None:
            point = int(self._tiles.first_copy[point])
            self._try_block(self._tiles, point // self._tiles.side)
        if np.isnan(self._densities[point]):
            row = self.source.row(point)
            self._densities[point] = definitions.density(row, point, self.kernel, self.cutoff)
        return float(self._densities[point])

    @functools.cached_property
    def densities(self) -> Floats:
        """ρ of every point."""
        self.source.expect_all_pairs()
        densities = np.full(self.source.size, np.nan)
        if (tiles := self._tiles) is not None and isinstance(self.kernel, str):
            self._densities = tiles.densities(self.kernel, self.cutoff)
            self._blocks_done.update(range(self.source.size // tiles.side + 1))
            densities = self._densities[tiles.first_copy]
        for point in _row_by_row("Densities", np.isnan(densities)):
            densities[point] = self.density(point)
        return densities

    @functools.cached_property
    def links(self) -> tuple[Indices, Floats]:
        """Every point's nearest-higher and δ. The densest has −1 and ∞."""
        higher = np.full(self.source.size, -1)
        if self._tiles is not None:
            higher = self._tiles.nearest_highers(definitions.densest_first(self.densities))
        for point in _row_by_row("Nearest-highers", higher < 0):
            higher[point], _ = definitions.nearest_higher(
                self.source.row(point), self.densities, point
            )
        delta = np.full(self.source.size, np.inf)
        linked = np.flatnonzero(higher >= 0)
        delta[linked] = self.source.pairs(linked, higher[linked])
        return higher, delta

    def weights(self, point: int) -> Floats:
        """The kernel at each distance from `point`, and 0 for the point itself: the terms of ρ."""
        if (weights := self._weights.pop(point, None)) is None:
            others = np.delete(self.source.row(point), point)
            weights = np.insert(definitions.weights(self.kernel, others, self.cutoff), point, 0)
        if len(self._weights) * self.source.size > _WEIGHTS_KEPT:
            del self._weights[next(iter(self._weights))]
        return self._weights.setdefault(point, weights)

    def crossing_pairs(self, inside: Mask, radius: float) -> int:
        """How many pairs across the border of `inside` are at most `radius` apart."""
        if (key := (np.packbits(inside).tobytes(), radius)) not in self._crossing:
            self._crossing[key] = crossing.crossing_pairs(self.source, inside, radius)
        return self._crossing[key]

    def densest_outsiders(self, labels: Indices) -> Floats:
        """For each point, the largest ρ within the cutoff that has another label, or −∞."""
        densest = np.full(self.source.size, np.inf)
        if self._tiles is not None:
            densest = self._tiles.densest_outsiders(labels, self.densities, self.cutoff)
        for point in _row_by_row("Borders", densest == np.inf):
            near = self.source.row(point) < self.cutoff
            densest[point] = self.densities[near & (labels != labels[point])].max(initial=-np.inf)
        return densest

    def _try_block(self, tiles: Tiles, block: int) -> None:
        """Fill in one block's ρ from tiles, once, for a built-in kernel. Doubtful ones stay NaN."""
        if isinstance(self.kernel, str) and block not in self._blocks_done:
            points = slice(block * tiles.side, (block + 1) * tiles.side)
            self._densities[points] = tiles.densities_of_block(block, self.kernel, self.cutoff)
            self._blocks_done.add(block)


def _row_by_row(description: str, left: Mask) -> Iterator[int]:
    """The points that are still `left` after the tiles, with their progress reported."""
    with progress.task(description, int(left.sum())) as advance:
        for point in np.flatnonzero(left).tolist():
            yield point
            advance(1)
