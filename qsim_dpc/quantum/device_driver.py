"""Many trials on a simulator, each one's whole loop compiled and run without leaving the device."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qsim_dpc._base import compiling, cores, progress, seeds
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.quantum import driver
from qsim_dpc.quantum.batch import Batch, Finished, finish, joined, trial_key
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.layout import Layout, layout_for
from qsim_dpc.quantum.protocol import Algorithm


class Shared(NamedTuple):
    """What all trials have in common. Each device holds a copy."""

    algorithm: Algorithm[Any]
    tables: Any
    watched: Any
    seed_words: Any
    max_steps: Any


def run_on_device(algorithm: Algorithm[Any], engine: Simulator, batch: Batch) -> Finished:
    """Run every trial. The algorithm must be a pytree, whose leaves are traced."""
    layout = layout_for(algorithm, engine, batch)
    words = seeds.seed_words(batch.seed)
    shared = jax.device_put(
        Shared(algorithm, batch.tables, batch.watched, words, batch.max_steps),
        NamedSharding(_mesh(layout), PartitionSpec()),
    )
    # A chunk's trials are dealt out like cards, so that the devices are equally busy.
    per_chunk = len(layout.devices) * layout.per_call
    hands = np.arange(per_chunk).reshape(layout.per_call, -1).T
    places = np.argsort(hands, axis=None)

    @in_64_bits
    def run_chunk(start: int) -> Finished:
        chunk = batch.labels[start : start + per_chunk]
        labels, counts = chunk.take(hands, axis=0, mode="clip"), (hands < len(chunk)).sum(axis=1)
        results = _run_chunk(
            shared, labels, counts, engine, layout, has_one_function=layout.one_function
        )
        return Finished(*jax.tree.map(lambda all_: np.asarray(all_)[places[: len(chunk)]], results))

    parts = []
    starts = range(0, len(batch.labels), per_chunk)
    each = cores.in_parallel(run_chunk, starts) if layout.threaded else map(run_chunk, starts)
    with progress.task("Simulating trials", len(batch.labels)) as advance:
        for part in each:
            parts.append(part)
            advance(len(part.done))
    return Finished(*joined(parts))


def _mesh(layout: Layout) -> Mesh:
    return Mesh(np.array(layout.devices), "trials")


@compiling.compiled("engine", "layout")
def _run_chunk(
    shared: Shared, labels: Array, counts: Array, engine: Simulator, layout: Layout
) -> Any:
    """Device k runs the first `counts[k]` trials of `labels[k]`. The devices never communicate."""

    def run_own(shared: Shared, labels: Array, counts: Array) -> Any:
        return _run_trials(shared, labels[0], counts[0], engine, layout)

    if len(layout.devices) == 1:
        return run_own(shared, labels, counts)
    copied, split = PartitionSpec(), PartitionSpec("trials")
    return jax.shard_map(
        run_own,
        mesh=_mesh(layout),
        in_specs=(copied, split, split),
        out_specs=split,
        check_vma=False,  # a loop's first state is the same on all devices, and its next is not
    )(shared, labels, counts)


def _run_trials(
    shared: Shared, labels: Array, count: Array, engine: Simulator, layout: Layout
) -> Any:
    """The first `count` trials of `labels`. As `count` is traced, any number shares one kernel."""
    algorithm, tables = shared.algorithm, shared.tables
    run_trial = functools.partial(driver.run_trial, algorithm, engine)
    loop = compiling.one_function(run_trial) if layout.one_function else run_trial

    def run_one(row: Array) -> Finished:
        label = labels[row]
        table = tables[0] if len(tables) == 1 else tables[label[0]]
        steps = jnp.where(row < count, shared.max_steps, 0)
        trial = loop(trial_key(shared.seed_words, label), table, shared.watched[label[0]], steps)
        return finish(trial, algorithm.done(trial.state))

    # One trace serves both for the shapes of the results and for the loop.
    run_group = jax.jit(run_one if layout.lanes == 1 else jax.vmap(run_one))
    groups = jnp.arange(len(labels)).reshape(-1, layout.lanes)
    groups = groups[:, 0] if layout.lanes == 1 else groups

    def store(group: Array, results: Any) -> Any:
        return jax.tree.map(
            lambda all_, new: all_.at[group].set(new), results, run_group(groups[group])
        )

    shapes = run_group.eval_shape(groups[0])
    results = jax.tree.map(lambda s: jnp.zeros((len(groups), *s.shape), s.dtype), shapes)
    results = lax.fori_loop(0, -(-count // layout.lanes), store, results)
    return jax.tree.map(
        lambda array: array.reshape(len(labels), *array.shape[groups.ndim :]), results
    )
