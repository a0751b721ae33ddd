"""Turning a vectorised function of the index into a table, a block at a time."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from qsim_dpc._base import checks, compiling, devices, memory, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Indices, Numbers

_BLOCK = 2**18


@in_64_bits
def tabulated(function: Callable[[Any], Any], size: int) -> Numbers:
    """`function` at 0 … `size` − 1. It never sees an index beyond those."""
    if not callable(function):
        raise InputError(f"function must be callable, got {checks.shown(function)}")
    block = min(size, _BLOCK)
    with (
        jax.default_device(devices.for_work(large=size > _BLOCK)[0]),
        progress.task("Tabulating", size) as advance,
    ):
        evaluate = _compiled_if_traceable(function, block)
        for start in range(0, size, block):
            values = np.asarray(evaluate(np.arange(start, start + block).clip(max=size - 1)))
            if values.shape != (block,):
                raise InputError(
                    f"function must return one value for each of the {block:,} indices that it is "
                    f"given, got shape {values.shape}"
                )
            if start == 0:
                what = f"a table of {size:,} function values"
                memory.require(2 * size * values.itemsize, what, "use a smaller size")
                table = np.empty(size, values.dtype)
            table = table.astype(np.result_type(table, values), copy=False)
            table[start : start + block] = values[: size - start]
            advance(min(block, size - start))
    return table


def _compiled_if_traceable(function: Callable[[Any], Any], block: int) -> Callable[[Indices], Any]:
    """`function`, compiled for `block` indices, or as it is if JAX cannot trace it.

    A real fault that looks like a failure to trace then shows on NumPy's arrays.
    """
    try:
        traced = jax.jit(lambda indices: function(indices)).trace(np.arange(block))
    except compiling.FAILURES_TO_TRACE:
        return function
    compiled: Callable[[Indices], Any] = traced.lower().compile()
    return compiled
