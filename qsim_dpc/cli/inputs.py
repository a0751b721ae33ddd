"""From the options for data and parameters to points and their classical clustering."""

from dataclasses import dataclass
from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, output
from qsim_dpc.clustering.cluster import cluster
from qsim_dpc.clustering.forest import Clustering
from qsim_dpc.clustering.oracle import DistanceOracle
from qsim_dpc.clustering.parameters import Parameters
from qsim_dpc.clustering.thresholds import guess_cluster_count
from qsim_dpc.data import preprocess, readers
from qsim_dpc.data.dataset import Dataset


@dataclass(frozen=True)
class Reference:
    """The classical clustering, and whether any of its parameters was chosen from the data."""

    oracle: DistanceOracle
    clustering: Clustering
    from_data: bool

    def fields(self) -> list[tuple[str, str]]:
        """The parameters, for printing under a cost."""
        fields = [("Parameters", parameter_flags(self.clustering.parameters))]
        apart = "chosen from the data by a full clustering, which is not in the cost above"
        return [*fields, ("", apart)] if self.from_data else fields


def read_points(data: str, features: groups.Features) -> Dataset:
    """Read or generate all points, with their one-hot columns turned into codes."""
    dataset = readers.load(data, features.label_column)
    return dataset if features.one_hot is None else preprocess.decoded(dataset, features.one_hot)


def load_points(data: str, points: groups.Points) -> Dataset:
    """The same, sampled and prepared."""
    return preprocess.prepare(
        read_points(data, points),
        sample=points.sample,
        sample_seed=points.sample_seed,
        standardize=points.standardize,
        pca=points.pca,
    )


def cluster_classically(dataset: Dataset, given: groups.Thresholds) -> Reference:
    """Cluster with the given options. A generated set fills in those that were not given."""
    oracle, size = DistanceOracle(dataset.points), len(dataset.points)
    cutoff = dataset.defaults.get("cutoff") if given.cutoff is None else given.cutoff
    shared: dict[str, Any] = {
        "cutoff": cutoff,
        "kernel": given.kernel,
        "followers": given.followers,
    }
    thresholds = _given_thresholds(given.clusters, given.rho_min, given.delta_min, size)
    thresholds = thresholds or {k: v for k, v in dataset.defaults.items() if k != "cutoff"}
    notes = ["; ".join(dataset.notes)] if dataset.notes else []
    if not thresholds:
        single = cluster(oracle, n_clusters=1, **shared)
        thresholds = {"n_clusters": guess_cluster_count(single.density, single.delta)}
        notes.append(
            f"guessed {thresholds['n_clusters']} clusters from the largest gap in ρδ; "
            "check with `cluster --plot`, and set the number with --clusters"
        )
    clustering = cluster(oracle, **thresholds, **shared)
    for note in notes:  # only now, so that bad input gets its one line and no more
        output.note(note)
    return Reference(oracle, clustering, from_data=cutoff is None or "n_clusters" in thresholds)


def parameter_flags(parameters: Parameters) -> str:
    """The flags that give exactly these parameters."""
    given = {k: v for k, v in vars(parameters).items() if v not in (None, "euclidean")}
    return " ".join(f"--{k.replace('_', '-')} {v}" for k, v in given.items())


def _given_thresholds(
    clusters: int | None, rho_min: float | None, delta_min: float | None, size: int
) -> dict[str, Any]:
    if rho_min is None and delta_min is None:
        if clusters is None:
            return {}
        return {"n_clusters": checks.integer("--clusters", clusters, 1, size)}
    if clusters is not None or rho_min is None or delta_min is None:
        raise InputError("give either --clusters, or both --rho-min and --delta-min")
    return {"rho_min": rho_min, "delta_min": delta_min}
