"""The plain classical rival of each algorithm: the reads that it takes, and who wins.

A rival has the same promises as the quantum run.
"""

import bisect
import math
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.reports import multiple
from qsim_dpc._base.types import Floats, Mask


class Verdict(NamedTuple):
    """A quantum run's mean queries beside those of a classical rival that keeps ε."""

    quantum: float
    classical: float
    keeps_eps: bool

    @property
    def cheaper(self) -> str | None:
        """`"quantum"` or `"classical"`. `None` for a tie, or a lower cost that does not keep ε."""
        if self.classical < self.quantum:
            return "classical"
        return "quantum" if self.quantum < self.classical and self.keeps_eps else None

    def in_words(self, eps: float, name: str = "the quantum run") -> str:
        """Who has the lower cost, or why nobody is named. `name` is that of the quantum side."""
        if self.quantum == self.classical:
            return "neither: they cost the same"
        if self.cheaper is None:
            return f"no winner: {name} takes fewer queries, but is not shown to keep ε = {eps:g}"
        ratio = multiple(self.quantum / (self.classical or 1))
        return f"{self.cheaper}; {name} takes {ratio} times the classical queries"


def reads_to_find(marked: Mask) -> float:
    """The expected reads, in random order with no repeats, until a marked entry or the end.

    For masks `marked[..., N]` it is the sum over all.

    >>> reads_to_find(np.arange(99) < 4)
    20.0
    """
    size = marked.shape[-1]
    return float(np.minimum((size + 1) / (np.count_nonzero(marked, axis=-1) + 1), size).sum())


def reads_for_minimum(size: int, optima: int, eps: float) -> int:
    """A scan, or with several optima a random sample that counts on them."""
    return size if optima == 1 else sample_size(size, optima, eps)


def sample_size(size: int, optima: int, eps: float) -> int:
    """The fewest random reads, with no repeats, that miss all optima with probability at most ε.

    With r optima among N entries, k reads miss them all with probability C(N − k, r)/C(N, r).

    >>> sample_size(4096, 1024, 0.01)
    16
    """

    def log_placings(entries: int) -> float:
        return math.lgamma(entries + 1) - math.lgamma(entries - optima + 1)

    def suffices(reads: int) -> bool:
        return log_placings(size - reads) - log_placings(size) <= math.log(eps)

    return bisect.bisect_left(range(size - optima + 1), True, key=suffices)


def samples_to_meet(weight: float, eps: float) -> int:
    """The samples of a distribution that all miss entries of this weight with at most ε.

    >>> samples_to_meet(1 / 1024, 0.01)
    4714
    """
    return math.ceil(math.log(eps) / math.log1p(-weight)) if weight < 1 else 1


def samples_to_find(weights: Floats, most: float) -> float:
    """The expected samples until a hit, or `most`, summed over tables with these marked weights."""
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = -np.expm1(most * np.log1p(-np.minimum(weights, 1))) / weights
    return float(np.where(weights > 0, expected, most).sum())


def reads_for_mean(size: int, accuracy: float, eps: float) -> int:
    """The samples that Hoeffding's inequality asks for, or a scan if that is shorter."""
    return min(math.ceil(math.log(2 / eps) / (2 * accuracy**2)), size)
