"""`decide`: are two points in the same cluster, and what does it cost to find out?"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from numpy.typing import ArrayLike

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.types import Flags
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.result import WalkResult
from qsim_dpc.decision.strategies.base import FullStrategy, Strategy
from qsim_dpc.decision.trials import Inquiries, WalkOptions, inquiring
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.schedules import Schedule

Chains = tuple[list[int], list[int]]

_MOST_ENTRIES_AT_ONCE = 2**24  # in the tables of the points that the pairs stand at
_MOST_WALKS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision(WalkResult):
    """Whether two points are in the same cluster.

    Attributes:
        same_cluster: The answer. A quantum one can be wrong, and nothing corrects it.
        chains: The points visited from `i` and from `j`; for many trials, a list of such pairs.
    """

    same_cluster: Flags
    chains: Chains | list[Chains]

    def __bool__(self) -> bool:
        """`same_cluster`, so that `if decide(...)` asks what it seems to."""
        return checks.one_answer("same_cluster", self.same_cluster)

    def _answer_fields(self) -> Fields:
        if isinstance(self.same_cluster, bool):
            return [("Same cluster", "yes" if self.same_cluster else "no")]
        trials = len(self.same_cluster)
        return [("Same cluster", f"in {self.same_cluster.sum():,} of {trials:,} trials")]


def decide(
    data: DistanceOracle | ArrayLike,
    i: int,
    j: int,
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
) -> Decision:
    """Decide whether points `i` and `j` have the same label, and one that is not −1.

    Args:
        data: A `DistanceOracle`, or an array of points.
        i: One point, numbered from 0.
        j: The other.
        parameters: A `Parameters`, or a clustering that has them. By default they are chosen as
            `cluster` chooses them, which is not part of the cost.
        strategy: `"durr-hoyer"`, `"quantum-nearest-first"`, `"quantum-sign"` or
            `"quantum-verify"`; the classical `"sampling"`, `"nearest-first"` or `"all-pairs"`;
            `"pivots"` or `"trilateration"`, which trust the geometry; or a strategy object.
        eps: The allowed probability of a wrong answer, over all steps; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or in place of `eps` a number of calls for each step.
            Only `durr-hoyer` has a budget.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: For `durr-hoyer`, as in `find_minimum`. `"tuned"` designs a list for each step's
            share of `eps`. A `FixedSchedule` serves every step, in place of `eps` and `budget`.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.
        keywords: In place of `parameters`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        A `Decision`: `same_cluster`, and the `distance_queries` spent, also by their `parts`.

    >>> points = [0, 1, 2, 10, 11, 12.5]
    >>> decide(points, 0, 2, seed=0).same_cluster
    True
    >>> decide(points, 0, 5, n_clusters=2, seed=0).chosen_from_data
    ('cutoff', 'rho_min', 'delta_min')
    """
    options = WalkOptions(strategy, eps, budget, trials, seed, engine, schedule, account, keywords)
    starts = [("point i", i), ("point j", j)]
    with inquiring(data, parameters, options, "decide", starts, i=i, j=j) as inquiries:
        return _decided([inquiries], [(int(i), int(j))])[0]


def decide_pairs(
    problem: Problem,
    pairs: Sequence[Sequence[int]],
    pair_seeds: Sequence[int],
    strategy: FullStrategy,
    trials: int,
) -> Iterator[Decision]:
    """What `decide` gives for each pair with its seed. A simulator runs many pairs at once."""
    fit = min(_MOST_ENTRIES_AT_ONCE // problem.size, _MOST_WALKS_AT_ONCE // trials)
    width = max(fit, 1) if strategy.is_quantum else 1
    for start in range(0, len(pairs), width):
        group = slice(start, start + width)
        problems = [replace(problem, seed=seed) for seed in pair_seeds[group]]
        trials_by_pair = [Inquiries(seeded, strategy, trials) for seeded in problems]
        yield from _decided(trials_by_pair, pairs[group])


def _decided(trials_by_pair: Sequence[Inquiries], pairs: Sequence[Sequence[int]]) -> list[Decision]:
    """The decision on each pair. The trials of all pairs walk together."""
    inquiries = [inquiry for trials in trials_by_pair for inquiry in trials]
    starts = [pair for trials, pair in zip(trials_by_pair, pairs, strict=True) for _ in trials]
    remaining = iter(trials_by_pair[0].strategy.ascents(inquiries, starts, "same cluster"))
    decisions = []
    for trials in trials_by_pair:
        ascents = list(itertools.islice(remaining, len(trials)))
        decision = Decision(
            same_cluster=trials.joined([ascent.labels == [0, 0] for ascent in ascents]),
            chains=trials.listed([tuple(ascent.chains) for ascent in ascents]),
            **trials.result_fields(),
        )
        decisions.append(decision)
    return decisions
