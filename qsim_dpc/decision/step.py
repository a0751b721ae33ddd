"""One step of the walk on its own, and the table that the paper searches to take it."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.types import Counts, Reals
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.decision.problem import densities_for, paper_table
from qsim_dpc.decision.strategies.base import Strategy
from qsim_dpc.decision.trials import Options, Priced, inquiring
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.oracle import Oracle
from qsim_dpc.quantum.schedules import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestHigher(Priced):
    """One step, with the cost that `Priced` describes.

    Attributes:
        index: The closest denser point that was found, or −1.
        delta: Its distance, or ∞.
    """

    index: Counts
    delta: Reals


def nearest_higher(
    data: DistanceOracle | ArrayLike,
    i: int,
    parameters: Parameters,
    *,
    strategy: str | Strategy = "durr-hoyer",
    eps: float | None = None,
    budget: str | int = "tight",
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    schedule: str | Schedule = "random",
    account: Account | None = None,
) -> NearestHigher:
    """Find the closest point that is denser than point `i`. The options are those of `decide`.

    The step pays for the row of `i`, which gives its density, and has all of `eps` to itself.
    The nearest-first strategies give −1 where the chain ends, and do not look beyond `delta_min`.
    """
    options = Options(strategy, eps, budget, trials, seed, engine, schedule, account)
    with inquiring(data, parameters, options, "nearest_higher", single_step=True, i=i) as inquiries:
        i = inquiries.point("point i", i)
        for inquiry in inquiries:
            inquiry.density(i)
        links = inquiries.strategy.nearest_higher(i, list(inquiries))
    index, delta = map(inquiries.each, zip(*links, strict=True))
    return NearestHigher(index=index, delta=delta, **inquiries.priced())


def nearest_higher_oracle(
    data: DistanceOracle | ArrayLike, i: int, parameters: Parameters
) -> Oracle:
    """The paper's f_i: entry j is dist(i, j) if j is denser than i, and +∞ otherwise."""
    densities = densities_for(data, parameters)
    return Oracle(
        paper_table(densities, checks.integer("point i", i, 0, densities.source.size - 1))
    )
