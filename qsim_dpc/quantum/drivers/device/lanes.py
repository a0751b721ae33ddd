"""A trial that can pause within a round, alone or in one of many lanes.

Under `vmap` a loop lasts as long as that of its slowest lane, so lanes that ran whole rounds would
mostly wait. In a *tick* each lane takes a few iterations of its own round. A lane whose round is
then over is measured and charged, and begins its next round in the next tick.

Only the iterations are split up here. Requests, marks and charges are those of `trial`.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import subjaxprs
from jax.tree_util import Partial

from qsim_dpc._base import compiling
from qsim_dpc.quantum.drivers import trial as steps
from qsim_dpc.quantum.drivers.trial import Task, Trial
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.engines.interface import Marking, Pace
from qsim_dpc.quantum.protocol import AnyAlgorithm, PyTree, Request, traits_of

_MOST_OPERATIONS_TO_REPEAT = 16
NO_MASK = -2


class Lane(NamedTuple):
    """A trial, and the round that it is in.

    Attributes:
        room: What the engine keeps of the round.
        applied: The round's iterations so far.
        mask: The position of the threshold that was last marked, 0 for a fixed mask, or `NO_MASK`.
    """

    trial: Trial
    room: PyTree
    applied: Array
    mask: Array


def advance(
    algorithm: AnyAlgorithm, engine: Simulator, pace: Pace, is_alone: bool, lane: Lane, task: Task
) -> tuple[Lane, Array]:
    """The lane a little further on, and the iterations that this took, idle ones included."""
    running = is_alone or steps.running(algorithm, lane.trial, task.max_steps)
    request = steps.ask(algorithm, lane.trial, task)
    request = request._replace(iterations=jnp.where(running, request.iterations, 0))
    mask, marking = _marking(algorithm, request, task, lane.mask)
    # Only noise uses this key. Otherwise XLA drops it, and derives it only to measure.
    room, is_over, applied, spent = engine.advance(
        steps.measurement_key(lane.trial),
        lane.room,
        lane.applied,
        task.extent,
        marking,
        request,
        pace,
    )

    def charged() -> Trial:
        key = steps.measurement_key(lane.trial)
        measured = engine.observe(key, room, task.extent, marking, request)
        return steps.charge(algorithm, lane.trial, task, request, measured)[0]

    if is_alone and is_over is True:
        trial = charged()
    elif is_alone:
        trial = compiling.branch(jnp.asarray(is_over), charged, lane.trial)
    else:  # a branch under `vmap` would give each lane a copy of all tables
        trial = compiling.select(is_over & running, charged(), lane.trial)
    return Lane(trial, room, jnp.where(is_over, 0, applied), mask), spent


def _marking(
    algorithm: AnyAlgorithm, request: Request, task: Task, last: Array
) -> tuple[Array, Marking]:
    """What the request marks, and the number by which its mask can be recognised."""
    of = Partial(functools.partial(steps.mask, algorithm, request), task)
    marking = Marking(of, is_cheap=functools.partial(_is_cheap, algorithm, request, task))
    if (marks := traits_of(algorithm).marks) is None:
        return last, marking
    mask = jnp.int32(0) if marks == "mask" else request.query.position
    if task.ordering is not None:
        marking = marking._replace(marked=task.count_marked(mask), in_order=task.in_order)
    if not task.extent.is_padded:  # only tiles keep their marks
        return last, marking
    return mask, marking._replace(is_new=mask != last)


def _is_cheap(algorithm: AnyAlgorithm, request: Request, task: Task) -> bool:
    """Whether `marks` is so short that repeating it in each pass beats a mask for each lane."""
    value, index = task.entry(jnp.int32(0)), jnp.int32(0)
    program = jax.make_jaxpr(functools.partial(algorithm.marks, request.query))(value, index)
    return _count_operations(program.jaxpr) <= _MOST_OPERATIONS_TO_REPEAT


def _count_operations(program: Any) -> int:
    return len(program.eqns) + sum(map(_count_operations, subjaxprs(program)))
