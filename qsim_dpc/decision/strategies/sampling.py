"""Classical, with error at most ε: as nearest-first, but dropping neighbours on a sample.

A sequential test shows from a sample of its row that a neighbour is less dense, by betting. See
Waudby-Smith and Ramdas, "Estimating means of bounded random variables by betting",
arXiv:2010.09686.

Each draw gives an unbiased estimate Y of ρ_j − ρ_i, with a known largest value. A gambler's wealth
is multiplied by 1 − stake·Y/largest. If j is at least as dense as i, the wealth is a non-negative
supermartingale, and by Ville's inequality it ever reaches 1/ε with probability at most ε.
docs/strategies.md has the proof.
"""

import math
from collections.abc import Sequence

import numpy as np

from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering import definitions
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.decision.strategies.nearest_first import Neighbours

# Most steps end among these. They then cannot err, which leaves more of ε for the steps that can.
_READ_EXACTLY = 8
_SHARE_OF_ROW_TOGETHER = 1 / 32  # past this, a nearer survivor is settled before a farther one
_LEAST_DENSITY = 4  # below it, no sample much shorter than the row could drop a neighbour
_SHARE_NEAR = 0.15  # of the draws, given to the points that make up ρ_i
_LARGEST_STAKE = 0.95
_PRIOR = 1.0  # the weight of an imagined first draw that favours the bet
_FIRST_LOOK = 16
_GROWTH = 1.15
_ROUNDING = 1e-8  # relative; a density's own rounding is at most a tenth of it


class Sampling(FullStrategy):
    name = "sampling"
    needs_eps = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        steps = (Neighbours(inquiry, point) for inquiry in inquiries)
        return [each.link(_first_denser(each)) for each in steps]


def _first_denser(neighbours: Neighbours) -> int | None:
    exactly = _READ_EXACTLY if _can_test(neighbours) else len(neighbours.order)
    found = neighbours.first_denser(neighbours.order[:exactly])
    if found is not None or exactly >= len(neighbours.order):
        return found
    eps = neighbours.inquiry.allowance()
    assert eps is not None
    test = SequentialTest(neighbours, eps)
    for block in neighbours.in_growing_blocks(exactly):
        unknown, known = neighbours.unknown(block)
        survivors = test.survivors(unknown, _SHARE_OF_ROW_TOGETHER * neighbours.inquiry.size)
        found = test.first_denser(survivors)
        if found is not None or known is not None:
            return known if found is None else found
    return None


def _can_test(neighbours: Neighbours) -> bool:
    """The bets need weights of at most 1, which is known only of the built-in kernels."""
    inquiry = neighbours.inquiry
    built_in = isinstance(inquiry.parameters.kernel, str)
    return built_in and inquiry.density(neighbours.point) > _LEAST_DENSITY


class SequentialTest:
    """The bets of one step. Any one denser neighbour is dropped with probability at most `eps`.

    All neighbours read their rows in the same random order. Only dropping the first denser one is
    an error, so their bets need not be independent, and ε is not divided among them.
    """

    def __init__(self, neighbours: Neighbours, eps: float) -> None:
        self._neighbours, self._inquiry, self._goal = neighbours, neighbours.inquiry, -math.log(eps)
        size = self._inquiry.size
        self._own = self._weights(neighbours.row)
        self._own[neighbours.point] = 0
        self._tolerance = _ROUNDING * self._own.sum()
        # Without replacement, and with chances in proportion to these. The least is 1.
        self._chance = 1 + self._own * (_SHARE_NEAR / (1 - _SHARE_NEAR) * size / self._own.sum())
        self._order = np.argsort(self._inquiry.random.exponential(size=size) / self._chance)
        self._chance_left = np.cumsum(self._chance[self._order][::-1])[::-1]

        self._settled = 0
        self._drawn = np.zeros(size, np.int64)
        self._difference, self._log_wealth = np.zeros(size), np.zeros(size)
        self._moments = np.zeros((2, size))  # of Y/largest, with the older draws counting less

    def survivors(self, candidates: Indices, draws: float) -> Indices:
        """Those of `candidates` that are not dropped by about this many draws each."""
        draws = min(draws, self._inquiry.size)
        while len(candidates) and (start := int(self._drawn[candidates].min())) < draws:
            stop = min(max(start + _FIRST_LOOK, int(start * _GROWTH)), self._inquiry.size)
            self._look(candidates[self._drawn[candidates] == start], start, stop)
            candidates = candidates[self._log_wealth[candidates] < self._goal]
        return candidates

    def first_denser(self, candidates: Indices) -> int | None:
        """Settle the candidates in order: each is dropped, or read to the end of its row.

        Once many have been settled in vain, a few go together. That is much faster to compute, and
        wastes at most an eighth on those behind the answer.
        """
        while len(candidates):
            group, candidates = np.split(candidates, [1 + self._settled // 8])
            self._settled += len(group)
            survivors = self.survivors(group, self._inquiry.size)
            if (found := self._neighbours.first_denser(survivors)) is not None:
                return found
        return None

    def _look(self, candidates: Indices, start: int, stop: int) -> None:
        drawn, left = self._order[start:stop], self._chance_left[start:stop]
        theirs = self._weights(self._inquiry.distances(candidates, drawn))
        # Subtracting the point's own weights takes out what the two rows have in common.
        terms = np.where(candidates[:, None] == drawn, 0, theirs) - self._own[drawn]
        seen = self._difference[candidates, None] + np.cumsum(terms, axis=1) - terms
        estimate = seen + self._tolerance + terms * (left / self._chance[drawn])
        largest = np.maximum(seen + self._tolerance + left, 1)
        scaled = estimate / largest

        self._log_wealth[candidates] += np.log1p(-self._stakes(candidates) * scaled).sum(axis=1)
        self._difference[candidates] += terms.sum(axis=1)
        self._moments[:, candidates] *= 0.95
        self._moments[:, candidates] += scaled.sum(axis=1), np.square(scaled).sum(axis=1)
        self._drawn[candidates] = stop

    def _stakes(self, candidates: Indices) -> Floats:
        """Kelly's stake, mean over mean square, from earlier looks alone. It starts out high."""
        first, second = self._moments[:, candidates, None]
        return np.asarray(np.clip((_PRIOR - first) / (_PRIOR + second), 0, _LARGEST_STAKE))

    def _weights(self, distances: Floats) -> Floats:
        parameters = self._inquiry.parameters
        return definitions.weights(parameters.kernel, distances, parameters.cutoff)
