"""The generating function G_t(z) = E[z^calls] of one search with t entries marked.

A round at a stage of width w has j iterations with probability 1/w, and costs j + 1 calls. So with
H and M for its hits and misses, G = H + M·G′, where G′ belongs to the next stage. The last stage
repeats, and has G = H/(1 − M).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from qsim_dpc._base import checks
from qsim_dpc._base.types import Complexes, Floats, Indices
from qsim_dpc.quantum import schedules
from qsim_dpc.quantum.laws.cache import BYTES_OF_AN_INTEGER
from qsim_dpc.quantum.protocol import Conditions

_LARGEST_SIZE = 2**40  # for a larger N, hit probabilities near 1/N drown in rounding
# OpenBLAS starts threads for a matrix product of more terms, and they cost more than they save.
_LARGEST_MATRIX_PRODUCT = 2**18


@dataclass(frozen=True)
class Searches:
    """Searches among `size` measurable indices, with this fidelity and growth of m."""

    size: int
    fidelity: float
    growth: float

    @cached_property
    def widths(self) -> list[int]:
        return schedules.widths(self.size, self.growth)

    @property
    def nbytes(self) -> int:
        """The memory that the stages take, which a slow growth makes many."""
        return BYTES_OF_AN_INTEGER * len(self.widths)

    def angle(self, marked: Indices) -> Floats:
        """θ, with sin²θ = t/N."""
        return np.arctan2(np.sqrt(marked), np.sqrt(self.size - marked))

    def hit_probabilities(self, marked: Indices) -> Floats:
        """One row for each t, and one column for each number of iterations."""
        iterations = np.arange(self.widths[-1])
        intact = self.fidelity**iterations
        ideal = np.sin((2 * iterations + 1) * self.angle(marked)[:, None]) ** 2
        if self.fidelity == 1:
            return np.asarray(ideal)
        return np.asarray(intact * ideal + (1 - intact) * (marked / self.size)[:, None])

    def on_unit_circle(self, marked: Indices, length: int) -> Complexes:
        """G_t at the `length`-th roots of unity, in the layout of a real FFT.

        Before the last stage the polynomials are short, so they are multiplied out as such.
        """
        hit = self.hit_probabilities(marked)
        longest = sum(self.widths) + 1
        ended, going = np.zeros((len(marked), longest)), np.ones((len(marked), 1))
        for width in self.widths[:-1]:
            terms = going.shape[1] + width
            padded = fft.next_fast_len(terms, real=True)
            hits, misses = _one_round(hit[:, :width], padded)
            before = fft.rfft(going, padded)
            ended[:, :terms] += fft.irfft(before * hits, padded)[:, :terms]
            going = fft.irfft(before * misses, padded)[:, :terms]
        hits, misses = _one_round(hit, length)
        return fft.rfft(ended, length) + fft.rfft(going, length) * hits / (1 - misses)


class Arc:
    """The searches at z = exp(−2πi·frequency/period), for a few frequencies and with no FFT."""

    def __init__(self, searches: Searches, frequencies: Indices, period: int) -> None:
        self._searches = searches
        calls = np.arange(1, searches.widths[-1] + 1)[:, None]
        less_one = np.expm1(-2j * np.pi / period * (calls * frequencies % period))
        self._powers = (1 + less_one).view(float)  # z^calls, each as two real numbers
        self._round_excess = np.cumsum(less_one, axis=0) / calls  # H + M − 1, a row to a width

    def of_searches(self, marked: Indices) -> Complexes:
        """G_t, with a row for each t.

        G − 1 = (H + M − 1) + M·(G′ − 1). So G − 1 is the sum over the stages of H + M − 1, each
        times the M of all earlier stages. This form keeps its digits near z = 1.
        """
        *earlier, last = self._searches.widths
        misses = self._misses(marked)
        reached = np.ones((len(marked), self._round_excess.shape[1]), complex)
        excess = np.zeros_like(reached)
        for width in earlier:
            excess += reached * self._round_excess[width - 1]
            reached *= next(misses)
        return np.asarray(1 + excess + reached * self._round_excess[last - 1] / (1 - next(misses)))

    def _misses(self, marked: Indices) -> Iterator[Complexes]:
        """M of each stage: the mean of P(j iterations miss)·zʲ⁺¹ over j below its width."""
        miss = 1 - self._searches.hit_probabilities(marked)
        total, summed = np.zeros((len(marked), self._powers.shape[1])), 0
        step = max(_LARGEST_MATRIX_PRODUCT // total.size, 1)
        for width in self._searches.widths:
            for start in range(summed, width, step):
                terms = slice(start, min(start + step, width))
                total += np.dot(miss[:, terms], self._powers[terms])
            summed = width
            yield (total * (1 / width)).view(complex)


def checked_conditions(
    size: object, padded_to: object, fidelity: object, largest: int = _LARGEST_SIZE
) -> Conditions:
    """The conditions that a caller's arguments describe."""
    entries = checks.integer("size", size, 1, largest)
    padded = entries if padded_to is None else padded_to
    measurable = checks.integer("padded_to", padded, entries, largest)
    return Conditions(entries, measurable, checks.fidelity(fidelity))


def searches_under(conditions: Conditions, schedule: schedules.RandomSchedule) -> Searches:
    """The searches of this schedule."""
    return Searches(conditions.measurable, conditions.assumed_fidelity, schedule.growth)


def _one_round(hit: Floats, length: int) -> tuple[Complexes, Complexes]:
    """H and M at the `length`-th roots of unity."""
    rows, width = hit.shape
    chances = np.zeros((rows + 1, length))  # of each number of calls; the last row is H + M
    chances[:-1, 1 : width + 1], chances[-1, 1 : width + 1] = hit / width, 1 / width
    spectra = fft.rfft(chances)
    return spectra[:-1], spectra[-1] - spectra[:-1]
