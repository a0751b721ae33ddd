"""The trials of one call of the decision layer, from its arguments to the cost that it reports."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters, choice_for, oracle_for
from qsim_dpc.decision.inquiry import Inquiry, price_for
from qsim_dpc.decision.journalled import record_parameters
from qsim_dpc.decision.pairs import all_pairs
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.strategies import resolve_strategy
from qsim_dpc.decision.strategies.base import FullStrategy, Strategy
from qsim_dpc.decision.walk import Ascent, Question
from qsim_dpc.quantum import engines
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.drivers.paying import Payer, takes_rungs
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.laws.budgets import Terms, checked_terms
from qsim_dpc.quantum.ledger import combined
from qsim_dpc.quantum.schedules import FixedSchedule, Schedule, unless_usual

_BYTES_PER_TRIAL = 8192  # its inquiry, account and chains, as Python objects


class WalkOptions(NamedTuple):
    """The keyword arguments of `decide`, which the other calls of this package share."""

    strategy: str | Strategy
    eps: float | None
    budget: str | int
    trials: seeds.Trials
    seed: int | None
    engine: str | Engine
    schedule: str | Schedule
    account: Account | None
    keywords: ClusterKeywords


class Inquiries(list[Inquiry]):
    """A fresh inquiry for each trial."""

    def __init__(
        self,
        problem: Problem,
        strategy: FullStrategy,
        trials: seeds.Trials,
        single_step: bool = False,
    ) -> None:
        self.problem, self.strategy, self._trials = problem, strategy, trials
        numbers = seeds.trial_numbers(trials)
        what = f"keeping {len(numbers):,} trials"
        memory.require(len(numbers) * _BYTES_PER_TRIAL, what, "use fewer trials")
        super().__init__(Inquiry(problem, number, single_step=single_step) for number in numbers)
        for inquiry in self:
            strategy.prepare(inquiry)

    def joined(self, values: Sequence[Any]) -> Any:
        """The only value if `trials` is `None`, and otherwise an array."""
        return values[0] if self._trials is None else np.array(values)

    def listed(self, values: list[Any]) -> Any:
        """The only value if `trials` is `None`, and otherwise the list."""
        return values[0] if self._trials is None else values

    def ascents(self, starts: Sequence[int], question: Question) -> list[Ascent]:
        """Each trial's walk from `starts`."""
        return self.strategy.ascents(self, [starts] * len(self), question)

    @property
    def failure_bound(self) -> float | None:
        """The bound on the chance of a wrong answer, for the work done so far."""
        problem = self.problem
        keeps_eps = self.strategy.keeps_eps(problem.budget, problem.engine)
        if keeps_eps is None:
            keeps_eps = not self._has_measured() or engines.fidelity_of(problem.engine) == 1
        return 0.0 if self.strategy.exact else problem.eps if keeps_eps else None

    @property
    def taken_on_trust(self) -> tuple[str, ...]:
        """What the strategy needs of these data, and is not known to hold."""
        return self.strategy.taken_on_trust(self.problem.geometry, self.problem.parameters.kernel)

    def result_fields(self) -> dict[str, Any]:
        """The fields of `WalkResult`."""
        problem, parts = self.problem, [inquiry.parts for inquiry in self]
        names = sorted({name for trial in parts for name, queries in trial.items() if queries})
        return {
            "ledger": combined([inquiry.ledger for inquiry in self], self.joined),
            "_price": price_for(problem.size),
            "all_pairs_queries": all_pairs(problem.size),
            "failure_bound": self.failure_bound,
            "strategy": self.strategy.name,
            "engine": problem.engine.name if self._has_measured() else None,
            "seed": problem.seed,
            "parameters": problem.parameters,
            "n_clusters": problem.n_clusters,
            "chosen_from_data": problem.chosen_from_data,
            "used_closed_form": self.joined([inquiry.used_closed_form for inquiry in self]),
            "taken_on_trust": self.taken_on_trust,
            "parts": {name: self.joined([trial.get(name, 0) for trial in parts]) for name in names},
        }

    def _has_measured(self) -> bool:
        """Whether any trial has used the engine."""
        ledgers = (inquiry.ledger for inquiry in self)
        return any(ledger.calls + ledger.reads + ledger.lookups for ledger in ledgers)


def checked_decision(budget: object, eps: object, schedule: object) -> Terms:
    """The terms of a decision. One list for an unknown number of steps cannot keep an ε."""
    terms = checked_terms(budget, eps, schedule)
    if isinstance(terms.schedule, FixedSchedule) and terms.eps is not None:
        raise InputError(
            "a fixed schedule fixes the error of each step, so eps could not be honoured; "
            'leave it out, or use schedule="tuned"'
        )
    return terms


@contextmanager
def inquiring(
    data: DistanceOracle | ArrayLike,
    parameters: GivenParameters,
    options: WalkOptions,
    name: str,
    starts: Sequence[tuple[str, object]] = (),
    single_step: bool = False,
    new_points: int = 0,
    **of: object,
) -> Iterator[Inquiries]:
    """The inquiries of the call `name`, for its length. A journal records what it is `of`.

    `starts` are the caller's points, each with the name that an error gives it.
    """
    with Payer(options.account, options.trials, options.seed, options.eps) as payer:
        is_exact = resolve_strategy(options.strategy).exact  # and then needs no share
        engine, eps = engines.resolve_engine(options.engine), options.eps
        if not is_exact:
            on_a_rung = takes_rungs(engine, options.schedule)
            eps = payer.eps(None, options.budget, options.schedule, on_a_rung=on_a_rung)
        budget, eps, schedule = terms = checked_decision(options.budget, eps, options.schedule)
        strategy = resolve_strategy(options.strategy, terms)
        strategy.check_engine(engine)
        oracle = oracle_for(data, parameters, options.keywords)
        engine.padded_size(oracle.size)  # a circuit may refuse so many points
        for label, point in starts:
            checks.integer(label, point, 0, oracle.size - 1)
        choice = choice_for(oracle, parameters, options.keywords, engine)
        of |= {"strategy": strategy.name, "trials": options.trials, "budget": budget, "eps": eps}
        price, inquiries = price_for(choice.oracle.size), None
        try:
            with payer.call(engine, name, **of, schedule=unless_usual(schedule)) as seed:
                record_parameters(engine, choice.oracle, choice.settings, choice.parameters)
                problem = Problem(
                    choice.densities,
                    budget=budget,
                    eps=eps,
                    engine=engine,
                    seed=seed,
                    schedule=schedule,
                    **choice.reported(),
                )
                inquiries = Inquiries(problem, strategy, options.trials, single_step)
                yield inquiries
        except BaseException:
            if inquiries is not None and options.account is not None:
                payer.charge_unfinished(price, inquiries[0].ledger)
            raise
        if options.account is not None:
            bound, classical = inquiries.failure_bound, all_pairs(problem.size + new_points)
            payer.charge(price, inquiries[0].ledger, bound, classical, inquiries.taken_on_trust)
