"""Tools for testing your own Grover variants as this package tests its own.

Hypothesis strategies for inputs, slow and obvious reference amplitudes, and a check that samples
follow a distribution. None of it shares code with the simulator. Needs the `testing` extra.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from qsim_dpc._base import extras

extras.require("testing", "hypothesis")

from hypothesis import strategies as st

__all__ = ["assert_follows", "dense_amplitudes", "distance_matrices", "masks", "tables"]

_FEWEST_EXPECTED_IN_A_BIN = 20


def masks(*, min_size: int = 1, max_size: int = 64) -> st.SearchStrategy[NDArray[np.bool_]]:
    """Boolean masks of any length in the range, with none, some or all entries marked.

    Args:
        min_size: The fewest entries.
        max_size: The most entries.

    Returns:
        A Hypothesis strategy of NumPy arrays.

    >>> from hypothesis import find
    >>> find(masks(max_size=1), np.any).tolist()
    [True]
    """
    return _arrays(st.booleans(), min_size, max_size, np.bool_)


def tables(*, min_size: int = 1, max_size: int = 64) -> st.SearchStrategy[NDArray[np.float64]]:
    """Tables of values, rich in ties and in +∞.

    Args:
        min_size: The fewest entries.
        max_size: The most entries.

    Returns:
        A Hypothesis strategy of NumPy arrays.

    >>> from hypothesis import find
    >>> find(tables(max_size=1), lambda table: np.isinf(table).any()).tolist()
    [inf]
    """
    entries = st.sampled_from([0.0, 1.0, 2.0, np.inf]) | st.floats(allow_nan=False)
    return _arrays(entries, min_size, max_size, np.float64)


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
        return _arrays(entries, pairs, pairs, np.float64).map(symmetric)

    return st.integers(min_size, max_size).flatmap(of_size)


def dense_amplitudes(
    marked: ArrayLike,
    iterations: int,
    *,
    initial: ArrayLike | None = None,
    phases: ArrayLike | None = None,
) -> NDArray[np.complex128]:
    """What `qsim_dpc.amplify` must return, by multiplying N × N matrices.

    Args:
        marked: A boolean array of N entries.
        iterations: The Grover iterations.
        initial: The start state ψ: N amplitudes of norm 1. By default it is uniform.
        phases: A pair (φ, χ), or one pair for each iteration, as in `qsim_dpc.amplify`.

    Returns:
        The N complex amplitudes.

    >>> abs(dense_amplitudes([False, False, True, False], 1)).round(12).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    mask = np.asarray(marked, bool)
    start = np.full(mask.size, mask.size**-0.5) if initial is None else np.asarray(initial)
    state = start.astype(np.complex128)
    for phi, chi in np.broadcast_to(np.pi if phases is None else phases, (iterations, 2)):
        oracle = np.diag(np.where(mask, np.exp(1j * phi), 1))
        diffuser = (1 - np.exp(1j * chi)) * np.outer(start, start.conj()) - np.eye(mask.size)
        state = diffuser @ oracle @ state
    return state


def assert_follows(
    samples: ArrayLike, probabilities: ArrayLike, *, false_alarm: float = 1e-6
) -> None:
    """Raise `AssertionError` unless `samples` could be independent draws from `probabilities`.

    This is Pearson's χ² test, with rare neighbouring outcomes pooled.

    Args:
        samples: Integers from 0 on.
        probabilities: The probability of each integer.
        false_alarm: About how often samples that do follow the distribution fail.

    >>> assert_follows([0, 1] * 50, [0.5, 0.5])
    """
    drawn, law = np.ravel(samples), np.asarray(probabilities, float)
    if law.ndim != 1 or (law < -1e-12).any() or not abs(law.sum() - 1) < 1e-5:
        raise ValueError(f"probabilities must be one distribution, but they sum to {law.sum()}")
    if not 0 < false_alarm < 1:
        raise ValueError(f"false_alarm must lie strictly between 0 and 1, got {false_alarm}")
    if len(drawn) < 2 * _FEWEST_EXPECTED_IN_A_BIN:
        raise ValueError(f"{len(drawn)} samples are too few to test; give at least 40")
    if not (possible := np.isin(drawn, np.flatnonzero(law > 1e-20))).all():
        raise AssertionError(f"outcome {drawn[~possible][0]} was drawn, but has probability 0")

    observed, expected = np.bincount(drawn.astype(int), minlength=len(law)), law * len(drawn)
    starts = _bin_starts(expected)
    binned = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    statistic = np.sum((binned[0] - binned[1]) ** 2 / binned[1])
    p_value = stats.chi2.sf(statistic, len(starts) - 1) if len(starts) > 1 else 1.0
    # Pooling would hide a very rare outcome that comes up often, so each is also tested alone.
    p_alone = np.min(stats.binom.sf(observed - 1, len(drawn), law.clip(0, 1))) * len(law)
    if min(p_value, p_alone) < false_alarm / 2:
        raise AssertionError(
            f"the samples do not follow the distribution: p = {min(p_value, p_alone):.3g} "
            f"(χ² = {statistic:.1f} on {len(starts)} bins)"
        )


def _arrays(
    entries: st.SearchStrategy[Any], min_size: int, max_size: int, dtype: Any
) -> st.SearchStrategy[NDArray[Any]]:
    """A strategy of arrays. It draws the length first, since Hypothesis favours short lists."""
    lists = st.integers(min_size, max_size).flatmap(
        lambda size: st.lists(entries, min_size=size, max_size=size)
    )
    return lists.map(lambda values: np.array(values, dtype))


def _bin_starts(expected: NDArray[np.float64]) -> list[int]:
    """The first outcome of each bin, when neighbours are pooled until a bin expects enough."""
    starts, filled = [0], 0.0
    for outcome, count in enumerate(expected):
        if filled >= _FEWEST_EXPECTED_IN_A_BIN:
            starts, filled = [*starts, outcome], 0.0
        filled += count
    return starts if filled >= _FEWEST_EXPECTED_IN_A_BIN else starts[:-1]
