"""What all trials of one decision share. Only the simulator and the inquiry may look into it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.metrics import Geometry, geometry_of
from qsim_dpc.clustering.sources import metric_in
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.schedules import Schedule


@dataclass(frozen=True)
class Problem:
    """The data and settings of one call. `eps` is `None` where a budget or a list replaces it."""

    densities: Densities
    parameters: Parameters
    budget: str | int
    eps: float | None
    engine: Engine
    seed: int
    schedule: Schedule | str
    n_clusters: int | None = None
    chosen_from_data: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return self.densities.source.size

    @property
    def geometry(self) -> Geometry:
        """What the distance is known to satisfy."""
        return geometry_of(metric_in(self.densities.source))


@dataclass
class OneTrial:
    """A trial of a problem, with the randomness of its measurements, which no strategy sees."""

    problem: Problem
    number: int

    @cached_property
    def outcomes(self) -> np.random.Generator:
        """For what is measured outside a batch."""
        sequence = np.random.SeedSequence(self.problem.seed, spawn_key=[self.number, 0])
        return np.random.default_rng(sequence)


def paper_table(densities: Densities, point: int) -> Floats:
    """The whole of f_i. Only an engine may see it, and building it is the simulator's work."""
    return definitions.distances_to_denser(densities.source.row(point), densities.densities, point)
