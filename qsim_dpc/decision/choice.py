"""The parameters of one call: given whole, or chosen from the data as `cluster` chooses them.

Choosing reads all pairs. Parameters are inputs of a decision, so no ledger is charged for that.
"""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.distance_oracle import DistanceOracle, as_distance_oracle, densities_of
from qsim_dpc.clustering.forest import Clustering, grow_forest, settings_of
from qsim_dpc.clustering.settings import ClusterKeywords, Settings, choose_parameters
from qsim_dpc.decision.journalled import parameters_to_resume

GivenParameters = Parameters | Clustering | None


@dataclass(frozen=True, eq=False)
class Choice:
    """The data in their metric, the parameters, and the settings that these came from."""

    oracle: DistanceOracle
    parameters: Parameters
    settings: Settings

    @property
    def densities(self) -> Densities:
        """The densities of the data under these parameters."""
        return densities_of(self.oracle, self.parameters.kernel, self.parameters.cutoff)

    def clustering(self) -> Clustering:
        """The full classical clustering under these parameters."""
        return grow_forest(self.oracle, self.parameters, self.settings)

    def reported(self) -> dict[str, Any]:
        """What a result says of its parameters."""
        was_clustered = "rho_min" in self.settings.left_to_the_data
        return {
            "parameters": self.parameters,
            "n_clusters": self.clustering().n_clusters if was_clustered else None,
            "chosen_from_data": self.settings.left_to_the_data,
        }


def oracle_for(
    data: DistanceOracle | ArrayLike, parameters: GivenParameters, keywords: ClusterKeywords
) -> DistanceOracle:
    """The data in their metric, once the three arguments are known to go together."""
    for name in keywords:
        if name not in ClusterKeywords.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
    if parameters is None:
        return as_distance_oracle(data, keywords.get("metric"))
    if keywords:
        raise InputError(f"the parameters are given already, so leave out {', '.join(keywords)}")
    if isinstance(parameters, Parameters):
        return as_distance_oracle(data, parameters.metric)
    if not isinstance(parameters, Clustering):
        raise InputError(
            "parameters must be a Parameters, a clustering or None; got "
            f"{type(parameters).__name__}. For k clusters, give n_clusters=k"
        )
    oracle = as_distance_oracle(data, parameters.parameters.metric)
    if oracle.size != len(parameters.labels):
        raise InputError(
            f"the clustering is of {len(parameters.labels):,} points, and the data have "
            f"{oracle.size:,}; leave it out, or cluster these data"
        )
    return oracle


def choice_for(
    data: DistanceOracle | ArrayLike,
    parameters: GivenParameters,
    keywords: ClusterKeywords,
    engine: object = None,
) -> Choice:
    """From a call's `parameters`, or else from its `keywords` and the engine's journal."""
    oracle = oracle_for(data, parameters, keywords)
    if isinstance(parameters, Clustering):
        return Choice(oracle, parameters.parameters, settings_of(parameters))
    if parameters is not None:
        return Choice(oracle, parameters, Settings.of(parameters))
    others: dict[str, Any] = {name: value for name, value in keywords.items() if name != "metric"}
    return choose(oracle, Settings(**others), engine)


def choose(oracle: DistanceOracle, settings: Settings, engine: object = None) -> Choice:
    """Fill in what `settings` leave open: as in the run that `engine` resumes, or from the data."""
    resumed = parameters_to_resume(engine, oracle, settings)
    return Choice(oracle, resumed or choose_parameters(oracle, settings), settings)
