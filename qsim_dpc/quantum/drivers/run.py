"""Running any algorithm, ours or a user's, on any engine."""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.text import printable
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.quantum import engines
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.drivers.batch import Batch, Finished
from qsim_dpc.quantum.drivers.black_box import Log
from qsim_dpc.quantum.drivers.device.trials import run_on_device
from qsim_dpc.quantum.drivers.host import Step, run_on_host
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.plain import PlainAlgorithm, is_plain, run_plain
from qsim_dpc.quantum.drivers.recognition import recognised
from qsim_dpc.quantum.drivers.trial import Fault
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.engines.rounding import longest_round, too_long_for_float32
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Ledger, combined
from qsim_dpc.quantum.oracle import Oracle, OracleLike, as_mask, is_traced, table_of
from qsim_dpc.quantum.protocol import AnyAlgorithm, Outcome, PyTree, Request
from qsim_dpc.quantum.result import Result, listed

MOST_STEPS = 1_000_000
_FIRST_JOURNAL_THAT_FOLDS = 4  # older ones resume with the padding as a miss


@dataclass(frozen=True, eq=False)
class RunResult(Result):
    """How a user's own algorithm ended. It has a `failure_bound` only if it asked for its ε.

    Attributes:
        answer: What a plain function returned; for many trials, an array, in which tuples stay
            tuples. Otherwise `None`.
        state: The final state of an algorithm of five functions, as NumPy arrays with the trials
            in front. Otherwise `None`.
        steps: With `record=True`, each step's `request`, `outcome` and `ledger`: a list for one
            trial, and a list of such lists for many. Otherwise `None`. For a plain function, a
            request's `query` is the mask that it marked.
    """

    answer: Any
    state: PyTree
    steps: list[Step] | list[list[Step]] | None

    def _answer_fields(self) -> Fields:
        if self.state is None:
            return [("Answer", printable(listed(self.answer)))]
        return [("Final state", listed(self.state))]


@in_64_bits
def run(
    algorithm: PlainAlgorithm | AnyAlgorithm,
    oracle: OracleLike,
    *,
    eps: float | None = None,
    engine: str | Engine = "statevector",
    trials: Trials = None,
    seed: int | None = None,
    record: bool = False,
    max_steps: int = MOST_STEPS,
    account: Account | None = None,
) -> RunResult:
    """Run an algorithm of your own, and charge it for what it asks.

    Args:
        algorithm: A plain function `algorithm(box, random)` of a `BlackBox` and the trial's NumPy
            generator, which returns its answer. Or, to be compiled for many trials, an object with
            five pure functions of one trial's state, which JAX traces with 64-bit types:
            `init(key, size, dtype)` gives the state; `ask(state)` a `Request`;
            `marks(query, value, index)` whether an entry is marked; `tell(state, outcome, ledger)`
            the next state, from the outcome's `index`, `hit` and `value`; and `done(state)`.
        oracle: An `Oracle` or an array of N values.
        eps: What `box.allowance()` gives a plain function; 0.01 if `None`.
        engine: `"statevector"`, `"subspace"` or an engine object.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        record: Whether to keep every step.
        max_steps: Turns an algorithm that never finishes into an error.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `RunResult`: the `answer` or the final `state`, any `steps`, and the `queries` spent.

    >>> def below_two(box, random):
    ...     return box.round(lambda value, index: value < 2, iterations=1).index
    >>> result = run(below_two, [5, 3, 1, 4], seed=0)
    >>> result.answer, result.queries
    (2, 3)
    """
    engine = engines.resolve_engine(engine)
    with Payer(account, trials, seed, eps) as payer:
        table = concrete_table("oracle", oracle, engine)
        max_steps = checks.integer("max_steps", max_steps, 1, checks.INT32_MAX)
        price = nested.flat_price(oracle, table.shape[-1], "run")
        checks.error_probability(eps)
        if eps is not None and not is_plain(algorithm):
            raise InputError("eps is for a plain function; five functions cannot ask for it")
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
        with payer.call(engine, "run", algorithm=name, trials=trials, eps=eps) as seed:
            batch = replace(Batch.of(table, trials, seed), max_steps=max_steps)
            patron = Patron(
                allowance=lambda: checks.error_probability(payer.eps(table)),
                charge_unfinished=functools.partial(payer.charge_unfinished, price),
            )
            result, _ = run_users(algorithm, engine, batch, patron, record)
        return payer.settle(result, price, lambda: table.size, taken_on_trust=result.taken_on_trust)


class Patron(NamedTuple):
    """The caller of a user's algorithm, which pays for it.

    Attributes:
        allowance: Gives the run's ε, if a plain function asks for it.
        charge_unfinished: Takes the ledger of a run that ends in an error.
        sees_checks: Whether the caller needs to know which entries were checked or read.
    """

    allowance: Callable[[], float]
    charge_unfinished: Callable[[Ledger], object]
    sees_checks: bool = False


@in_64_bits
def run_users(
    algorithm: Any, engine: Engine, batch: Batch, patron: Patron, record: bool = False
) -> tuple[RunResult, list[int]]:
    """Run a user's algorithm of either kind. The list has the entries that were checked or read."""
    run_kind = _run_function if is_plain(algorithm) else _run_five_functions
    result, checked = run_kind(algorithm, engine, batch, patron, record)
    steps: Any = result.steps
    return replace(
        result, steps=None if not record else steps if batch.shape else steps[0]
    ), checked


def _run_function(
    algorithm: PlainAlgorithm, engine: Engine, batch: Batch, patron: Patron, record: bool
) -> tuple[RunResult, list[int]]:
    """`run_users` for a plain function, with a list of steps for each trial."""
    logs = [Log() for _ in range(batch.count)]
    try:
        answers = run_plain(
            algorithm, engine, batch, logs, functools.cache(patron.allowance), record
        )
    except BaseException:
        patron.charge_unfinished(sum((log.ledger for log in logs), Ledger()))
        raise
    claimed = next((log.eps for log in logs if log.eps is not None), None)
    bound = claimed if engines.fidelity_of(engine) == 1 else None
    ledger = batch.shaped(combined([log.ledger for log in logs]))
    result = RunResult(
        _shaped_answers(answers, batch.shape),
        None,
        [log.steps for log in logs],
        taken_on_trust=() if bound is None else ("the function keeps within its allowance",),
        **batch.result_fields(ledger, bound, engine.name),
    )
    return result, sorted(logs[0].checked) if patron.sees_checks else []


def _shaped_answers(answers: list[Any], shape: tuple[int, ...]) -> Any:
    """The only answer, or an array of all: of numbers if they fit one, and otherwise of objects."""
    if not shape:
        return answers[0].item() if isinstance(answers[0], np.generic) else answers[0]
    are_records = isinstance(answers[0], tuple)  # whose members keep their names and types
    with suppress(ValueError):  # they differ in shape
        if not are_records and (numbers := np.array(answers)).dtype.kind in "biufc":
            return numbers.reshape(shape + numbers.shape[1:])
    return np.fromiter(answers, object, len(answers)).reshape(shape)


def _run_five_functions(
    algorithm: AnyAlgorithm, engine: Engine, batch: Batch, patron: Patron, record: bool
) -> tuple[RunResult, list[int]]:
    """`run_users` for an ask/tell algorithm, with a list of steps for each trial."""
    if not engines.is_simulator(engine):
        batch = replace(batch, folds_padding=engine.journal_version >= _FIRST_JOURNAL_THAT_FOLDS)
    algorithm = recognised(algorithm, batch)
    algorithm = _Observed(algorithm) if patron.sees_checks else algorithm
    finished, recorded = _drive(algorithm, engine, batch, record)
    if unfinished := _why_unfinished(finished, batch):
        patron.charge_unfinished(finished.ledger)
        raise InputError(unfinished)
    state, ledger = batch.shaped((finished.state, finished.ledger))
    state, is_checked = state if patron.sees_checks else (state, [])
    result = RunResult(None, state, recorded, **batch.result_fields(ledger, None, engine.name))
    return result, np.flatnonzero(is_checked).tolist()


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
        engines.require_memory(engine, values.shape[-1], values.nbytes)
    elif isinstance(values, range):
        engines.require_memory(engine, len(values), 2 * 8 * len(values))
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
