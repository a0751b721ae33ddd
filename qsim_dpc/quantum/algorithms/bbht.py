"""Search for a marked entry when their number is unknown.

Boyer, Brassard, Høyer and Tapp, "Tight bounds on quantum searching", quant-ph/9605034.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Counts, Flags, Numbers
from qsim_dpc.quantum import engines, rivals, schedules
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.weighted import (
    LARGEST_PADDED,
    WEIGHT_PROMISE,
    tuned_by_default,
    weighted_start,
)
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_mask, run_batch
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.laws.budgets import search_budget
from qsim_dpc.quantum.laws.tuning import checked_weight
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.quantum.protocol import AnyAlgorithm, Outcome, Request, Traits
from qsim_dpc.quantum.result import Result
from qsim_dpc.quantum.schedules import Runs, Schedule, ScheduleState


class SearchState(NamedTuple):
    schedule: ScheduleState
    found: Array  # the marked index, or −1


class Search(NamedTuple):
    """Rounds of growing length, until the first hit or the end of the budget.

    `initial` is the start state, if it is not the uniform one.
    """

    runs: Runs
    initial: Numbers | None = None

    @property
    def traits(self) -> Traits:
        if self.initial is not None:
            return Traits(any_size=len(self.initial) <= LARGEST_PADDED)
        return Traits(any_size=True, marks="mask", lengths=self.runs.lengths)

    def init(self, key: Array, size: int, dtype: np.dtype) -> SearchState:
        return SearchState(self.runs.first_round(key), jnp.int32(-1))

    def ask(self, state: SearchState) -> Request:
        return Request(iterations=state.schedule.iterations, initial=self.initial)

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: SearchState, outcome: Outcome, ledger: Ledger) -> SearchState:
        schedule = self.runs.advance(state.schedule, ~outcome.hit, ledger)
        return SearchState(schedule, jnp.where(outcome.hit, outcome.index, -1))

    def done(self, state: SearchState) -> Array:
        return (state.found >= 0) | self.runs.spent(state.schedule)


@dataclass(frozen=True, eq=False)
class SearchResult(Result):
    """The outcome of a search. It fails only by missing although something is marked.

    Attributes:
        index: A marked index, confirmed by a check, or −1.
        found: Whether a marked index was found. If not, one may still exist.
        budget: The most calls that a trial could make.
    """

    index: Counts
    found: Flags
    budget: int

    def __bool__(self) -> bool:
        """`found`, so that `if search(...)` asks what it seems to."""
        return checks.one_answer("found", self.found)

    def _answer_fields(self) -> Fields:
        return [("Found", found_in_words(self))]


def found_in_words(result: SearchResult) -> str:
    """What one trial of a search found, or in how many trials and tables it found something."""
    if isinstance(result.index, int):
        return f"index {result.index}" if result.found else "nothing"
    return f"in {np.count_nonzero(result.found):,} of {result.index.size:,} searches"


def search(
    marked: OracleLike,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    schedule: str | Schedule = "random",
    initial: ArrayLike | None = None,
    min_weight: float | None = None,
    histogram: bool = False,
    account: Account | None = None,
) -> SearchResult:
    """Search a mask for a marked entry, without knowing how many there are.

    Args:
        marked: An `Oracle` or a boolean array `marked[..., N]`.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: `"random"` has rounds that grow by 1.2. `"tuned"` is a fixed list designed for
            this call, with about half the budget. Or give a `RandomSchedule` or a `FixedSchedule`.
        initial: A weighted start: N amplitudes of norm 1, as for `amplify`. The default schedule
            is then the tuned one.
        min_weight: A promise that the marked entries together have at least this weight in
            the start state: t/N for t of them, if that is uniform. It sets the budget of a tuned
            list, and is taken on trust. With `initial` and no promise, give a `FixedSchedule` or a
            number of calls, which then have no bound.
        histogram: Whether each entry stands for many that have its value, with their weight in
            `initial`. The classical rival can then not scan the table, and has to sample.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `SearchResult`: a marked `index` or −1, `found`, and the `queries` spent.

    >>> search([False, False, True, False], seed=0).index
    2
    """
    engine = engines.resolve_engine(engine)
    with Payer(account, trials, seed, eps) as payer:
        mask = concrete_mask(marked, engine)
        size = mask.shape[-1]
        terms = payer.terms(marked, mask, engine, budget, schedule, min_weight)
        conditions = engines.conditions_of(engine, size)
        start = weighted_start(
            initial, None if initial is None else min_weight, histogram, size, engine
        )
        budget_of = functools.partial(search_budget, conditions=conditions)
        if start is not None:
            bounded = functools.partial(budget_of, min_weight=start.min_weight)
            terms = start.checked(terms)
            budget_of = functools.partial(start.budget, bounded=bounded)
        elif min_weight is not None:
            terms = tuned_by_default(terms)
            budget_of = functools.partial(budget_of, optima=_promised_count(min_weight, size))
        limit, price = nested.budget_and_price("search", marked, size, terms, budget_of)
        if start is None:
            algorithm = Search(limit.as_runs(conditions.measurable))
            rival = functools.partial(rivals.reads_to_find, mask)
        else:
            algorithm = Search(start.runs(limit), start.padded(start.amplitudes))
            price = price._replace(prepares="rounds")
            rival = functools.partial(
                start.classical_samples, mask, limit.aim(terms), sees_a_hit=True
            )
        unusual = schedules.unless_usual(limit.schedule)
        with payer.call(
            engine, "search", budget=limit.total, trials=trials, schedule=unusual
        ) as seed:
            batch = Batch.of(mask, trials, seed)
            result = run_search(algorithm, engine, batch, limit.total, limit.failure_bound)
        promise = (
            "the marked entries are at least min_weight of all" if start is None else WEIGHT_PROMISE
        )
        trusted = () if min_weight is None else (promise,)
        return payer.settle(result, price, rival, conditions.fidelity, trusted)


def _promised_count(min_weight: float, size: int) -> int:
    """The t of a promised weight t/N in the uniform state, allowing for its rounding."""
    return max(math.ceil((checked_weight(min_weight) or 0) * size * (1 - 1e-12)), 1)


@in_64_bits
def run_search(
    algorithm: AnyAlgorithm, engine: Engine, batch: Batch, budget: int, bound: float | None
) -> SearchResult:
    """Run an algorithm whose final state has the index `found`."""
    finished = run_batch(algorithm, engine, replace(batch, most_calls=budget))
    index, ledger = batch.shaped((finished.state.found.astype(np.int64), finished.ledger))
    return SearchResult(
        index, index >= 0, budget, **batch.result_fields(ledger, bound, engine.name)
    )
