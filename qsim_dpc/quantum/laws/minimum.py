"""`minimum_cost`: the law of Dürr–Høyer minimum finding, and of finding the k smallest.

Each find is uniform among the marked entries, so a run meets the entries as a random permutation
would offer them. It then searches with t entries marked exactly if the entry of rank t + k is among
the first k of the t + k least. That has probability p = k/(t + k), independently for each t, and
each such search starts afresh. So the generating function of all calls is the product over
t = 1 … N − k of 1 − p + p·G_t(z).
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qsim_dpc._base import checks, memory, progress
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.quantum.laws.bounds import Chernoff, Groups, chernoff_of_each
from qsim_dpc.quantum.laws.generating_function import Searches, checked_searches
from qsim_dpc.quantum.laws.law import CostLaw, fft_length

METHODS = ("exact", "interpolated", "bound")

_LARGEST_SIZE = {"exact": 4096, "interpolated": 2**20}
_MOST_WORK = {"exact": 2**25, "interpolated": 2**28}  # values of t times the FFT's length
_ENTRIES_AT_ONCE = 2**18
_SINGLE_AT_EACH_END = 64
_SPACING = 1.015
# Against the full product, interpolation overstated the tail for k = 1. For larger k it moved the
# law either way, by up to a tenth of this share of the mean.
_INTERPOLATION_SLACK = 1e-4


def minimum_cost(
    size: int,
    *,
    k: int = 1,
    padded_to: int | None = None,
    fidelity: float = 1.0,
    method: str | None = None,
) -> CostLaw:
    """The law of `calls_to_minimum` in one run on any table of `size` entries.

    Args:
        size: N.
        k: For `find_smallest`, the number of entries to find.
        padded_to: The size to which a circuit pads the table.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        method: By default `"exact"` to N = 4,096, `"interpolated"` to 2²⁰, and `"bound"` beyond,
            or where noise makes the tail too long.

    >>> law = minimum_cost(64)
    >>> round(law.mean, 4), law.budget(0.01), law.method
    (19.5548, 53, 'exact')
    """
    size, searches = checked_searches(size, padded_to, fidelity)
    method = None if method is None else checks.choice("method", method, METHODS)
    return _cached_law(size, checks.integer("k", k, 1, size), searches, method)


class _MinimumLaw(CostLaw):
    def __init__(self, size: int, k: int, searches: Searches, method: str | None) -> None:
        self._k, self._most, self._searches = k, size - k, searches
        self._chernoff = self._chernoff_bound()
        self._length = fft_length(searches, self._chernoff)
        self.method = method or next(filter(lambda name: self._affords(name, size), METHODS))
        self._marked, self._weights = self._nodes(self.method)
        self.mean = float(
            self._weights @ (self._visits(self._marked) * searches.mean_calls(self._marked))
        )
        if self.method == "interpolated" and k > 1:
            self._slack = math.ceil(_INTERPOLATION_SLACK * self.mean)

    def _affords(self, method: str, size: int) -> bool:
        if method == "bound":
            return True
        return (
            size <= _LARGEST_SIZE[method]
            and len(self._nodes(method)[0]) * self._length <= _MOST_WORK[method]
        )

    def _visits(self, marked: Indices) -> Floats:
        return self._k / (marked + self._k)

    def _on_unit_circle(self) -> NDArray[np.complex128]:
        memory.require(100 * self._length, f"the {self.method} law", 'use method="bound"')
        log_product = np.zeros(self._length // 2 + 1, complex)
        with progress.task("Computing the cost law", len(self._marked)) as advance:
            rows = max(1, _ENTRIES_AT_ONCE // self._length)
            for start in range(0, len(self._marked), rows):
                chunk = slice(start, start + rows)
                marked = self._marked[chunk]
                searches = self._searches.on_unit_circle(marked, self._length)
                logs = _log1p(self._visits(marked)[:, None] * (searches - 1))
                log_product += (self._weights[chunk, None] * logs).sum(axis=0)
                advance(len(marked))
        return np.exp(log_product)

    def _nodes(self, method: str) -> tuple[Indices, Floats]:
        """Values of t, and weights that turn a sum over them into the sum over all t."""
        single = (
            self._most if method == "exact" else min(self._most, max(_SINGLE_AT_EACH_END, self._k))
        )
        memory.require(200 * single, f"the {method} law", 'use method="bound"')
        steps = math.ceil(math.log(self._most / single, _SPACING)) if single else 0
        spaced = np.geomspace(max(single, 1), max(self._most, 1), steps + 1).round()[1:]
        top = np.arange(max(self._most - _SINGLE_AT_EACH_END, single), self._most) + 1
        marked = np.unique(np.concatenate([np.arange(1, single + 1), spaced.astype(np.int64), top]))
        return marked, _interpolation_weights(marked + self._k)

    def _chernoff_bound(self) -> Chernoff:
        """Each t of a group is visited at most as often as its first."""
        if not self._most:  # nothing is searched for, so any exponent will do
            return Chernoff(np.array([1e3]), np.zeros(1))
        groups = Groups.covering(self._most)
        exponents, log_moments = chernoff_of_each(self._searches, groups)
        factors = np.log1p(self._visits(groups.first)[:, None] * np.expm1(log_moments))
        return Chernoff(exponents, (groups.last - groups.first + 1) @ factors)


_cached_law = functools.lru_cache(maxsize=32)(_MinimumLaw)


def _log1p(values: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """NumPy's complex log1p loses the digits of a small argument, and is slow."""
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
