"""A batch of trials on a simulator: cut into chunks, sent to the devices, and gathered again."""

import functools
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import compiling, devices, progress
from qsim_dpc._base.packing import Packed, packed
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum.drivers.batch import Batch, Finished, Starts, ordering_of
from qsim_dpc.quantum.drivers.device import calls, chunks
from qsim_dpc.quantum.drivers.device.plan import (
    Plan,
    chunks_of,
    entries_in_a_pass,
    is_ordered,
    plan_for,
)
from qsim_dpc.quantum.engines import Simulator, require_memory
from qsim_dpc.quantum.oracle import jax_keeps, ranks
from qsim_dpc.quantum.protocol import AnyAlgorithm, traits_of

_TRIALS_THAT_REPAY_A_SORT = 16
_MOST_ENTRIES_TO_SEND_AGAIN = 2**13  # with each call; placing them on the device takes longer

Members = tuple[Plan, NDArray[np.intp]]


def run_on_device(algorithm: AnyAlgorithm, engine: Simulator, batch: Batch) -> Finished:
    """Run every trial. The algorithm must be a pytree, whose leaves are traced."""
    traits = traits_of(algorithm)
    plan, entries = plan_for(engine, traits, batch), entries_in_a_pass(engine, traits, batch)
    if plan.per_write > 1 and traits.only_compares and batch.tables.itemsize > 4:
        batch = replace(batch, tables=_in_32_bits(batch.tables, batch.count))
    extent, table_bytes = plan.extent(batch.size), batch.tables[: plan.tables].nbytes
    require_memory(
        engine,
        batch.size,
        table_bytes,
        with_phases=traits.has_phases,
        is_whole=not extent.is_padded,
    )

    @functools.lru_cache(maxsize=1)  # consecutive chunks mostly have the same tables
    def common_from(first: int) -> Packed[chunks.Common]:
        tables = batch.tables[first : first + plan.tables]
        ordering = ordering_of(tables, traits) if is_ordered(engine, traits) else None
        arrays = jax.tree.map(
            lambda array: _padded(array, plan, extent.capacity), (tables, ordering)
        )
        if arrays[0].size > _MOST_ENTRIES_TO_SEND_AGAIN or not plan.threaded:
            # Waiting frees the padded copy before a state is made.
            arrays = jax.block_until_ready(jax.device_put(arrays, chunks.everywhere(plan)))
        tables, ordering = arrays
        return packed(
            chunks.Common(algorithm, tables, ordering, extent, plan.most_iterations(entries))
        )

    def run_chunk(members: Members, advance: progress.Advance) -> tuple[Packed[Finished], int]:
        chunk_plan, trials = members
        first = 0 if plan.tables >= len(batch.tables) else int(batch.table_of[trials[0]])
        hands = _dealt(chunk_plan)
        dealt_trials = trials.take(hands, mode="clip")
        starts = batch.starts(dealt_trials, hands < len(trials), extent.capacity, first)
        own = common_from(first), packed(starts, shared_axes=hands.ndim), engine, chunk_plan
        rows, reports = _run_chunk(*own, advance)
        if batch.most_calls is not None:  # what is left of a budget is done too
            advance(len(trials) * batch.most_calls - int(reports[-1].done.sum()))
        finished = jax.tree.map(
            lambda array: _gathered(np.asarray(array), hands.ndim, chunk_plan)[: len(trials)], rows
        )
        return finished, chunk_plan.lanes * sum(int(report.note.sum()) for report in reports)

    members = list(chunks_of(plan, batch, entries))
    total = None if batch.most_calls is None else batch.count * batch.most_calls
    with progress.task("Simulating oracle calls", total) as advance:
        results = calls.each_chunk(run_chunk, members, advance, threaded=plan.threaded)
    parts, applied = zip(*results, strict=True)
    done = np.concatenate([trials for _, trials in members])
    order = slice(None) if (done[1:] > done[:-1]).all() else np.argsort(done)
    finished: Finished = jax.tree.map(lambda *rows: np.concatenate(rows)[order], *parts).unpacked()
    if plan.per_write > 1 and sum(applied):
        devices.note_ticks(asked=int(finished.ledger.iterations.sum()), applied=sum(applied))
    return finished


def _run_chunk(
    common: Packed[chunks.Common],
    starts: Packed[Starts],
    engine: Simulator,
    plan: Plan,
    advance: progress.Advance,
) -> tuple[Packed[Finished], list[calls.ProgressReport]]:
    """The rows of a chunk whose trials have all ended, and the report of each call."""
    arguments, options = (common, starts, engine, plan), {"on_one_core": plan.on_one_core}

    def call(chunk: chunks.Chunk) -> tuple[chunks.Chunk, calls.ProgressReport]:
        chunk, report = chunks.advance(chunk, *arguments, **options)
        return chunk, report.unpacked()

    with jax.default_device(plan.devices[0]):
        chunk, reports = calls.to_the_end(call, chunks.blank(*arguments, **options), advance)
    return chunk.finished, reports


def _in_32_bits(tables: Numbers, trials: int) -> Numbers:
    """Tables with the same order, if that is cheap. Each pass of a tick reads the table."""
    with np.errstate(over="ignore"):
        narrow = tables.astype(np.float32 if tables.dtype.kind == "f" else np.int32)
    if np.array_equal(narrow, tables) and jax_keeps(narrow):
        return narrow
    return ranks(tables) if trials >= _TRIALS_THAT_REPAY_A_SORT * len(tables) else tables


def _padded(array: Numbers, plan: Plan, capacity: int) -> Numbers:
    return compiling.padded(compiling.padded(array, capacity), plan.tables, axis=0)


@functools.lru_cache(maxsize=compiling.MOST_KEPT)
def _dealt(plan: Plan) -> NDArray[np.intp]:
    """A chunk's places, dealt out like cards so that devices are equally busy.

    The axes are device, group and lane. A single device or lane has no axis.
    """
    hands = np.arange(len(plan.devices) * plan.per_call).reshape(plan.per_call, -1).T
    shape = [len(plan.devices)] * (len(plan.devices) > 1) + [-1]
    return hands.reshape(shape + [plan.lanes] * (plan.lanes > 1))


def _gathered(array: NDArray[Any], axes: int, plan: Plan) -> NDArray[Any]:
    """The rows of an array in the order before they were dealt. For one device it is a view."""
    hands = array.reshape(len(plan.devices), plan.per_call, *array.shape[axes:])
    return hands.swapaxes(0, 1).reshape(len(plan.devices) * plan.per_call, *array.shape[axes:])
