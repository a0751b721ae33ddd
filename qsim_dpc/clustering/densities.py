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
        """ρ of one point, with the bits that `densities` has for it."""
        return float(self.densities[point]) if self._skips else self._plain_density(point)

    @functools.cached_property
    def densities(self) -> Floats:
        """ρ of every point."""
        self.source.expect_all_pairs()
        densities = np.full(self.source.size, np.nan)
        if (tiles := self._tiles) is not None and isinstance(self.kernel, str):
            if self._skips:
                return self._densities_by_skipping(tiles, self.kernel)
            self._take_plain_pass(tiles, self.kernel)
            densities = self._densities[tiles.first_copy]
        for point in _row_by_row("Densities", np.isnan(densities)):
            densities[point] = self._plain_density(point)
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

    @functools.cached_property
    def _skips(self) -> bool:
        """Whether the densities are computed all at once, without the far tiles."""
        tiles, kernel = self._tiles, self.kernel
        return (
            tiles is not None
            and isinstance(kernel, str)
            and tiles.repays_skipping(kernel, self.cutoff)
        )

    def _densities_by_skipping(self, tiles: Tiles, kernel: str) -> Floats:
        """ρ of every point, in exactly the order that the plain pass gives.

        Skipping rounds its sums differently. So densities that are within their errors of another
        are taken from the plain pass. A step kernel's are whole numbers, and have no error.
        """
        densities = tiles.densities_of_near_tiles(kernel, self.cutoff)
        is_first = tiles.first_copy == np.arange(self.source.size)
        by_rows = is_first & np.isnan(densities)
        for point in _row_by_row("Densities", by_rows):
            densities[point] = self._density_of_row(point)
        if kernel == "gaussian":
            errors = np.where(by_rows, 0, densities * tiles.relative_errors(self.cutoff))
            is_unsure = is_first & ~by_rows
            is_unsure[is_first] &= _overlaps_another(densities[is_first], errors[is_first])
            if 2 * len(set(np.flatnonzero(is_unsure) // tiles.side)) * tiles.side > len(densities):
                self._take_plain_pass(tiles, kernel)  # which takes each tile once, and not twice
            for point in _row_by_row("Densities that nearly tie", is_unsure):
                densities[point] = self._plain_density(point)
        return densities[tiles.first_copy]

    def _take_plain_pass(self, tiles: Tiles, kernel: str) -> None:
        """Fill in every block's ρ from tiles. Doubtful ones stay NaN."""
        self._densities = tiles.densities(kernel, self.cutoff)
        self._blocks_done.update(range(self.source.size // tiles.side + 1))

    def _plain_density(self, point: int) -> float:
        """ρ of one point by the plain pass. This is the one routine that defines their order."""
        if self._tiles is not None:
            point = int(self._tiles.first_copy[point])
            self._try_block(self._tiles, point // self._tiles.side)
        if np.isnan(self._densities[point]):
            self._densities[point] = self._density_of_row(point)
        return float(self._densities[point])

    def _density_of_row(self, point: int) -> float:
        return definitions.density(self.source.row(point), point, self.kernel, self.cutoff)

    def _try_block(self, tiles: Tiles, block: int) -> None:
        """Fill in one block's ρ from tiles, once, for a built-in kernel. Doubtful ones stay NaN."""
        if isinstance(self.kernel, str) and block not in self._blocks_done:
            points = slice(block * tiles.side, (block + 1) * tiles.side)
            self._densities[points] = tiles.densities_of_block(block, self.kernel, self.cutoff)
            self._blocks_done.add(block)


def _overlaps_another(values: Floats, errors: Floats) -> Mask:
    """Which of the intervals `values` ± `errors` meet another."""
    order = np.argsort(values)
    low, high = (values - errors)[order], (values + errors)[order]
    is_apart = np.maximum.accumulate(high)[:-1] < np.minimum.accumulate(low[::-1])[::-1][1:]
    stands_alone = np.append(True, is_apart) & np.append(is_apart, True)
    return np.asarray(~stands_alone[np.argsort(order)])


def _row_by_row(description: str, left: Mask) -> Iterator[int]:
    """The points that are still `left` after the tiles, with their progress reported."""
    with progress.task(description, int(left.sum())) as advance:
        for point in np.flatnonzero(left).tolist():
            yield point
            advance(1)
