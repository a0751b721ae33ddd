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
from qsim_dpc.quantum.algorithms.amplify import amplitudes
from qsim_dpc.quantum.algorithms.bbht import Search
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.drivers.trial import Task, run_trial
from qsim_dpc.quantum.engines import Simulator, resolve_simulator
from qsim_dpc.quantum.ledger import Ledger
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
    """One search. `index` is −1 when nothing was found."""

    index: Array  # type: ignore[assignment]
    found: Array
    ledger: Ledger


class MinimumTrial(NamedTuple):
    """One run of minimum finding. `value` is rounded if the table is wider than JAX's types."""

    index: Array  # type: ignore[assignment]
    value: Array
    ledger: Ledger
    calls_to_minimum: Array


def amplify(
    marked: OracleLike,
    iterations: Any = None,
    *,
    initial: ArrayLike | None = None,
    phases: ArrayLike | None = None,
    dtype: DTypeLike | None = None,
) -> Array:
    """As `qsim_dpc.amplify`. Every argument but `dtype` may be traced."""
    return amplitudes(marked, iterations, initial, phases, dtype)


def search(
    key: Array,
    marked: OracleLike,
    *,
    budget: Any = None,
    engine: str | Simulator = "statevector",
    schedule: str | Schedule = "random",
) -> SearchTrial:
    """One search of one mask, with a `budget` or a list as for `find_minimum`."""
    mask = mask_of("marked", marked)
    trial = _run_trial(
        Search(_one_run(budget, _size(mask), schedule)),
        resolve_simulator(engine),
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

    A random schedule needs a `budget` of calls, which may be traced. A `FixedSchedule`, such as
    that of `qsim_dpc.tuned_schedule`, is its own budget.
    """
    size = _size(table := jnp.asarray(comparable(values)))
    runs = _one_run(budget, size, schedule)
    task = Task.on(table[None], watched=jnp.argmin(table))
    trial = _run_trial(DurrHoyer(runs, size), resolve_simulator(engine), key, task)
    index, calls = trial.state.best.position, trial.calls_to_watched[0]
    calls_to_minimum = jnp.where(calls < 0, jnp.inf, calls)
    return MinimumTrial(index, rounded_values(values)[index], trial.ledger, calls_to_minimum)


def _size(table: Table) -> int:
    if table.ndim != 1:
        raise InputError(f"qsim_dpc.core takes one table, got shape {table.shape}; use jax.vmap")
    return table.size


def _one_run(budget: Any, size: int, schedule: str | Schedule) -> Runs:
    if isinstance(schedule := checked_schedule(schedule), str):
        raise InputError("qsim_dpc.core takes no eps to tune for; pass tuned_schedule(size, eps)")
    if isinstance(schedule, FixedSchedule) == (budget is not None):
        raise InputError("give either a budget, or a fixed schedule, which sets its own")
    if isinstance(schedule, FixedSchedule):
        return FixedRun.of(schedule)
    if not is_traced(budget):
        budget = checks.integer("budget", budget, 0, checks.INT32_MAX)
    return RandomRuns.of(jnp.asarray(budget, jnp.int32), 1, size, schedule.growth)
