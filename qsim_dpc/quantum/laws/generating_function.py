"""The generating function G_t(z) = E[z^calls] of one search with t entries marked.

A round at a stage of width w has j iterations with probability 1/w, and costs j + 1 calls. So with
H and M for its hits and misses, G = H + M·G′, where G′ belongs to the next stage. The last stage
repeats, and has G = H/(1 − M).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from qsim_dpc._base import checks
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.quantum import schedules
from qsim_dpc.quantum.protocol import Conditions

_LARGEST_SIZE = 2**40  # beyond it, hit probabilities near 1/N drown in rounding


@dataclass(frozen=True)
class Searches:
    """Searches among `size` measurable indices, with this fidelity and growth of m."""

    size: int
    fidelity: float
    growth: float

    @cached_property
    def widths(self) -> list[int]:
        return schedules.widths(self.size, self.growth)

    def angle(self, marked: Indices) -> Floats:
        """θ, with sin²θ = t/N."""
        return np.arctan2(np.sqrt(marked), np.sqrt(self.size - marked))

    def hit_probabilities(self, marked: Indices) -> Floats:
        """One row for each t, and one column for each number of iterations."""
        iterations = np.arange(self.widths[-1])
        intact = self.fidelity**iterations
        ideal = np.sin((2 * iterations + 1) * self.angle(marked)[:, None]) ** 2
        return np.asarray(intact * ideal + (1 - intact) * (marked / self.size)[:, None])

    def on_unit_circle(self, marked: Indices, length: int) -> NDArray[np.complex128]:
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

    def mean_calls(self, marked: Indices) -> Floats:
        """The derivative of G_t at 1."""
        *earlier, last = self.widths
        mean = (last + 1) / 2 / self.hits_at(0, last, marked, marked)
        for width in reversed(earlier):
            mean = (width + 1) / 2 + (1 - self.hits_at(0, width, marked, marked)) * mean
        return mean

    def hits_at(self, s: float, width: int, first: Indices, last: Indices) -> Floats:
        """H(eˢ) for t = `first`, or if `last` is larger, a lower bound for all t up to `last`.

        With fidelity f, round j hits with probability fʲ·(1 − cos((4j + 2)θ))/2 + (1 − fʲ)·t/N,
        which makes H a sum of geometric series. Over a range of t, Abel's summation bounds the
        oscillating one by its largest weight over sin 2θ, which is least at an end of the range.
        """
        decay = s + np.log(max(self.fidelity, 1e-300))
        theta, share = self.angle(first), first / self.size
        waves = np.real(np.exp(2j * theta) * _geometric(decay + 4j * theta, width))
        ranges = last > first
        sines = np.minimum(np.sin(2 * theta[ranges]), np.sin(2 * self.angle(last[ranges])))
        abel = np.exp(max(decay, 0) * (width - 1)) / sines
        waves[ranges] = np.minimum(abel, _geometric(decay, width))
        steady = (0.5 - share) * _geometric(decay, width) + share * _geometric(s, width)
        return np.asarray(np.maximum(steady - waves / 2, 0) * np.exp(s) / width)


def checked_conditions(size: object, padded_to: object, fidelity: object) -> Conditions:
    """The conditions that a caller's arguments describe."""
    entries = checks.integer("size", size, 1, _LARGEST_SIZE)
    padded = entries if padded_to is None else padded_to
    measurable = checks.integer("padded_to", padded, entries, _LARGEST_SIZE)
    return Conditions(entries, measurable, checks.fidelity(fidelity))


def searches_under(conditions: Conditions, schedule: schedules.RandomSchedule) -> Searches:
    """The searches of this schedule."""
    return Searches(conditions.measurable, conditions.assumed_fidelity, schedule.growth)


def round_excess(s: float, width: int) -> float:
    """H(eˢ) + M(eˢ) − 1, which does not depend on t. Where that would cancel, a hair more."""
    if s * width < 1e-4:
        return s * (width + 1) / 2 * (1 + s * width)
    return float(np.exp(s) * _geometric(s, width) / width - 1)


def _one_round(hit: Floats, length: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    width = hit.shape[1]
    hits = fft.rfft(np.pad(hit / width, ((0, 0), (1, 0))), length)
    return hits, fft.rfft(np.pad(np.full(width, 1 / width), (1, 0)), length) - hits


def _geometric(exponent: Any, terms: int) -> Any:
    """Σ exp(exponent·j) over j below `terms`."""
    ratio = np.expm1(exponent)
    flat = np.abs(ratio) < 1e-14
    return np.where(flat, terms, np.expm1(exponent * terms) / np.where(flat, 1, ratio))
