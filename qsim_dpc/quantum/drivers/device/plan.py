"""How work is laid out over devices, cores, lanes and calls.

A trial's key does not depend on any of this, so a plan changes the time and not the results.
The sizes for a GPU are those that were fastest on an H200; see docs/methods/gpu.md.
"""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jax import Device
from numpy.typing import NDArray

from qsim_dpc._base import compiling, cores, devices, memory
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.engines.extent import Extent, Tiled, Whole, capacity_for
from qsim_dpc.quantum.protocol import Traits

# A CPU core iterates this many entries in about the time that a GPU takes to launch its kernels.
_ENTRIES_TO_A_CORE = 2**18
# Entries times iterations in one call: a few tenths of a second, for progress and for Ctrl-C.
_WORK_OF_A_CALL = {"cpu": 2**28, "gpu": 2**35}
_FEWEST_ENTRIES_THAT_COUNT = {"cpu": 2**12, "gpu": 2**23}  # below it, an iteration is no faster
_FEWEST_IN_ONE_FUNCTION = 2**9

_LARGEST_IN_ONE_FUNCTION = 2**21  # entries; XLA copies a state into such a function, and out again
_LARGEST_IN_THE_CACHE = 2**23  # entries; a second read of fewer costs less than an idle core
_LARGEST_IN_TILES = 2**30  # entries; the padding of more would pass 32 bits
_LARGEST_FOR_THREADS = 2**17  # entries; on more, XLA itself spreads a whole pass over the cores
_CORES_THAT_REPAY_SPREADING = 4  # for each trial; a pass that is spread takes three times the work
_TRIALS_IN_ONE_FUNCTION = 512
_TRIALS_WITH_OWN_ARRAYS = 16  # each is as long as the capacity, and is copied for every call
_MOST_TRIALS_IN_A_CPU_CALL = 128
_ENTRIES_IN_A_CPU_CALL = 2**20
_TABLES_IN_A_CPU_CALL = 8

_MOST_LANES = 2**15
_ORDERED_LANES = 512
_ENTRIES_THAT_FILL_A_GPU = 2**26
_FREE_PADDING = 2**22  # entries, whose passes take less time than a tick's launches
_SHARE_OF_FREE_MEMORY = 0.25  # lanes need their own copies of what a loop carries
_PER_WRITE_OF_ONE_STATE = 8


class Plan(NamedTuple):
    """The shape of the work in one call. Each value gets a compilation of its own.

    Attributes:
        devices: The devices that share each call's trials equally.
        lanes: The trials that one device runs side by side, under `vmap`.
        per_call: The most trials that one device is given at once; a multiple of `lanes`.
        tables: The tables that go with those trials.
        per_write: The iterations to one write of the state. Above 1, lanes advance in ticks.
        capacity: The length to which tables are padded, to be gone over in tiles. With `None` they
            are taken whole, and each size has its own kernel.
        one_function: Whether a call is compiled as one function, for one core.
        threaded: Whether several calls run at once, one on each core.
    """

    devices: tuple[Device, ...]
    lanes: int = 1
    per_call: int = 1
    tables: int = 1
    per_write: int = 1
    capacity: int | None = None
    one_function: bool = False
    threaded: bool = False

    @property
    def on_one_core(self) -> bool:
        """Whether a call keeps to one core, and is compiled with the options for that."""
        return self.one_function or self.capacity is not None

    def extent(self, size: int) -> Extent:
        """How this plan's kernels go over a table of this size."""
        return Whole(size) if self.capacity is None else Tiled.of(size, self.capacity)

    def most_iterations(self, size: int) -> np.int32:
        """About how many iterations each lane takes on `size` entries before a call pauses."""
        kind = "cpu" if self.devices[0].platform == "cpu" else "gpu"
        fewest = _FEWEST_IN_ONE_FUNCTION if self.one_function else _FEWEST_ENTRIES_THAT_COUNT[kind]
        most = _WORK_OF_A_CALL[kind] // max(self.lanes * size, fewest)
        # A CPU feels the arithmetic that the passes of one write repeat.
        writes = most // self.per_write ** (2 if kind == "cpu" else 1)
        return np.int32(self.per_write * max(writes, 1))


def devices_for(size: int, trials: int = 1) -> list[Device]:
    """Unless the user has chosen, a GPU takes only work that would keep the CPU's cores busy."""
    return devices.for_work(large=size * trials >= _ENTRIES_TO_A_CORE * min(trials, cores.count()))


def is_ordered(engine: Simulator, traits: Traits) -> bool:
    """Whether rounds are measured on an ordering of the table, and never pass over its entries."""
    return not engine.holds_state and traits.marks is not None


def entries_in_a_pass(engine: Simulator, traits: Traits, batch: Batch) -> int:
    return 1 if is_ordered(engine, traits) else batch.size


def plan_for(engine: Simulator, traits: Traits, batch: Batch) -> Plan:
    """The plan for a batch. A GPU wants many lanes, and a CPU one trial at a time on each core."""
    entries = entries_in_a_pass(engine, traits, batch)
    if is_ordered(engine, traits):
        workers = tuple(devices.for_work(large=False)[:1])
    else:
        workers = tuple(devices_for(batch.size, batch.count)[: batch.count])
    if _takes_ticks(workers[0]):
        return _plan_in_ticks(workers, engine, entries, batch)
    tables = 1 if len(batch.tables) == 1 and not batch.is_pooled else _TABLES_IN_A_CPU_CALL
    largest = _LARGEST_FOR_THREADS if _leaves_cores_idle(batch.count) else _LARGEST_IN_ONE_FUNCTION
    if traits.any_size and entries <= largest:
        per_call = _TRIALS_WITH_OWN_ARRAYS if batch.arguments else _TRIALS_IN_ONE_FUNCTION
        capacity = capacity_for(batch.size) if batch.size <= _LARGEST_IN_ONE_FUNCTION else None
        tables = tables if batch.size <= _LARGEST_FOR_THREADS else 1
        return Plan(workers, 1, per_call, tables, 1, capacity, True, threaded=len(workers) == 1)
    is_real = engine.holds_state and traits.any_size and not traits.has_phases
    per_entry = engine.bytes_per_entry() + batch.tables.itemsize
    if is_real and _takes_long_tiles(batch.size, batch.count, per_entry):
        return Plan(workers, capacity=capacity_for(batch.size), threaded=len(workers) == 1)
    lanes = engine.side_by_side(entries)
    lanes = 1 if batch.count < lanes // 2 else lanes
    per_call = min(_MOST_TRIALS_IN_A_CPU_CALL, max(lanes, _ENTRIES_IN_A_CPU_CALL // entries))
    per_call -= per_call % lanes
    tables = min(tables if batch.is_pooled else len(batch.tables), per_call * len(workers))
    threaded = len(workers) == 1 and entries <= _LARGEST_FOR_THREADS
    return Plan(workers, lanes, per_call, tables, threaded=threaded)


def plan_for_states(
    size: int, count: int = 1, device: Device | None = None, *, is_real: bool = False
) -> Plan:
    """For rounds that belong to no trial: side by side on a GPU, and one to a core on a CPU."""
    device = device or devices_for(size, count)[0]
    if _takes_ticks(device):
        fit = max(_ENTRIES_THAT_FILL_A_GPU // (4 * size), 1)  # a state and its phases are complex
        lanes = min(compiling.rounded_up(count, bits=1), fit)
        return Plan((device,), lanes, lanes, lanes, _PER_WRITE_OF_ONE_STATE)
    if is_real and _takes_long_tiles(size):
        return Plan((device,), capacity=capacity_for(size))
    if size > _LARGEST_FOR_THREADS:
        return Plan((device,))
    return Plan((device,), capacity=capacity_for(size), one_function=True, threaded=True)


def _leaves_cores_idle(states: int) -> bool:
    """Whether a core for each state would leave so many idle that XLA had better spread a pass."""
    return cores.count() >= _CORES_THAT_REPAY_SPREADING * states


def _takes_long_tiles(size: int, states: int = 1, bytes_per_entry: int = 0) -> bool:
    """Whether large real states are gone over in tiles, each state on a core of its own.

    A tile is summed while it is in the cache, so an iteration reads the memory once and not twice.
    Complex amplitudes gain nothing from that, since their arithmetic takes the longer.
    """
    if not _LARGEST_IN_ONE_FUNCTION < size <= _LARGEST_IN_TILES or _leaves_cores_idle(states):
        return False
    if states < cores.count() and size <= _LARGEST_IN_THE_CACHE:
        return False
    further_states = min(states, cores.count()) - 1
    return (
        further_states * size * bytes_per_entry <= _SHARE_OF_FREE_MEMORY * memory.available_bytes()
    )


def chunks_of(plan: Plan, batch: Batch, entries: int) -> Iterator[tuple[Plan, NDArray[np.intp]]]:
    """The trials by table, cut wherever a chunk would have too many trials or tables."""
    order = np.argsort(batch.table_of, kind="stable")
    table_of, start, most = batch.table_of[order], 0, plan.per_call
    if plan.threaded and plan.lanes == 1:  # so that long trials keep all cores busy to the end
        fit = int(plan.most_iterations(entries)) // max(batch.most_calls or 0, 1)
        most = min(most, max(fit, 1))
    while start < batch.count:
        left = int(np.searchsorted(table_of, int(table_of[start]) + plan.tables)) - start
        chunk_plan = narrowed(plan, left, entries) if batch.is_pooled else plan
        stop = start + min(len(plan.devices) * min(most, chunk_plan.per_call), left)
        yield chunk_plan, order[start:stop]
        start = stop


def narrowed(plan: Plan, count: int, entries: int) -> Plan:
    """The plan for the first of `count` trials of a pool, whose widths are powers of two.

    Lanes that only pad cost a GPU as much as the others. Where that matters, the trials are
    split between a narrower call and later ones.
    """
    per_device = -(-count // len(plan.devices))
    if plan.per_write == 1 or per_device >= plan.lanes:
        return plan
    lanes = min(compiling.rounded_up(per_device, bits=1), plan.lanes)
    if (lanes - per_device) * entries > max(_FREE_PADDING, lanes * entries // 8):
        lanes //= 2
    return plan._replace(lanes=lanes, per_call=lanes)


def _takes_ticks(device: Device) -> bool:
    """Whether lanes advance in ticks on this device.

    A CPU gains nothing from ticks, but can be made to take them, to check the GPU's path.
    """
    return device.platform != "cpu" or os.environ.get("QSIM_DPC_TICKS") == "1"


def _plan_in_ticks(
    workers: tuple[Device, ...], engine: Simulator, entries: int, batch: Batch
) -> Plan:
    """As few calls as memory allows, equally wide. Widths are rounded, to share compilations."""
    tables = len(batch.tables)
    if batch.is_pooled and tables > 1:
        tables = max(compiling.rounded_up(tables, bits=1), _TABLES_IN_A_CPU_CALL)
    if entries < batch.size:  # a round is a few numbers, so one width serves all batches
        return Plan(workers, _ORDERED_LANES, _ORDERED_LANES, min(tables, _ORDERED_LANES))
    trials, widest = -(-batch.count // len(workers)), _most_lanes(workers, engine, batch)
    if batch.is_pooled:
        lanes = min(compiling.rounded_up(trials, bits=1), widest)
    else:
        lanes = compiling.rounded_up(-(-trials // -(-trials // widest)), bits=5)
    # A lane idles for half a tick in each round, and rounds grow with √N.
    per_write = 2 if batch.size <= 2**12 else 4 if batch.size <= 2**17 else 8
    if lanes == 1:
        per_write = _PER_WRITE_OF_ONE_STATE
    return Plan(workers, lanes, lanes, min(tables, lanes * len(workers)), per_write)


def _most_lanes(workers: tuple[Device, ...], engine: Simulator, batch: Batch) -> int:
    """The lanes that fit: a power of two, so that a small change in memory compiles nothing new."""
    per_lane = batch.size * (engine.bytes_per_entry() + batch.tables.itemsize)
    fit = int(_SHARE_OF_FREE_MEMORY * min(map(devices.free_bytes, workers)) / per_lane)
    lanes = min(fit, _MOST_LANES, _ENTRIES_THAT_FILL_A_GPU // batch.size)
    return 1 << (max(lanes, 1).bit_length() - 1)
