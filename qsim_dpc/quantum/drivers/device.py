"""Many trials on a simulator, in compiled calls that ask nothing of the host.

The batch is cut into chunks, and no call does more than a few tenths of a second of work. Between
calls, progress is shown and Ctrl-C is heard.
"""

import functools
import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec
from numpy.typing import NDArray

from qsim_dpc._base import cores, devices, progress
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.quantum.drivers import chunks
from qsim_dpc.quantum.drivers.batch import Batch, Finished, Given
from qsim_dpc.quantum.drivers.layout import Layout, is_ordered, layout_for, trials_in_a_chunk
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.oracle import ranks
from qsim_dpc.quantum.protocol import AnyAlgorithm

_TRIALS_THAT_REPAY_A_SORT = 16


def run_on_device(algorithm: AnyAlgorithm, engine: Simulator, batch: Batch) -> Finished:
    """Run every trial. The algorithm must be a pytree, whose leaves are traced."""
    layout = layout_for(engine, batch)
    if layout.per_write > 1 and batch.only_compares:
        batch = _in_32_bits(batch)
    members, abandoned = list(_members_of_chunks(batch, layout)), threading.Event()

    @functools.lru_cache(maxsize=1)  # consecutive chunks mostly have the same tables
    def shared_from(first: int) -> chunks.Shared:
        window = batch.tables[first : first + layout.tables]
        arrays = window, batch.ordering(window) if is_ordered(engine, batch) else None
        if missing := layout.tables - len(window):
            arrays = jax.tree.map(lambda array: np.pad(array, ((0, missing), (0, 0))), arrays)
        everywhere = NamedSharding(chunks.mesh(layout), PartitionSpec())
        return chunks.Shared(*jax.device_put((algorithm, *arrays), everywhere))

    @in_64_bits
    def run_chunk(trials: NDArray[np.intp]) -> tuple[Finished, int]:
        first = 0 if layout.tables >= len(batch.tables) else int(batch.table_of[trials[0]])
        hands, places = _dealt(len(trials), layout)
        given = batch.trials(trials.take(hands, mode="clip"), hands < len(trials), first)
        spent = shown = 0
        with jax.default_device(layout.devices[0]):
            for report in _calls(shared_from(first), given, engine, layout):
                spent, calls = spent + int(report.spent.sum()), int(report.calls.sum())
                if batch.most_calls is not None and not report.paused.any():
                    calls = len(trials) * batch.most_calls  # what is left of a budget is done too
                if abandoned.is_set():
                    break
                advance(calls - shown)
                shown = calls
        return jax.tree.map(lambda array: np.asarray(array)[places], report.finished), spent

    total = None if batch.most_calls is None else batch.count * batch.most_calls
    with progress.task("Simulating oracle calls", total) as advance:
        try:
            each = cores.in_parallel if layout.threaded else map
            parts, spent = zip(*each(run_chunk, members), strict=True)
        finally:
            abandoned.set()  # for the other threads, after Ctrl-C or an error
    order = np.argsort(np.concatenate(members), kind="stable")
    finished: Finished = jax.tree.map(lambda *arrays: np.concatenate(arrays)[order], *parts)
    if layout.per_write > 1 and sum(spent):
        asked = int(finished.ledger.iterations.sum())
        devices.note_ticks(asked=asked, applied=layout.lanes * sum(spent))
    return finished


def _calls(
    shared: chunks.Shared, given: Given, engine: Simulator, layout: Layout
) -> Iterator[chunks.CallReport]:
    """The report of each call on one chunk, up to that in which its last trial ends."""
    if layout.whole:
        finished = chunks.run_whole(shared, given, engine, layout, has_one_function=True)
        nothing: Any = np.int64(0)
        yield chunks.CallReport(jax.block_until_ready(finished), nothing, nothing, nothing)
        return
    chunk, paused = chunks.begin(shared, given, engine, layout), True
    while paused:
        chunk, report = chunks.advance(chunk, shared, engine, layout)
        report = chunks.CallReport(report.finished, *jax.device_get(report[1:]))
        paused = bool(report.paused.any())
        yield report


def _in_32_bits(batch: Batch) -> Batch:
    """Each pass of a tick reads the table, so ranks halve that traffic."""
    repays = batch.count >= _TRIALS_THAT_REPAY_A_SORT * len(batch.tables)
    if repays and batch.tables.itemsize > 4:
        return replace(batch, tables=ranks(batch.tables))
    return batch


def _members_of_chunks(batch: Batch, layout: Layout) -> Iterator[NDArray[np.intp]]:
    """The trials by table, cut wherever a chunk would have too many trials or tables."""
    order = np.argsort(batch.table_of, kind="stable")
    table_of, start = batch.table_of[order], 0
    while start < batch.count:
        out_of_tables = int(np.searchsorted(table_of, table_of[start] + layout.tables))
        stop = min(start + trials_in_a_chunk(layout, batch), out_of_tables)
        yield order[start:stop]
        start = stop


def _dealt(count: int, layout: Layout) -> tuple[NDArray[np.intp], tuple[NDArray[np.intp], ...]]:
    """Places dealt out like cards, so that devices are equally busy; and where each trial went.

    The axes are device, group and lane. A single device or lane has no axis.
    """
    hands = np.arange(len(layout.devices) * layout.per_call).reshape(layout.per_call, -1).T
    shape = [len(layout.devices)] * (len(layout.devices) > 1) + [-1]
    hands = hands.reshape(shape + [layout.lanes] * (layout.lanes > 1))
    return hands, np.unravel_index(np.argsort(hands, axis=None)[:count], hands.shape)
