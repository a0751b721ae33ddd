"""A batch of trials: which ones to run, and the form in which their results come back."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from qsim_dpc._base import memory, seeds
from qsim_dpc._base.checks import INT32_MAX
from qsim_dpc.quantum.driver import Trial
from qsim_dpc.quantum.ledger import Ledger

_BYTES_PER_TRIAL = 320  # its label and final state, gathered once and copied into the result


@dataclass(frozen=True)
class Batch:
    """Trials to run.

    Attributes:
        tables: One table to a row.
        watched: For each table, the index whose first appearance an observer notes, or −1.
        seed: The source of all randomness.
        labels: One row to a trial: its table, its number, and a stream that tells apart several
            uses of one trial, such as the steps of a walk. With the seed, they fix its key.
        shape: The shape in which results are returned.
        max_steps: A limit on the rounds and reads of one trial.
    """

    tables: NDArray[Any]
    watched: NDArray[np.int32]
    seed: int
    labels: NDArray[np.int32]
    shape: tuple[int, ...]
    max_steps: int = INT32_MAX

    @classmethod
    def of(cls, table: NDArray[Any], trials: seeds.Trials, seed: int) -> "Batch":
        """The same trials on each table in `table[..., N]`."""
        numbers = seeds.trial_numbers(trials)
        tables = table.reshape(-1, table.shape[-1])
        count = len(tables) * len(numbers)
        memory.require(count * _BYTES_PER_TRIAL, f"keeping {count:,} trials", "use fewer trials")
        labels = np.zeros((len(tables), len(numbers), 3), np.int32)
        labels[..., 0] = np.arange(len(tables))[:, None]
        labels[..., 1] = np.arange(numbers.start, numbers.stop, numbers.step)
        return cls(
            tables=tables,
            watched=np.full(len(tables), -1, np.int32),
            seed=seed,
            labels=labels.reshape(count, 3),
            shape=table.shape[:-1] + (() if trials is None else (len(numbers),)),
        )

    @property
    def size(self) -> int:
        """N, the number of entries in a table."""
        return int(self.tables.shape[1])

    def shaped(self, results: Any) -> Any:
        """Arrays with one row to a trial, in the caller's shape. Scalars become Python numbers."""

        def reshape(array: NDArray[Any]) -> Any:
            array = array.reshape(self.shape + array.shape[1:])
            return array if array.ndim else array.item()

        return jax.tree.map(reshape, results)


class Finished(NamedTuple):
    """What is kept of a trial that has ended."""

    state: Any
    ledger: Ledger
    calls_to_watched: Any
    fault: Any
    done: Any


def trial_key(seed_words: Array, label: Array) -> Array:
    """A key that depends on the seed and the trial's label, and on nothing else in the batch."""
    key: Array = jax.random.wrap_key_data(seed_words, impl="threefry2x32")
    for part in label:
        key = jax.random.fold_in(key, part)
    return key


def finish(trial: Trial, done: Array) -> Finished:
    """The trial in types that NumPy can hold, with counts wide enough to be summed and priced."""
    ledger = jax.tree.map(lambda count: count.astype(jnp.int64), trial.ledger)
    calls = jnp.where(trial.calls_to_watched < 0, math.inf, trial.calls_to_watched.astype(float))
    return Finished(without_keys(trial.state), ledger, calls, trial.fault, jnp.asarray(done))


def without_keys(tree: Any) -> Any:
    """`tree` with each random key replaced by its raw words."""

    def plain(leaf: Array) -> Array:
        is_key = jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)
        return jax.random.key_data(leaf) if is_key else leaf

    return jax.tree.map(plain, tree)


def joined(parts: list[Any]) -> Any:
    """The results of consecutive chunks of trials, as one."""
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)
