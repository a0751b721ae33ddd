"""`cluster_subset`: the clusters of a few points, without clustering the rest."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.types import Indices
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters
from qsim_dpc.decision.result import WalkResult
from qsim_dpc.decision.strategies.base import Strategy
from qsim_dpc.decision.trials import WalkOptions, inquiring
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.result import listed
from qsim_dpc.quantum.schedules import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
class Subset(WalkResult):
    """The clusters of a few points.

    Attributes:
        labels: One for each point, or −1; for many trials, a row for each trial. They count only
            the clusters that these points are in, from 0 with the densest root first.
        links: The step taken from each point that was passed; for many trials, a list of those.
    """

    labels: Indices
    links: dict[int, int] | list[dict[int, int]]

    def _answer_fields(self) -> Fields:
        return [("Labels", listed(self.labels))]


def cluster_subset(
    data: DistanceOracle | ArrayLike,
    points: ArrayLike,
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
) -> Subset:
    """Group a few points as clustering all the data would.

    Chains that meet share the rest of their way, and `eps` bounds the chance of any wrong label.

    Args:
        data: A `DistanceOracle`, or an array of points.
        points: The points to group, numbered from 0.
        parameters: A `Parameters`, or a clustering that has them. By default they are chosen as
            `cluster` chooses them, which is not part of the cost.
        strategy: How a nearest-higher is found: a name that `decide` lists, or a strategy object.
        eps: The allowed probability of a wrong answer, over all steps; 0.01 if `None`.
        budget: For `durr-hoyer`: `"tight"`, `"textbook"`, or in place of `eps` the calls of a step.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: For `durr-hoyer`: `"random"`, `"tuned"` or a schedule object.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.
        keywords: In place of `parameters`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        A `Subset`: a label for each point, and the `distance_queries` spent.

    >>> cluster_subset([0, 1, 2, 10, 11, 12.5], [0, 5, 2], seed=0).labels
    array([0, 1, 0])
    """
    starts = checks.array("points", points)
    if starts.ndim != 1 or not starts.size:
        raise InputError(f"points must be a list of one or more, got {checks.shown(points)}")
    options = WalkOptions(strategy, eps, budget, trials, seed, engine, schedule, account, keywords)
    named = [("each point", point) for point in starts]
    with inquiring(
        data, parameters, options, "cluster_subset", named, points=starts.tolist()
    ) as inquiries:
        ascents = inquiries.ascents(list(map(int, starts)), "labels")
    return Subset(
        labels=inquiries.joined([np.array(ascent.labels) for ascent in ascents]),
        links=inquiries.listed([ascent.links for ascent in ascents]),
        **inquiries.result_fields(),
    )
