"""A distribution of calls, the budgets that follow from it, and the law of a sum."""

import abc
import math
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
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
ENTRIES_AT_ONCE = 2**18  # values of t times the FFT's length, which bounds the memory at work
_LONGEST_SUM = 2**23  # in calls; a longer one has only a bound


class CostLaw(abc.ABC):
    """The law of the calls that an algorithm makes until it holds the answer.

    A run with a budget of B calls fails exactly when that takes more than B. `law + other` and
    `law.repeated(3)` are the laws of independent parts in sequence.

    Attributes:
        method: `"exact"`, `"interpolated"` or `"bound"`. A bound overstates the chance of failure,
            and with it every budget and quantile. It has no `pmf`.
        mean: The expected calls. For a fixed schedule, those of the runs that do not fail.
    """

    method: str
    mean: float
    _chernoff: Chernoff  # for the runs that come to hold the answer
    _never = 0.0  # the chance that a fixed schedule ends without the answer
    _slack = 0  # calls by which an approximate law may be early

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

    def repeated(self, times: int) -> "CostLaw":
        """The law of the total calls of so many independent runs."""
        times = checks.integer("times", times, 1, checks.INT32_MAX)
        return SumLaw(Counter({law: count * times for law, count in self._parts().items()}))

    def __add__(self, other: "CostLaw") -> "CostLaw":
        if not isinstance(other, CostLaw):
            return NotImplemented
        return SumLaw(self._parts() + other._parts())

    def __radd__(self, zero: object) -> "CostLaw":
        """So that `sum` adds laws."""
        return self if isinstance(zero, int) and zero == 0 else NotImplemented

    def _parts(self) -> Counter["CostLaw"]:
        """The independent laws whose sum this law is, and how often each occurs."""
        return Counter([self])

    def __repr__(self) -> str:
        return f"CostLaw(mean={self.mean:.6g}, method={self.method!r})"


class GeneratedLaw(CostLaw):
    """A law from its generating function, by an inverse FFT. Its far tail is Chernoff's bound."""

    _length: int

    @property
    def pmf(self) -> Floats | None:
        return None if self.method == "bound" else self._pmf

    def failure_probability(self, budget: int) -> float:
        budget = checks.integer("budget", budget, 0)
        bound = self._chernoff.tail(budget)
        if self.method == "bound" or bound <= ROUNDING or budget >= len(self._tail):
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
        """P(calls > B) for each B, never rounded down, and later by `_slack` calls."""
        return np.append(np.ones(self._slack), upper_tails(self._raw_pmf))


class SumLaw(GeneratedLaw):
    """Independent parts in sequence: their generating functions multiply, and so do their moments.

    The sum has the weakest method of its parts, and never holds the answer if any part does not.
    """

    def __init__(self, parts: Counter[CostLaw]) -> None:
        self._counts, counted = parts, parts.items()
        self.mean = sum(count * law.mean for law, count in counted)
        self._slack = sum(count * law._slack for law, count in counted)
        log_of_success = sum(count * _log_of_complement(law._never) for law, count in counted)
        self._never = 0 - math.expm1(log_of_success)
        exponents = min(law._chernoff.exponents.max() for law in parts) * np.geomspace(1e-5, 1, 200)
        log_moments = [count * law._chernoff.log_moments_at(exponents) for law, count in counted]
        self._chernoff = Chernoff(exponents, np.sum(log_moments, axis=0))
        self._length = int(self._chernoff.budgets(ALIASING)) + 2
        methods = [law.method for law in parts] + ["bound"] * (self._length > _LONGEST_SUM)
        self.method = min(methods, key=["bound", "interpolated", "exact"].index)
        if self.method != "bound":
            longest = max(len(law.pmf) for law in parts if law.pmf is not None)
            self._length = int(fft.next_fast_len(max(self._length, longest), real=True))

    def failure_probability(self, budget: int) -> float:
        return min(self._never + super().failure_probability(budget), 1)

    def budget(self, eps: float | None = None) -> int:
        eps = checks.error_probability(eps)
        if self._never >= eps:
            raise InputError(
                f"eps must be above {self._never:.3g}, the chance that one of these fixed "
                f"schedules fails, got {eps:g}"
            )
        by_bound = int(self._chernoff.budgets(eps - self._never))
        if self.budget_method(eps) == "bound":
            return by_bound
        return min(int(np.count_nonzero(self._tail > eps - self._never)), by_bound)

    def budget_method(self, eps: float | None = None) -> str:
        left = checks.error_probability(eps) - self._never
        return self.method if left >= SMALLEST_RESOLVED * self._counts.total() else "bound"

    def _parts(self) -> Counter[CostLaw]:
        return self._counts

    def _on_unit_circle(self) -> NDArray[np.complex128]:
        product = np.ones(self._length // 2 + 1, complex)
        for law, count in self._counts.items():
            product *= fft.rfft(np.asarray(law.pmf, float), self._length) ** count
        return product

    @cached_property
    def _tail(self) -> Floats:
        tails = upper_tails(self._raw_pmf) + ROUNDING * self._counts.total()
        return np.append(np.ones(self._slack), tails)


def _log_of_complement(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


def upper_tails(pmf: Floats) -> Floats:
    """P(calls > B) for each B, raised by all that rounding could have taken."""
    beyond = np.cumsum(pmf[:0:-1])
    return np.asarray(np.maximum.accumulate(beyond)[::-1].clip(0, 1) + ROUNDING)


def fft_length(searches: Searches, chernoff: Chernoff) -> int:
    """An FFT length at which next to no probability wraps round, and no polynomial is cut."""
    needed = max(float(chernoff.budgets(ALIASING).max()), sum(searches.widths)) + 2
    return int(fft.next_fast_len(math.ceil(needed), real=True)) if needed < 2**31 else 2**31
