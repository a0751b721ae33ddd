"""Minimum finding.

Dürr and Høyer, "A quantum algorithm for finding the minimum", quant-ph/9607014. Its steps are
marked below, with the paper's numbers:

1. Choose a threshold index y uniformly at random.
2. Repeat until the budget is spent:
   a. Start from the uniform state, and mark every entry j with T[j] < T[y].
   b. Search for a marked entry, by the rounds of Boyer, Brassard, Høyer and Tapp.
   c. Measure an index y′. If T[y′] < T[y], set y to y′.
3. Return y.

The paper's values are distinct. Here equal values are ordered by index. A run cannot tell that it
holds the minimum, so it always spends its budget, unless it has a target. The caller may give y in
step 1, and a fixed list of iteration counts in place of the random rounds of step 2b. With a
weighted start, steps 1 and 2a take that state in place of the uniform one.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, compiling
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Counts, Floats, Mask, Numbers, Reals
from qsim_dpc.quantum import engines, rivals, schedules
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.weighted import (
    LARGEST_PADDED,
    WEIGHT_PROMISE,
    WeightedStart,
    weighted_start,
)
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_table, run_batch
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.laws.budgets import Budget, minimum_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import OracleLike, in_exact_order
from qsim_dpc.quantum.protocol import Outcome, Request, Traits
from qsim_dpc.quantum.result import Result, listed
from qsim_dpc.quantum.schedules import Runs, Schedule, ScheduleState


class Entry(NamedTuple):
    """T[y] and y."""

    value: Array
    position: Array

    def precedes(self, other: "Entry") -> Array:
        """The order of entries: by value, and equal values (+∞ too) by index."""
        is_earlier = self.position < other.position
        return (self.value < other.value) | ((self.value == other.value) & is_earlier)


class MinimumState(NamedTuple):
    schedule: ScheduleState
    key: Array  # for the first threshold of each run
    starting: Array  # whether this run has yet to read its first threshold
    threshold: Entry
    best: Entry  # over all runs; its position is −1 before the first read


class DurrHoyer(NamedTuple):
    """Independent runs on a table of `size` entries, keeping the best result.

    The `runs` are among more indices than that where a circuit pads the table. `start` is the first
    threshold, if that is not to be drawn. With a `target`, a value as low as that ends the trial.
    A weighted start has the amplitudes `initial`, and the running sum of their weights.
    """

    runs: Runs
    size: int | np.int32
    start: np.int32 | None = None
    target: Numbers | None = None
    initial: Numbers | None = None
    running_weight: Floats | None = None

    @property
    def traits(self) -> Traits:
        if self.initial is not None:
            return Traits(len(self.initial) <= LARGEST_PADDED, only_compares=self.target is None)
        return Traits(
            any_size=True,
            only_compares=self.target is None,
            marks="threshold",
            lengths=self.runs.lengths,
        )

    def init(self, key: Array, size: int, dtype: np.dtype) -> MinimumState:
        schedule_key, key = jax.random.split(key)
        nothing = Entry(jnp.zeros((), dtype), jnp.int32(-1))
        return MinimumState(self.runs.begin(schedule_key), key, jnp.bool_(True), nothing, nothing)

    def ask(self, state: MinimumState) -> Request:
        """Step 1 at the start of a run, and after that one round of step 2b."""

        def first_threshold() -> Array:
            if self.start is not None:
                return jnp.asarray(self.start)
            run_key = jax.random.fold_in(state.key, state.schedule.run)
            if self.running_weight is not None:
                below = jnp.asarray(self.running_weight) <= jax.random.uniform(run_key)
                return below.sum(dtype=jnp.int32)
            return jax.random.randint(run_key, (), 0, self.size, jnp.int32)

        read = compiling.branch(state.starting, first_threshold, jnp.int32(-1))
        iterations = state.schedule.iterations
        return Request(state.threshold, iterations, read=read, initial=self.initial)

    def marks(self, query: Entry, value: Array, index: Array) -> Array:
        """Step 2a."""
        return Entry(value, index).precedes(query)

    def tell(self, state: MinimumState, outcome: Outcome, ledger: Ledger) -> MinimumState:
        """Step 2c. A new threshold begins a new search, and a miss lengthens the rounds."""
        moves = state.starting | outcome.hit
        threshold = compiling.select(moves, Entry(outcome.value, outcome.index), state.threshold)
        improves = (state.best.position < 0) | threshold.precedes(state.best)
        schedule = self.runs.advance(state.schedule, ~moves, ledger)
        return MinimumState(
            schedule=schedule,
            key=state.key,
            starting=schedule.run != state.schedule.run,
            threshold=threshold,
            best=compiling.select(improves, threshold, state.best),
        )

    def done(self, state: MinimumState) -> Array:
        """The end of step 2. Step 3 returns `state.best`."""
        spent = self.runs.spent(state.schedule)
        if self.target is None:
            return spent
        return spent | ((state.best.position >= 0) & (state.best.value <= self.target))


@dataclass(frozen=True, eq=False)
class MinimumResult(Result):
    """The outcome of minimum finding.

    With `optima` or `initial` any best entry is a right answer, and with `target` any that good.

    Attributes:
        index: The best entry that the trial saw. It can be wrong, and nothing corrects it.
        value: The value at that index.
        budget: The most calls that a trial could make, over all its runs.
        calls_to_minimum: The calls made when the best entry of the lowest index was first held, or
            ∞ if it never was. This is an observer's statistic: the algorithm cannot know it.
        calls_to_optimum: The calls made when any entry with the best value was first held, or ∞.
    """

    index: Counts
    value: float | Numbers
    budget: int
    calls_to_minimum: Reals
    calls_to_optimum: Reals

    def _answer_fields(self) -> Fields:
        value = listed(self.value) if np.ndim(self.value) else self.value  # with all its digits
        return [("Found", f"index {listed(self.index)}, value {value}")]


def find_minimum(
    values: OracleLike,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    schedule: str | Schedule = "random",
    optima: int = 1,
    start: int | None = None,
    target: float | None = None,
    initial: ArrayLike | None = None,
    min_weight: float | None = None,
    histogram: bool = False,
    account: Account | None = None,
) -> MinimumResult:
    """Dürr–Høyer minimum finding. The right answer is the lowest index that holds the minimum.

    Args:
        values: An `Oracle` or an array `values[..., N]`. Infinities are allowed; NaN is not.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: `"random"` is Dürr and Høyer's. `"tuned"` is a fixed list designed for this call,
            which takes about half the calls. Or give a `RandomSchedule` or a `FixedSchedule`.
        optima: A promise that at least this many entries hold the best value. Any of them is then
            a right answer, and the budget is smaller. The promise is taken on trust.
        start: The index of the first threshold. The budget then allows for the worst start.
        target: Stop at the first value that is at least this good.
        initial: A weighted start: N amplitudes of norm 1, as for `amplify`. The default schedule
            is then the tuned one.
        min_weight: A promise that the best entries together have at least this weight in
            `initial`. It sets the budget, and is taken on trust. Without it, give a `FixedSchedule`
            or a number of calls, which then have no bound.
        histogram: Whether each entry stands for many that have its value, with their weight in
            `initial`. The classical rival can then not scan the table, and has to sample.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `MinimumResult`: the best `index` seen, its `value`, and the `queries` spent.

    >>> result = find_minimum([5, 3, 1, 2, 4], seed=0)
    >>> result.index, result.value
    (2, 1)
    """
    options = _MinimumOptions(
        budget, engine, schedule, optima, start, target, initial, min_weight, histogram
    )
    with Payer(account, trials, seed, eps) as payer:
        return _find("find_minimum", values, options, payer)


def find_maximum(
    values: OracleLike,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    schedule: str | Schedule = "random",
    optima: int = 1,
    start: int | None = None,
    target: float | None = None,
    initial: ArrayLike | None = None,
    min_weight: float | None = None,
    histogram: bool = False,
    account: Account | None = None,
) -> MinimumResult:
    """Dürr–Høyer maximum finding. The right answer is the lowest index that holds the maximum.

    Args:
        values: An `Oracle` or an array `values[..., N]`. Infinities are allowed; NaN is not.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: `"random"`, `"tuned"` for about half the calls, or a schedule object.
        optima: A promise, taken on trust, that at least this many entries hold the greatest value.
        start: The index of the first threshold. The budget then allows for the worst start.
        target: Stop at the first value that is at least this great.
        initial: A weighted start: N amplitudes of norm 1. The default schedule is then tuned.
        min_weight: A promise, taken on trust, that the best entries together have at least this
            weight in `initial`. It sets the budget.
        histogram: Whether each entry stands for many that have its value, with their weight in
            `initial`. The classical rival can then not scan the table, and has to sample.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `MinimumResult`: the best `index` seen, its `value`, and the `queries` spent.

    >>> find_maximum([5, 9, 1, 2, 4], seed=0).value
    9
    """
    options = _MinimumOptions(
        budget, engine, schedule, optima, start, target, initial, min_weight, histogram
    )
    with Payer(account, trials, seed, eps) as payer:
        return _find("find_maximum", values, options, payer)


class _MinimumOptions(NamedTuple):
    budget: str | int
    engine: str | Engine
    schedule: str | Schedule
    optima: int
    start: int | None
    target: float | None
    initial: ArrayLike | None
    min_weight: float | None
    histogram: bool


def _find(name: str, values: OracleLike, options: _MinimumOptions, payer: Payer) -> MinimumResult:
    """The body of `find_minimum` and `find_maximum`: check, run and charge the call `name`."""
    budget, engine, schedule, optima, start, target, initial, min_weight, histogram = options
    engine, maximize = engines.resolve_engine(engine), name == "find_maximum"
    table = concrete_table("values", values, engine)
    terms = payer.terms(values, table, engine, budget, schedule, min_weight)
    size = table.shape[-1]
    conditions = engines.conditions_of(engine, size)
    weighted = weighted_start(initial, min_weight, histogram, size, engine)
    start = None if start is None else checks.integer("start", start, 0, size - 1)
    goal = _checked_goal(checks.integer("optima", optima, 1, size), start, weighted)
    suffices = None if target is None else _as_good_as(target, table, maximize)
    budget_of = functools.partial(minimum_budget, conditions=conditions, goal=goal)
    if weighted is not None:
        terms = weighted.checked(terms)
        budget_of = functools.partial(weighted.budget, bounded=budget_of)
    limit, price = nested.budget_and_price(name, values, size, terms, budget_of, reads=1)
    if weighted is not None:
        price = price._replace(prepares="reads" if start is None else "rounds")
    unusual = {"schedule": schedules.unless_usual(limit.schedule), "start": start, "target": target}
    with payer.call(engine, name, budget=limit.total, trials=payer.trials, **unusual) as seed:
        batch = Batch.of(table, payer.trials, seed)
        result = minimise(
            batch,
            limit,
            engine,
            maximize=maximize,
            start=start,
            suffices=suffices,
            weighted=weighted,
        )

    def classical_reads() -> float:
        """The reads of a classical rival that has the same promise and the same target."""
        if weighted is None:
            per_table = rivals.reads_for_minimum(size, goal.optima, limit.aim(terms))
            whole = per_table * len(batch.tables)
            return whole if suffices is None else min(whole, rivals.reads_to_find(suffices))
        best = table == (np.max if maximize else np.min)(table, axis=-1, keepdims=True)
        right = best if suffices is None else suffices
        return weighted.classical_samples(right, limit.aim(terms), sees_a_hit=suffices is not None)

    trusted = (f"at least {goal.optima:,} entries hold the best value",) if goal.optima > 1 else ()
    trusted = trusted if min_weight is None else (WEIGHT_PROMISE,)
    return payer.settle(result, price, classical_reads, conditions.fidelity, trusted)


def _checked_goal(optima: int, start: int | None, weighted: WeightedStart | None) -> Goal:
    if weighted is not None and optima > 1:
        raise InputError(
            "optima is a promise about the uniform start; with initial, use min_weight"
        )
    return Goal(1, optima, start is not None, None if weighted is None else weighted.min_weight)


def _as_good_as(target: float, table: Numbers, maximize: bool) -> Mask:
    """The mask of the entries that are at least as good as `target`."""
    checks.real("target", target)
    if table.dtype.kind in "iu":  # beside a float, NumPy would round entries beyond 2⁵³
        exact = np.asarray(target).item()
        target = math.ceil(exact) if maximize else math.floor(exact)
    with np.errstate(over="ignore"):  # a target beyond the table's type is ±∞ there
        return np.asarray(table >= target if maximize else table <= target)


@in_64_bits
def minimise(
    batch: Batch,
    budget: Budget,
    engine: Engine,
    *,
    maximize: bool = False,
    start: int | None = None,
    suffices: Mask | None = None,
    weighted: WeightedStart | None = None,
) -> MinimumResult:
    """Minimum finding on a checked batch. `suffices` marks the entries that reach a target."""
    tables = batch.tables
    if maximize:  # for integers, −x would overflow at one end, and ~x cannot
        tables = -tables if tables.dtype.kind == "f" else ~tables
    tables = np.asarray(in_exact_order(tables))
    # The target in the units that the algorithm sees, which may be ranks. It is the same test.
    reaching = tables.ravel()[:0] if suffices is None else tables.ravel()[suffices.ravel()]
    target = np.asarray(reaching.max()) if reaching.size else None
    runs = budget.as_runs(engine.padded_size(batch.size))
    algorithm = DurrHoyer(
        runs, np.int32(batch.size), None if start is None else np.int32(start), target
    )
    if weighted is not None:
        running = np.cumsum(weighted.padded(weighted.weights))
        algorithm = algorithm._replace(
            runs=weighted.runs(budget),
            initial=weighted.padded(weighted.amplitudes),
            running_weight=running / running[-1],
        )
    watched = tables.argmin(axis=1).astype(np.int32)
    observed = replace(batch, tables=tables, watched=watched, most_calls=budget.total)
    finished = run_batch(algorithm, engine, observed)
    index = finished.state.best.position.astype(np.int64)
    return MinimumResult(
        index=batch.shaped(index),
        value=batch.shaped(batch.tables[batch.table_of, index]),
        budget=budget.total,
        calls_to_minimum=batch.shaped(finished.calls_to_watched[:, 0]),
        calls_to_optimum=batch.shaped(finished.calls_to_watched[:, 1]),
        **batch.result_fields(batch.shaped(finished.ledger), budget.failure_bound, engine.name),
    )
