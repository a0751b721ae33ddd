"""`minimum_cost`: the law of Dürr–Høyer minimum finding, and of finding the k smallest.

`product` has the generating function for a random schedule, and `fixed` the law of a fixed one.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from qsim_dpc._base import checks, memory, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Complexes, Floats, Indices
from qsim_dpc.quantum.laws.cache import cached
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.fixed import WeightedChain, fixed_law, law_on
from qsim_dpc.quantum.laws.generating_function import checked_conditions
from qsim_dpc.quantum.laws.law import ENTRIES_AT_ONCE, ROUNDING, CostLaw, GeneratedLaw, upper_tails
from qsim_dpc.quantum.laws.product import METHODS, Product, product_of
from qsim_dpc.quantum.laws.tuning import tuned, weighted_list
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import FixedSchedule, RandomSchedule, Schedule, checked_schedule


def minimum_cost(
    size: int,
    *,
    k: int = 1,
    padded_to: int | None = None,
    fidelity: float = 1.0,
    method: str | None = None,
    schedule: str | Schedule = "random",
    optima: int = 1,
    weights: ArrayLike | None = None,
) -> CostLaw:
    """The law of `calls_to_minimum` in one run on any table of `size` entries.

    Args:
        size: The number of entries, N.
        k: For `find_smallest`, the number of entries to find.
        padded_to: The size to which a circuit pads the table.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        method: By default `"exact"` to N = 4,096, `"interpolated"` to 2²⁰, and `"bound"` beyond,
            or where noise makes the tail too long. A fixed schedule's law is exact to 2²⁴.
        schedule: As for `find_minimum`. `"tuned"` is the list for ε = 0.01.
        optima: The number of entries that hold the minimum, for the law of `calls_to_optimum`.
        weights: For a weighted start with a fixed schedule: |ψ|² of each entry in order of value,
            the best first. No algorithm knows that order, so this law is an observer's.
            `"tuned"` is then the list for the weight of the best entries.

    Returns:
        A `CostLaw`, with `mean`, `pmf`, `budget(eps)`, `failure_probability(budget)` and `plot()`.

    >>> law = minimum_cost(64)
    >>> round(law.mean, 4), law.budget(0.01), law.method
    (19.5548, 53, 'exact')
    """
    conditions = checked_conditions(size, padded_to, fidelity)
    schedule = checked_schedule(schedule)
    k = checks.integer("k", k, 1, conditions.size)
    goal = Goal(k, checks.integer("optima", optima, 1, conditions.size))
    method = None if method is None else checks.choice("method", method, METHODS)
    if k > 1 and (goal.optima > 1 or not isinstance(schedule, RandomSchedule)):
        raise InputError(f"optima and fixed schedules are for one minimum, got k={k}")
    if not isinstance(schedule, RandomSchedule) and method not in (None, "exact"):
        raise InputError(f"the law of a fixed schedule is exact, got method={method!r}")
    if weights is not None:
        normalised, listed = weighted_list(conditions, schedule, goal, weights)
        return law_on(WeightedChain.of(normalised, goal.optima), listed)
    if isinstance(schedule, str):
        schedule = tuned(conditions, checks.DEFAULT_EPS, goal)
    return minimum_law(conditions, schedule, goal, method)


def minimum_law(
    conditions: Conditions, schedule: Schedule, goal: Goal, method: str | None = None
) -> CostLaw:
    """The law of a run whose arguments have been checked."""
    if isinstance(schedule, FixedSchedule):
        return fixed_law(schedule, conditions, goal.optima)
    product = product_of(conditions, schedule, goal)
    return law_of(product, method or product.default_method)


def _bytes_of_a_law(law: CostLaw, product: Product, method: str) -> int:
    """The most memory that a law may take: its probabilities, raw and clipped, and its tail."""
    return product.searches.nbytes + (0 if method == "bound" else 3 * 8 * product.length)


@cached(_bytes_of_a_law)
def law_of(product: Product, method: str) -> CostLaw:
    """The law that has this generating function."""
    return (_WorstStartLaw if product.goal.any_start else _MinimumLaw)(product, method)


class _MinimumLaw(GeneratedLaw):
    def __init__(self, product: Product, method: str) -> None:
        self._product, self._chernoff, self._length = product, product.chernoff, product.length
        self.method, self.mean, self._slack = method, product.mean(method), product.slack(method)

    def _on_unit_circle(self) -> Complexes:
        [[spectrum]] = self._spectra()
        return np.asarray(spectrum)

    def _spectra(self) -> Iterator[Complexes]:
        """`Product.spectra` at every frequency."""
        memory.require(100 * self._length, f"the {self.method} law", 'use method="bound"')
        nodes, rows = self._product.nodes(self.method), max(1, ENTRIES_AT_ONCE // self._length)
        with progress.task("Computing the cost law", len(nodes.marked)) as advance:

            def of_searches(marked: Indices) -> Complexes:
                searches = self._product.searches.on_unit_circle(marked, self._length)
                advance(len(marked))
                return searches

            yield from self._product.spectra(nodes, of_searches, rows)


class _WorstStartLaw(_MinimumLaw):
    """A law whose tail is the largest over all first thresholds. Only its budgets have meaning."""

    @property
    def pmf(self) -> None:
        return None

    @cached_property
    def _tail(self) -> Floats:
        tail = np.full(self._length - 1, ROUNDING)
        for spectra in self._spectra():
            for pmf in fft.irfft(spectra, self._length):
                tail = np.maximum(tail, upper_tails(pmf))
        return np.append(np.ones(self._slack), tail)
