"""What every result of the decision layer reports about its cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsim_dpc._base import memory, seeds
from qsim_dpc.decision import cost
from qsim_dpc.decision.inquiry import Inquiry, read_everything
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.strategies import Strategy
from qsim_dpc.decision.strategies.all_pairs import AllPairs
from qsim_dpc.quantum.ledger import Ledger

_BYTES_PER_TRIAL = 4096  # its inquiry and chains, as Python objects


@dataclass(frozen=True, eq=False, kw_only=True)
class Priced:
    """Scalars for one trial, and arrays for many.

    Attributes:
        ledger: What was charged.
        distance_queries: The ledger's price, pairs + n·(2·iterations + checks + reads).
        all_pairs_queries: n(n − 1)/2, for comparison.
        failure_bound: A bound on the chance of a wrong answer, if one is known.
        strategy: The name of the strategy.
        engine: The name of the engine that measured, or `None` if nothing quantum was done.
        seed: Repeats the run.
    """

    ledger: Ledger
    distance_queries: Any
    all_pairs_queries: int
    failure_bound: float | None
    strategy: str
    engine: str | None
    seed: int


def open_inquiries(
    problem: Problem, strategy: Strategy, trials: seeds.Trials, *, single_step: bool
) -> list[Inquiry]:
    """A fresh inquiry for each trial."""
    numbers = seeds.trial_numbers(trials)
    what = f"keeping {len(numbers):,} trials"
    memory.require(len(numbers) * _BYTES_PER_TRIAL, what, "use fewer trials")
    inquiries = [Inquiry(problem, number, single_step=single_step) for number in numbers]
    if isinstance(strategy, AllPairs):  # it pays in full even for a walk of no steps
        for inquiry in inquiries:
            read_everything(inquiry)
    return inquiries


def per_trial(values: Sequence[Any], trials: seeds.Trials) -> Any:
    """The only value if `trials` is `None`, and otherwise an array."""
    return values[0] if trials is None else np.array(values)


def priced(
    problem: Problem, strategy: Strategy, inquiries: Sequence[Inquiry], trials: seeds.Trials
) -> dict[str, Any]:
    """The fields of `Priced`."""
    counts = zip(*(vars(inquiry.ledger).values() for inquiry in inquiries), strict=True)
    ledger = Ledger(*(per_trial(count, trials) for count in counts))
    is_quantum = np.any(ledger.calls + ledger.reads)
    # Only a strategy that measures has a bound that can depend on the engine's noise.
    keeps_eps = getattr(strategy, "keeps_eps", lambda budget, engine: True)
    bound = problem.eps if keeps_eps(problem.budget, problem.engine) else None
    return {
        "ledger": ledger,
        "distance_queries": cost.distance_queries(ledger, problem.size),
        "all_pairs_queries": cost.all_pairs(problem.size),
        "failure_bound": 0.0 if strategy.exact else bound,
        "strategy": strategy.name,
        "engine": problem.engine.name if is_quantum else None,
        "seed": problem.seed,
    }
