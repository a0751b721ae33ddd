"""Running any ask/tell algorithm, ours or a user's, on any engine."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.quantum import engines
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.drivers.batch import Batch, Finished
from qsim_dpc.quantum.drivers.device.trials import run_on_device
from qsim_dpc.quantum.drivers.host import Step, run_on_host
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.recognition import recognised
from qsim_dpc.quantum.drivers.trial import Fault
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.engines.rounding import longest_round, too_long_for_float32
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import Oracle, OracleLike, as_mask, is_traced, table_of
from qsim_dpc.quantum.protocol import AnyAlgorithm, Outcome, PyTree, Request
from qsim_dpc.quantum.result import Result, listed

_MOST_STEPS = 1_000_000


@dataclass(frozen=True, eq=False)
class RunResult(Result):
    """How a user's own algorithm ended. It has no `failure_bound`.

    Attributes:
        state: The final state, as NumPy arrays with the trials in front.
        steps: With `record=True`, each step's `request`, `outcome` and `ledger`: a list for one
            trial, and a list of such lists for many. Otherwise `None`.
    """

    state: PyTree
    steps: list[Step] | list[list[Step]] | None

    def _answer_fields(self) -> Fields:
        return [("Final state", listed(self.state))]


@in_64_bits
def run(
    algorithm: AnyAlgorithm,
    oracle: OracleLike,
    *,
    engine: str | Engine = "statevector",
    trials: Trials = None,
    seed: int | None = None,
    record: bool = False,
    max_steps: int = _MOST_STEPS,
    account: Account | None = None,
) -> RunResult:
    """Run an algorithm of your own, and charge it for what it asks.

    Args:
        algorithm: An object with five pure functions of one trial's state, which JAX traces with
            64-bit types: `init(key, size, dtype)` gives the state; `ask(state)` a `Request`;
            `marks(query, value, index)` whether an entry is marked; `tell(state, outcome, ledger)`
            the next state, from the outcome's `index`, `hit` and `value`; and `done(state)`.
        oracle: An `Oracle` or an array of N values.
        engine: `"statevector"`, `"subspace"` or an engine object.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        record: Whether to keep every step.
        max_steps: Turns an algorithm that never finishes into an error.
        account: An `Account` to charge, in place of `trials` and `seed`.

    Returns:
        A `RunResult`: the final `state`, any `steps`, and the `queries` spent.

    >>> import qsim_dpc as qd
    >>> class OneRound:
    ...     def init(self, key, size, dtype): return np.int32(-1)
    ...     def ask(self, state): return qd.Request(query=2, iterations=1)
    ...     def marks(self, query, value, index): return value < query
    ...     def tell(self, state, outcome, ledger): return outcome.index
    ...     def done(self, state): return state >= 0
    >>> result = run(OneRound(), [5, 3, 1, 4], seed=0)
    >>> int(result.state), result.queries
    (2, 3)
    """
    engine = engines.resolve_engine(engine)
    with Payer(account, trials, seed) as payer:
        table = concrete_table("oracle", oracle, engine)
        max_steps = checks.integer("max_steps", max_steps, 1, checks.INT32_MAX)
        price = nested.flat_price(oracle, table.shape[-1], "run")
        with payer.call(engine, "run", algorithm=type(algorithm).__name__, trials=trials) as seed:
            batch = replace(Batch.of(table, trials, seed), max_steps=max_steps)
            finished, recorded = _drive(recognised(algorithm, batch), engine, batch, record)
            if unfinished := _why_unfinished(finished, batch):
                payer.charge_unfinished(price, finished.ledger)
                raise InputError(unfinished)
        steps = None if not record else recorded if batch.shape else recorded[0]
        state, ledger = batch.shaped((finished.state, finished.ledger))
        result = RunResult(state, steps, **batch.result_fields(ledger, None, engine.name))
        return payer.settle(result, price, lambda: table.size)


@in_64_bits
def run_and_observe(
    algorithm: AnyAlgorithm, engine: Engine, batch: Batch
) -> tuple[RunResult, Mask]:
    """Run a user's algorithm on a batch, and tell which entries each trial checked or read."""
    observed = _Observed(recognised(algorithm, batch))
    finished = run_batch(observed, engine, replace(batch, max_steps=_MOST_STEPS))
    (state, seen), ledger = batch.shaped((finished.state, finished.ledger))
    return RunResult(state, None, **batch.result_fields(ledger, None, engine.name)), seen


def run_batch(algorithm: AnyAlgorithm, engine: Engine, batch: Batch) -> Finished:
    """Run the trials with the driver that suits the engine."""
    finished, _ = _drive(algorithm, engine, batch, record=False)
    if unfinished := _why_unfinished(finished, batch):
        raise InputError(unfinished)
    return finished


def _drive(
    algorithm: AnyAlgorithm, engine: Engine, batch: Batch, record: bool
) -> tuple[Finished, list[list[Step]]]:
    """Run the trials as far as they get, and with `record` list the steps of each."""
    if engines.is_simulator(engine):
        if engine.holds_state:
            batch = replace(batch, longest_round=longest_round(engine.precision(), batch.size))
        if not record:
            return run_on_device(algorithm, engine, batch), []
    return run_on_host(algorithm, engine, batch, record)


def concrete_table(name: str, oracle: OracleLike, engine: Engine) -> Numbers:
    """The checked table, once it is known that its simulation fits in memory."""
    values = oracle.values if isinstance(oracle, Oracle) else oracle
    if isinstance(values, np.ndarray) and values.ndim:  # before any pass over a huge array
        engines.require_memory(engine, values.shape[-1], 2 * values.nbytes)
    elif isinstance(values, range):
        engines.require_memory(engine, len(values), 3 * 8 * len(values))
    table = table_of(name, oracle)
    if is_traced(table):
        raise InputError(f"{name} is being traced; under jit or vmap use qsim_dpc.core")
    engine.padded_size(table.shape[-1])  # refuses a table beyond a circuit's limit
    return np.asarray(table)


def concrete_mask(marked: OracleLike, engine: Engine) -> Mask:
    """The checked mask, once it is known that its simulation fits in memory."""
    return np.asarray(as_mask("marked", concrete_table("marked", marked, engine)))


def _why_unfinished(finished: Finished, batch: Batch) -> str | None:
    """The error for trials that did not reach their end, if there are any."""
    fault = Fault(finished.fault.max())
    if fault == Fault.ROUND_TOO_LONG_FOR_THE_PRECISION:
        return too_long_for_float32(batch.size)
    if fault != Fault.NONE:
        cause = fault.name.lower().replace("_", " ")
        return f"the algorithm made a request that cannot be served: {cause}"
    if not finished.done.all():
        return f"the algorithm was not done after max_steps={batch.max_steps} steps"
    return None


class _Observed(NamedTuple):
    """`algorithm`, with a mask beside its state of the entries that it has been told of."""

    algorithm: AnyAlgorithm

    def init(self, key: Array, size: int, dtype: np.dtype) -> tuple[PyTree, Array]:
        return self.algorithm.init(key, size, dtype), jnp.zeros(size, bool)

    def ask(self, state: tuple[PyTree, Array]) -> Request:
        return self.algorithm.ask(state[0])

    def marks(self, query: PyTree, value: Array, index: Array) -> Array:
        return self.algorithm.marks(query, value, index)

    def tell(self, state: tuple[PyTree, Array], outcome: Outcome, ledger: Ledger) -> PyTree:
        seen = state[1].at[outcome.index].set(True, mode="drop")
        return self.algorithm.tell(state[0], outcome, ledger), seen

    def done(self, state: tuple[PyTree, Array]) -> Array:
        return self.algorithm.done(state[0])
