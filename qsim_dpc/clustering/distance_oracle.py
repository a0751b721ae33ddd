"""The distance oracle: the one view of the data that clustering and decisions have."""

import functools
from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.cutoffs import cutoff_by_rule
from qsim_dpc.clustering.definitions import Kernel
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.metrics import MetricLike, checked_metric
from qsim_dpc.clustering.sources import Function, Item, Matrix, Points, Source, metric_in, source_of
from qsim_dpc.clustering.tiles import Tiles

_FEWEST_POINTS_FOR_TILES = 512  # fewer are done row by row before a tile could be compiled


class DistanceOracle:
    """Distances between n points, from their coordinates.

    Any non-negative symmetric distance will do, through `from_matrix` or `from_function`. An oracle
    keeps the densities that the simulator has computed. That saves time, and never lowers a ledger.

    Args:
        points: An array `points[n, d]` or `points[n]`.
        metric: `"euclidean"`, `"manhattan"` or `"cosine"`, which are fast; another of SciPy's
            names; `"haversine-degrees"` or `"haversine-radians"`, from latitude and longitude to
            kilometres; `"haversine"`, for values that can only be degrees; or a function of two
            rows.

    >>> DistanceOracle([[0, 0], [3, 4], [9, 9]], metric="manhattan").size
    3
    """

    def __init__(self, points: ArrayLike, *, metric: MetricLike = "euclidean") -> None:
        self._adopt(source_of(points, metric))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> "DistanceOracle":
        """Distances that are all given.

        Args:
            matrix: Square and symmetric, with a zero diagonal, up to its rounding.

        Returns:
            An oracle with a point for each row.

        >>> DistanceOracle.from_matrix([[0, 2], [2, 0]]).size
        2
        """
        return cls.__new__(cls)._adopt(Matrix(matrix))

    @classmethod
    def from_function(
        cls, items: Sequence[Item], distance: Callable[[Item, Item], float]
    ) -> "DistanceOracle":
        """Distances that are computed when they are needed, and at most once for each pair.

        Args:
            items: The points: objects of any kind.
            distance: Called as `distance(items[a], items[b])`, with a < b.

        Returns:
            An oracle with a point for each item.

        >>> DistanceOracle.from_function(["a", "bb", "ccc"], lambda a, b: abs(len(a) - len(b))).size
        3
        """
        return cls.__new__(cls)._adopt(Function(items, distance))

    @property
    def size(self) -> int:
        """n, the number of points."""
        return self._source.size

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"DistanceOracle({type(self._source).__name__.lower()}, size={self.size})"

    def _adopt(self, source: Source) -> "DistanceOracle":
        """Set this oracle up over `source`, with nothing computed yet, and return it."""
        self._source = source
        self._densities: dict[tuple[Kernel, float], Densities] = {}
        self._cutoffs: dict[str | None, float] = {}  # by share of the pairs, or `None`
        return self

    @functools.cached_property
    def _tiles(self) -> Tiles | None:
        """The fast path, or `None` unless many points have coordinates and a fast metric."""
        source = self._source
        if isinstance(source, Points) and source.size >= _FEWEST_POINTS_FOR_TILES:
            return Tiles(source) if len(source.columns) else None
        return None


def as_distance_oracle(
    data: DistanceOracle | ArrayLike, metric: MetricLike | None = None
) -> DistanceOracle:
    """`data` itself, or an oracle over it if it is a plain array of points."""
    if not isinstance(data, DistanceOracle):
        return DistanceOracle(data, metric="euclidean" if metric is None else metric)
    if metric is not None and (used := metric_of(data)) not in (None, checked_metric(metric)):
        raise InputError(f"{metric!r} was asked for, but this DistanceOracle has the metric {used}")
    return data


def metric_of(oracle: DistanceOracle) -> MetricLike | None:
    """The oracle's metric, or `None` if it was made from a matrix or from items."""
    return metric_in(oracle._source)


def densities_of(oracle: DistanceOracle, kernel: Kernel, cutoff: float) -> Densities:
    """The oracle's densities for this kernel and cutoff."""
    if not isinstance(kernel, str):  # a function may have changed since it was last used
        return Densities(oracle._source, oracle._tiles, kernel, cutoff)
    if (kernel, cutoff) not in oracle._densities:
        oracle._densities[kernel, cutoff] = Densities(oracle._source, oracle._tiles, kernel, cutoff)
    return oracle._densities[kernel, cutoff]


def source_in(oracle: DistanceOracle) -> Source:
    """The oracle's distances, for the simulator and the observer."""
    return oracle._source


def cutoff_of(oracle: DistanceOracle, cutoff: float | str | None) -> float:
    """The length that a checked `cutoff=` stands for. Each rule is computed once."""
    if cutoff is not None and not isinstance(cutoff, str):
        return cutoff
    if cutoff not in oracle._cutoffs:
        oracle._cutoffs[cutoff] = cutoff_by_rule(oracle._source, cutoff)
    return oracle._cutoffs[cutoff]
