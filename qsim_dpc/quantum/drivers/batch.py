"""A batch of trials: which ones to run, and the form in which their results come back."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, NDArray

from qsim_dpc._base import compiling, memory, seeds
from qsim_dpc._base.checks import INT32_MAX
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.quantum.drivers.trial import Ordering, Task, Trial
from qsim_dpc.quantum.ledger import Ledger, Price
from qsim_dpc.quantum.protocol import AnyAlgorithm, PyTree, Traits

_BYTES_PER_TRIAL = 320  # its label and final state, gathered once and copied into the result


class Starts(NamedTuple):
    """What some trials of a `Batch` start from. Their tasks lack the tables."""

    stream: Array | NDArray[np.uint32]
    arguments: tuple[Numbers, ...]
    task: Task


@dataclass(frozen=True)
class Batch:
    """Trials to run.

    Attributes:
        tables: One table to a row.
        watched: For each table, the index whose first appearance an observer notes, or −1.
        table_of: The table of each trial.
        streams: One row to a trial, which fixes its key; see `stream`.
        seed: The source of all randomness.
        shape: The shape in which results are returned.
        max_steps: A limit on the rounds and reads of one trial.
        arguments: Further arguments of the algorithm's `init`, with one row to a trial.
        masks: The last argument of `init`: a mask for each trial, padded as the tables are.
        most_calls: The budget of one trial, if it has one.
        longest_round: The most iterations that the engine's precision can carry, if it has a limit.
        is_pooled: Whether it is one of many batches with differing numbers of trials and tables.
        folds_padding: Whether a measured index of a circuit's padding stands for `index % size`.
            Otherwise it is a miss, with no value.
    """

    tables: Numbers
    watched: NDArray[np.int32]
    table_of: NDArray[np.int32]
    streams: NDArray[np.uint32]
    seed: int
    shape: tuple[int, ...]
    max_steps: int = INT32_MAX
    arguments: tuple[Numbers, ...] = ()
    masks: Mask | None = None
    most_calls: int | None = None
    longest_round: int | None = None
    is_pooled: bool = False
    folds_padding: bool = False

    @classmethod
    def of(cls, table: Numbers, trials: seeds.Trials, seed: int) -> "Batch":
        """A batch that runs `trials` on each table in `table[..., N]`."""
        numbers = seeds.trial_numbers(trials)
        tables = table.reshape(-1, table.shape[-1])
        count = len(tables) * len(numbers)
        memory.require(count * _BYTES_PER_TRIAL, f"keeping {count:,} trials", "use fewer trials")
        streams = np.tile(stream(seed, 0, 0), (len(tables), len(numbers), 1))
        streams[..., 2] = np.arange(len(tables))[:, None]
        streams[..., 3] = np.arange(numbers.start, numbers.stop, numbers.step)
        return cls(
            tables=tables,
            watched=np.full(len(tables), -1, np.int32),
            table_of=np.arange(len(tables), dtype=np.int32).repeat(len(numbers)),
            streams=streams.reshape(count, -1),
            seed=seed,
            shape=table.shape[:-1] + (() if trials is None else (len(numbers),)),
        )

    @classmethod
    def pooled(cls, tables: Numbers, table_of: ArrayLike, streams: ArrayLike, seed: int) -> "Batch":
        """Trials that have their own tables and streams, as the walks of decisions do."""
        watched, rows = np.full(len(tables), -1, np.int32), np.asarray(table_of, np.int32)
        return cls(tables, watched, rows, np.asarray(streams), seed, rows.shape, is_pooled=True)

    @property
    def count(self) -> int:
        """The number of trials."""
        return len(self.table_of)

    def starts(
        self, trials: NDArray[np.intp], is_real: Mask, capacity: int, first_table: int = 0
    ) -> Starts:
        """What the trials with these numbers start from. A trial that only pads takes no step."""
        table = self.table_of[trials]
        max_steps = np.where(is_real, self.max_steps, 0).astype(np.int32)
        task = Task(None, None, table - np.int32(first_table), self.watched[table], max_steps)
        if self.longest_round is not None:
            task = task._replace(longest_round=np.full_like(max_steps, self.longest_round))
        arguments = tuple(each[trials] for each in self.arguments)
        if self.masks is not None:
            arguments += (compiling.padded(self.masks[trials], capacity),)
        return Starts(self.streams[trials], arguments, task)

    @property
    def size(self) -> int:
        """N, the number of entries in a table."""
        return int(self.tables.shape[1])

    def shaped(self, results: Any) -> Any:
        """Arrays with one row to a trial, in the caller's shape. Scalars become Python numbers."""

        def reshape(array: Numbers) -> Any:
            array = array.reshape(self.shape + array.shape[1:])
            return array if array.ndim else array.item()

        return jax.tree.map(reshape, results)

    def result_fields(self, ledger: Ledger, bound: float | None, engine: str) -> dict[str, Any]:
        """The fields that every `Result` has, for a run of this batch at one query an entry."""
        fields = {"ledger": ledger, "failure_bound": bound, "engine": engine, "seed": self.seed}
        return fields | {"_price": Price(1, self.size)}


class Finished(NamedTuple):
    """What is kept of a trial that has ended."""

    state: PyTree
    ledger: Ledger
    calls_to_watched: Any
    fault: Any
    done: Any


def ordering_of(tables: Numbers, traits: Traits) -> Ordering:
    """The order in which all that an algorithm with these traits marks are the first entries."""
    if traits.marks == "mask":
        order = np.argsort(~tables, kind="stable").astype(np.int32)
        return Ordering(order, tables.sum(axis=1, keepdims=True, dtype=np.int32))
    order = np.argsort(tables, kind="stable").astype(np.int32)
    before = np.empty_like(order)
    np.put_along_axis(before, order, np.arange(tables.shape[1], dtype=np.int32), axis=1)
    return Ordering(order, before)


def stream(seed: int, trial: int, use: int) -> NDArray[np.uint32]:
    """A trial's name for its random numbers: two words of the seed, its table, number and use.

    The use tells apart several runs within one trial, such as the steps of a walk.
    """
    return np.array([*seeds.seed_words(seed), 0, trial, use], np.uint32)


def trial_key(stream: Array | NDArray[np.uint32], impl: Any = None) -> Array:
    """A key that depends on the trial's stream, and on nothing else in the batch."""
    key: Array = jax.random.wrap_key_data(jnp.asarray(stream[:2]), impl=impl or "threefry2x32")
    for part in stream[2:]:
        key = jax.random.fold_in(key, part)
    return key


def finish(algorithm: AnyAlgorithm, trial: Trial) -> Finished:
    """The trial in types that NumPy can hold, with counts wide enough to be summed and priced."""
    ledger = jax.tree.map(lambda count: count.astype(jnp.int64), trial.ledger)
    calls = jnp.where(trial.calls_to_watched < 0, math.inf, trial.calls_to_watched.astype(float))
    done = jnp.asarray(algorithm.done(trial.state))
    return Finished(compiling.without_keys(trial.state), ledger, calls, trial.fault, done)
