"""Reading the decision graph: which points are the peaks, how many, and the two thresholds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering import definitions

_FEW = 10
_CLEAR_FALL = math.log(2)


@dataclass(frozen=True, eq=False)
class DecisionGraph:
    """Every point's ρ and δ, which Rodriguez and Laio plot and then read by eye."""

    density: Floats
    delta: Floats

    def prominence(self) -> Floats:
        """√ρ·δ, by which peaks are ranked. It is ∞ for the densest point, even if its ρ is 0.

        Under ρ·δ, a small or loose cluster would lose to a bump on a dense one.
        """
        return np.where(np.isinf(self.delta), 1, np.sqrt(self.density)) * self.delta

    def guessed_count(self) -> int:
        """The count, from 2 to n/5, after which the prominence falls by the largest factor.

        Before a clear fall, by a factor of 2, the count may reach n/2, up to 10. Counts that ties
        rule out are passed over. If none is left, the guess is the next possible count if a clear
        fall follows it, and otherwise 1.

        A copy of a point has the prominence 0. A fall to 0 is no evidence, since rounded data have
        copies too. It counts as a clear fall only if the data are a few points, each with copies.
        """
        ranked = np.sort(self.prominence())[::-1]
        ranked = ranked[ranked > 0]
        falls = np.append(-np.diff(np.log(ranked)), 0)  # entry k − 1 is the fall after the k-th
        if len(ranked) <= _FEW and np.isin(self.density, self.density[self.delta == 0]).all():
            falls[-1] = _CLEAR_FALL
        size = len(self.density)
        most = max(2, size // 5)
        most_if_clear = max(most, min(size // 2, _FEW))
        possible = self.possible_counts(up_to=most_if_clear)
        possible = possible[(possible >= 2) & (possible <= len(ranked))]
        is_clear = falls[possible - 1] >= _CLEAR_FALL
        counts = possible[possible <= np.where(is_clear, most_if_clear, most)]
        if not len(counts):
            counts = possible[is_clear]
        return int(counts[falls[counts - 1].argmax()]) if len(counts) else 1

    def thresholds(self, count: int) -> tuple[float, float]:
        """`rho_min` and `delta_min` that make exactly `count` points roots.

        A decision needs thresholds, because one point cannot check that it is among "the top k".
        They are put midway between the chosen peaks and the rest:

        1. Take the top k points by prominence. `rho_min` lies just below the least dense of them.
        2. The roots are the k largest δ above `rho_min`. `delta_min` lies just below their least.
        """
        if (nearest := self.nearest_possible_counts(count)) != [count]:
            raise InputError(
                f"ties in δ rule out exactly {count} clusters; the nearest possible "
                + ("count is " if len(nearest) == 1 else "counts are ")
                + " and ".join(map(str, nearest))
            )
        floor = float(self._density_floors[count - 1])
        rho_min = _just_below(floor, self.density) if floor > 0 else -1.0
        if count == 1:
            finite = self.delta[np.isfinite(self.delta)]
            return rho_min, 2 * float(finite.max()) if len(finite) else 1.0
        least_delta = float(np.sort(self.delta[self.density > rho_min])[-count])
        return rho_min, _just_below(least_delta, self.delta)

    def nearest_possible_counts(self, count: int) -> list[int]:
        """`count` alone if ties allow it, or else the next possible count below and above it."""
        possible = self.possible_counts(up_to=count).tolist()
        if count in possible:
            return [count]
        return [k for k in possible if k < count][-1:] + [k for k in possible if k > count][:1]

    def possible_counts(self, up_to: int) -> Indices:
        """In order, the counts whose last root has a larger δ than the next point.

        The list is complete as far as the first such count from `up_to` on.
        """
        possible: list[int] = []
        by_delta = np.argsort(-self.delta)
        density, delta = self.density[by_delta], self.delta[by_delta]
        for floor in np.unique(self._density_floors)[::-1]:
            counts = np.flatnonzero(self._density_floors == floor) + 1
            largest = np.append(delta[density >= floor], 0)
            possible.extend(counts[largest[counts - 1] > largest[counts]].tolist())
            if possible and possible[-1] >= up_to:
                break
        return np.array(possible)

    @cached_property
    def _density_floors(self) -> Floats:
        """Entry k − 1 is the least density among the top k by prominence."""
        order = definitions.densest_first(self.density)
        top = order[np.argsort(-self.prominence()[order], kind="stable")]
        return np.minimum.accumulate(self.density[top])


def _just_below(value: float, others: Floats) -> float:
    """Midway from `value` down to the next lower of `others`, or down to 0 if none is lower."""
    lower = float(others[others < value].max(initial=0))
    middle = (lower + value) / 2
    return middle if middle < value and math.isfinite(middle) else lower
