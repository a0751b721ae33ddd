"""Trials stepped from Python, for engines that cannot be traced and for a record of every step.

All trials take their next step together, so that an engine can serve them with one job. The steps
themselves are those of `trial`, so the two drivers agree trial by trial.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base import compiling, devices, progress
from qsim_dpc._base.types import Mask
from qsim_dpc.quantum.drivers import trial as steps
from qsim_dpc.quantum.drivers.batch import Batch, Finished, finish, trial_key
from qsim_dpc.quantum.drivers.device.plan import devices_for
from qsim_dpc.quantum.drivers.trial import Task, Trial
from qsim_dpc.quantum.engines import Engine, HostEngine, Simulator, is_simulator
from qsim_dpc.quantum.engines.extent import Whole
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import threshold_masks
from qsim_dpc.quantum.protocol import AnyAlgorithm, Outcome, Request, Traits, traits_of

MOST_MASKS_EXPECTED = 16


class Step(NamedTuple):
    """One round or read of one trial, and its ledger afterwards.

    Attributes:
        request: What the algorithm asked for.
        outcome: What it was told: `index`, `hit` and `value`. Iterating an open state has no
            outcome, and measuring one has only an `index`.
        ledger: The charges up to here.
    """

    request: Request
    outcome: Outcome | None
    ledger: Ledger


def run_on_host(
    algorithm: AnyAlgorithm, engine: Engine, batch: Batch, record: bool = False
) -> tuple[Finished, list[list[Step]]]:
    """Run every trial. With `record`, also list each trial's steps."""
    if not is_simulator(engine):
        _announce_likely_rounds(engine, traits_of(algorithm), batch)
    with jax.default_device(devices_for(batch.size, batch.count if is_simulator(engine) else 1)[0]):
        return _step_until_done(algorithm, engine, batch, record)


def _announce_likely_rounds(engine: HostEngine, traits: Traits, batch: Batch) -> None:
    """Tell the engine which masks and lengths to expect, so that it can fetch their shots ahead.

    A mask with t entries marked is met with probability 1/(t + 1), so the smallest come first.
    """
    if traits.lengths is not None:
        masks = batch.tables if traits.marks == "mask" else threshold_masks(batch.tables[0])
        engine.expect(masks[:MOST_MASKS_EXPECTED], traits.lengths())


def _step_until_done(
    algorithm: AnyAlgorithm, engine: Engine, batch: Batch, record: bool
) -> tuple[Finished, list[list[Step]]]:
    count = batch.count
    # Rounding the number of lanes up lets batches of similar size share their compilations.
    lanes = np.arange(1 << (count - 1).bit_length())
    what = f"stepping {count:,} trials of {batch.size:,} entries together"
    devices.require_memory(40 * len(lanes) * batch.size, what, "use fewer trials")
    streams, arguments, tasks = batch.starts(lanes.clip(max=count - 1), lanes < count, batch.size)
    tasks = tasks._replace(
        tables=jax.device_put(batch.tables[tasks.table, None]), extent=Whole(batch.size)
    )

    trials = _begin(algorithm, streams, arguments, tasks)
    recorded: list[list[Step]] = [[] for _ in range(count)]
    with progress.task(f"Rounds on {engine.name}", None) as advance:
        while True:
            active, requests, masks, keys = _mark(algorithm, trials, tasks)
            if not active.any():
                break
            measured = _measure(engine, keys, masks, requests, np.asarray(active))
            if batch.folds_padding:
                measured %= batch.size
            trials, outcomes = _charge(algorithm, trials, tasks, requests, measured, active)
            if record:
                step = Step(compiling.without_keys(requests), outcomes, trials.ledger)
                _record_active_lanes(recorded, step, active)
            advance(1)
    results = jax.tree.map(lambda array: np.asarray(array)[:count], _finish(algorithm, trials))
    return results, recorded


def _measure(engine: Engine, keys: Array, masks: Array, requests: Request, active: Mask) -> Any:
    """A measured index for each lane. An outside engine is asked for real rounds only."""
    if is_simulator(engine):
        return _simulate(engine, keys, masks, requests, active)
    rounds = jax.tree.map(np.asarray, requests._replace(query=None))
    wanted = np.flatnonzero(active & (rounds.read == -1) & (rounds.iterations >= 0))
    measured = np.zeros(len(active), np.int32)
    if len(wanted):
        wanted_rounds = jax.tree.map(lambda array: array[wanted], rounds)
        measured[wanted] = engine.measure_rounds(np.asarray(masks)[wanted], wanted_rounds)
    return measured


def _record_active_lanes(recorded: list[list[Step]], lanes: Step, active: Array) -> None:
    arrays, structure = jax.tree.flatten(jax.tree.map(np.asarray, lanes))
    for lane in np.flatnonzero(active):
        leaves = (array[lane] if array.ndim > 1 else array[lane].item() for array in arrays)
        recorded[lane].append(jax.tree.unflatten(structure, leaves))


@compiling.compiled()
@functools.partial(jax.vmap, in_axes=(None, 0, 0, 0))
def _begin(
    algorithm: AnyAlgorithm, stream: Array, arguments: tuple[Array, ...], task: Task
) -> Trial:
    return steps.begin(algorithm, trial_key(stream), task, *arguments)


@compiling.compiled()
@functools.partial(jax.vmap, in_axes=(None, 0, 0))
def _mark(algorithm: AnyAlgorithm, trial: Trial, task: Task) -> tuple[Array, Request, Array, Array]:
    """For each lane: whether it runs on, its request, its mask, and its measurement's key."""
    return steps.running(algorithm, trial, task.max_steps), *steps.mark(algorithm, trial, task)


@compiling.compiled("engine")
def _simulate(
    engine: Simulator, keys: Array, masks: Array, requests: Request, active: Array
) -> Array:
    requests = requests._replace(iterations=jnp.where(active, requests.iterations, 0))
    return jax.vmap(engine.measure)(keys, masks, requests)


@compiling.compiled()
@functools.partial(jax.vmap, in_axes=(None, 0, 0, 0, 0, 0))
def _charge(
    algorithm: AnyAlgorithm,
    trial: Trial,
    task: Task,
    request: Request,
    measured: Array,
    active: Array,
) -> tuple[Trial, Outcome]:
    """Charge each active lane for its step and tell it the outcome. Others stay as they are."""
    charged, outcome = steps.charge(algorithm, trial, task, request, measured)
    return jax.tree.map(lambda new, old: jnp.where(active, new, old), charged, trial), outcome


@compiling.compiled()
def _finish(algorithm: AnyAlgorithm, trials: Trial) -> Finished:
    return jax.vmap(functools.partial(finish, algorithm))(trials)
