"""One step of the walk on its own, and the table that the paper searches to take it."""

from dataclasses import dataclass
from typing import Unpack

from numpy.typing import ArrayLike

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.types import Counts, Reals
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters, choice_for
from qsim_dpc.decision.problem import paper_table
from qsim_dpc.decision.result import WalkResult
from qsim_dpc.decision.strategies.base import Strategy
from qsim_dpc.decision.trials import WalkOptions, inquiring
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.oracle import Oracle
from qsim_dpc.quantum.result import listed
from qsim_dpc.quantum.schedules import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestHigher(WalkResult):
    """One step of the walk.

    Attributes:
        index: The closest denser point that was found, or −1.
        delta: Its distance, or ∞.
    """

    index: Counts
    delta: Reals

    def _answer_fields(self) -> Fields:
        if isinstance(self.index, int) and self.index < 0:
            return [("Nearest-higher", "none was found")]
        return [("Nearest-higher", listed(self.index)), ("Distance", listed(self.delta))]


def nearest_higher(
    data: DistanceOracle | ArrayLike,
    i: int,
    parameters: GivenParameters = None,
    *,
    strategy: str | Strategy = "durr-hoyer",
    eps: float | None = None,
    budget: str | int = "tight",
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    schedule: str | Schedule = "random",
    account: Account | None = None,
    **keywords: Unpack[ClusterKeywords],
) -> NearestHigher:
    """Find the closest point that is denser than point `i`: one step of a decision.

    The step pays for the row of `i`, which gives its density, and has all of `eps` to itself. The
    nearest-first strategies give −1 where the chain ends, and do not look beyond `delta_min`.

    Args:
        data: A `DistanceOracle`, or an array of points.
        i: The point, numbered from 0.
        parameters: A `Parameters`, or a clustering that has them. By default they are chosen as
            `cluster` chooses them, which is not part of the cost.
        strategy: How a nearest-higher is found: a name that `decide` lists, or a strategy object.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: For `durr-hoyer`: `"tight"`, `"textbook"`, or in place of `eps` the calls of a step.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: For `durr-hoyer`: `"random"`, `"tuned"` or a schedule object.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.
        keywords: In place of `parameters`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        A `NearestHigher`: its `index` or −1, its distance `delta`, and the `distance_queries`.

    >>> step = nearest_higher([0, 1, 2, 10, 11, 12.5], 5, seed=0)
    >>> step.index, step.delta
    (4, 1.5)
    """
    options = WalkOptions(strategy, eps, budget, trials, seed, engine, schedule, account, keywords)
    with inquiring(
        data, parameters, options, "nearest_higher", [("point i", i)], single_step=True, i=i
    ) as inquiries:
        i = int(i)
        for inquiry in inquiries:
            inquiry.density(i)
        links = inquiries.strategy.nearest_higher(i, list(inquiries))
    index, delta = map(inquiries.joined, zip(*links, strict=True))
    return NearestHigher(index=index, delta=delta, **inquiries.result_fields())


def nearest_higher_oracle(
    data: DistanceOracle | ArrayLike,
    i: int,
    parameters: GivenParameters = None,
    **keywords: Unpack[ClusterKeywords],
) -> Oracle:
    """The paper's f_i: entry j is dist(i, j) if j is denser than i, and +∞ otherwise.

    Args:
        data: A `DistanceOracle`, or an array of points.
        i: The point, numbered from 0.
        parameters: A `Parameters`, or a clustering that has them. By default they are chosen as
            `cluster` chooses them, which is not part of the cost.
        keywords: In place of `parameters`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        An `Oracle` of n entries, whose minimum is at the nearest-higher of `i`.

    >>> nearest_higher_oracle([0, 1, 2.5], 0).values.tolist()
    [inf, 1.0, inf]
    """
    densities = choice_for(data, parameters, keywords).densities
    return Oracle(
        paper_table(densities, checks.integer("point i", i, 0, densities.source.size - 1))
    )
