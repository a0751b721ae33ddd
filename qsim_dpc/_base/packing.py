"""Passing many small arrays to a kernel, or from one, as a single array.

Each array that crosses between Python and XLA takes about as long as twenty iterations on 1,024
amplitudes, and a trial's state has dozens.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer

from qsim_dpc._base.compiling import Tree

_MOST_ENTRIES_TO_PACK = 64  # a longer leaf may be read in a kernel's loops, and stays as it is
_PACKABLE = (np.generic, np.ndarray, Tracer)
_UNSIGNED = {1: np.uint8, 2: np.uint16, 4: np.uint32, 8: np.uint64}  # by their bytes


class _Slot(NamedTuple):
    """The place of a leaf among the words, its shape and type, and for a random key its kind."""

    span: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype
    key_impl: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed(Generic[Tree]):
    """A pytree whose small leaves lie in one array. Any axes before the last are those of all.

    Attributes:
        words: The bits of the small leaves, an entry to a 64-bit word.
        others: The leaves that are not packed.
        slots: For each leaf its `_Slot`, or `None` if it is among the `others`.
    """

    words: Any
    others: list[Any]
    structure: Any = field(metadata={"static": True})
    slots: tuple[_Slot | None, ...] = field(metadata={"static": True})

    def unpacked(self) -> Tree:
        """The pytree again. Outside a kernel its small leaves are NumPy arrays."""
        words = self.words if isinstance(self.words, Tracer) else np.asarray(self.words)
        others = iter(self.others)
        leaves = [next(others) if slot is None else _leaf_in(words, slot) for slot in self.slots]
        tree: Tree = self.structure.unflatten(leaves)
        return tree


def packed(tree: Tree, shared_axes: int = 0) -> Packed[Tree]:
    """Pack NumPy arrays, or within a kernel traced ones. The `shared_axes` stay in front."""
    leaves, structure = jax.tree.flatten(tree)
    parts, others, start = [], [], 0
    slots: list[_Slot | None] = []
    for leaf in leaves:
        key_impl = None
        if isinstance(leaf, Tracer) and jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key):
            leaf, key_impl = jax.random.key_data(leaf), jax.random.key_impl(leaf)
        elif not _is_small(leaf, shared_axes):
            others.append(leaf)
            slots.append(None)
            continue
        bits = leaf if leaf.dtype.kind == "b" else leaf.view(_UNSIGNED[leaf.dtype.itemsize])
        parts.append(bits.reshape(*leaf.shape[:shared_axes], -1))
        span = start, start + parts[-1].shape[-1]
        slots.append(_Slot(span, leaf.shape[shared_axes:], leaf.dtype, key_impl))
        start = span[1]
    xp: Any = jnp if any(isinstance(part, Tracer) for part in parts) else np
    return Packed(xp.concatenate(parts, -1, dtype=np.uint64), others, structure, tuple(slots))


def _is_small(leaf: object, shared_axes: int) -> bool:
    """Whether a leaf has a few real numbers or booleans, and is not on a device already."""
    return (
        isinstance(leaf, _PACKABLE)
        and not isinstance(leaf, np.matrix)  # which cannot be flattened
        and leaf.dtype.kind in "biuf"
        and 0 < math.prod(leaf.shape[shared_axes:]) <= _MOST_ENTRIES_TO_PACK
    )


def _leaf_in(words: Any, slot: _Slot) -> Any:
    """The leaf that `slot` describes."""
    (start, stop), shape, dtype, key_impl = slot
    bits = words[..., start:stop].reshape(words.shape[:-1] + shape)
    leaf = bits != 0 if dtype.kind == "b" else bits.astype(_UNSIGNED[dtype.itemsize]).view(dtype)
    return leaf if key_impl is None else jax.random.wrap_key_data(leaf, impl=key_impl)
