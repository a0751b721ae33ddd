"""Tests of samples: do they follow a distribution, and do they fail at most ε of the time?"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from qsim_dpc._base import checks

_FEWEST_EXPECTED_IN_A_BIN = 20
_POWER = 0.99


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


def _bin_starts(expected: NDArray[np.float64]) -> list[int]:
    """The first outcome of each bin, when neighbours are pooled until a bin expects enough."""
    starts, filled = [0], 0.0
    for outcome, count in enumerate(expected):
        if filled >= _FEWEST_EXPECTED_IN_A_BIN:
            starts, filled = [*starts, outcome], 0.0
        filled += count
    return starts if filled >= _FEWEST_EXPECTED_IN_A_BIN else starts[:-1]


def assert_fails_at_most(failed: ArrayLike, eps: float, *, false_alarm: float = 1e-6) -> float:
    """Raise `AssertionError` if independent trials failed too often for a probability of `eps`.

    This is the one-sided binomial test. Passing it shows only that the failure is not far above
    `eps`, and the result says how far.

    Args:
        failed: For each trial, whether it failed.
        eps: The allowed probability of failure.
        false_alarm: The most probability that trials which keep `eps` are accused.

    Returns:
        The least probability of failure that this test would catch 99 times in 100.

    >>> round(assert_fails_at_most([False] * 2000, 0.01), 3)
    0.031
    """
    flags, eps = np.ravel(failed), checks.error_probability(eps)
    if flags.dtype != bool or not flags.size:
        raise ValueError(f"failed must be one boolean for each trial, got {checks.shown(failed)}")
    false_alarm, count = checks.fraction("false_alarm", false_alarm), int(flags.sum())
    if count >= fewest_to_accuse(flags.size, eps, false_alarm):
        raise AssertionError(f"{count:,} of {flags.size:,} trials failed: too many for ε = {eps:g}")
    return least_caught(flags.size, eps, false_alarm)


def fewest_to_accuse(trials: int, eps: float, false_alarm: float) -> int:
    """The fewest failures that a probability of `eps` reaches with at most `false_alarm`."""
    return int(stats.binom.isf(false_alarm, trials, eps)) + 1


def least_caught(trials: int, eps: float, false_alarm: float) -> float:
    """The least failure that is accused 99 times in 100. Too few trials catch none, and give ∞."""
    count = fewest_to_accuse(trials, eps, false_alarm)
    return float(stats.beta.ppf(_POWER, count, trials - count + 1)) if count <= trials else np.inf
