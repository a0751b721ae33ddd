"""The classical clustering that answers are compared with, and the verdicts on those answers.

It is an observer's knowledge: no algorithm sees it, and no answer is corrected by it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qsim_dpc._base import checks, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Flags, Floats, Indices, Numbers
from qsim_dpc.clustering.distance_oracle import DistanceOracle, as_distance_oracle
from qsim_dpc.clustering.forest import Clustering, trees_of, with_a_root, with_outliers_labelled
from qsim_dpc.clustering.metrics import is_haversine
from qsim_dpc.clustering.settings import Settings
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.decision.choice import choose
from qsim_dpc.decision.decide import Decision
from qsim_dpc.decision.new_point import assign, find_root
from qsim_dpc.decision.pairs import all_pairs
from qsim_dpc.decision.result import WalkResult
from qsim_dpc.decision.strategies.base import Strategy
from qsim_dpc.decision.subset import Subset
from qsim_dpc.experiments.statistics import adjusted_rand_index, rate_of
from qsim_dpc.experiments.sweeps.store import Record
from qsim_dpc.experiments.verdicts import shown_to_keep
from qsim_dpc.quantum.rivals import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ASSIGNED = ("label", "follows", "delta", "density", "distance_queries")


@dataclass(frozen=True, eq=False)
class Judgement:
    """An answer and its cost, beside those of classical clustering.

    Attributes:
        classical: The right answer.
        matches: Whether each trial gave it.
        cheaper: The strategy, `"all-pairs"`, or `None` if their mean costs are equal, or if the
            strategy costs less but does not keep ε.
        verdict: The strategy's mean cost beside that of all pairs, and whether its bound, or else
            its error rate, is shown to be within ε.
        eps: The allowed probability of error. A run that has none is held to the default.
    """

    classical: bool | Indices
    matches: Flags
    cheaper: str | None
    verdict: Verdict
    eps: float


@dataclass(frozen=True, eq=False)
class Reference:
    """A data set with its classical clustering."""

    dataset: Dataset
    oracle: DistanceOracle
    clustering: Clustering

    @classmethod
    def of(
        cls, dataset: Dataset, oracle: DistanceOracle, settings: Settings, resumed: object = None
    ) -> "Reference":
        """Cluster by these settings, or as the run did whose journal the engine `resumed` holds."""
        return cls(dataset, oracle, with_a_root(choose(oracle, settings, resumed).clustering()))

    def all_pairs_queries(self, new_points: int = 0) -> int:
        """The cost of clustering these points, and that many more."""
        return all_pairs(self.oracle.size + new_points)

    def with_outliers_labelled(self) -> "Reference":
        """This reference, with every point in a cluster."""
        return replace(self, clustering=with_outliers_labelled(self.clustering))

    def rand_index(self) -> float | None:
        """The adjusted Rand index against the labels that came with the data, if any did."""
        labels = self.dataset.labels
        return None if labels is None else adjusted_rand_index(labels, self.clustering.labels)

    def judge_decision(self, decision: Decision, i: int, j: int, eps: float | None) -> Judgement:
        """The judgement on a decision. Two outliers do not share a cluster."""
        labels = self.clustering.labels
        classical = bool(labels[i] == labels[j] != -1)
        return _judgement(decision, classical, decision.same_cluster == classical, eps)

    def judge_subset(self, subset: Subset, points: Sequence[int], eps: float | None) -> Judgement:
        """The judgement on a subset, with the classical labels renumbered among its clusters."""
        classical = self.clustering.labels[list(points)]
        renumbered = np.unique(np.append(classical, -1), return_inverse=True)[1][:-1] - 1
        return _judgement(subset, classical, (subset.labels == renumbered).all(axis=-1), eps)

    def assign_all(
        self, points: Floats, strategy: Strategy | None, eps: float, seed: int
    ) -> dict[str, Numbers]:
        """The fields of `assign`, each as an array over the new points.

        With a `strategy`, new point k also walks to its root as trial k, using no clustering.
        """
        records: list[Record] = []
        with progress.task("New points", len(points)) as advance:
            for k, point in enumerate(points):
                assignment = assign(self.oracle, point, self.clustering)
                records.append({name: getattr(assignment, name) for name in _ASSIGNED})
                if strategy is not None:
                    trials = range(k, k + 1)
                    run = {"strategy": strategy, "eps": eps, "seed": seed, "trials": trials}
                    records[k] |= self._walk(point, records[k]["label"], run)
                advance(1)
        return {name: np.array([each[name] for each in records]) for name in records[0]}

    def draw(self, figure: "Figure") -> None:
        """The forest of nearest-highers beside the ρ–δ decision graph."""
        from qsim_dpc.plots.forest import draw_both

        data = self.dataset
        draw_both(figure, data.points, trees_of(self.clustering), is_matrix=data.is_matrix)

    def _walk(self, point: Floats, label: int, run: Record) -> Record:
        """Find a new point's root by a strategy, and say whether it is that of cluster `label`."""
        walk = find_root(self.oracle, point, self.clustering.parameters, **run)
        root = np.asarray(walk.root).item()
        return {
            "root": root,
            "root_distance_queries": np.asarray(walk.distance_queries).item(),
            "matches_classical": root == (self.clustering.roots[label] if label >= 0 else -1),
        }


def settings_for(
    dataset: Dataset,
    *,
    clusters: int | None = None,
    rho_min: float | None = None,
    delta_min: float | None = None,
    cutoff: float | str | None = None,
    kernel: str = "gaussian",
    followers: str = "inherit",
    metric: str | None = None,
) -> Settings:
    """The settings that a command's flags give. A generated set has its own for those left out."""
    defaults = dict(dataset.defaults)
    if metric not in (None, "euclidean"):  # a generated set's own lengths are Euclidean
        defaults = {name: value for name, value in defaults.items() if name == "n_clusters"}
    own_cutoff = defaults.pop("cutoff", None)
    cutoff = own_cutoff if cutoff is None else cutoff
    thresholds = _thresholds(clusters, rho_min, delta_min, len(dataset.points)) or defaults
    return Settings(**thresholds, cutoff=cutoff, kernel=kernel, followers=followers)


def _judgement(
    result: WalkResult, classical: bool | Indices, matches: Flags, given_eps: float | None
) -> Judgement:
    """The verdict on a walk whose trials gave the `classical` answer where `matches` says."""
    eps = checks.error_probability(given_eps)
    keeps_eps = shown_to_keep(eps, result.failure_bound, rate_of(np.logical_not(matches)))
    verdict = Verdict(float(np.mean(result.queries)), result.all_pairs_queries, keeps_eps)
    cheaper = {"quantum": result.strategy, "classical": "all-pairs", None: None}[verdict.cheaper]
    return Judgement(classical, matches, cheaper, verdict, eps)


def _thresholds(
    clusters: int | None, rho_min: float | None, delta_min: float | None, size: int
) -> Record:
    """The keywords of `Settings` that these flags give: a count, both thresholds, or none."""
    if rho_min is None and delta_min is None:
        if clusters is None:
            return {}
        return {"n_clusters": checks.integer("--clusters", clusters, 1, size)}
    if clusters is not None or rho_min is None or delta_min is None:
        raise InputError("give either --clusters, or both --rho-min and --delta-min")
    return {"rho_min": rho_min, "delta_min": delta_min}


def oracle_for(dataset: Dataset, metric: str | None) -> DistanceOracle:
    """The distances of a data set, under the metric of `--metric`."""
    if is_haversine(metric) and re.match("(?i)lon|lng", (dataset.names or [""])[0]):
        order = ",".join(reversed(dataset.names or ()))
        raise InputError(f"haversine takes latitude first; give --columns {order}")
    if not dataset.is_matrix:
        return as_distance_oracle(dataset.points, metric)
    if metric is not None:
        raise InputError("--metric needs coordinates, and these are distances")
    try:
        return DistanceOracle.from_matrix(dataset.points)
    except InputError as error:
        if dataset.columns is None:  # they came from no square of cells
            raise
        raise InputError(f"{error}; if the rows are coordinates, give --format points") from None
