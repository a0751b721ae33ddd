"""A distribution of calls, and the budgets that follow from it."""

import abc
import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from qsim_dpc._base import checks
from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.laws.bounds import Chernoff
from qsim_dpc.quantum.laws.generating_function import Searches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What rounding and aliasing can add up to in a tail probability. The tests hold it to a
# dynamic program, which has no cancellation.
ROUNDING = 2e-13
SMALLEST_RESOLVED = 100 * ROUNDING
ALIASING = 1e-14


class CostLaw(abc.ABC):
    """The law of the calls that an algorithm makes until it holds the answer.

    A run with a budget of B calls fails exactly when that takes more than B.

    Attributes:
        method: `"exact"`, `"interpolated"` or `"bound"`. A bound overstates the chance of failure,
            and with it every budget and quantile. It has no `pmf`.
        mean: The expected calls. For a fixed schedule, those of the runs that do not fail.
    """

    method: str
    mean: float

    @property
    @abc.abstractmethod
    def pmf(self) -> Floats | None:
        """Entry c is the probability of exactly c calls.

        Less than 10⁻¹⁴ lies beyond its end, besides the chance that a fixed schedule fails.
        """

    @abc.abstractmethod
    def failure_probability(self, budget: int) -> float:
        """P(calls > `budget`), never rounded down."""

    @abc.abstractmethod
    def budget(self, eps: float | None = None) -> int:
        """The least number of calls that fails with probability at most `eps`; 0.01 if `None`."""

    def budget_method(self, eps: float | None = None) -> str:
        """The method behind `budget(eps)`: the law's own, or a bound where rounding hides ε."""
        return self.method

    def quantile(self, probability: float) -> int:
        """The least number of calls that is enough with this probability."""
        return self.budget(1 - checks.fraction("probability", probability))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probability of each number of calls. A bound shows failure against the budget."""
        from qsim_dpc.plots.law import draw_law, draw_tail

        if self.pmf is not None:
            return draw_law(ax, self.pmf, f"{self.method} law, mean {self.mean:,.1f}")
        budgets = np.linspace(0, self.budget(1e-6), 200).astype(int).tolist()
        return draw_tail(ax, budgets, list(map(self.failure_probability, budgets)))

    def __repr__(self) -> str:
        return f"CostLaw(mean={self.mean:.6g}, method={self.method!r})"


class GeneratedLaw(CostLaw):
    """A law from its generating function, by an inverse FFT. Its far tail is Chernoff's bound."""

    _chernoff: Chernoff
    _length: int
    _slack = 0  # calls by which an approximate law may be early

    @property
    def pmf(self) -> Floats | None:
        return None if self.method == "bound" else self._pmf

    def failure_probability(self, budget: int) -> float:
        budget = checks.integer("budget", budget, 0)
        bound = self._chernoff.tail(budget)
        if self.method == "bound" or budget >= len(self._tail):
            return bound
        return min(float(self._tail[budget]), bound)

    def budget(self, eps: float | None = None) -> int:
        eps = checks.error_probability(eps)
        if self.budget_method(eps) == "bound":
            return int(self._chernoff.budgets(eps))
        return int(np.count_nonzero(self._tail > eps))

    def budget_method(self, eps: float | None = None) -> str:
        return self.method if checks.error_probability(eps) >= SMALLEST_RESOLVED else "bound"

    @abc.abstractmethod
    def _on_unit_circle(self) -> NDArray[np.complex128]:
        """The generating function, as a real FFT of `_length` entries."""

    @cached_property
    def _pmf(self) -> Floats:
        pmf = self._raw_pmf.clip(0, 1)
        pmf.flags.writeable = False  # laws are shared
        return pmf

    @cached_property
    def _raw_pmf(self) -> Floats:
        return fft.irfft(self._on_unit_circle(), self._length)

    @cached_property
    def _tail(self) -> Floats:
        return np.append(np.ones(self._slack), upper_tails(self._raw_pmf))


def upper_tails(pmf: Floats) -> Floats:
    """P(calls > B) for each B, raised by all that rounding could have taken."""
    beyond = np.cumsum(pmf[:0:-1])
    return np.asarray(np.maximum.accumulate(beyond)[::-1].clip(0, 1) + ROUNDING)


def fft_length(searches: Searches, chernoff: Chernoff) -> int:
    """Long enough that next to no probability wraps round, and that no polynomial is cut."""
    needed = max(float(chernoff.budgets(ALIASING).max()), sum(searches.widths)) + 2
    return int(fft.next_fast_len(math.ceil(needed), real=True)) if needed < 2**31 else 2**31
