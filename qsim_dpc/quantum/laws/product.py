"""The generating function of minimum finding with a random schedule: a product over t.

Each find is uniform among the marked entries, so a run meets the entries as a random permutation
would offer them. It then searches with t entries marked exactly if the entry of rank t + k is among
the first k of the t + k least. That has probability p = k/(t + k), independently for each t, and
each such search starts afresh. So the generating function of all calls is the product over
t = 1 … N − k of 1 − p + p·G_t(z). If r entries share the best value, one of them is held as soon
as t < r, and the product starts at t = r.

A given start with s entries before it searches with s marked for certain, and then as any run does.
Its generating function is G_s times the product over t < s.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from qsim_dpc._base import memory
from qsim_dpc._base.types import Complexes, Floats, Indices
from qsim_dpc.quantum.laws.bounds import Chernoff, chernoff_of_each
from qsim_dpc.quantum.laws.cache import cached
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.generating_function import Searches, searches_under
from qsim_dpc.quantum.laws.law import fft_length
from qsim_dpc.quantum.laws.rounds import Groups, Rounds
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import RandomSchedule

METHODS = ("exact", "interpolated", "bound")

_LARGEST_SIZE = {"exact": 4096, "interpolated": 2**20}
_MOST_WORK = {"exact": 2**25, "interpolated": 2**28}  # values of t times the FFT's length
_SINGLE_AT_EACH_END = 64
_SPACING = 1.015
# Against the full product, interpolation moved the tail for k = 1 by a few parts in 10⁵ at most.
# For larger k it moved the law either way, by up to a tenth of this share of the mean.
_INTERPOLATION_SLACK = 1e-4


class Nodes(NamedTuple):
    """Values of t, and weights that turn a sum over them into the sum over all t."""

    marked: Indices
    weights: Floats


@dataclass(frozen=True)
class Product:
    """The product for a table of `size` entries. A `method` is one of `METHODS`."""

    size: int
    goal: Goal
    searches: Searches

    @cached_property
    def chernoff(self) -> Chernoff:
        """The bound on the tail. Each t of a group is visited at most as often as its first."""
        if not self._most_marked:  # nothing is searched for, so any exponent will do
            return Chernoff(np.array([1e3]), np.zeros(1))
        first, last = Groups.covering(self._most_marked)
        groups = Groups(first.clip(self.goal.optima), last).where(last >= self.goal.optima)
        exponents, of_searches = chernoff_of_each(Rounds(self.searches, groups))
        of_factors = np.log1p(self._visits(groups.first)[:, None] * np.expm1(of_searches))
        of_groups = groups.sizes[:, None] * of_factors
        if self.goal.any_start:
            return Chernoff(exponents, (of_searches + np.cumsum(of_groups, axis=0)).max(axis=0))
        return Chernoff(exponents, of_groups.sum(axis=0))

    @cached_property
    def length(self) -> int:
        """The length of an FFT that holds the whole law."""
        return fft_length(self.searches, self.chernoff)

    @cached_property
    def default_method(self) -> str:
        """The best method that takes no more than seconds."""
        for method, most in _MOST_WORK.items():
            is_small = self.size <= _LARGEST_SIZE[method]
            if is_small and len(self.nodes(method).marked) * self.length <= most:
                return method
        return "bound"

    def nodes(self, method: str) -> Nodes:
        """Every t for the exact method. For the others, every t near both ends and some between."""
        k, fewest, most = self.goal.k, self.goal.optima, self._most_marked
        single = most if method == "exact" else min(most, fewest - 1 + max(_SINGLE_AT_EACH_END, k))
        memory.require(200 * (single - fewest), f"the {method} law", 'use method="bound"')
        steps = math.ceil(math.log(most / single, _SPACING)) if single else 0
        spaced = np.geomspace(max(single, 1), max(most, 1), steps + 1).round()[1:]
        top = np.arange(max(most - _SINGLE_AT_EACH_END, single), most) + 1
        marked = np.unique(
            np.concatenate([np.arange(fewest, single + 1), spaced.astype(np.int64), top])
        )
        return Nodes(marked, _interpolation_weights(marked + k))

    def mean(self, method: str) -> float:
        """The expected calls from a random start."""
        marked, weights = self.nodes(method)
        of_searches = Rounds(self.searches, Groups(marked, marked)).mean_calls()
        return float(weights @ (self._visits(marked) * of_searches))

    def slack(self, method: str) -> int:
        """The calls that are added to a law, since interpolation may have made it early."""
        if method != "interpolated":
            return 0
        is_single = self.goal.k == self.goal.optima == 1
        margin = 0 if is_single else math.ceil(_INTERPOLATION_SLACK * self.mean(method))
        return margin + self.goal.any_start

    def spectra(
        self, nodes: Nodes, of_searches: Callable[[Indices], Complexes], rows: int
    ) -> Iterator[Complexes]:
        """The generating function at those z at which `of_searches` gives G_t, `rows` t at a time.

        For a random start that is one row. For a given one there is a row for each node s.
        """
        log_product = np.zeros((1, 1), complex)
        for start in range(0, max(len(nodes.marked), 1), rows):
            marked, weights = nodes.marked[start:][:rows], nodes.weights[start:][:rows]
            searches = of_searches(marked)
            logs = _log1p(self._visits(marked)[:, None] * (searches - 1))
            if self.goal.any_start:
                log_product = log_product[-1] + np.cumsum(weights[:, None] * logs, axis=0)
                yield searches * np.exp(log_product - logs)
            else:
                log_product = log_product + (weights[:, None] * logs).sum(axis=0)
        if not self.goal.any_start:
            yield np.exp(log_product)

    @property
    def _most_marked(self) -> int:
        """The largest t, or 0 if every start is a best one."""
        most = self.size - self.goal.k
        return most if most >= self.goal.optima else 0

    def _visits(self, marked: Indices) -> Floats:
        """For each t, the probability p = k/(t + k) that a run searches with t entries marked."""
        return self.goal.k / (marked + self.goal.k)


@cached(lambda product, *_: product.searches.nbytes)
def product_of(conditions: Conditions, schedule: RandomSchedule, goal: Goal) -> Product:
    """The product for this schedule. It is shared, so that its bound is computed once."""
    return Product(conditions.size, goal, searches_under(conditions, schedule))


def _log1p(values: Complexes) -> Complexes:
    """log(1 + values). NumPy's complex log1p loses the digits of a small argument, and is slow."""
    real, imaginary = values.real, values.imag
    squares = np.maximum(real * (2 + real) + imaginary**2, -1 + 1e-16)
    return np.log1p(squares) / 2 + 1j * np.arctan2(imaginary, 1 + real)


def _interpolation_weights(nodes: Indices) -> Floats:
    """w with Σ w·g(node) ≈ Σ g(r) over all integers r, if r·g(r) is linear between nodes."""
    low, high = nodes[:-1].astype(float), nodes[1:].astype(float)
    harmonic, between = special.digamma(high) - special.digamma(low + 1), high - low - 1
    to_high = (between - low * harmonic) / (high - low)
    weights = np.ones(len(nodes))
    weights[:-1] += low * (harmonic - to_high)
    weights[1:] += high * to_high
    return weights
