"""`DensityPeaks`: classical density peak clustering as a scikit-learn estimator."""

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import extras

extras.require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from qsim_dpc._base import checks
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering.definitions import Kernel
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.forest import cluster
from qsim_dpc.clustering.metrics import NAMES, MetricLike
from qsim_dpc.clustering.new_point import anchor_of
from qsim_dpc.clustering.sources import rounding_of, source_of


class DensityPeaks(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Rodriguez and Laio's clustering, as a scikit-learn estimator. It needs the `sklearn` extra.

    Args:
        n_clusters: Chooses both thresholds. With neither this nor the thresholds, it is guessed
            from the largest gap in √ρ·δ.
        rho_min: The density that a root must exceed.
        delta_min: The distance to its nearest-higher that a root or outlier must exceed.
        cutoff: The kernel's length scale, a share of the pairs such as `"2%"`, or `None` for the
            default of `cluster`.
        kernel: `"gaussian"`, `"step"`, or an elementwise function `kernel(distances, cutoff)`.
        followers: `"inherit"` or `"noise"`; see `Parameters`.
        metric: One that `DistanceOracle` takes, or `"precomputed"`. What scikit-learn calls
            `"haversine"` is `"haversine-radians"` here, and gives kilometres.

    Attributes:
        labels_: Each point's cluster, or −1 for an outlier.
        halo_: Whether a point is less dense than the border of its cluster.
        roots_: The peak of each cluster, as a row of `X`.
        density_: ρ, the kernel summed over the other points.
        delta_: δ, the distance to the nearest-higher; ∞ for the densest point.
        nearest_higher_: The closest denser point; −1 for the densest.
        parameters_: The `Parameters` that were used, ready to be given to `decide`.
        chosen_from_data_: The names of the parameters not given, `"n_clusters"` included.

    >>> DensityPeaks().fit([[0], [1], [2], [10], [11]]).predict([[0.5], [12]])
    array([0, 1])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        rho_min: float | None = None,
        delta_min: float | None = None,
        cutoff: float | str | None = None,
        kernel: Kernel = "gaussian",
        followers: str = "inherit",
        metric: MetricLike = "euclidean",
    ) -> None:
        self.n_clusters, self.rho_min, self.delta_min = n_clusters, rho_min, delta_min
        self.cutoff, self.kernel, self.followers, self.metric = cutoff, kernel, followers, metric

    def fit(self, X: ArrayLike, y: object = None) -> "DensityPeaks":
        """Cluster the rows of `X`.

        Args:
            X: A row for each point; with `"precomputed"`, a square matrix of distances.
            y: Ignored.

        Returns:
            The estimator itself.

        >>> DensityPeaks(n_clusters=2).fit([[0], [0], [0], [5], [5]]).labels_
        array([0, 0, 0, 1, 1])
        """
        if not callable(metric := self.metric):
            checks.choice("metric", metric, [*NAMES, "precomputed"])
        X = self._validated(X, reset=True)
        if self.n_clusters is not None:
            checks.integer(f"with n_samples={len(X)}, n_clusters", self.n_clusters, 1, len(X))
        self._points = None if metric == "precomputed" else source_of(X, metric)
        oracle = DistanceOracle(X, metric=metric) if self._points else DistanceOracle.from_matrix(X)
        names = ("n_clusters", "rho_min", "delta_min", "cutoff", "kernel", "followers")
        clustering = cluster(oracle, **{name: getattr(self, name) for name in names})
        self.labels_, self.halo_, self.roots_ = clustering.labels, clustering.halo, clustering.roots
        self.density_, self.delta_ = clustering.density, clustering.delta
        self.nearest_higher_, self.parameters_ = clustering.nearest_higher, clustering.parameters
        self.chosen_from_data_ = clustering.chosen_from_data
        return self

    def predict(self, X: ArrayLike) -> Indices:
        """The labels that `qsim_dpc.assign` gives to new points. Nothing is clustered again.

        Args:
            X: A row for each new point; with `"precomputed"`, its distances to the fitted ones.

        Returns:
            Each row's cluster, or −1.

        >>> DensityPeaks(n_clusters=2).fit([[0], [0], [0], [5], [5]]).predict([[4.5]])
        array([1])
        """
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        rows = X if self._points is None else map(self._points.row_of_new, X)
        follows = [anchor_of(row, self.density_.item, self.parameters_).point for row in rows]
        return np.asarray(np.append(self.labels_, -1)[follows])

    def _validated(self, X: ArrayLike, reset: bool) -> Floats:
        """`X` as scikit-learn checks it. A distance below 0 by rounding alone becomes 0."""
        array: Floats = validate_data(self, X, dtype=np.float64, reset=reset)
        if self.metric == "precomputed":
            array = np.where(array < -rounding_of(array), array, np.maximum(array, 0))
            check_non_negative(array, "DensityPeaks with precomputed distances")
        return array

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags
