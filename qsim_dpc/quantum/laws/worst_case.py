"""The tight budget of search, which must hold for every number t of marked entries.

The worst t is often not 1, but it is small. So the laws of the first few t give a budget, bounds
show that nearly all other t keep it, and only the rest need their laws.
"""

import numpy as np
from scipy import fft

from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.quantum.laws import law
from qsim_dpc.quantum.laws.bounds import budgets_by_rounds, chernoff_of_each, overrun_bounds
from qsim_dpc.quantum.laws.cache import cached
from qsim_dpc.quantum.laws.generating_function import Searches
from qsim_dpc.quantum.laws.rounds import Groups, Rounds
from qsim_dpc.quantum.laws.search import LONGEST_FFT, SearchLaw

_LARGEST_GROUP_SPLIT = 256  # for a group of more t, its bound stands in for their laws
_FIRST_FEW = 4  # without noise, the worst t is nearly always among these


@cached(lambda _, size, searches, eps: searches.nbytes)
def worst_case_budget(size: int, searches: Searches, eps: float) -> int:
    """A budget that keeps ε for every t = 1 … `size`: the least, unless a bound had to stand in."""
    return _WorstCase(Groups.covering(size), searches, eps).budget()


class _WorstCase:
    """Branch and bound over t. A *ceiling* is a budget that a bound shows to be enough."""

    def __init__(self, groups: Groups, searches: Searches, eps: float) -> None:
        self._groups, self._searches, self._eps = groups, searches, eps
        rounds = Rounds(searches, groups)
        chernoff = chernoff_of_each(rounds)
        self._ceilings = np.minimum(budgets_by_rounds(rounds, eps), chernoff.budgets(eps))
        self._exponents, self._length = chernoff.exponents, law.fft_length(searches, chernoff)
        # Whether every t has an exact law. Its own bound may ask for a somewhat longer FFT.
        self._is_exact = eps >= law.SMALLEST_RESOLVED and self._length <= LONGEST_FFT // 2
        self._rows = max(1, law.ENTRIES_AT_ONCE // self._length) if self._is_exact else 1

    def budget(self) -> int:
        """The largest of the budgets of all t."""
        groups, ceilings = self._groups, self._ceilings
        is_split = groups.sizes <= (
            _LARGEST_GROUP_SPLIT if self._eps >= law.SMALLEST_RESOLVED else 1
        )
        is_first = groups.last <= min(_FIRST_FEW, self._rows)
        budget = int(ceilings[~is_split].max(initial=0))
        budget = max(budget, self._largest_budget(groups.first[is_first], ceilings[is_first]))
        left = self._in_doubt(budget, groups, np.where(is_first, 0, ceilings))
        rest = groups.where(left)
        return self._raised(budget, rest.members(), np.repeat(ceilings[left], rest.sizes))

    def _raised(self, budget: int, marked: Indices, ceilings: Floats) -> int:
        """The least budget from `budget` on that keeps ε for each count t in `marked`.

        `ceilings` holds, for each t, a budget that is known to be enough.
        """
        while (left := self._in_doubt(budget, Groups(marked, marked), ceilings)).any():
            marked, ceilings, known = marked[left], ceilings[left], budget
            while len(marked) and budget == known:  # a higher budget rules more t out
                needed = self._largest_budget(marked[: self._rows], ceilings[: self._rows])
                budget = max(budget, needed)
                marked, ceilings = marked[self._rows :], ceilings[self._rows :]
        return budget

    def _in_doubt(self, budget: int, groups: Groups, ceilings: Floats) -> Mask:
        """The groups in which the law of some t may ask for more than `budget`."""
        doubted = ceilings > budget
        if self._is_exact and doubted.any():
            rounds = Rounds(self._searches, groups.where(doubted))
            overruns = overrun_bounds(rounds, self._exponents, budget)
            # A law adds one `ROUNDING` to its tail, and may be off by another.
            doubted[doubted] = overruns + 2 * law.ROUNDING > self._eps
        return doubted

    def _largest_budget(self, marked: Indices, ceilings: Floats) -> int:
        """The largest budget of these t, by their laws. Exact laws share one FFT."""
        if self._is_exact:
            pmfs = fft.irfft(self._searches.on_unit_circle(marked, self._length), self._length)
            budgets = [int(np.count_nonzero(law.upper_tails(pmf) > self._eps)) for pmf in pmfs]
        else:
            budgets = [SearchLaw(self._searches, t).budget(self._eps) for t in marked.tolist()]
        return int(np.minimum(budgets, ceilings).max())
