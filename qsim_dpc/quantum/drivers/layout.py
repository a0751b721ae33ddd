"""How work is laid out over devices, cores, lanes and calls.

A trial's key does not depend on any of this, so the layout changes the time and not the results.
The sizes for a GPU are those that were fastest on an H200; see docs/gpu.md.
"""

import os
from typing import NamedTuple

from jax import Device

from qsim_dpc._base import cores, devices
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.engines import Simulator, Subspace

# A CPU core iterates this many entries in about the time that a GPU takes to launch its kernels.
_ENTRIES_TO_A_CORE = 2**18
# Entries times iterations in one call: a few tenths of a second, for progress and for Ctrl-C.
_WORK_OF_A_CALL = {"cpu": 2**28, "gpu": 2**35}
_WORK_OF_WHOLE_TRIALS = 2**30  # their states stay in the cache
_FEWEST_ENTRIES_THAT_COUNT = {"cpu": 2**12, "gpu": 2**23}  # below it, an iteration is no faster

_MOST_TRIALS_IN_A_CPU_CALL = 128
_ENTRIES_IN_A_CPU_CALL = 2**20
_LARGEST_FOR_THREADS = 2**17  # above this XLA itself spreads one pass over the cores
_LARGEST_FOR_ONE_FUNCTION = 2**15  # above this, XLA's libraries gain more than dispatch loses
_ENTRIES_IN_A_CALL_OF_STATES = 2**13
_POOLED_TABLES = 8
_ORDERED_LANES, _ORDERED_PER_CALL = 32, 512

_MOST_LANES = 2**15
_ENTRIES_THAT_FILL_A_GPU = 2**26
_SHARE_OF_FREE_MEMORY = 0.25  # lanes need their own copies of what a loop carries
_PER_WRITE_OF_ONE_STATE = 8


class Layout(NamedTuple):
    """The shape of the work in one call. Each value gets a compilation of its own.

    Attributes:
        devices: They share each call's trials equally.
        lanes: The trials that one device runs side by side, under `vmap`.
        per_call: The most trials that one device is given at once; a multiple of `lanes`.
        tables: The tables that go with those trials.
        per_write: The iterations to one write of the state. Above 1, lanes advance in ticks.
        most_iterations: A call pauses after about this many iterations of each lane.
        threaded: Whether several calls run at once, one on each core.
        whole: Whether trials are short enough to run with no pause, each as one function.
    """

    devices: tuple[Device, ...]
    lanes: int
    per_call: int
    tables: int
    per_write: int
    most_iterations: int
    threaded: bool = False
    whole: bool = False


def devices_for(size: int, trials: int = 1) -> list[Device]:
    """Unless the user has chosen, a GPU takes only work that would keep the CPU's cores busy."""
    return devices.for_work(large=size * trials >= _ENTRIES_TO_A_CORE * min(trials, cores.count()))


def layout_for(engine: Simulator, batch: Batch) -> Layout:
    """A GPU wants wide batches, while a CPU does best with one trial at a time on each core."""
    if is_ordered(engine, batch):
        return _without_passes(batch)
    chosen = tuple(devices_for(batch.size, batch.count)[: batch.count])
    if _takes_ticks(chosen[0]):
        return _in_ticks(chosen, engine, batch)
    # A user's algorithm may hold operations, such as a sort, that one function cannot.
    whole = batch.is_plain and batch.size <= _LARGEST_FOR_ONE_FUNCTION and _whole_trials(batch) > 0
    lanes = engine.side_by_side(batch.size)
    if whole or batch.count < lanes // 2:
        lanes = 1
    per_call = min(_MOST_TRIALS_IN_A_CPU_CALL, max(lanes, _ENTRIES_IN_A_CPU_CALL // batch.size))
    per_call -= per_call % lanes
    tables = min(_POOLED_TABLES if batch.is_pooled else len(batch.tables), per_call * len(chosen))
    most = _most_iterations(chosen[0], lanes * batch.size, 1)
    threaded = len(chosen) == 1 and batch.size <= _LARGEST_FOR_THREADS
    return Layout(chosen, lanes, per_call, tables, 1, most, threaded, whole)


def is_ordered(engine: Simulator, batch: Batch) -> bool:
    """Whether rounds are measured on an ordering of the table, and never pass over its entries."""
    return isinstance(engine, Subspace) and batch.marks is not None


def _without_passes(batch: Batch) -> Layout:
    """A round is a few numbers, so one device and one width serve all batches."""
    device = devices.for_work(large=False)[0]
    tables = min(_POOLED_TABLES if batch.is_pooled else len(batch.tables), _ORDERED_PER_CALL)
    most = _most_iterations(device, 64 * _ORDERED_LANES, 1)
    return Layout((device,), _ORDERED_LANES, _ORDERED_PER_CALL, tables, 1, most, threaded=True)


def trials_in_a_chunk(layout: Layout, batch: Batch) -> int:
    """Trials that cannot pause go in smaller chunks, the larger their budget is."""
    most = min(layout.per_call, _whole_trials(batch)) if layout.whole else layout.per_call
    return len(layout.devices) * most


def _whole_trials(batch: Batch) -> int:
    """How many trials one call can run to their end. A step takes as long as 4,096 entries."""
    if batch.most_calls is None:
        return 0
    return _WORK_OF_WHOLE_TRIALS // (max(batch.most_calls, 1) * max(batch.size, 4096))


def layout_of_one_state(device: Device, size: int) -> Layout:
    """For `amplify` and estimation, which have one state and no trials."""
    per_write = _PER_WRITE_OF_ONE_STATE if _takes_ticks(device) else 1
    return Layout((device,), 1, 1, 1, per_write, _most_iterations(device, size, per_write))


def layout_of_states(size: int, count: int) -> Layout:
    """For sign tests, which have a state each: side by side on a GPU, and in turn on a CPU."""
    device = devices_for(size, count)[0]
    if _takes_ticks(device):
        fit = max(_ENTRIES_THAT_FILL_A_GPU // (4 * size), 1)  # a state and its phases are complex
        lanes, per_write = min(_rounded_up(count, bits=1), fit), _PER_WRITE_OF_ONE_STATE
        most = _most_iterations(device, lanes * size, per_write)
        return Layout((device,), lanes, lanes, lanes, per_write, most)
    per_call = min(max(_ENTRIES_IN_A_CALL_OF_STATES // size, 1), 16)
    most, is_small = _most_iterations(device, per_call * size, 1), size <= _LARGEST_FOR_THREADS
    return Layout((device,), 1, per_call, per_call, 1, most, threaded=is_small, whole=is_small)


def _takes_ticks(device: Device) -> bool:
    """A CPU gains nothing from them, but can be made to take them, to check the GPU's path."""
    return device.platform != "cpu" or os.environ.get("QSIM_DPC_TICKS") == "1"


def _in_ticks(chosen: tuple[Device, ...], engine: Simulator, batch: Batch) -> Layout:
    """As few calls as memory allows, equally wide. Widths are rounded, to share compilations."""
    trials, widest = -(-batch.count // len(chosen)), _widest(chosen, engine, batch)
    calls = -(-trials // widest)
    lanes = _rounded_up(-(-trials // calls), bits=1 if batch.is_pooled else 3)
    tables = len(batch.tables)
    if batch.is_pooled and tables > 1:
        tables = max(_rounded_up(tables, bits=1), _POOLED_TABLES)
    # A lane idles for half a tick in each round, and rounds grow with √N.
    per_write = 2 if batch.size <= 2**12 else 4 if batch.size <= 2**17 else 8
    if lanes == 1:
        per_write = _PER_WRITE_OF_ONE_STATE
    most = _most_iterations(chosen[0], lanes * batch.size, per_write)
    return Layout(chosen, lanes, lanes, min(tables, lanes * len(chosen)), per_write, most)


def _widest(chosen: tuple[Device, ...], engine: Simulator, batch: Batch) -> int:
    """A power of two, so that a small change in free memory does not cause a new compilation."""
    per_lane = batch.size * (engine.bytes_per_entry() + batch.tables.itemsize)
    fit = int(_SHARE_OF_FREE_MEMORY * min(map(devices.free_bytes, chosen)) / per_lane)
    lanes = min(fit, _MOST_LANES, _ENTRIES_THAT_FILL_A_GPU // batch.size)
    return 1 << (max(lanes, 1).bit_length() - 1)


def _most_iterations(device: Device, entries: int, per_write: int) -> int:
    kind = "cpu" if device.platform == "cpu" else "gpu"
    most = _WORK_OF_A_CALL[kind] // max(entries, _FEWEST_ENTRIES_THAT_COUNT[kind])
    writes = most // per_write ** (2 if kind == "cpu" else 1)  # a CPU feels the repeated arithmetic
    return per_write * max(writes, 1)


def _rounded_up(count: int, bits: int) -> int:
    """The next number that has only this many significant bits."""
    unit = 1 << max(count.bit_length() - bits, 0)
    return -(-count // unit) * unit
