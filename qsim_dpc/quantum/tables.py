"""Checking a table of values, and handing it to JAX without changing its order."""

from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

Table = NDArray[Any] | jax.Array


def is_traced(value: object) -> bool:
    """Whether `value` holds a placeholder of `jit` or `vmap`, whose entries cannot be seen."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def checked_table(name: str, values: Any) -> Table:
    """`values` as an array of real numbers or booleans, with the entries along the last axis."""
    traced = isinstance(values, jax.core.Tracer)
    table: Table = values if traced else checks.array(name, values)
    if table.ndim == 0:
        raise InputError(f"{name} must be an array of entries, got {checks.shown(values)}")
    if table.size == 0:
        raise InputError(f"{name} must not be empty, got shape {table.shape}")
    if table.dtype.kind not in "biuf" or table.dtype.itemsize > 8:
        raise InputError(f"{name} must hold real numbers of at most 64 bits, got {table.dtype}")
    checks.integer(f"the size of {name}", table.shape[-1], 1, checks.INT32_MAX)
    if isinstance(table, np.ndarray) and table.dtype.kind == "f":
        _refuse_nan(name, table)
        if isinstance(values, list | tuple):
            _refuse_rounded_integers(name, values, table)
    return table if traced else table.astype(table.dtype.newbyteorder("="), copy=False)


def as_mask(name: str, table: Table) -> Table:
    """A table of booleans, or of zeros and ones, as booleans."""
    if table.dtype != bool and isinstance(table, np.ndarray):
        other = (table != 0) & (table != 1)
        if other.any():
            raise InputError(
                f"{name} must be a boolean mask with one entry per index, but it holds "
                f"{checks.shown(table[checks.first_true(other)])}; "
                "mark a table of values with Oracle.where or Oracle.below"
            )
    return table if table.dtype == bool else table != 0


def precedes(value: Any, index: Any, other_value: Any, other_index: Any) -> Any:
    """The order of entries: by value, and equal values (+∞ too) by index."""
    return (value < other_value) | ((value == other_value) & (index < other_index))


def threshold_masks(table: NDArray[Any]) -> NDArray[np.bool_]:
    """Row t marks the t least entries. These are the masks that minimum finding can meet."""
    rank = np.argsort(np.argsort(table, kind="stable"))
    return rank < np.arange(len(table))[:, None]


def jax_keeps(table: NDArray[Any]) -> bool:
    """Whether JAX, with its 64-bit flag as it is now, sees every entry exactly."""
    with np.errstate(over="ignore"):
        seen = table.astype(jax.dtypes.canonicalize_dtype(table.dtype), copy=False)
    if seen.dtype.kind == "f":
        tiny = np.finfo(seen.dtype).smallest_normal
        if ((seen != 0) & (seen > -tiny) & (seen < tiny)).any():
            return False  # XLA takes subnormal numbers for zero
    return seen is table or np.array_equal(seen, table)


def ranks(table: NDArray[Any]) -> NDArray[np.int32]:
    """32-bit integers that compare exactly as the entries do, ties included."""
    return np.unique(table, return_inverse=True)[1].reshape(table.shape).astype(np.int32)


def _refuse_nan(name: str, table: NDArray[Any]) -> None:
    if np.isnan(table.min()):
        position = list(checks.first_true(np.isnan(table)))
        raise InputError(f"{name}{position} is NaN, which has no place in an order")


def _refuse_rounded_integers(name: str, values: Any, table: NDArray[Any]) -> None:
    """NumPy turns `[2**62 + 1, 2**62, inf]` into floats, and the first two into a tie."""
    large = np.isfinite(table) & (np.abs(table) >= np.float64(2**53))
    if large.any():
        for given, stored in zip(np.array(values, dtype=object)[large], table[large], strict=True):
            if int(given) != int(stored):
                raise InputError(
                    f"{name} holds {given}, which would be rounded to fit beside the other "
                    "entries; pass 64-bit integers alone, or ranks"
                )
