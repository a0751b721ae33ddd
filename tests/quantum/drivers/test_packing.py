"""Packed pytrees keep every bit, on the way into a kernel and out of it."""

import jax
import numpy as np

from qsim_dpc._base.packing import packed


def test_every_kind_of_leaf_comes_back_as_it_was():
    tree = {
        "floats": np.array([-0.0, np.inf, np.nan, 5e-324]),
        "narrow": (np.float32(-1.5), np.array([[-128], [127]], np.int8), np.float16(0.1)),
        "wide": (np.int64(-(2**63)), np.uint64(2**64 - 1), np.bool_(True)),
        "left alone": (np.arange(1000), np.array([1 + 2j]), np.zeros((0, 3))),
    }
    with jax.enable_x64(True):
        returned = jax.jit(lambda given: packed(given.unpacked()))(packed(tree))
        assert len(returned.others) == 3
        after = jax.tree.map(np.asarray, returned.unpacked())
    for old, new in zip(jax.tree.leaves(tree), jax.tree.leaves(after), strict=True):
        assert (old.shape, old.dtype, old.tobytes()) == (new.shape, new.dtype, new.tobytes())


def test_rows_of_a_packed_pytree_are_the_rows_of_its_leaves():
    tree = np.arange(6).reshape(3, 2), np.arange(3.0), np.arange(300).reshape(3, 100)
    rows = jax.tree.map(lambda array: array[[2, 0]], packed(tree, shared_axes=1)).unpacked()
    np.testing.assert_equal(rows, tuple(leaf[[2, 0]] for leaf in tree))
