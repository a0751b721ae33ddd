"""A trial that can pause within a round, alone or in one of many lanes.

Under `vmap` a loop lasts as long as that of its slowest lane, so lanes that ran whole rounds would
mostly wait. In a *tick* each lane takes a few iterations of its own round. A lane whose round is
then over is measured and charged, and begins its next round in the next tick.

Only the iterations are split up here. Requests, marks and charges are those of `driver`.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import subjaxprs
from jax.tree_util import Partial

from qsim_dpc.quantum.drivers import trial as driver
from qsim_dpc.quantum.drivers.layout import Layout
from qsim_dpc.quantum.drivers.trial import Task, Trial
from qsim_dpc.quantum.engines import Simulator, Statevector, statevector, subspace
from qsim_dpc.quantum.engines.statevector import measure_state, requested_round
from qsim_dpc.quantum.protocol import AnyAlgorithm, Request

Tree = TypeVar("Tree")

_MOST_OPERATIONS_TO_REPEAT = 16


class Underway(NamedTuple):
    """The iterations of the present round that have been applied, and the state after them."""

    applied: Array
    turned: statevector.Turned


class Lane(NamedTuple):
    """`underway` is `None` on an engine that holds no state."""

    trial: Trial
    underway: Underway | None


def no_round_yet(
    algorithm: AnyAlgorithm, engine: Simulator, trial: Trial, task: Task
) -> Underway | None:
    """Room for a lane's state. A closed form holds none."""
    if not isinstance(engine, Statevector):
        return None

    def first_state() -> statevector.Turned:
        request, marked, _ = driver.mark(algorithm, trial, task)
        return statevector.begin(requested_round(engine, marked, task.size, request))

    shapes = jax.eval_shape(first_state)
    return Underway(jnp.int32(0), jax.tree.map(lambda s: jnp.zeros(s.shape, s.dtype), shapes))


def advance(
    algorithm: AnyAlgorithm, engine: Simulator, layout: Layout, lane: Lane, task: Task
) -> tuple[Lane, Array]:
    """The lane a little further on, and the iterations that this took, idle ones included.

    Alone, a lane takes a real branch. Among others it computes both sides, and keeps its own.
    """
    branch = lax.cond if layout.lanes == 1 else _both_and_select
    running = layout.lanes == 1 or driver.running(algorithm, lane.trial, task.max_steps)
    request = driver.ask(algorithm, lane.trial, task.size)
    request = request._replace(iterations=jnp.where(running, request.iterations, 0))
    key = driver.measurement_key(lane.trial)

    def charged(measured: Array) -> Trial:
        return driver.charge(algorithm, lane.trial, task, request, measured)[0]

    if lane.underway is None or not isinstance(engine, Statevector):
        if task.ordering is None:
            trial = charged(engine.measure(key, driver.mask(algorithm, request, task), request))
        else:
            marked = task.count_marked(request.query)
            place = subspace.measure_place(key, marked, task.size, request, engine.fidelity)
            trial = charged(task.in_order(place))
        trial = trial if layout.lanes == 1 else _select(running, trial, lane.trial)
        return Lane(trial, None), jnp.int32(0)

    applied, turned = lane.underway
    left = jnp.maximum(request.iterations, 0) - applied
    if layout.lanes > 1 and layout.per_write > 1:
        round_ = requested_round(
            engine, _marks_in_a_tick(algorithm, request, task), task.size, request
        )
        count = spent = jnp.int32(layout.per_write)
        stored = statevector.tick(round_, turned.amplitudes, applied, layout.per_write)
        turned = turned._replace(amplitudes=stored)
    else:
        round_ = requested_round(engine, driver.mask(algorithm, request, task), task.size, request)
        count = jnp.minimum(left, layout.most_iterations)
        spent = layout.per_write * statevector.writes(count, layout.per_write)
        turned = branch(
            applied == 0, lambda _: statevector.begin(round_), lambda kept: kept, turned
        )
        turned = statevector.iterate(round_, turned, applied, count, layout.per_write)

    # The oracle changes no probability, so the turned state can be measured as it is.
    is_over = left <= count
    trial = branch(
        is_over & running,
        lambda state: charged(measure_state(engine, key, state, request)),
        lambda _: lane.trial,
        turned.amplitudes,
    )
    return Lane(trial, Underway(jnp.where(is_over, 0, applied + count), turned)), spent


def _marks_in_a_tick(algorithm: AnyAlgorithm, request: Request, task: Task) -> Array | Partial:
    """A comparison is repeated in each pass, which beats storing a mask for each lane."""
    marks = Partial(functools.partial(driver.mask, algorithm, request), task)
    value, index = task.entry(jnp.int32(0)), jnp.int32(0)
    program = jax.make_jaxpr(functools.partial(algorithm.marks, request.query))(value, index)
    return marks if _operations(program.jaxpr) <= _MOST_OPERATIONS_TO_REPEAT else marks()


def _operations(program: Any) -> int:
    return len(program.eqns) + sum(map(_operations, subjaxprs(program)))


def _select(condition: Array | bool, chosen: Tree, otherwise: Tree) -> Tree:
    selected: Tree = jax.tree.map(functools.partial(jnp.where, condition), chosen, otherwise)
    return selected


def _both_and_select(
    condition: Array, chosen: Callable[..., Tree], otherwise: Callable[..., Tree], *operands: object
) -> Tree:
    """As `lax.cond`, which under `vmap` would give each lane a copy of all tables."""
    return _select(condition, chosen(*operands), otherwise(*operands))
