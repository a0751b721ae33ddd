"""The one loop that bounds the work of a call.

No call of a kernel does more than a few tenths of a second of work. Between calls, progress is
shown and Ctrl-C is heard.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qsim_dpc._base import cores, progress
from qsim_dpc._base.precision import in_64_bits

Carry = TypeVar("Carry")
Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


class ProgressReport(NamedTuple):
    """What the host learns after a call. With several devices, each member has a row for each.

    Attributes:
        paused: Whether there is more to do.
        done: The work so far, in the units of the progress bar.
        note: Whatever else the caller wants of each call.
    """

    paused: Any
    done: Any
    note: Any


def to_the_end(
    call: Callable[[Carry], tuple[Carry, ProgressReport]], carry: Carry, advance: progress.Advance
) -> tuple[Carry, list[ProgressReport]]:
    """Call a kernel on its own result until it no longer pauses, and give all its reports."""
    reports: list[ProgressReport] = []
    shown = 0
    while not reports or reports[-1].paused.any():
        carry, report = call(carry)
        reports.append(ProgressReport(*map(np.asarray, report)))
        done = int(reports[-1].done.sum())
        advance(done - shown)
        shown = done
    return carry, reports


def each_chunk(
    run: Callable[[Chunk, progress.Advance], Result],
    chunks: Sequence[Chunk],
    advance: progress.Advance,
    *,
    threaded: bool,
) -> list[Result]:
    """The result of each chunk. After Ctrl-C or an error, other threads stop at their next call."""
    if len(chunks) == 1:
        return [run(chunks[0], advance)]
    abandoned = threading.Event()

    def advance_or_stop(amount: int) -> None:
        if abandoned.is_set():
            raise CancelledError
        advance(amount)

    run_one = in_64_bits(lambda chunk: run(chunk, advance_or_stop))
    try:
        return list(cores.in_parallel(run_one, chunks, alone=0 if threaded else len(chunks)))
    finally:
        abandoned.set()
