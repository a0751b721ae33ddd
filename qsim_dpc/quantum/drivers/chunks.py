"""The compiled calls of the device driver, each on one chunk of trials.

`run_whole` takes short trials from beginning to end. For all others, `begin` is followed by calls
of `advance`, each of which pauses after a bounded amount of work, even within a round.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from qsim_dpc._base import compiling
from qsim_dpc.quantum.drivers import lanes
from qsim_dpc.quantum.drivers import trial as driver
from qsim_dpc.quantum.drivers.batch import Finished, Given, finish, trial_key
from qsim_dpc.quantum.drivers.lanes import Lane, Underway
from qsim_dpc.quantum.drivers.layout import Layout
from qsim_dpc.quantum.drivers.trial import Ordering, Task, Trial
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.protocol import AnyAlgorithm

Tree = TypeVar("Tree")

_ITERATIONS_LIKE_A_STEP = 8  # what marking, measuring and charging take


class Shared(NamedTuple):
    """What all trials of a chunk have in common. Each device holds a copy."""

    algorithm: AnyAlgorithm
    tables: Array
    ordering: Ordering | None

    def given_to(self, task: Task) -> Task:
        """The task with its tables."""
        return task._replace(tables=self.tables, ordering=self.ordering)


class Chunk(NamedTuple):
    """One device's trials, in groups of `layout.lanes` that are run one after another.

    Attributes:
        tasks: Without the tables, which are shared.
        underway: The rounds of the group that is being run.
        group: The number of that group.
        groups: How many groups hold real trials. It is traced, so all numbers share one kernel.
    """

    trials: Trial
    tasks: Task
    underway: Underway | None
    group: Array
    groups: Array


class CallReport(NamedTuple):
    """What the host learns after a call. `spent` counts the iterations of one lane."""

    finished: Finished
    paused: Array
    spent: Array
    calls: Array


@compiling.compiled("engine", "layout")
def run_whole(shared: Shared, given: Given, engine: Simulator, layout: Layout) -> Finished:
    """The plain loop of `driver`, for one trial after another."""

    @compiling.one_function
    def run_trial(algorithm: AnyAlgorithm, key: Array, table: Array, task: Task) -> Trial:
        return driver.run_trial(algorithm, engine, key, task._replace(tables=table[None]))

    def run_own(shared: Shared, given: Given) -> Finished:
        @jax.jit  # one trace serves both for the shapes of the results and for the loop
        def run_one(number: Array) -> Finished:
            stream, _, task = _group(given, number)
            table = shared.given_to(task).entries()
            trial = run_trial(shared.algorithm, trial_key(stream), table, task._replace(table=None))
            return finish(shared.algorithm, trial)

        def store(number: Array, results: Finished) -> Finished:
            return _stored(results, number, run_one(number))

        shapes = run_one.eval_shape(jnp.int32(0))
        results = jax.tree.map(lambda s: jnp.zeros((layout.per_call, *s.shape), s.dtype), shapes)
        count = jnp.sum(given.task.max_steps > 0, dtype=jnp.int32)
        finished: Finished = lax.fori_loop(jnp.int32(0), count, store, results)
        return finished

    return _on_each_device(run_own, layout, shared, given)


@compiling.compiled("engine", "layout")
def begin(shared: Shared, given: Given, engine: Simulator, layout: Layout) -> Chunk:
    """The chunk before its first step."""

    def begin_one(shared: Shared, stream: Array, own: Any, task: Task) -> Trial:
        task = shared.given_to(task)
        return driver.begin(shared.algorithm, trial_key(stream), task, *own)

    def room_for_one(shared: Shared, trial: Trial, task: Task) -> Underway | None:
        task = shared.given_to(task)
        return lanes.no_round_yet(shared.algorithm, engine, trial, task)

    def begin_own(shared: Shared, given: Given) -> Chunk:
        trials = jax.vmap(_each_lane(functools.partial(begin_one, shared), layout))(*given)
        tasks = given.task
        room = _each_lane(functools.partial(room_for_one, shared), layout)
        is_real = (tasks.max_steps > 0).reshape(-1, layout.lanes).any(axis=1)
        underway = room(*_group((trials, tasks), 0))
        return Chunk(trials, tasks, underway, jnp.int32(0), is_real.sum(dtype=jnp.int32))

    return _on_each_device(begin_own, layout, shared, given)


@compiling.compiled("engine", "layout", donated="chunk")
def advance(
    chunk: Chunk, shared: Shared, engine: Simulator, layout: Layout
) -> tuple[Chunk, CallReport]:
    """Go on until every trial has ended, or the call has done its share of work."""

    def advance_own(shared: Shared, chunk: Chunk) -> tuple[Chunk, CallReport]:
        def goes_on(carry: tuple[Chunk, Array, Array]) -> Array:
            chunk, work, _ = carry
            return (chunk.group < chunk.groups) & (work < layout.most_iterations)

        def next_group(carry: tuple[Chunk, Array, Array]) -> tuple[Chunk, Array, Array]:
            chunk, work, spent = carry
            trial, task = _group((chunk.trials, chunk.tasks), chunk.group)
            lane, work, spent, running = _run_group(
                shared, Lane(trial, chunk.underway), task, work, spent, engine, layout
            )
            trials = _stored(chunk.trials, chunk.group, lane.trial)
            group = jnp.where(running, chunk.group, chunk.group + 1)
            return Chunk(trials, chunk.tasks, lane.underway, group, chunk.groups), work, spent

        chunk, _, spent = lax.while_loop(goes_on, next_group, (chunk, jnp.int64(0), jnp.int64(0)))
        finish_one = functools.partial(finish, shared.algorithm)
        finished = jax.vmap(_each_lane(finish_one, layout))(chunk.trials)
        pending = 0 if chunk.underway is None else chunk.underway.applied.sum()
        calls = finished.ledger.calls.sum() + pending
        return chunk, CallReport(finished, chunk.group < chunk.groups, spent, calls)

    return _on_each_device(advance_own, layout, shared, chunk)


def _run_group(
    shared: Shared,
    lane: Lane,
    task: Task,
    work: Array,
    spent: Array,
    engine: Simulator,
    layout: Layout,
) -> tuple[Lane, Array, Array, Array]:
    """Advance one group's lanes until they end or `work` is used up; and whether any goes on."""

    def any_running(lane: Lane) -> Array:
        running = _each_lane(functools.partial(driver.running, shared.algorithm), layout)
        return jnp.any(running(lane.trial, task.max_steps))

    def advance_one(lane: Lane, task: Task) -> tuple[Lane, Array]:
        task = shared.given_to(task)
        return lanes.advance(shared.algorithm, engine, layout, lane, task)

    def advance_all(carry: tuple[Lane, Array, Array]) -> tuple[Lane, Array, Array]:
        lane, work, spent = carry
        lane, iterations = _each_lane(advance_one, layout)(lane, task)
        return lane, work + iterations.max() + _ITERATIONS_LIKE_A_STEP, spent + iterations.max()

    lane, work, spent = lax.while_loop(
        lambda carry: any_running(carry[0]) & (carry[1] < layout.most_iterations),
        advance_all,
        (lane, work, spent),
    )
    return lane, work, spent, any_running(lane)


def _group(tree: Tree, group: Array | int) -> Tree:
    selected: Tree = jax.tree.map(lambda array: array[group], tree)
    return selected


def _stored(tree: Tree, group: Array, new: Tree) -> Tree:
    stored: Tree = jax.tree.map(lambda all_, one: all_.at[group].set(one), tree, new)
    return stored


def _each_lane(function: Callable[..., Tree], layout: Layout) -> Callable[..., Tree]:
    return function if layout.lanes == 1 else jax.vmap(function)


def mesh(layout: Layout) -> Mesh:
    """The devices, along one axis."""
    return Mesh(np.array(layout.devices), "trials")


def _on_each_device(
    function: Callable[[Shared, Any], Tree], layout: Layout, shared: Shared, own: object
) -> Tree:
    """With several devices, device k takes row k of `own`. They never communicate."""
    if len(layout.devices) == 1:
        return function(shared, own)

    def on_one(shared: Shared, own: object) -> Any:
        return jax.tree.map(lambda array: array[None], function(shared, _group(own, 0)))

    results: Tree = jax.shard_map(
        on_one,
        mesh=mesh(layout),
        in_specs=(PartitionSpec(), PartitionSpec("trials")),
        out_specs=PartitionSpec("trials"),
        check_vma=False,  # a loop's first state is the same on all devices, and its next is not
    )(shared, own)
    return results
