"""From the options for parameters to the classical clustering that answers are compared with."""

from dataclasses import dataclass
from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, output, saved_parameters
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.distance_oracle import DistanceOracle, as_distance_oracle
from qsim_dpc.clustering.forest import Clustering, cluster, guessed_count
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

    def keys(self) -> dict[str, Any]:
        """The same for JSON."""
        return {"parameters": self.clustering.parameters, "parameters_from_data": self.from_data}


def cluster_classically(
    dataset: Dataset, given: groups.Thresholds, features: groups.Features
) -> Reference:
    """Cluster with the given or saved parameters. A generated set fills in those that are not."""
    notes = ["; ".join(dataset.notes)] if dataset.notes else []
    if given.parameters is None:
        settings = _settings(given, dataset)
    else:
        if given != groups.Thresholds(parameters=given.parameters):
            raise InputError("--parameters gives all parameters, so give no others beside it")
        saved, size = saved_parameters.load(given.parameters, features)
        settings = dict(vars(saved), metric=None if dataset.is_matrix else saved.metric)
        if size != len(dataset.points):
            notes.append(f"the parameters were chosen for {size:,} points, and ρ grows with n")
    oracle = _oracle(dataset, settings.pop("metric"))
    if "rho_min" not in settings and "n_clusters" not in settings:
        count = guessed_count(oracle, cutoff=settings["cutoff"], kernel=settings["kernel"])
        settings["n_clusters"] = count
        notes.append(
            f"guessed {count} clusters from the largest gap in ρδ; "
            "check with `cluster --plot`, and set the number with --clusters"
        )
    clustering = cluster(oracle, **settings)
    for note in notes:  # only now, so that bad input gets its one line and no more
        output.note(note)
    return Reference(oracle, clustering, settings["cutoff"] is None or "n_clusters" in settings)


def parameter_flags(parameters: Parameters) -> str:
    """The flags that give exactly these parameters."""
    given = {k: v for k, v in vars(parameters).items() if v not in (None, "euclidean")}
    return " ".join(f"--{k.replace('_', '-')} {v}" for k, v in given.items())


def _settings(given: groups.Thresholds, dataset: Dataset) -> dict[str, Any]:
    """The arguments of `cluster`."""
    defaults = dict(dataset.defaults)
    if given.metric not in (None, "euclidean"):  # a generated set's own lengths are Euclidean
        defaults = {name: value for name, value in defaults.items() if name == "n_clusters"}
    own_cutoff = defaults.pop("cutoff", None)
    return (_thresholds(given, len(dataset.points)) or defaults) | {
        "cutoff": own_cutoff if given.cutoff is None else given.cutoff,
        "kernel": given.kernel,
        "followers": given.followers,
        "metric": given.metric,
    }


def _thresholds(given: groups.Thresholds, size: int) -> dict[str, Any]:
    if given.rho_min is None and given.delta_min is None:
        if given.clusters is None:
            return {}
        return {"n_clusters": checks.integer("--clusters", given.clusters, 1, size)}
    if given.clusters is not None or given.rho_min is None or given.delta_min is None:
        raise InputError("give either --clusters, or both --rho-min and --delta-min")
    return {"rho_min": given.rho_min, "delta_min": given.delta_min}


def _oracle(dataset: Dataset, metric: str | None) -> DistanceOracle:
    if not dataset.is_matrix:
        return as_distance_oracle(dataset.points, metric)
    if metric is not None:
        raise InputError("--metric needs coordinates, and these are distances")
    try:
        return DistanceOracle.from_matrix(dataset.points)
    except InputError as error:
        raise InputError(f"{error}; if the rows are coordinates, give --format points") from None
