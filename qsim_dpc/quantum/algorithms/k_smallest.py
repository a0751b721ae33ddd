"""Finding the k smallest entries in O(√(kN)) calls.

After Dürr, Heiligman, Høyer and Mhalla, "Quantum query complexity of some graph problems",
quant-ph/0401091: hold k random entries, search for one that is not held and precedes the largest of
them, and exchange the two. With k = 1 it is minimum finding, and its cost has the same kind of law.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base import checks, compiling, memory
from qsim_dpc._base.checks import INT32_MAX
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Indices, Numbers
from qsim_dpc.quantum import engines
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.durr_hoyer import Entry
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_table, run_batch
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.laws.budgets import checked_terms, minimum_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import OracleLike, in_exact_order
from qsim_dpc.quantum.protocol import Outcome, Request, Traits
from qsim_dpc.quantum.result import Result, listed
from qsim_dpc.quantum.schedules import RandomRuns, ScheduleState

_MOST_TO_COMPARE = 32  # held positions; among more, an index is looked up by bisection


class Held(NamedTuple):
    """k entries in the order of their positions. Empty places come last, at position INT32_MAX."""

    positions: Array
    values: Array


class SmallestState(NamedTuple):
    schedule: ScheduleState
    key: Array  # for the first k reads
    held: Held
    worst: Array  # the place in `held` that the next entry takes


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class KSmallest:
    """One run on a table of `size` entries."""

    runs: RandomRuns
    size: np.int32
    k: int = field(metadata={"static": True})
    traits: ClassVar[Traits] = Traits(any_size=True, only_compares=True)

    def init(self, key: Array, size: int, dtype: np.dtype) -> SmallestState:
        schedule_key, key = jax.random.split(key)
        held = Held(jnp.full(self.k, INT32_MAX, jnp.int32), jnp.zeros(self.k, dtype))
        return SmallestState(self.runs.begin(schedule_key), key, held, jnp.int32(self.k - 1))

    def ask(self, state: SmallestState) -> Request:
        read = jnp.where(_is_full(state.held), -1, self._random_new_position(state))
        return Request(
            query=(state.held, state.worst), iterations=state.schedule.iterations, read=read
        )

    def marks(self, query: tuple[Held, Array], value: Array, index: Array) -> Array:
        held, worst = query
        largest = Entry(held.values[worst], held.positions[worst])
        return ~_is_among(index, held.positions) & Entry(value, index).precedes(largest)

    def tell(self, state: SmallestState, outcome: Outcome, ledger: Ledger) -> SmallestState:
        takes = ~_is_full(state.held) | outcome.hit
        exchanged = _exchanged(state.held, state.worst, Entry(outcome.value, outcome.index))
        held = compiling.select(takes, exchanged, state.held)
        # Of equal values, the one at the last position is the largest.
        is_candidate = ~_is_full(held) | (held.values == held.values.max())
        worst = jnp.where(is_candidate, jnp.arange(self.k, dtype=jnp.int32), 0).max()
        schedule = self.runs.advance(state.schedule, ~takes, ledger)
        return SmallestState(schedule, state.key, held, worst)

    def done(self, state: SmallestState) -> Array:
        return _is_full(state.held) & self.runs.spent(state.schedule)

    def _random_new_position(self, state: SmallestState) -> Array:
        """Draw among the positions that are not held, and step over those that are."""
        positions = state.held.positions
        count = jnp.sum(positions < INT32_MAX, dtype=jnp.int32)
        drawn = jax.random.randint(jax.random.fold_in(state.key, count), (), 0, self.size - count)
        return drawn + jnp.sum((positions < INT32_MAX) & (positions - jnp.arange(self.k) <= drawn))


def _is_full(held: Held) -> Array:
    return held.positions[-1] < INT32_MAX


def _is_among(index: Array, positions: Array) -> Array:
    """Whether `index` is one of the sorted `positions`. Neither way has a loop."""
    if len(positions) <= _MOST_TO_COMPARE:
        return jnp.asarray(functools.reduce(jnp.logical_or, (index == held for held in positions)))
    place = jnp.searchsorted(positions, index, method="scan_unrolled")
    return positions.at[place].get(mode="clip") == index


def _exchanged(held: Held, leaving: Array, entry: Entry) -> Held:
    """`held` without its place `leaving`, and with `entry` where its position belongs."""
    places = jnp.arange(len(held.positions), dtype=jnp.int32)
    new_place = jnp.sum((places != leaving) & (held.positions < entry.position), dtype=jnp.int32)
    among_the_others = places - (places > new_place)
    old_places = among_the_others + (among_the_others >= leaving)

    def moved(old: Array, new: Array) -> Array:
        return jnp.where(places == new_place, new, old.at[old_places].get(mode="clip"))

    return Held(moved(held.positions, entry.position), moved(held.values, entry.value))


@dataclass(frozen=True, eq=False)
class SmallestResult(Result):
    """The k entries found. The bound is on the chance that any of them is wrong.

    Attributes:
        index: Their indices along the last axis, least value first. Any trials come before it.
        value: Their values.
        budget: The most calls that a trial could make.
    """

    index: Indices
    value: Numbers
    budget: int

    def _answer_fields(self) -> Fields:
        return [("Found", f"indices {listed(self.index)}, values {listed(self.value)}")]


@in_64_bits
def find_smallest(
    values: OracleLike,
    k: int,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    account: Account | None = None,
) -> SmallestResult:
    """The k least entries, with equal values ordered by index. It starts with k reads.

    Args:
        values: An `Oracle` or an array of N values.
        k: How many entries to find.
        eps: The allowed probability that any of the k is wrong; 0.01 if `None`.
        budget: `"tight"`, that of `minimum_cost(N, k=k)`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `SmallestResult`: `index` and `value` with a last axis of k, and the `queries` spent.

    >>> find_smallest([5, 3, 1, 2, 4], 2, seed=0).index
    array([2, 3])
    """
    engine = engines.resolve_engine(engine)
    with Payer(account, trials, seed, eps) as payer:
        table = concrete_table("values", values, engine)
        size = table.shape[-1]
        k = checks.integer("k", k, 1, size)
        if isinstance(budget, str) and budget != "tight":
            raise InputError(f"budget must be tight or a number of calls; got {budget!r}")
        terms = checked_terms(budget, payer.eps(table, budget))
        conditions = engines.conditions_of(engine, size)
        budget_of = functools.partial(minimum_budget, conditions=conditions, goal=Goal(k))
        limit, price = nested.budget_and_price(
            "find_smallest", values, size, terms, budget_of, reads=k
        )
        with payer.call(engine, "find_smallest", k=k, budget=limit.total, trials=trials) as seed:
            batch = Batch.of(table, trials, seed)
            memory.require(
                64 * k * batch.count, f"keeping {k:,} entries of each trial", "use fewer trials"
            )
            algorithm = KSmallest(limit.as_random_runs(engine.padded_size(size)), np.int32(size), k)
            tables = np.asarray(in_exact_order(batch.tables))
            ordered = replace(batch, tables=tables, most_calls=limit.total)
            finished = run_batch(algorithm, engine, ordered)
        held = finished.state.held
        by_value = held.values.argsort(kind="stable")
        index = np.take_along_axis(held.positions, by_value, 1).astype(np.int64)
        value = batch.tables[batch.table_of[:, None], index]
        index, value, ledger = batch.shaped((index, value, finished.ledger))
        common = batch.result_fields(ledger, limit.failure_bound, engine.name)
        result = SmallestResult(index, value, limit.total, **common)
        return payer.settle(result, price, lambda: table.size, conditions.fidelity)
