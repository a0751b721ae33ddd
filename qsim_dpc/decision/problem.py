"""What all trials of one decision share. Only the simulator and the inquiry may look into it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.distance_oracle import DistanceOracle, as_distance_oracle, densities_of
from qsim_dpc.quantum.engines import Engine, engine_call, measurable_size, resolve_engine
from qsim_dpc.quantum.laws.budgets import checked_budget


@dataclass(frozen=True)
class Problem:
    """What all trials of one call share. `eps` is `None` where a number of calls was given."""

    landscape: Densities
    parameters: Parameters
    budget: str | int
    eps: float | None
    engine: Engine
    seed: int

    @classmethod
    @contextmanager
    def posed(
        cls,
        data: Any,
        parameters: Parameters,
        budget: Any,
        eps: Any,
        engine: Any,
        seed: Any,
        name: str,
        **settings: object,
    ) -> Iterator["Problem"]:
        """The problem that a caller's arguments describe, for the length of that call."""
        budget = checked_budget(budget, eps)
        eps = None if isinstance(budget, int) else checks.error_probability(eps)
        landscape, engine = landscape_for(data, parameters), resolve_engine(engine)
        measurable_size(engine, landscape.source.size)  # refuses more points than a circuit takes
        with engine_call(engine, seed, name, **settings, budget=budget, eps=eps) as chosen:
            yield cls(landscape, parameters, budget, eps, engine, chosen)

    @property
    def size(self) -> int:
        return self.landscape.source.size


def landscape_for(data: Any, parameters: Parameters) -> Densities:
    """The densities of `data` under `parameters`."""
    return densities_of(oracle_for(data, parameters), parameters.kernel, parameters.cutoff)


def oracle_for(data: Any, parameters: Parameters) -> DistanceOracle:
    """`data` in the metric of `parameters`."""
    if not isinstance(parameters, Parameters):
        raise InputError(
            "parameters must be a Parameters, such as cluster(data, n_clusters=k).parameters; "
            f"got {type(parameters).__name__}"
        )
    return as_distance_oracle(data, parameters.metric)


def paper_table(landscape: Densities, point: int) -> Floats:
    """The whole of f_i. Only an engine may see it, and building it is the simulator's work."""
    return definitions.distances_to_denser(landscape.source.row(point), landscape.densities, point)
