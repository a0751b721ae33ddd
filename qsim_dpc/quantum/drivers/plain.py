"""Trials of an algorithm that is a plain function of a `BlackBox` and a generator.

Each trial pauses at its next round, so that the rounds of many share a job on a backend, or a call
of the kernel on a simulator. Trials are coroutines and take turns in a fixed order, on one thread.
"""

import contextvars
import functools
import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import greenlet
import jax
import numpy as np

from qsim_dpc._base import progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.black_box import BlackBox, Log, Services
from qsim_dpc.quantum.drivers.device.single import AskedRound, SingleRounds
from qsim_dpc.quantum.drivers.host import MOST_MASKS_EXPECTED
from qsim_dpc.quantum.engines import Engine, HostEngine, is_simulator
from qsim_dpc.quantum.protocol import Request

PlainAlgorithm = Callable[[BlackBox, np.random.Generator], Any]
MeasureRounds = Callable[[Sequence[AskedRound]], list[int]]


def is_plain(algorithm: object) -> bool:
    """Whether an algorithm is a plain function, and not an object with five of them."""
    return callable(algorithm) and not hasattr(algorithm, "ask")


def run_plain(
    algorithm: PlainAlgorithm,
    engine: Engine,
    batch: Batch,
    logs: Sequence[Log],
    allowance: Callable[[], float],
    record: bool,
) -> list[Any]:
    """Each trial's answer. `logs` has what the trials were charged, also if one of them raises."""
    measure_rounds: MeasureRounds
    if is_simulator(engine):
        simulator = SingleRounds(engine, batch.size, batch.count)
        width, measure_rounds = simulator.width, simulator.measure
    else:
        simulator, width, measure_rounds = None, batch.count, functools.partial(_shots, engine)
    measure = _wait_for if width > 1 else lambda asked: measure_rounds([asked])[0]
    indices = np.arange(batch.size)
    services = Services(engine, indices, measure, simulator, allowance, batch.max_steps, record)

    def run_trial(trial: int) -> Any:
        stream, log = batch.streams[trial], logs[trial]
        box = BlackBox(batch.tables[batch.table_of[trial]], stream, services, log)
        try:
            return algorithm(box, np.random.default_rng(stream))
        finally:
            log.is_over = True

    trials = [functools.partial(run_trial, trial) for trial in range(batch.count)]
    on_device = nullcontext() if simulator is None else jax.default_device(simulator.device)
    answers = []
    with on_device, progress.task(f"Trials on {engine.name}", batch.count) as advance:
        for start in range(0, batch.count, width):
            group = trials[start : start + width]
            answers += _in_lockstep(group, measure_rounds) if width > 1 else [group[0]()]
            advance(len(group))
    return answers


def _wait_for(asked: AskedRound) -> int:
    """Hand this trial's round to `_in_lockstep`, and go on with the index that it measured."""
    driver = greenlet.getcurrent().parent
    if driver is None:
        raise InputError("a box cannot be used from another thread than its trial's")
    return int(driver.switch(asked))


def _in_lockstep(trials: Sequence[Callable[[], Any]], measure_rounds: MeasureRounds) -> list[Any]:
    """Run each trial up to its next round, in order, then measure those rounds, until all end."""
    coroutines = [greenlet.greenlet(trial) for trial in trials]
    for coroutine in coroutines:
        coroutine.gr_context = contextvars.copy_context()
    latest = [coroutine.switch() for coroutine in coroutines]  # a round, or else the answer
    while waiting := [k for k, coroutine in enumerate(coroutines) if not coroutine.dead]:
        for k, index in zip(waiting, measure_rounds([latest[k] for k in waiting]), strict=True):
            latest[k] = coroutines[k].switch(index)
    return latest


def _shots(engine: HostEngine, rounds: Sequence[AskedRound]) -> list[int]:
    """One measured index for each round.

    A plain function cannot say what it will ask next. So the engine is told to expect the present
    masks again, at every length up to the best for a single marked entry.
    """
    masks, requests = (
        np.stack([asked.marked for asked in rounds]),
        [asked.request for asked in rounds],
    )
    distinct = np.unique(masks, axis=0)
    fewest_first = distinct[np.argsort(distinct.sum(axis=1), kind="stable")]
    longest = math.ceil(math.pi / 4 * math.sqrt(engine.padded_size(masks.shape[1])))
    engine.expect(fewest_first[:MOST_MASKS_EXPECTED], range(longest + 1))
    iterations = np.array([request.iterations for request in requests])
    phases = [request.phases for request in requests]
    initial = next((request.initial for request in requests if request.initial is not None), None)
    measured = engine.measure_rounds(masks, Request(None, iterations, -1, phases, initial))
    return list(measured.tolist())
