"""The tight budget of minimum finding, from the lowest frequencies of its law.

The calls of a run that nearly overruns are a sum of many uniform draws, so the law is smooth there.
Its lowest frequencies, under a window that falls smoothly to zero, then give the tail at a small
part of the cost of all frequencies. The window's error is estimated from the difference that a
narrower window makes. A budget is accepted only if no error of that size could change it. Otherwise
more frequencies are taken, and at last the whole law.

That estimate is checked against the whole law, and not proved. So it serves only the budgets of
runs, and `minimum_cost` never uses it.
"""

import bisect
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from qsim_dpc._base.types import Complexes, Floats, Indices
from qsim_dpc.quantum.laws.cache import cached
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.generating_function import Arc, Searches
from qsim_dpc.quantum.laws.law import ROUNDING, SMALLEST_RESOLVED
from qsim_dpc.quantum.laws.minimum import law_of
from qsim_dpc.quantum.laws.product import Product
from qsim_dpc.quantum.schedules import RandomSchedule

# The numbers of frequencies that are tried in turn. The first nearly always does for ε ≤ 0.1.
_COUNTS = (96, 128, 192, 256, 384, 512, 768, 1024)
_MOST_FREQUENCIES = 0.25  # as a share of the FFT's length, which is half of all there are
_LEAST_WORK = 2**16  # values of t times the FFT's length, below which the whole law is as fast
# A faster growth leaves few stages, and so kinks in the law. From 3 on, the estimate missed them.
_FASTEST_GROWTH = 2
_WIDEST_STAGE = 2**12  # an `Arc` holds a power of each z for each count of iterations
_ENTRIES_AT_ONCE = 2**13  # values of t times frequencies; these stay in the processor's cache

# The window is erfc(steepness·(x − middle))/2 at a share x of its width. It starts within rounding
# of 1, and ends at 3·10⁻¹¹.
_MIDDLE, _STEEPNESS = 0.56, 10.5
# The window spreads the shortest runs to below 0 calls, that is, to the end of the period. So the
# period is longer than the law by this factor.
_ROOM = 1.25

# The window's error is taken as `_SAFETY` times the largest change that a narrower one makes. Two
# windows may agree at one budget by chance, so they are compared for a wavelength on either side.
_NARROWER, _SAFETY = 0.8, 3
_PROBES = np.linspace(-1, 1, 9)
# Rounding parted this tail from the law's by up to 10⁻¹⁵ for each of the k entries to find, and by
# far less than this share of the tail.
_NOISE, _RELATIVE_NOISE = 4e-15, 1e-9
# For a plain run, the interpolated law's nodes are tried before every t. This is twice the largest
# share by which they were seen to move the tail.
_THINNING_ERROR = 5e-5
_THINNED_COUNTS = 3  # by then the window's error is the smaller one
_LARGEST_ERROR = 5e-4  # as a share of ε, so that `failure_bound` stays near the law's failure


class Tight(NamedTuple):
    """The least budget that keeps ε, and a chance of failure that is no less than the law's."""

    calls: int
    failure_bound: float


@cached(lambda _, product, eps: product.searches.nbytes)
def tight_budget(product: Product, eps: float) -> Tight:
    """The budget that the law's default method gives for `eps`."""
    method = product.default_method
    if eps >= SMALLEST_RESOLVED and _is_worth_smoothing(product):
        for tail in _attempts(product):
            if (tight := tail.settled(eps)) is not None:
                return tight._replace(calls=tight.calls + product.slack(method))
    law = law_of(product, method)
    calls = law.budget(eps)
    return Tight(calls, min(law.failure_probability(calls), eps))


class _SmoothedTail(NamedTuple):
    """P(calls > B), from the generating function at frequencies 1, 2, … of a period.

    Attributes:
        spectra: A row for each start, of which the worst one counts.
        length: A number of calls that next to no run reaches.
        absolute_error: What rounding may add to the tail, or take from it.
        relative_error: The share of the tail by which the spectra's own law may be off.
    """

    spectra: Complexes
    length: int
    absolute_error: float
    relative_error: float

    def settled(self, eps: float) -> Tight | None:
        """The budget, unless the error leaves it in doubt."""
        count = self.spectra.shape[1]
        calls = bisect.bisect(
            range(self.length), False, key=lambda b: bool(self._at(np.array([b]), count)[0] <= eps)
        )
        before, at = self._at(np.array([calls - 1, calls]), count)
        error = self._window_error(calls) + self.absolute_error + self.relative_error * eps
        if error <= _LARGEST_ERROR * eps and at + error <= eps < before - error:
            return Tight(calls, float(at + error))
        return None

    def _window_error(self, calls: int) -> float:
        """An estimate of the window's error near `calls`, from what a narrower window changes."""
        count = self.spectra.shape[1]
        near = calls + (_PROBES * _period(self.length) / count).round().astype(np.int64)
        change = self._at(near, count) - self._at(near, int(_NARROWER * count))
        return _SAFETY * float(np.abs(change).max())

    def _at(self, budgets: Indices, count: int) -> Floats:
        """P(B < calls ≤ `length`) at each budget B, by inverting `count` frequencies."""
        period, frequencies = _period(self.length), np.arange(1, count + 1)
        window = special.erfc(_STEEPNESS * (frequencies / count - _MIDDLE)) / 2
        ends = np.append(budgets, self.length)[:, None] + 1
        waves = np.exp(2j * np.pi / period * (ends * frequencies % period))
        sums = (waves[-1] - waves[:-1]) * (window / np.expm1(2j * np.pi / period * frequencies))
        varying = np.einsum("sf,bf->sb", self.spectra[:, :count], sums).real.max(axis=0)
        return np.asarray((self.length - budgets + 2 * varying) / period + ROUNDING)


def _attempts(product: Product) -> Iterator[_SmoothedTail]:
    """Ever better tails, as long as they cost less than the whole law."""
    method, length, noise = product.default_method, product.length, _NOISE * product.goal.k
    counts = [count for count in _COUNTS if count <= _MOST_FREQUENCIES * length]
    if method == "exact" and _is_plain(product):
        for count in counts[:_THINNED_COUNTS]:
            spectra = _lowest_frequencies(product, "interpolated", count)
            yield _SmoothedTail(spectra, length, noise, _THINNING_ERROR)
    for count in counts:
        spectra = _lowest_frequencies(product, method, count)
        yield _SmoothedTail(spectra, length, noise, _RELATIVE_NOISE)


def _is_worth_smoothing(product: Product) -> bool:
    """Whether there is a law, which is smooth, and slow to compute as a whole."""
    method, searches = product.default_method, product.searches
    return (
        method != "bound"
        and searches.growth <= _FASTEST_GROWTH
        and searches.widths[-1] <= _WIDEST_STAGE
        and len(product.nodes(method).marked) * product.length >= _LEAST_WORK
    )


def _is_plain(product: Product) -> bool:
    """Whether this is Dürr and Høyer's own run, with no padding and no noise."""
    searches = Searches(product.size, 1.0, RandomSchedule().growth)
    return product == Product(product.size, Goal(), searches)


def _lowest_frequencies(product: Product, method: str, count: int) -> Complexes:
    """The generating function at frequencies 1 … `count`."""
    edges = [0, *_COUNTS[: _COUNTS.index(count) + 1]]
    return np.hstack([_band(product, method, *ends) for ends in itertools.pairwise(edges)])


@cached(lambda band, product, *_: band.nbytes + product.searches.nbytes)
def _band(product: Product, method: str, low: int, high: int) -> Complexes:
    """The generating function at the frequencies above `low`, up to `high`."""
    arc = Arc(product.searches, np.arange(low, high) + 1, _period(product.length))
    rows = _ENTRIES_AT_ONCE // (high - low)
    return np.vstack(list(product.spectra(product.nodes(method), arc.of_searches, rows)))


def _period(length: int) -> int:
    return int(_ROOM * length)
