"""Spreading calls of a compiled kernel over the CPU's cores. JAX releases the GIL during each."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def count() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Result], items: Sequence[Item], *, alone: int = 1
) -> Iterator[Result]:
    """`work` of each item, in order. The first `alone` run singly, so a kernel compiles once."""
    yield from map(work, items[:alone])
    if len(items) <= alone + 1:
        yield from map(work, items[alone:])
        return
    pool = ThreadPoolExecutor(count())
    try:
        yield from pool.map(work, items[alone:])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # after Ctrl-C, the caller stops the rest
