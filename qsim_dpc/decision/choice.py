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
        return {"parameters": self.parameters, "chosen_from_data": self.settings.left_to_the_data}


def choice_for(
    data: DistanceOracle | ArrayLike,
    parameters: GivenParameters,
    keywords: ClusterKeywords,
    engine: object = None,
) -> Choice:
    """From a call's `parameters`, or else from its `keywords` and the engine's journal."""
    for name in keywords:
        if name not in ClusterKeywords.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
    if parameters is None:
        others: dict[str, Any] = dict(keywords)
        metric = others.pop("metric", None)
        return choose(as_distance_oracle(data, metric), Settings(**others), engine)
    if keywords:
        raise InputError(f"parameters gives all parameters, so leave out {', '.join(keywords)}")
    if isinstance(parameters, Clustering):
        settings, parameters = settings_of(parameters), parameters.parameters
    elif isinstance(parameters, Parameters):
        settings = Settings.of(parameters)
    else:
        raise InputError(
            "parameters must be a Parameters, a clustering or None; got "
            f"{type(parameters).__name__}. For k clusters, give n_clusters=k"
        )
    return Choice(as_distance_oracle(data, parameters.metric), parameters, settings)


def choose(oracle: DistanceOracle, settings: Settings, engine: object = None) -> Choice:
    """Fill in what `settings` leave open: as in the run that `engine` resumes, or from the data."""
    resumed = parameters_to_resume(engine, oracle, settings)
    return Choice(oracle, resumed or choose_parameters(oracle, settings), settings)
