"""Running any ask/tell algorithm, ours or a user's, on any engine."""

from dataclasses import dataclass, replace

import jax
import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.quantum.drivers.batch import Batch, Finished
from qsim_dpc.quantum.drivers.device import run_on_device
from qsim_dpc.quantum.drivers.host import Step, run_on_host
from qsim_dpc.quantum.drivers.trial import Fault
from qsim_dpc.quantum.engines import (
    Engine,
    Simulator,
    engine_call,
    measurable_size,
    require_memory,
    resolve_engine,
)
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import Oracle, OracleLike, as_mask, is_traced, table_of
from qsim_dpc.quantum.protocol import AnyAlgorithm, PyTree


@dataclass(frozen=True, eq=False)
class RunResult:
    """How a user's own algorithm ended.

    Attributes:
        state: Its final state, as NumPy arrays with the trials in front.
        ledger: What it was charged.
        steps: With `record=True`, each step's `request`, `outcome` and `ledger`: a list for one
            trial, and a list of such lists for many. Otherwise `None`.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    state: PyTree
    ledger: Ledger
    steps: list[Step] | list[list[Step]] | None
    engine: str
    seed: int


@in_64_bits
def run(
    algorithm: AnyAlgorithm,
    oracle: OracleLike,
    *,
    engine: str | Engine = "statevector",
    trials: Trials = None,
    seed: int | None = None,
    record: bool = False,
    max_steps: int = 1_000_000,
) -> RunResult:
    """Run an algorithm with the methods `init`, `ask`, `marks`, `tell` and `done`.

    The methods are traced by JAX with 64-bit types enabled. `max_steps` turns an algorithm that
    never finishes into an error.
    """
    chosen = resolve_engine(engine)
    table = concrete_table("oracle", oracle, chosen)
    max_steps = checks.integer("max_steps", max_steps, 1, checks.INT32_MAX)
    steps: list[Step] | list[list[Step]] | None = None
    with engine_call(
        chosen, seed, "run", algorithm=type(algorithm).__name__, trials=trials
    ) as seed:
        batch = replace(Batch.of(table, trials, seed), max_steps=max_steps)
        if record:
            finished, each = run_on_host(_Opaque(algorithm), chosen, batch, record=True)
            _refuse_unfinished(finished, batch)
            steps = each if batch.shape else each[0]
        else:
            finished = run_batch(_Opaque(algorithm), chosen, batch)
    state, ledger = batch.shaped((finished.state, finished.ledger))
    return RunResult(state, ledger, steps, chosen.name, batch.seed)


def run_batch(algorithm: AnyAlgorithm, engine: Engine, batch: Batch) -> Finished:
    """Run the trials with the driver that suits the engine."""
    if isinstance(engine, Simulator):
        finished = run_on_device(algorithm, engine, batch)
    else:
        finished, _ = run_on_host(algorithm, engine, batch)
    _refuse_unfinished(finished, batch)
    return finished


def concrete_table(name: str, oracle: OracleLike, engine: Engine) -> Numbers:
    """The checked table, once it is known that its simulation fits in memory."""
    values = oracle.values if isinstance(oracle, Oracle) else oracle
    if isinstance(values, np.ndarray) and values.ndim:  # before any pass over a huge array
        require_memory(engine, values.shape[-1], 2 * values.nbytes)
    elif isinstance(values, range):
        require_memory(engine, len(values), 3 * 8 * len(values))
    table = table_of(name, values)
    if is_traced(table):
        raise InputError(f"{name} is being traced; under jit or vmap use qsim_dpc.core")
    measurable_size(engine, table.shape[-1])  # refuses a table beyond a circuit's limit
    return np.asarray(table)


def concrete_mask(marked: OracleLike, engine: Engine) -> Mask:
    """The checked mask, once it is known that its simulation fits in memory."""
    return np.asarray(as_mask("marked", concrete_table("marked", marked, engine)))


def _refuse_unfinished(finished: Finished, batch: Batch) -> None:
    if finished.fault.any():
        fault = Fault(finished.fault.max()).name.lower().replace("_", " ")
        raise InputError(f"the algorithm made a request that cannot be served: {fault}")
    if not finished.done.all():
        raise InputError(f"the algorithm was not done after max_steps={batch.max_steps} steps")


@jax.tree_util.register_static
class _Opaque:
    """A user's algorithm as a pytree without leaves, so that its settings stay Python values.

    Each wrapper is compiled afresh. Reusing a compilation would miss a changed attribute.
    """

    def __init__(self, algorithm: AnyAlgorithm) -> None:
        for method in ("init", "ask", "marks", "tell", "done"):
            if not callable(getattr(algorithm, method, None)):
                raise InputError(
                    f"algorithm must have a method {method}: {checks.shown(algorithm)}"
                )
        self.init, self.ask, self.marks = algorithm.init, algorithm.ask, algorithm.marks
        self.tell, self.done = algorithm.tell, algorithm.done
