"""The kernels for one chunk of trials: `blank`, and then `advance` until it no longer pauses."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qsim_dpc._base import compiling, threefry
from qsim_dpc._base.compiling import Tree
from qsim_dpc._base.packing import Packed, packed
from qsim_dpc.quantum.drivers import trial as steps
from qsim_dpc.quantum.drivers.batch import Finished, Starts, finish, trial_key
from qsim_dpc.quantum.drivers.device import lanes
from qsim_dpc.quantum.drivers.device.calls import ProgressReport
from qsim_dpc.quantum.drivers.device.lanes import Lane
from qsim_dpc.quantum.drivers.device.plan import Plan
from qsim_dpc.quantum.drivers.trial import Ordering, Task, Trial
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.engines.extent import Extent
from qsim_dpc.quantum.engines.interface import Pace
from qsim_dpc.quantum.protocol import AnyAlgorithm

_ITERATIONS_LIKE_A_STEP = 8  # what marking, measuring and charging take


class Common(NamedTuple):
    """What all trials of a chunk have in common. Each device holds a copy."""

    algorithm: AnyAlgorithm
    tables: Array
    ordering: Ordering | None
    extent: Extent
    most_iterations: Any

    def completing(self, task: Task) -> Task:
        """The task with its tables."""
        return task._replace(tables=self.tables, ordering=self.ordering, extent=self.extent)

    def pace(self, plan: Plan) -> Pace:
        return Pace(self.most_iterations, plan.per_write, plan.lanes > 1 and plan.per_write > 1)


class Group(NamedTuple):
    """The group of trials that is being run: its `number`, and its `lanes` if it `has_begun`."""

    number: Array
    has_begun: Array
    lanes: Lane


class Chunk(NamedTuple):
    """One device's trials, in groups of `plan.lanes` that are run one after another.

    `finished` has a row for each group that has begun, as the trials' `Starts` have for each.
    """

    finished: Packed[Finished]
    group: Packed[Group]


@compiling.compiled("engine", "plan")
def blank(common: Packed[Common], starts: Packed[Starts], engine: Simulator, plan: Plan) -> Chunk:
    """The chunk before its first call, which is all zeros."""

    def one_lane(common: Common, start: Starts) -> tuple[Packed[Finished], Lane]:
        trial, task = _new_trial(common, plan, start), common.completing(start.task)
        request = steps.ask(common.algorithm, trial, task)
        room = engine.room(task.extent, request, common.pace(plan))
        lane = Lane(trial, room, jnp.int32(0), jnp.int32(0))
        return packed(finish(common.algorithm, trial)), lane

    def shapes(common: Packed[Common], starts: Packed[Starts]) -> Chunk:
        every = jax.vmap(_over_lanes(functools.partial(one_lane, common.unpacked()), plan))
        finished, all_lanes = every(starts.unpacked())
        return Chunk(finished, packed(Group(jnp.int32(0), jnp.bool_(False), _row_of(all_lanes, 0))))

    def zeros(common: Packed[Common], starts: Packed[Starts]) -> Chunk:
        like = jax.eval_shape(shapes, common, starts)

        def fill() -> Chunk:
            chunk: Chunk = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), like)
            return chunk

        return _as_planned(fill, plan)()

    return _on_each_device(zeros, plan, common, starts)


@compiling.compiled("engine", "plan", donated="chunk")
def advance(
    chunk: Chunk, common: Packed[Common], starts: Packed[Starts], engine: Simulator, plan: Plan
) -> tuple[Chunk, Packed[ProgressReport]]:
    """Go on until every trial has ended, or the call has done its share of work.

    The report counts the calls of all trials, and notes the iterations that one lane went through.
    """

    def advance_own(
        packed_common: Packed[Common], share: tuple[Chunk, Packed[Starts]]
    ) -> tuple[Chunk, Packed[ProgressReport]]:
        common, (chunk, starts) = packed_common.unpacked(), share
        is_real = (starts.unpacked().task.max_steps > 0).reshape(-1, plan.lanes).any(axis=1)
        groups = is_real.sum(dtype=jnp.int32)  # it is traced, so all numbers share one kernel

        def goes_on(carry: tuple[Packed[Finished], Group, Array]) -> Array:
            _, group, work = carry
            return jnp.logical_and(group.number < groups, work[0] < common.most_iterations)

        def next_group(carry: tuple[Packed[Finished], Group, Array]) -> Any:
            finished, group, work = carry
            own_starts = _row_of(starts, group.number).unpacked()
            so_far, *after = _run_group(common, group, own_starts, work, engine, plan)
            rows = jax.tree.map(lambda rows, row: rows.at[group.number].set(row), finished, so_far)
            return rows, *after

        before = chunk.finished, chunk.group.unpacked(), jnp.zeros(2, jnp.int64)
        finished, group, work = lax.while_loop(goes_on, next_group, before)
        calls = finished.unpacked().ledger.calls.sum() + group.lanes.applied.sum()
        report = ProgressReport(group.number < groups, calls, work[1])
        return Chunk(finished, packed(group)), packed(report)

    return _on_each_device(_as_planned(advance_own, plan), plan, common, (chunk, starts))


def _run_group(
    common: Common, group: Group, starts: Starts, work: Array, engine: Simulator, plan: Plan
) -> tuple[Packed[Finished], Group, Array]:
    """Advance one group's lanes until they end, or the call's work is used up.

    It gives the group's trials as far as they are, the group to go on with, and the `work`. That
    counts the iterations of one lane, with and without an allowance for the steps.
    """
    algorithm, task = common.algorithm, starts.task

    def any_running(lane: Lane) -> Array:
        running = _over_lanes(functools.partial(steps.running, algorithm), plan)
        return jnp.any(running(lane.trial, task.max_steps))

    def advance_one(lane: Lane, task: Task) -> tuple[Lane, Array]:
        pace, task = common.pace(plan), common.completing(task)
        return lanes.advance(algorithm, engine, pace, plan.lanes == 1, lane, task)

    def advance_all(carry: tuple[Lane, Array]) -> tuple[Lane, Array]:
        lane, spent = _over_lanes(advance_one, plan)(carry[0], task)
        return lane, carry[1] + spent.max() + jnp.array([_ITERATIONS_LIKE_A_STEP, 0])

    fresh = _over_lanes(functools.partial(_new_trial, common, plan), plan)(starts)
    lane = group.lanes._replace(
        trial=compiling.select(group.has_begun, group.lanes.trial, fresh),
        mask=jnp.where(group.has_begun, group.lanes.mask, lanes.NO_MASK),
    )
    lane, work = lax.while_loop(
        lambda carry: any_running(carry[0]) & (carry[1][0] < common.most_iterations),
        advance_all,
        (lane, work),
    )
    so_far = _over_lanes(lambda trial: packed(finish(algorithm, trial)), plan)(lane.trial)
    is_paused = any_running(lane)
    return so_far, Group(group.number + ~is_paused, is_paused, lane), work


def _new_trial(common: Common, plan: Plan, start: Starts) -> Trial:
    key = trial_key(start.stream, threefry.IN_ONE_WORD if plan.one_function else None)
    return steps.begin(common.algorithm, key, common.completing(start.task), *start.arguments)


def _row_of(tree: Tree, group: Array | int) -> Tree:
    selected: Tree = jax.tree.map(lambda array: array[group], tree)
    return selected


def _over_lanes(function: Callable[..., Tree], plan: Plan) -> Callable[..., Tree]:
    return function if plan.lanes == 1 else jax.vmap(function)


def _as_planned(function: Callable[..., Tree], plan: Plan) -> Callable[..., Tree]:
    """`function`, compiled as one function for one core if the plan asks for that."""
    return compiling.one_function(function) if plan.one_function else function


def everywhere(plan: Plan) -> Any:
    """The place of an array of which each device holds a copy."""
    is_alone = len(plan.devices) == 1
    return plan.devices[0] if is_alone else NamedSharding(_mesh(plan), PartitionSpec())


def _mesh(plan: Plan) -> Mesh:
    return Mesh(np.array(plan.devices), "trials")


def _on_each_device(
    function: Callable[[Packed[Common], Any], Tree],
    plan: Plan,
    common: Packed[Common],
    shares: object,
) -> Tree:
    """Call `function` on each device. Of several, device k takes row k of `shares`.

    The devices never communicate.
    """
    if len(plan.devices) == 1:
        return function(common, shares)

    def on_one(common: Packed[Common], shares: object) -> Any:
        return jax.tree.map(lambda array: array[None], function(common, _row_of(shares, 0)))

    results: Tree = jax.shard_map(
        on_one,
        mesh=_mesh(plan),
        in_specs=(PartitionSpec(), PartitionSpec("trials")),
        out_specs=PartitionSpec("trials"),
        check_vma=False,  # a loop's first state is the same on all devices, and its next is not
    )(common, shares)
    return results
