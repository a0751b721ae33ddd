"""`decide`: are two points in the same cluster, and what does it cost to find out?"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from numpy.typing import ArrayLike

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.types import Flags
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.strategies.base import (
    Answer,
    Chains,
    FullStrategy,
    QuantumStrategy,
    Strategy,
)
from qsim_dpc.decision.trials import Inquiries, Options, Priced, inquiring
from qsim_dpc.decision.walk import Walk, on_own_view, step_by_step
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.schedules import Schedule

_MOST_ENTRIES_AT_ONCE = 2**24  # in the tables of the points that the pairs stand at
_MOST_WALKS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision(Priced):
    """The answer, with the cost that `Priced` describes.

    Attributes:
        same_cluster: The answer. A quantum one can be wrong, and nothing corrects it.
        chains: The points visited from `i` and from `j`; for many trials, a list of such pairs.
    """

    same_cluster: Flags
    chains: Chains | list[Chains]

    def __bool__(self) -> bool:
        """`same_cluster`, so that `if decide(...)` asks what it seems to."""
        return checks.one_answer("same_cluster", self.same_cluster)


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
    options = Options(strategy, eps, budget, trials, seed, engine, schedule, account, keywords)
    starts = [("point i", i), ("point j", j)]
    with inquiring(data, parameters, options, "decide", starts, i=i, j=j) as inquiries:
        return _decided([inquiries], [(int(i), int(j))], trials)[0]


def decide_pairs(
    problem: Problem,
    pairs: Sequence[Sequence[int]],
    pair_seeds: Sequence[int],
    strategy: FullStrategy,
    trials: int,
) -> Iterator[Decision]:
    """What `decide` gives for each pair with its seed. A simulator runs many pairs at once."""
    fit = min(_MOST_ENTRIES_AT_ONCE // problem.size, _MOST_WALKS_AT_ONCE // trials)
    width = max(fit, 1) if isinstance(strategy, QuantumStrategy) else 1
    for start in range(0, len(pairs), width):
        some = slice(start, start + width)
        problems = (replace(problem, seed=seed) for seed in pair_seeds[some])
        yield from _decided(
            [Inquiries(own, strategy, trials) for own in problems], pairs[some], trials
        )


def _decided(
    of_pairs: Sequence[Inquiries], pairs: Sequence[Sequence[int]], trials: seeds.Trials
) -> list[Decision]:
    strategy, every = of_pairs[0].strategy, [each for own in of_pairs for each in own]
    starts = [pair for own, pair in zip(of_pairs, pairs, strict=True) for _ in own]
    answers = iter(_answers(every, starts, strategy))
    decisions = []
    for inquiries in of_pairs:
        same, chains = zip(*itertools.islice(answers, len(inquiries)), strict=True)
        decision = Decision(
            same_cluster=inquiries.each(same),
            chains=chains[0] if trials is None else list(chains),
            **inquiries.priced(),
        )
        decisions.append(decision)
    return decisions


def _answers(
    inquiries: Sequence[Inquiry], pairs: Sequence[Sequence[int]], strategy: FullStrategy
) -> list[Answer]:
    """From the strategy's own view where that serves, then its own walk, then the shared one."""
    answers: dict[int, Answer] = {}
    for k, (inquiry, (first, second)) in enumerate(zip(inquiries, pairs, strict=True)):
        start = functools.partial(Walk, first=first, second=second)
        if strategy.decides_on_own_view and (walk := on_own_view(inquiry, first, start, strategy)):
            answers[k] = Answer(bool(walk.answer), walk.chains)
    if left := [k for k in range(len(pairs)) if k not in answers]:
        rest = [inquiries[k] for k in left], [pairs[k] for k in left]
        answers |= zip(left, strategy.decide_all(*rest) or _walked(*rest, strategy), strict=True)
    return [answers[k] for k in range(len(pairs))]


def _walked(
    inquiries: Sequence[Inquiry], pairs: Sequence[Sequence[int]], strategy: FullStrategy
) -> list[Answer]:
    walks = [Walk(inquiry, *pair) for inquiry, pair in zip(inquiries, pairs, strict=True)]
    step_by_step(walks, inquiries, strategy)
    return [Answer(bool(walk.answer), walk.chains) for walk in walks]
