"""Many trials on a simulator, each one's whole loop compiled and run without leaving the device."""

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from qsim_dpc._base import progress, seeds
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.quantum import driver
from qsim_dpc.quantum.batch import Batch, Finished, finish, joined, trial_key
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.protocol import Algorithm

_CAPACITY = 128  # trials that one call has room for; it runs only as many as it is given
_ENTRIES_PER_CALL = 2**20  # keeps calls short enough for a progress bar and for Ctrl-C
_LARGEST_FOR_THREADS = 2**17  # above this XLA itself spreads one pass over the cores


def run_on_device(algorithm: Algorithm[Any], engine: Simulator, batch: Batch) -> Finished:
    """Run every trial. The algorithm must be a pytree, whose leaves are traced."""
    side_by_side = engine.side_by_side(batch.size)
    if len(batch.labels) < side_by_side // 2:
        side_by_side = 1
    per_call = min(_CAPACITY, max(side_by_side, _ENTRIES_PER_CALL // batch.size))
    per_call -= per_call % side_by_side
    shared = jax.device_put((algorithm, batch.tables, batch.watched, seeds.seed_words(batch.seed)))

    @in_64_bits
    def run_chunk(start: int) -> Finished:
        chunk = batch.labels[start : start + per_call]
        labels = np.pad(chunk, ((0, _CAPACITY - len(chunk)), (0, 0)))
        results = _run_chunk(*shared, labels, len(chunk), batch.max_steps, engine, side_by_side)
        return Finished(*jax.tree.map(lambda array: np.asarray(array)[: len(chunk)], results))

    parts = []
    starts = range(0, len(batch.labels), per_call)
    with progress.task("Simulating trials", len(batch.labels)) as advance:
        for part in _each(run_chunk, starts, threaded=batch.size <= _LARGEST_FOR_THREADS):
            parts.append(part)
            advance(len(part.done))
    return Finished(*joined(parts))


def _each(run: Callable[[int], Finished], starts: range, threaded: bool) -> Iterator[Finished]:
    """The chunks in order. The first runs alone, so that the kernel is compiled only once."""
    yield run(starts[0])
    if not threaded or len(starts) <= 2:
        yield from map(run, starts[1:])
        return
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield from pool.map(run, starts[1:])
    finally:
        pool.shutdown(cancel_futures=True)


@functools.partial(jax.jit, static_argnames=("engine", "side_by_side"))
def _run_chunk(
    algorithm: Algorithm[Any],
    tables: Array,
    watched: Array,
    seed_words: Array,
    labels: Array,
    count: Any,
    max_steps: Any,
    engine: Simulator,
    side_by_side: int,
) -> Any:
    """The first `count` trials of `labels`. As `count` is traced, any number shares one kernel."""

    def run_one(row: Array) -> Finished:
        label = labels[row]
        table = tables[0] if len(tables) == 1 else tables[label[0]]
        key, steps = trial_key(seed_words, label), jnp.where(row < count, max_steps, 0)
        trial = driver.run_trial(algorithm, engine, key, table, watched[label[0]], steps)
        return finish(trial, algorithm.done(trial.state))

    # One trace serves both for the shapes of the results and for the loop.
    run_group = jax.jit(run_one if side_by_side == 1 else jax.vmap(run_one))
    groups = jnp.arange(_CAPACITY).reshape(-1, side_by_side)
    groups = groups[:, 0] if side_by_side == 1 else groups

    def store(group: Array, results: Any) -> Any:
        return jax.tree.map(
            lambda all_, new: all_.at[group].set(new), results, run_group(groups[group])
        )

    shapes = run_group.eval_shape(groups[0])
    results = jax.tree.map(lambda s: jnp.zeros((len(groups), *s.shape), s.dtype), shapes)
    results = lax.fori_loop(0, -(-count // side_by_side), store, results)
    return jax.tree.map(
        lambda array: array.reshape(_CAPACITY, *array.shape[groups.ndim :]), results
    )
