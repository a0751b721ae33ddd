"""Hypothesis strategies for inputs, aimed at the places where Grover variants go wrong."""

from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

_FLOATS = np.finfo(float)
_EXTREMES = [
    -np.inf,
    float(_FLOATS.min),
    -0.0,
    float(_FLOATS.smallest_subnormal),
    float(_FLOATS.max),
]


def masks(*, min_size: int = 1, max_size: int = 64) -> st.SearchStrategy[NDArray[np.bool_]]:
    """Boolean masks of any length in the range, with none, few, many or all entries marked.

    Lengths beside a power of two are favoured.

    Args:
        min_size: The fewest entries.
        max_size: The most entries.

    Returns:
        A Hypothesis strategy of NumPy arrays.

    >>> from hypothesis import find
    >>> find(masks(max_size=1), np.any).tolist()
    [True]
    """

    def of_size(size: int) -> st.SearchStrategy[NDArray[np.bool_]]:
        counts = st.sampled_from([0, 1, 2, size - 1, size]) | st.integers(0, size)
        by_count = st.builds(np.less, _permutations(size), counts)
        return _arrays(st.booleans(), size, np.bool_) | by_count

    return _sizes(min_size, max_size).flatmap(of_size)


def tables(*, min_size: int = 1, max_size: int = 64) -> st.SearchStrategy[NDArray[np.float64]]:
    """Tables of values: with no ties, or rich in ties, or with infinities and other extremes.

    Lengths beside a power of two are favoured.

    Args:
        min_size: The fewest entries.
        max_size: The most entries.

    Returns:
        A Hypothesis strategy of NumPy arrays.

    >>> from hypothesis import find
    >>> find(tables(max_size=1), lambda table: np.isinf(table).any()).tolist()
    [inf]
    """
    tied = st.sampled_from([0.0, 1.0, 2.0, np.inf])
    mixed = tied | st.floats(allow_nan=False) | st.sampled_from(_EXTREMES)

    def of_size(size: int) -> st.SearchStrategy[NDArray[np.float64]]:
        others = _arrays(tied, size, float) | _arrays(mixed, size, float)
        return st.booleans().flatmap(lambda may_tie: others if may_tie else _permutations(size))

    return _sizes(min_size, max_size).flatmap(of_size)


def distance_matrices(
    *, min_size: int = 1, max_size: int = 12
) -> st.SearchStrategy[NDArray[np.float64]]:
    """Symmetric matrices with a zero diagonal, with ties, duplicates and no triangle inequality.

    Args:
        min_size: The fewest points.
        max_size: The most points.

    Returns:
        A Hypothesis strategy of NumPy arrays.

    >>> from hypothesis import find
    >>> find(distance_matrices(min_size=3, max_size=3), np.any).shape
    (3, 3)
    """
    entries = st.sampled_from([0.0, 1.0, 2.0, 3.0]) | st.floats(0.01, 10)

    def of_size(size: int) -> st.SearchStrategy[NDArray[np.float64]]:
        def symmetric(upper: NDArray[np.float64]) -> NDArray[np.float64]:
            matrix = np.zeros((size, size))
            matrix[np.triu_indices(size, 1)] = upper
            return matrix + matrix.T

        pairs = size * (size - 1) // 2
        return _arrays(entries, pairs, np.float64).map(symmetric)

    return st.integers(min_size, max_size).flatmap(of_size)


def _sizes(least: int, most: int) -> st.SearchStrategy[int]:
    """Any size in the range; or one beside a power of two; or one just above, which pads most."""
    beside = {(1 << k) + step for k in range(most.bit_length() + 1) for step in (-1, 0, 1)}
    edges = sorted({least, most} | {size for size in beside if least <= size <= most})
    just_above = [size for size in edges if (size - 1).bit_count() == 1] or edges
    return st.integers(least, most) | st.sampled_from(edges) | st.sampled_from(just_above)


def _permutations(size: int) -> st.SearchStrategy[NDArray[np.float64]]:
    """The numbers below `size` in some order. One seed gives it, so that it shrinks quickly."""

    def shuffled(seed: int) -> NDArray[np.float64]:
        ascending = np.arange(size, dtype=float)
        return np.random.default_rng(seed).permutation(ascending) if seed else ascending

    return st.integers(0, 2**32).map(shuffled)


def _arrays(entries: st.SearchStrategy[Any], size: int, dtype: Any) -> st.SearchStrategy[Any]:
    """Arrays of this many entries, each drawn on its own."""
    return st.lists(entries, min_size=size, max_size=size).map(lambda xs: np.array(xs, dtype))
