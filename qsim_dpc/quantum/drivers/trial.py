"""One trial of an algorithm. This is the only place where its queries are charged.

A step has three parts. `mark` turns the algorithm's request into a mask. An engine measures an
index. `charge` checks that index against the table, charges the ledger, and tells the algorithm.
`run_trial` is the plain loop over them; the device and host drivers call them for many trials.
"""

import enum
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from qsim_dpc._base.checks import INT32_MAX
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.engines.extent import Tile, Whole
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import AnyAlgorithm, Outcome, PyTree, Request, traits_of


class Fault(enum.IntEnum):
    """A request that cannot be served. Traced code cannot raise, so the trial stops with one."""

    NONE = 0
    READ_OUTSIDE_TABLE = 1
    NEGATIVE_ITERATIONS = 2
    FEWER_PHASES_THAN_ITERATIONS = 3
    START_STATE_NOT_NORMALISED = 4
    MORE_CALLS_THAN_32_BITS_CAN_COUNT = 5
    ROUND_TOO_LONG_FOR_THE_PRECISION = 6


class Trial(NamedTuple):
    """The algorithm's state, and beside it what the driver alone writes."""

    state: PyTree
    ledger: Ledger
    key: Array  # for measurements; the algorithm has a key of its own
    calls_to_watched: Array  # when the watched index, and its value, first came up; −1 until then
    fault: Array


class Ordering(NamedTuple):
    """Tables in which every mask is the first entries of one order. It has a row for each table.

    Attributes:
        order: The indices in that order.
        marked: How many entries precede each index. For a fixed mask, column 0 has its count.
    """

    order: Array | NDArray[np.int32]
    marked: Array | NDArray[np.int32]


class Task(NamedTuple):
    """What the driver knows about a trial, and its algorithm does not.

    Attributes:
        tables: One table to a row. Trials share them, so that none needs a copy.
        extent: N, and how kernels go over a row, which may be padded.
        table: The row of this trial.
        watched: An index whose first appearance an observer notes, or −1.
        max_steps: A limit on the trial's rounds and reads.
        ordering: What lets the subspace engine measure without a look at the whole mask.
        longest_round: The most iterations that the engine's precision can carry, or `None`.
    """

    tables: Any
    extent: Any
    table: Any = 0
    watched: Any = -1
    max_steps: Any = INT32_MAX
    ordering: Ordering | None = None
    longest_round: Any = None

    @classmethod
    def on(cls, tables: Any, **others: Any) -> "Task":
        """The task on tables that have no padding."""
        return cls(tables, Whole(tables.shape[-1]), **others)

    def entries(self, tile: Tile) -> Array:
        """The entries of this trial's table that lie in `tile`."""
        if tile.first is None:
            return jnp.asarray(self.tables[self._row()])
        corner = jnp.int32(self._row()), tile.first
        return lax.dynamic_slice(
            self.tables, corner, (1, tile.length), allow_negative_indices=False
        )[0]

    def entry(self, index: Array) -> Array:
        """One entry, or 0 for an index beyond the table."""
        return jnp.asarray(self.tables).at[self._row(), index].get(mode="fill", fill_value=0)

    def in_order(self, place: Array) -> Array:
        """The index at this place of the ordering."""
        assert self.ordering is not None
        return jnp.asarray(self.ordering.order)[self._row(), place]

    def count_marked(self, position: Array) -> Array:
        """How many entries precede the threshold at this position, or with 0 are in the mask."""
        assert self.ordering is not None
        return jnp.asarray(self.ordering.marked)[self._row(), position]

    def _row(self) -> Any:
        return 0 if len(self.tables) == 1 else self.table


def begin(algorithm: AnyAlgorithm, key: Array, task: Task, *arguments: Any) -> Trial:
    """A trial that knows nothing and has paid nothing. The `arguments` go on to `init`."""
    algorithm_key, engine_key = jax.random.split(key)
    state = algorithm.init(algorithm_key, task.extent.size, task.tables.dtype, *arguments)
    zero = jnp.int32(0)
    ledger = Ledger(zero, zero, zero, zero, zero)
    trial = Trial(jax.tree.map(jnp.asarray, state), ledger, engine_key, jnp.full(2, zero - 1), zero)
    return trial._replace(state=_in_lasting_types(algorithm, trial, task))


def running(algorithm: AnyAlgorithm, trial: Trial, max_steps: Any) -> Array:
    """Whether the trial takes another step."""
    stopped = jnp.logical_or(algorithm.done(trial.state), trial.fault != Fault.NONE)
    return jnp.logical_and(~stopped, steps_taken(trial.ledger) < max_steps)


def steps_taken(ledger: Ledger) -> Any:
    """The steps of a trial so far. Every step ends in exactly one check or one read."""
    return ledger.checks + ledger.reads


def ask(algorithm: AnyAlgorithm, trial: Trial, task: Task) -> Request:
    """The next request. It stays the same until the trial is told an outcome."""
    request, capacity = algorithm.ask(trial.state), task.extent.capacity
    if traits_of(algorithm).any_size and request.initial is not None:  # `initial` is padded
        request = request._replace(initial=request.initial[:capacity])
    return _as_arrays(request, capacity)


def mask(algorithm: AnyAlgorithm, request: Request, task: Task, tile: Tile) -> Array:
    """The entries of a tile that the request marks."""
    # Under vmap `marks` is handed single entries, so it cannot learn anything about the others.
    marks = jax.vmap(functools.partial(algorithm.marks, request.query))
    marked = marks(task.entries(tile), tile.indices())
    if marked.shape != (tile.length,) or marked.dtype != bool:
        raise InputError(f"marks must return one boolean, got {marked.dtype}{[*marked.shape[1:]]}")
    return marked


def measurement_key(trial: Trial) -> Array:
    """The key for the next measurement."""
    return jax.random.fold_in(trial.key, steps_taken(trial.ledger))


def mark(algorithm: AnyAlgorithm, trial: Trial, task: Task) -> tuple[Request, Array, Array]:
    """The next request, the mask that it marks, and the key for its measurement."""
    request = ask(algorithm, trial, task)
    whole = Tile(None, task.extent.size)
    return request, mask(algorithm, request, task, whole), measurement_key(trial)


def charge(
    algorithm: AnyAlgorithm, trial: Trial, task: Task, request: Request, measured: Array
) -> tuple[Trial, Outcome]:
    """Look up the measured or requested index, charge for the step, and tell the algorithm."""
    is_read = request.read >= 0
    index = jnp.where(is_read, request.read, measured).astype(jnp.int32)
    # A circuit can measure one of its padding entries. That is a miss, and costs a check too.
    real, value = index < task.extent.size, task.entry(index)
    outcome = Outcome(index, real & algorithm.marks(request.query, value, index), value)

    ledger = trial.ledger + step_ledger(request.iterations, is_read.astype(jnp.int32))

    is_watched = jnp.stack([index == task.watched, real & (value == task.entry(task.watched))])
    first_seen = is_watched & (trial.calls_to_watched < 0)
    charged = Trial(
        state=algorithm.tell(trial.state, outcome, ledger),
        ledger=ledger,
        key=trial.key,
        calls_to_watched=jnp.where(first_seen, ledger.calls, trial.calls_to_watched),
        fault=_fault(request, ledger, task),
    )
    return charged, outcome


def step_ledger(iterations: Any, reads: Any) -> Ledger:
    """The charge for one step: a round and its check if `reads` is 0, and a read if it is 1."""
    return Ledger(iterations=iterations, checks=1 - reads, reads=reads)


def run_trial(algorithm: AnyAlgorithm, engine: Simulator, key: Array, task: Task) -> Trial:
    """A whole trial as one traceable loop."""

    def step(trial: Trial) -> Trial:
        request, marked, key = mark(algorithm, trial, task)
        return charge(algorithm, trial, task, request, engine.measure(key, marked, request))[0]

    start = begin(algorithm, key, task)
    return lax.while_loop(lambda trial: running(algorithm, trial, task.max_steps), step, start)


def read_whole(size: int) -> Ledger:
    """The charge for reading every entry of a table."""
    return Ledger(reads=size)


def _in_lasting_types(algorithm: AnyAlgorithm, trial: Trial, task: Task) -> Any:
    """The first state, with each plain Python number in the type that `tell` gives it."""

    def is_plain(leaf: Array) -> bool:
        return bool(jax.typeof(leaf).weak_type)

    def next_state(trial: Trial) -> Any:
        request = ask(algorithm, trial, task)
        return charge(algorithm, trial, task, request, jnp.int32(0))[0].state

    def typed(leaf: Array, later: Array) -> Array:
        return leaf.astype(later.dtype) if is_plain(leaf) else leaf

    if not any(map(is_plain, jax.tree.leaves(trial.state))):
        return trial.state
    return jax.tree.map(typed, trial.state, jax.eval_shape(next_state, trial))


def _as_arrays(request: Request, size: int) -> Request:
    """The request in fixed types, with its shapes checked. A read has no iterations."""
    if not isinstance(request, Request):
        raise InputError(f"ask must return a Request, got {type(request).__name__}")
    read = _checked_int32("read", request.read)
    iterations = _checked_int32("iterations", request.iterations)
    phases = None if request.phases is None else jnp.asarray(request.phases, float)
    initial = None if request.initial is None else jnp.asarray(request.initial)
    if phases is not None and (phases.ndim > 2 or phases.shape[-1:] != (2,)):
        raise InputError(f"phases must have shape (2,) or (iterations, 2), got {phases.shape}")
    if initial is not None and initial.shape != (size,):
        raise InputError(f"initial must have {size} amplitudes, got shape {initial.shape}")
    return Request(request.query, jnp.where(read >= 0, 0, iterations), read, phases, initial)


def _checked_int32(name: str, value: Any) -> Array:
    count = jnp.asarray(value)
    if count.ndim or not jnp.issubdtype(count.dtype, jnp.integer):
        raise InputError(
            f"a request's {name} must be one integer, got {count.dtype}{[*count.shape]}"
        )
    # Saturating, so that a 64-bit number out of range becomes a fault and not another number.
    return (jnp.clip(count, -2, INT32_MAX) if count.dtype == jnp.int64 else count).astype(jnp.int32)


def _fault(request: Request, ledger: Ledger, task: Task) -> Array:
    """The code of the request's `Fault`, if it has one.

    JAX clamps a bad index and skips a negative count. Either would falsify the ledger.
    """
    faults = {
        Fault.MORE_CALLS_THAN_32_BITS_CAN_COUNT: ledger.calls < 0,
        Fault.READ_OUTSIDE_TABLE: (request.read < -1) | (request.read >= task.extent.size),
        Fault.NEGATIVE_ITERATIONS: request.iterations < 0,
    }
    if task.longest_round is not None:
        faults[Fault.ROUND_TOO_LONG_FOR_THE_PRECISION] = request.iterations > task.longest_round
    if request.phases is not None and request.phases.ndim == 2:
        faults[Fault.FEWER_PHASES_THAN_ITERATIONS] = request.iterations > len(request.phases)
    if request.initial is not None:
        norm = jnp.linalg.norm(request.initial)
        faults[Fault.START_STATE_NOT_NORMALISED] = (request.read < 0) & ~(jnp.abs(norm - 1) < 1e-5)
    code: Array = jnp.int32(Fault.NONE)
    for fault, occurred in faults.items():
        code = jnp.where(occurred, jnp.int32(fault), code)
    return code
