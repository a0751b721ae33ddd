"""The sign of a gap in density, from bounds on two rows and a sample of their entries.

To show that the gap is negative, start from the most that the bounds allow, S. Each unread entry
has a *deficit* Δ ≥ 0, by which its true value lowers that, so the gap is S − ΣΔ. Draw an entry with
any known chance q, read it, and multiply a wealth by

    1 − b + b·Δ/(q·S),   for a stake 0 ≤ b < 1.

Unless the gap is negative, this has a mean of at most 1. So by Ville's inequality the wealth ever
reaches 1/δ with probability at most δ (Waudby-Smith and Ramdas, arXiv:2010.09686). What has been
read leaves S before the next look, and S < 0 settles it for certain. The other sign has a wealth of
its own. Guesses choose q, b and the sign to bet on, and so change only the cost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.decision.geometry.bounds import Box, Pivots

_ROUNDING = 1e-8  # relative; a density's own rounding is at most a tenth of it
_NEGLIGIBLE = 1e-30  # a smaller ratio of two sums could overflow when it is inverted and squared
_LARGEST_STAKE = 0.98
_PRIOR_DRAWS = 20  # that a guess is worth, beside those of the comparison itself
_FIRST_VARIANCE, _MEMORY = 0.5, 300  # of a deficit over its guess, and the draws that renew it
_LEAST_FLOOR, _FLOOR = 0.005, 0.15  # of an entry's range, which is added to its guessed deficit
_FEWEST_DRAWS, _MOST_DRAWS = 3, 0.04  # in a look; the second is a share of n
_SHARE_OF_A_ROW = 0.45  # a comparison that would take more of it reads a row


@dataclass
class _Bet:
    """The wealth on one sign, and the sum and number of its draws' ratios to their guesses."""

    log_wealth: float
    ratios: float = 0.0
    draws: int = 0


class Bookmaker:
    """One trial's comparisons, and what they have shown of the guesses."""

    def __init__(self, pivots: Pivots, random: np.random.Generator) -> None:
        self._pivots, self._random, self._variance = pivots, random, _FIRST_VARIANCE
        self.spent = 0

    def sign(self, first: Box, second: Box | float, allowances: Sequence[float]) -> int:
        """The sign of the first density less the second, or 0 if it is better to read a row.

        `allowances` bound the chance of a wrong −1, and of a wrong +1.
        """
        sides = [(first, 1), *([(second, -1)] if isinstance(second, Box) else [])]
        offset = 0.0 if isinstance(second, Box) else -second
        bets = {sign: _Bet(math.log(own)) for sign, own in zip((-1, 1), allowances, strict=True)}
        size, before, correction = len(first.low), self.spent, 0.0
        while True:
            guess = offset + sum(side * box.guess.sum() for box, side in sides)
            sign = 1 if guess + correction > 0 else -1
            # Each term at the end of its range that speaks most against `sign`.
            against = [box.low if side == sign else box.high for box, side in sides]
            sums = [side * end.sum() for end, (_, side) in zip(against, sides, strict=True)]
            most = -sign * (offset + sum(sums)) + _ROUNDING * sum(map(abs, sums))
            if most < 0:
                return sign
            boxes = [box for box, _ in sides]
            left = _SHARE_OF_A_ROW * size - (self.spent - before) / 2
            surplus = self._draw_and_bet(bets[sign], boxes, against, most, left)
            if bets[sign].log_wealth >= 0:
                return sign
            if surplus is None:
                return 0
            correction = sign * surplus

    def _draw_and_bet(
        self, bet: _Bet, boxes: list[Box], against: list[Floats], most: float, left: float
    ) -> float | None:
        """Read some random entries of the boxes, and update `bet`'s wealth by their deficits.

        `most` is S, and `left` the reads that this comparison may still take. The result is how
        far ΣΔ seems to exceed its guess, or `None` if sampling should be given up.
        """
        unread = [k for k, box in enumerate(boxes) if box.low is not box.high]
        if not unread or most == 0:
            return None
        floor = max(_FLOOR * math.sqrt(self._variance), _LEAST_FLOOR)
        guessed = np.concatenate([np.abs(against[k] - boxes[k].guess) for k in unread])
        weights = guessed + floor * np.concatenate([boxes[k].high - boxes[k].low for k in unread])
        running, expected, size = np.cumsum(weights), guessed.sum(), len(boxes[0].low)
        if not expected > _NEGLIGIBLE * running[-1]:
            return None
        most = max(most, _NEGLIGIBLE * expected)  # a larger S only lowers the wealth
        stake, draws = self._stake_and_draws(bet, expected / most)
        if (
            draws > left
            and -np.expm1(-weights * (min(draws, 1e3 * size) / running[-1])).sum() > left
        ):
            if bet.draws >= _PRIOR_DRAWS or self._variance < _LEAST_FLOOR or left <= 0:
                return None
            draws = _PRIOR_DRAWS  # enough to tell a tie from a poor guess
        count = int(np.clip(draws, _FEWEST_DRAWS, max(_MOST_DRAWS * size, _FEWEST_DRAWS)))
        cautious = round(count / (1 + 20 * self._variance))
        count = min(count, max(_PRIOR_DRAWS, 2 * bet.draws, cautious))
        drawn = np.searchsorted(running, self._random.random(count) * running[-1], side="right")
        drawn, deficits = np.minimum(drawn, len(running) - 1), np.zeros(count)
        for place, k in enumerate(unread):
            if len(others := drawn[is_own := drawn // size == place] % size):
                ends = against[k][others]
                distinct = np.unique(others)
                self._pivots.read(boxes[k], distinct)
                deficits[is_own] = np.abs(ends - boxes[k].low[others])
                self.spent += len(distinct)
        totals = deficits * running[-1] / weights[drawn]  # each is unbiased for ΣΔ
        gains = np.cumsum(np.log1p(stake * (totals / most - 1)))
        bet.log_wealth += gains.max() if gains.max() >= -bet.log_wealth else gains[-1]
        ratios = totals / expected
        bet.ratios, bet.draws = bet.ratios + ratios.sum(), bet.draws + count
        self._variance += (np.mean((ratios - 1) ** 2) - self._variance) * count / (count + _MEMORY)
        return float((_mean_ratio(bet) - 1) * expected)

    def _stake_and_draws(self, bet: _Bet, ratio: float) -> tuple[float, float]:
        """Kelly's stake and the draws that it needs, for guessed deficits of `ratio` times S."""
        edge = ratio * _mean_ratio(bet) - 1
        if edge <= 0:
            return 0.0, math.inf
        spread = ratio**2 * self._variance
        stake = min(edge / (spread + 1e-12) * (1 + edge) / (1 + spread), _LARGEST_STAKE)
        growth = math.log1p(stake * edge) - stake**2 * spread / (2 * (1 + stake * edge) ** 2)
        return stake, math.ceil(-bet.log_wealth / max(growth, math.log1p(stake * edge) / 3))


def _mean_ratio(bet: _Bet) -> float:
    """The mean ratio of a bet's draws to their guesses, pulled towards 1 while they are few."""
    return (bet.ratios + _PRIOR_DRAWS) / (bet.draws + _PRIOR_DRAWS)
