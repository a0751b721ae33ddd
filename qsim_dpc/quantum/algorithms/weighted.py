"""A weighted start: amplifying a heuristic's distribution, in place of the uniform one.

Brassard, Høyer, Mosca and Tapp, quant-ph/0005055. Entry k has the weight |ψ_k|², and a round of j
iterations prepares or undoes ψ 2j + 1 times. Nothing about N bounds such a run. Its budget comes
from a promise instead: that the best or the marked entries together weigh at least `min_weight`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, compiling
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Mask, Numbers
from qsim_dpc.quantum import engines, rivals
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.engines.extent import capacity_for
from qsim_dpc.quantum.laws.budgets import Budget, Terms
from qsim_dpc.quantum.laws.tuning import checked_weight
from qsim_dpc.quantum.protocol import checked_start
from qsim_dpc.quantum.schedules import TUNED, FixedSchedule, RandomSchedule, Runs

WEIGHT_PROMISE = "the right entries weigh at least min_weight in initial"
LARGEST_PADDED = 2**17  # a larger start state is not worth padding, and gets a kernel of its own
_MOST_INDICES = 2**56  # whose root limits a random round where nothing is promised


class WeightedStart(NamedTuple):
    """A checked start state, the promise if there is one, and whether entries stand for many."""

    amplitudes: Numbers
    min_weight: float | None
    is_histogram: bool

    @property
    def weights(self) -> Floats:
        return np.abs(self.amplitudes) ** 2

    def padded(self, array: Numbers) -> Numbers:
        """An array with an entry for each index, as long as those that share its kernel."""
        size = len(array)
        return compiling.padded(array, capacity_for(size)) if size <= LARGEST_PADDED else array

    def checked(self, terms: Terms) -> Terms:
        """The terms, with a tuned list in place of the default, unless nothing sets a budget."""
        if isinstance(terms.schedule, FixedSchedule) or isinstance(terms.budget, int):
            if self.min_weight is None and terms.eps is not None:
                raise InputError("without min_weight a weighted start has no bound; leave out eps")
            return terms
        if self.min_weight is None:
            raise InputError(
                "with initial, give min_weight, the least weight of the right entries in it; "
                "or else a FixedSchedule or a number of calls, which then have no bound"
            )
        return tuned_by_default(terms)

    def budget(self, terms: Terms, bounded: Callable[[Terms], Budget]) -> Budget:
        """The budget from this start. Without `min_weight`, a list or a limit has no bound."""
        if self.min_weight is not None:
            return bounded(terms)
        schedule = terms.schedule
        assert not isinstance(schedule, str)
        calls = schedule.calls if isinstance(schedule, FixedSchedule) else int(terms.budget)
        return Budget(calls, 1, None, schedule)

    def classical_samples(self, right: Mask, eps: float, *, sees_a_hit: bool) -> float:
        """The rival's reads for all masks `right[..., N]`: samples of the start state, or a scan.

        A histogram cannot be scanned. Without a promise the rival is told the true weight, or if
        that is 0 the least weight of any entry.
        """
        weights = np.atleast_1d(right @ self.weights).ravel()
        least = self.min_weight or max(weights.min(), self.weights[self.weights > 0].min())
        most = rivals.samples_to_meet(least, eps)
        samples = rivals.samples_to_find(weights, most) if sees_a_hit else most * len(weights)
        scan = rivals.reads_to_find(right) if sees_a_hit else right.size
        return samples if self.is_histogram else min(samples, scan)

    def runs(self, budget: Budget) -> Runs:
        """A random round is at most as long as the promise could need."""
        return budget.as_runs(math.ceil(1 / self.min_weight) if self.min_weight else _MOST_INDICES)


def tuned_by_default(terms: Terms) -> Terms:
    """The terms under a promised weight, whose budget only a list can make use of."""
    if isinstance(terms.schedule, FixedSchedule) or isinstance(terms.budget, int):
        return terms
    if terms.budget != "tight" or terms.schedule not in (TUNED, RandomSchedule()):
        raise InputError(
            "the budgets of random schedules use no promise, and need the uniform start; "
            "with min_weight, use the tuned schedule, a FixedSchedule, or a number of calls"
        )
    return terms._replace(schedule=TUNED)


def weighted_start(
    initial: ArrayLike | None, min_weight: float | None, histogram: bool, size: int, engine: Engine
) -> WeightedStart | None:
    """The caller's three arguments, once this engine is known to serve them."""
    if initial is None:
        if min_weight is not None:
            raise InputError(
                f"min_weight={checks.shown(min_weight)} is a promise about initial, so give both; "
                "from the uniform state, promise a number of optima"
            )
        if histogram:
            raise InputError("a histogram needs initial, which holds the weight of each entry")
        return None
    refusal = f"circuits start from the uniform state, so {engine.name} cannot take initial"
    if (fidelity := engines.simulator_or(engine, refusal).fidelity) != 1:
        raise InputError(
            "noise is modelled for the uniform start only, so with initial the fidelity must be 1; "
            f"got {fidelity:g}"
        )
    may_be_complex = not isinstance(initial, np.ndarray) or initial.dtype.kind == "c"
    engines.require_memory(
        engine, size, (64 if may_be_complex else 32) * size, with_phases=may_be_complex
    )
    return WeightedStart(checked_start(initial, size), checked_weight(min_weight), bool(histogram))
