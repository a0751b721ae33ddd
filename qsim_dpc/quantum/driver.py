"""One trial of an algorithm. This is the only place where its queries are charged.

A step has three parts: `pose` turns the algorithm's request into a mask, an engine measures, and
`settle` looks the index up, charges the ledger and tells the algorithm. `run_trial` loops over them
on the device, and the host driver calls the same two functions from Python.
"""

import enum
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from qsim_dpc._base.checks import INT32_MAX
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Algorithm, Outcome, Request


class Fault(enum.IntEnum):
    """A request that cannot be served. Traced code cannot raise, so the trial stops with one."""

    NONE = 0
    READ_OUTSIDE_TABLE = 1
    NEGATIVE_ITERATIONS = 2
    FEWER_PHASES_THAN_ITERATIONS = 3
    START_STATE_NOT_NORMALISED = 4
    MORE_CALLS_THAN_32_BITS_CAN_COUNT = 5


class Trial(NamedTuple):
    """The algorithm's state, and beside it what the driver alone writes."""

    state: Any
    ledger: Ledger
    key: Array  # for measurements; the algorithm has a key of its own
    calls_to_watched: Array  # calls when the observer's index first came up; −1 until then
    fault: Array


def begin(algorithm: Algorithm[Any], key: Array, table: Array) -> Trial:
    """A trial that knows nothing and has paid nothing."""
    algorithm_key, engine_key = jax.random.split(key)
    state = jax.tree.map(jnp.asarray, algorithm.init(algorithm_key, table.size, table.dtype))
    zero = jnp.int32(0)
    return Trial(state, Ledger(zero, zero, zero, zero), engine_key, zero - 1, zero)


def running(algorithm: Algorithm[Any], trial: Trial, max_steps: Any) -> Array:
    """Whether the trial takes another step."""
    stopped = jnp.logical_or(algorithm.done(trial.state), trial.fault != Fault.NONE)
    return jnp.logical_and(~stopped, steps_taken(trial.ledger) < max_steps)


def steps_taken(ledger: Ledger) -> Any:
    """Every step ends in exactly one check or one read."""
    return ledger.checks + ledger.reads


def pose(algorithm: Algorithm[Any], trial: Trial, table: Array) -> tuple[Request, Array, Array]:
    """The next request, the mask that it marks, and the key for its measurement."""
    request = _as_arrays(algorithm.ask(trial.state), table.size)
    # Under vmap `marks` is handed single entries, so it cannot learn anything about the others.
    marks = jax.vmap(functools.partial(algorithm.marks, request.query))
    marked = marks(table, jnp.arange(table.size, dtype=jnp.int32))
    if marked.shape != table.shape or marked.dtype != bool:
        raise InputError(f"marks must return one boolean, got {marked.dtype}{[*marked.shape[1:]]}")
    return request, marked, jax.random.fold_in(trial.key, steps_taken(trial.ledger))


def settle(
    algorithm: Algorithm[Any],
    trial: Trial,
    table: Array,
    watched: Array,
    request: Request,
    measured: Array,
) -> tuple[Trial, Outcome]:
    """Look up the measured or requested index, charge for the step, and tell the algorithm."""
    is_read = request.read >= 0
    index = jnp.where(is_read, request.read, measured).astype(jnp.int32)
    # A circuit can measure one of its padding entries. That is a miss, and costs a check too.
    real = index < table.size
    value = table.at[index].get(mode="fill", fill_value=0)
    outcome = Outcome(index, real & algorithm.marks(request.query, value, index), value)

    reads = is_read.astype(jnp.int32)
    ledger = trial.ledger + Ledger(iterations=request.iterations, checks=1 - reads, reads=reads)

    first_seen = (index == watched) & (trial.calls_to_watched < 0)
    settled = Trial(
        state=algorithm.tell(trial.state, outcome, ledger),
        ledger=ledger,
        key=trial.key,
        calls_to_watched=jnp.where(first_seen, ledger.calls, trial.calls_to_watched),
        fault=_fault(request, ledger, table.size),
    )
    return settled, outcome


def run_trial(
    algorithm: Algorithm[Any],
    engine: Simulator,
    key: Array,
    table: Array,
    watched: Any = -1,
    max_steps: Any = INT32_MAX,
) -> Trial:
    """A whole trial as one traceable loop.

    `watched` is an index for the observer's statistic. The algorithm is not told of it.
    """

    def step(trial: Trial) -> Trial:
        request, marked, measurement_key = pose(algorithm, trial, table)
        measured = engine.measure(measurement_key, marked, request)
        return settle(algorithm, trial, table, watched, request, measured)[0]

    start = begin(algorithm, key, table)
    return lax.while_loop(lambda trial: running(algorithm, trial, max_steps), step, start)


def _as_arrays(request: Request, size: int) -> Request:
    """The request in fixed types, with its shapes checked. A read has no iterations."""
    if not isinstance(request, Request):
        raise InputError(f"ask must return a Request, got {type(request).__name__}")
    read, iterations = _count("read", request.read), _count("iterations", request.iterations)
    phases = None if request.phases is None else jnp.asarray(request.phases, float)
    initial = None if request.initial is None else jnp.asarray(request.initial)
    if phases is not None and (phases.ndim > 2 or phases.shape[-1:] != (2,)):
        raise InputError(f"phases must have shape (2,) or (iterations, 2), got {phases.shape}")
    if initial is not None and initial.shape != (size,):
        raise InputError(f"initial must have {size} amplitudes, got shape {initial.shape}")
    return Request(request.query, jnp.where(read >= 0, 0, iterations), read, phases, initial)


def _count(name: str, value: Any) -> Array:
    count = jnp.asarray(value)
    if count.ndim or not jnp.issubdtype(count.dtype, jnp.integer):
        raise InputError(
            f"a request's {name} must be one integer, got {count.dtype}{[*count.shape]}"
        )
    # Saturating, so that a 64-bit number out of range becomes a fault and not another number.
    return (jnp.clip(count, -2, INT32_MAX) if count.dtype == jnp.int64 else count).astype(jnp.int32)


def _fault(request: Request, ledger: Ledger, size: int) -> Array:
    """JAX clamps a bad index and skips a negative count. Either would falsify the ledger."""
    faults = {
        Fault.MORE_CALLS_THAN_32_BITS_CAN_COUNT: ledger.calls < 0,
        Fault.READ_OUTSIDE_TABLE: (request.read < -1) | (request.read >= size),
        Fault.NEGATIVE_ITERATIONS: request.iterations < 0,
    }
    if request.phases is not None and request.phases.ndim == 2:
        faults[Fault.FEWER_PHASES_THAN_ITERATIONS] = request.iterations > len(request.phases)
    if request.initial is not None:
        norm = jnp.linalg.norm(request.initial)
        faults[Fault.START_STATE_NOT_NORMALISED] = (request.read < 0) & ~(jnp.abs(norm - 1) < 1e-5)
    code: Array = jnp.int32(Fault.NONE)
    for fault, occurred in faults.items():
        code = jnp.where(occurred, jnp.int32(fault), code)
    return code
