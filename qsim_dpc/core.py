"""The algorithms one trial at a time, for use under your own `jit` and `vmap`.

Keys go in, and pytrees of JAX arrays come out. Nothing here touches JAX's 64-bit flag: counts are
int32, and amplitudes have JAX's default float type.

With the flag off, JAX narrows 64-bit arrays as they enter `jit` or `vmap`, which can change their
order. A NumPy table, or an `Oracle` made from one outside the traced function, keeps its exact
order here. A plain array that is already traced cannot be checked, so pass an `Oracle`, or ranks.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from numpy.typing import ArrayLike, DTypeLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Counts
from qsim_dpc.quantum.algorithms.amplify import amplitudes
from qsim_dpc.quantum.algorithms.bbht import Search
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.drivers.trial import Task, run_trial
from qsim_dpc.quantum.engines import Simulator, resolve_simulator
from qsim_dpc.quantum.ledger import Ledger, queries_in
from qsim_dpc.quantum.oracle import (
    OracleLike,
    Table,
    comparable,
    is_traced,
    mask_of,
    rounded_values,
)
from qsim_dpc.quantum.schedules import (
    FixedRun,
    FixedSchedule,
    RandomRuns,
    Runs,
    Schedule,
    checked_schedule,
)

__all__ = ["amplify", "find_minimum", "search"]

_run_trial = jax.jit(run_trial, static_argnames="engine")


class SearchTrial(NamedTuple):
    """One search.

    Attributes:
        index: A marked index, confirmed by a check, or −1.
        found: Whether a marked index was found. If not, one may still exist.
        ledger: What the search was charged.
    """

    index: Array  # type: ignore[assignment]
    found: Array
    ledger: Ledger

    @property
    def queries(self) -> Counts:
        """2·iterations + checks + reads."""
        return queries_in(self.ledger)


class MinimumTrial(NamedTuple):
    """One run of minimum finding. `value` is rounded if the table is wider than JAX's types.

    Attributes:
        index: The best entry that the run saw.
        value: The value at that index.
        ledger: What the run was charged.
        calls_to_minimum: The calls made when the minimum was first held, or ∞: an observer's
            figure.
    """

    index: Array  # type: ignore[assignment]
    value: Array
    ledger: Ledger
    calls_to_minimum: Array

    @property
    def queries(self) -> Counts:
        """2·iterations + checks + reads."""
        return queries_in(self.ledger)


def amplify(
    marked: OracleLike,
    iterations: Any = None,
    *,
    initial: ArrayLike | None = None,
    phases: ArrayLike | None = None,
    dtype: DTypeLike | None = None,
) -> Array:
    """The amplitudes after Grover iterations. Every argument but `dtype` may be traced.

    Args:
        marked: An `Oracle` or a boolean array of N entries.
        iterations: By default ⌊π/(4θ)⌋, where sin²θ is the marked weight of ψ.
        initial: The start state ψ: N amplitudes of norm 1. By default it is uniform.
        phases: A pair (φ, χ), or one pair for each iteration, as in `qsim_dpc.amplify`.
        dtype: `float32` or `float64`. By default JAX's own float type.

    Returns:
        The N amplitudes, as a JAX array.

    >>> jax.jit(amplify)(jnp.arange(4) == 2, 1).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    return amplitudes(marked, iterations, initial, phases, dtype)


def search(
    key: Array,
    marked: OracleLike,
    *,
    budget: Any = None,
    engine: str | Simulator = "statevector",
    schedule: str | Schedule = "random",
) -> SearchTrial:
    """One search of one mask, without knowing how many entries are marked.

    Args:
        key: A JAX random key.
        marked: An `Oracle` or a boolean array of N entries.
        budget: For a random schedule, a number of calls, which may be traced.
        engine: `"statevector"`, `"subspace"` or an object of either.
        schedule: `"random"`, a `RandomSchedule`, or a `FixedSchedule` such as that of
            `qsim_dpc.tuned_schedule`, which is its own budget.

    Returns:
        A `SearchTrial`: a marked `index` or −1, `found` and the `ledger`.

    >>> int(search(jax.random.key(0), jnp.arange(8) == 5, budget=40).index)
    5
    """
    mask = mask_of("marked", marked)
    trial = _run_trial(
        Search(_one_run(budget, _size_of_one_table(mask), schedule)),
        _simulator(engine, mask.size),
        key,
        Task.on(mask[None]),
    )
    return SearchTrial(trial.state.found, trial.state.found >= 0, trial.ledger)


def find_minimum(
    key: Array,
    values: OracleLike,
    *,
    budget: Any = None,
    engine: str | Simulator = "statevector",
    schedule: str | Schedule = "random",
) -> MinimumTrial:
    """One Dürr–Høyer run on one table.

    Args:
        key: A JAX random key.
        values: An `Oracle` or an array of N values.
        budget: For a random schedule, a number of calls, which may be traced.
        engine: `"statevector"`, `"subspace"` or an object of either.
        schedule: `"random"`, a `RandomSchedule`, or a `FixedSchedule` such as that of
            `qsim_dpc.tuned_schedule`, which is its own budget.

    Returns:
        A `MinimumTrial`: `index`, `value`, `ledger` and the observer's `calls_to_minimum`.

    >>> int(find_minimum(jax.random.key(0), [5, 3, 1, 2, 4], budget=40).index)
    2
    """
    table = jnp.asarray(comparable(values))
    size = _size_of_one_table(table)
    runs = _one_run(budget, size, schedule)
    task = Task.on(table[None], watched=jnp.argmin(table))
    trial = _run_trial(DurrHoyer(runs, size), _simulator(engine, size), key, task)
    index, calls = trial.state.best.position, trial.calls_to_watched[0]
    calls_to_minimum = jnp.where(calls < 0, jnp.inf, calls)
    return MinimumTrial(index, rounded_values(values)[index], trial.ledger, calls_to_minimum)


def _size_of_one_table(table: Table) -> int:
    if table.ndim != 1:
        raise InputError(f"qsim_dpc.core takes one table, got shape {table.shape}; use jax.vmap")
    return table.size


def _one_run(budget: Any, size: int, schedule: str | Schedule) -> Runs:
    """A single run of this schedule, once it is known to go with `budget`."""
    if isinstance(schedule := checked_schedule(schedule), str):
        raise InputError("qsim_dpc.core takes no eps to tune for; pass tuned_schedule(size, eps)")
    if isinstance(schedule, FixedSchedule) == (budget is not None):
        raise InputError("give either a budget, or a fixed schedule, which sets its own")
    if isinstance(schedule, FixedSchedule):
        return FixedRun.of(schedule)
    if not is_traced(budget):
        budget = checks.integer("budget", budget, 0, checks.INT32_MAX)
    return RandomRuns.of(jnp.asarray(budget, jnp.int32), 1, size, schedule.growth)


def _simulator(engine: str | Simulator, size: int) -> Simulator:
    """The engine with this name, once it has accepted a table of this size."""
    simulator = resolve_simulator(engine)
    simulator.padded_size(size)
    return simulator
