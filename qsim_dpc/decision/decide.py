"""`decide`: are two points in the same cluster, and what does it cost to find out?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qsim_dpc._base import checks, seeds
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.results import Priced, open_inquiries, per_trial, priced
from qsim_dpc.decision.strategies import BulkStrategy, Strategy, resolve_strategy
from qsim_dpc.decision.walk import Walk, walk_all
from qsim_dpc.quantum.engines import Engine

Chains = tuple[list[int], list[int]]

_MOST_ENTRIES_AT_ONCE = 2**24  # in the tables of the points that the pairs stand at
_MOST_WALKS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision(Priced):
    """The answer, with the cost that `Priced` describes.

    Attributes:
        same_cluster: The answer. A quantum one can be wrong, and nothing corrects it.
        chains: The points visited from `i` and from `j`; for many trials, a list of such pairs.
    """

    same_cluster: Any
    chains: Chains | list[Chains]


def decide(
    data: Any,
    i: int,
    j: int,
    parameters: Parameters,
    *,
    strategy: str | Strategy = "durr-hoyer",
    eps: float | None = None,
    budget: str | int = "tight",
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> Decision:
    """Decide whether points `i` and `j` have the same label, and one that is not −1.

    Args:
        data: A `DistanceOracle`, or an array of points.
        i: One point, numbered from 0.
        j: The other.
        parameters: They are inputs of the decision; choosing them is not part of its cost.
        strategy: `"durr-hoyer"`, `"quantum-nearest-first"`, the classical `"sampling"`,
            `"nearest-first"` or `"all-pairs"`, or a strategy object.
        eps: The allowed probability of a wrong answer, over all steps; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or in place of `eps` a number of calls for each step.
            Only `durr-hoyer` has a budget.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.

    >>> points = [0, 1, 2, 10, 11, 12.5]
    >>> parameters = Parameters(cutoff=1.5, rho_min=0.5, delta_min=4)
    >>> decide(points, 0, 2, parameters, seed=0).same_cluster
    True
    """
    chosen = resolve_strategy(strategy, budget)
    call = {"i": i, "j": j, "strategy": chosen.name, "trials": trials}
    with Problem.posed(data, parameters, budget, eps, engine, seed, "decide", **call) as problem:
        i = checks.integer("point i", i, 0, problem.size - 1)
        j = checks.integer("point j", j, 0, problem.size - 1)
        return _decided(problem, [(i, j)], [problem.seed], chosen, trials)[0]


def decide_pairs(
    problem: Problem,
    pairs: Sequence[Sequence[int]],
    pair_seeds: Sequence[int],
    strategy: Strategy,
    trials: int,
) -> Iterator[Decision]:
    """What `decide` gives for each pair with its seed. A simulator runs many pairs at once."""
    fit = min(_MOST_ENTRIES_AT_ONCE // problem.size, _MOST_WALKS_AT_ONCE // trials)
    width = max(fit, 1) if isinstance(strategy, BulkStrategy) else 1
    for start in range(0, len(pairs), width):
        some = slice(start, start + width)
        yield from _decided(problem, pairs[some], pair_seeds[some], strategy, trials)


def _decided(
    problem: Problem,
    pairs: Sequence[Sequence[int]],
    pair_seeds: Sequence[int],
    strategy: Strategy,
    trials: seeds.Trials,
) -> list[Decision]:
    problems = [replace(problem, seed=seed) for seed in pair_seeds]
    walks = [
        [Walk(each, *pair) for each in open_inquiries(own, strategy, trials, single_step=False)]
        for own, pair in zip(problems, pairs, strict=True)
    ]
    walk_all([walk for of_pair in walks for walk in of_pair], strategy)
    return [
        Decision(
            same_cluster=per_trial([walk.answer for walk in of_pair], trials),
            chains=of_pair[0].chains if trials is None else [walk.chains for walk in of_pair],
            **priced(own, strategy, [walk.inquiry for walk in of_pair], trials),
        )
        for own, of_pair in zip(problems, walks, strict=True)
    ]
