"""How a batch of trials is laid out over calls, lanes, cores and devices.

A trial's key does not depend on any of this, so the layout changes the time and not the results.
"""

from typing import Any, NamedTuple

from qsim_dpc._base import devices
from qsim_dpc.quantum.algorithms.bbht import Search
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.protocol import Algorithm

_CAPACITY = 128
_ENTRIES_PER_CALL = 2**20  # keeps calls short enough for a progress bar and for Ctrl-C
_LARGEST_FOR_THREADS = 2**17  # above this XLA itself spreads one pass over the cores
_LARGEST_FOR_ONE_FUNCTION = 2**15  # above this, XLA's libraries gain more than dispatch loses

_MOST_LANES_ON_A_GPU = 4096
_ENTRIES_THAT_FILL_A_GPU = 2**26
_SHARE_OF_FREE_MEMORY = 0.25  # lanes need their own copies of what a loop carries


class Layout(NamedTuple):
    """Each value gets a compilation of its own.

    Attributes:
        devices: They share each call's trials equally.
        lanes: The trials that one device runs side by side, under `vmap`.
        per_call: The most trials that one device runs in one call; a multiple of `lanes`.
        threaded: Whether several calls run at once, one on each core.
        one_function: Whether a trial is compiled by `compiling.one_function`.
    """

    devices: tuple[Any, ...]
    lanes: int
    per_call: int
    threaded: bool = False
    one_function: bool = False


def layout_for(algorithm: Algorithm[Any], engine: Simulator, batch: Batch) -> Layout:
    """A GPU wants wide batches, while a CPU does best with one trial at a time on each core."""
    chosen = tuple(devices.in_use()[: 1 if len(batch.labels) == 1 else None])
    if chosen[0].platform != "cpu":
        lanes = 1 if len(batch.labels) == 1 else _lanes_that_fit(chosen, engine, batch)
        return Layout(chosen, lanes, per_call=lanes)
    # A user's algorithm may hold operations, such as a sort, that one function cannot.
    is_plain = isinstance(algorithm, DurrHoyer | Search)
    one_function = is_plain and batch.size <= _LARGEST_FOR_ONE_FUNCTION
    lanes = engine.side_by_side(batch.size)
    if one_function or len(batch.labels) < lanes // 2:
        lanes = 1
    per_call = min(_CAPACITY, max(lanes, _ENTRIES_PER_CALL // batch.size))
    threaded = len(chosen) == 1 and batch.size <= _LARGEST_FOR_THREADS
    return Layout(chosen, lanes, per_call - per_call % lanes, threaded, one_function)


def _lanes_that_fit(chosen: tuple[Any, ...], engine: Simulator, batch: Batch) -> int:
    """A power of two, so that a small change in free memory does not cause a new compilation."""
    free = min(map(devices.free_bytes, chosen)) - batch.tables.nbytes
    per_lane = batch.size * (engine.bytes_per_entry() + batch.tables.itemsize)
    fit = int(_SHARE_OF_FREE_MEMORY * free / per_lane)
    lanes = min(fit, _MOST_LANES_ON_A_GPU, _ENTRIES_THAT_FILL_A_GPU // batch.size)
    return 1 << (max(lanes, 1).bit_length() - 1)
