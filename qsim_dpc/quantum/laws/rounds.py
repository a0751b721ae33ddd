"""One round's generating function at real z = eˢ, in closed form, and the moments of a search.

The names H, M and G are those of `generating_function`. Nothing here grows with the width of a
stage, so it serves every N.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.quantum.laws.generating_function import Searches

_SINGLE_AT_EACH_END = 512
_SPACING = 1.05
_FLAT = 1e-14  # a geometric series whose ratio is this near to 1 has equal terms
_CANCELS = 1e-4  # below this s·width, E[e^{s·calls}] − 1 loses its digits


class Groups(NamedTuple):
    """Ranges of the number of marked entries, both ends included."""

    first: Indices
    last: Indices

    @classmethod
    def covering(cls, most: int) -> "Groups":
        """1 to `most`: singly near both ends, where θ matters most, and in steps of 5% between."""
        steps = max(math.ceil(math.log(most / _SINGLE_AT_EACH_END, _SPACING)), 0)
        near = np.append(
            np.arange(_SINGLE_AT_EACH_END), _SINGLE_AT_EACH_END * _SPACING ** np.arange(steps)
        )
        near = near[near <= most / 2].astype(np.int64)
        first = np.union1d(1 + near[near < most], most - near[near < most])
        return cls(first, np.append(first[1:] - 1, most))

    @property
    def sizes(self) -> Indices:
        """The number of values in each group."""
        return self.last - self.first + 1

    def where(self, is_kept: Mask) -> "Groups":
        """The groups for which `is_kept` holds."""
        return Groups(self.first[is_kept], self.last[is_kept])

    def members(self) -> Indices:
        """Every value of every group, in order."""
        before = np.cumsum(self.sizes) - self.sizes
        return np.asarray(np.repeat(self.first - before, self.sizes) + np.arange(self.sizes.sum()))


class Rounds:
    """The rounds of the searches whose t lie in these groups.

    Results have a column for each group, and if s is a column, a row for each s. For a group of
    several t, they bound H from below, and so M and G from above, for all its members.
    """

    def __init__(self, searches: Searches, groups: Groups) -> None:
        self.widths = searches.widths
        self._log_fidelity = math.log(max(searches.fidelity, 1e-300))
        self._theta, self._share = searches.angle(groups.first), groups.first / searches.size
        self._phase, self._turn = np.exp(2j * self._theta), np.expm1(4j * self._theta)
        self._ranges = np.flatnonzero(groups.sizes > 1)
        ends = searches.angle(np.array(groups)[:, self._ranges])
        self._least_sine = np.sin(2 * ends).min(axis=0)

    def hits(self, s: float | Floats, widths: Sequence[int]) -> Iterator[Floats]:
        """H(eˢ) at each of these widths in turn.

        With fidelity f, round j hits with probability fʲ·(1 − cos((4j + 2)θ))/2 + (1 − fʲ)·t/N,
        which makes H a sum of geometric series.
        """
        decay = s + self._log_fidelity
        for width, waves in zip(widths, self._waves(decay, widths), strict=True):
            intact = _geometric(decay, width)
            hits = np.subtract(intact, waves, out=waves)
            if self._log_fidelity:
                hits += 2 * (_geometric(s, width) - intact) * self._share
            hits[hits < 0] = 0
            hits *= np.exp(s) / (2 * width)
            yield hits

    def one_less_misses(self, s: float | Floats, widths: Sequence[int]) -> Iterator[Floats]:
        """1 − M(eˢ) at each width, which keeps its digits when nearly every round misses."""
        for width, hits in zip(widths, self.hits(s, widths), strict=True):
            yield hits - _round_excess(s, width)

    def excess_moment(self, s: Floats, stage: int = 0) -> Floats:
        """G(eˢ) − 1 from this stage on. It grows with each M, so bounds on them bound it."""
        widths = self.widths[stage:][::-1]
        hits = self.hits(s, widths)
        of_a_round = _round_excess(s, widths[0])
        excess = of_a_round / (next(hits) - of_a_round)
        for width, hit in zip(widths[1:], hits, strict=True):
            of_a_round = _round_excess(s, width)
            excess *= 1 + of_a_round - hit  # this factor is M
            excess += of_a_round
        return excess

    def mean_calls(self) -> Floats:
        """The derivative of G at 1."""
        widths = self.widths[::-1]
        hits = self.hits(0, widths)
        mean = (widths[0] + 1) / 2 / next(hits)
        for width, hit in zip(widths[1:], hits, strict=True):
            mean = (width + 1) / 2 + (1 - hit) * mean
        return mean

    def _waves(self, decay: float | Floats, widths: Sequence[int]) -> Iterator[Floats]:
        """Σ exp(decay·j)·cos((4j + 2)θ) over j below each width.

        That is the real part of exp(2iθ)·(qʷ − 1)/(q − 1), with q = exp(decay + 4iθ). As
        expm1(a + ib) = expm1(a) + eᵃ·expm1(ib), all values of s share their sines. Over a range of
        t, Abel's summation bounds it by its largest weight over sin 2θ, which is least at an end.
        """
        ratio = np.expm1(decay) + np.exp(decay) * self._turn
        is_flat = np.abs(ratio) < _FLAT
        scale = self._phase / np.where(is_flat, 1, ratio)
        real, imaginary, has_flat = scale.real.copy(), scale.imag.copy(), is_flat.any()
        for width in widths:
            half_turn = 2 * width * self._theta
            waves = real * (-2 * np.sin(half_turn) ** 2) - imaginary * np.sin(2 * half_turn)
            waves *= np.exp(decay * width)
            waves += np.expm1(decay * width) * real
            if has_flat:
                waves = np.where(is_flat, width * self._phase.real, waves)
            if len(self._ranges):
                abel = np.exp(np.maximum(decay, 0) * (width - 1)) / self._least_sine
                waves[..., self._ranges] = np.minimum(abel, _geometric(decay, width))
            yield waves


def _round_excess(s: float | Floats, width: int) -> Floats:
    """H(eˢ) + M(eˢ) − 1, which does not depend on t. Where digits would cancel, a hair more."""
    series = s * (width + 1) / 2 * (1 + s * width)
    return np.where(s * width < _CANCELS, series, np.exp(s) * _geometric(s, width) / width - 1)


def _geometric(exponent: float | Floats, terms: int) -> Any:
    """Σ exp(exponent·j) over j below `terms`."""
    ratio = np.expm1(exponent)
    flat = np.abs(ratio) < _FLAT
    return np.where(flat, terms, np.expm1(exponent * terms) / np.where(flat, 1, ratio))
