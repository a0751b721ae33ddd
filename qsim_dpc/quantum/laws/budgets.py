"""Turning `budget=` and `eps=` into a number of runs and of calls."""

import math
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.laws.generating_function import Searches
from qsim_dpc.quantum.laws.law import CostLaw
from qsim_dpc.quantum.laws.minimum import minimum_cost
from qsim_dpc.quantum.laws.search import worst_case_budget
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import Runs

NAMES = ("tight", "textbook")


@dataclass(frozen=True)
class Budget:
    """`runs` independent runs of `calls` calls, and the bound on failure that they give, if any."""

    calls: int
    runs: int
    failure_bound: float | None

    @property
    def total(self) -> int:
        return self.calls * self.runs

    def as_runs(self, size: int) -> Runs:
        """The limits in the form that an algorithm carries."""
        checks.integer("the budget that this takes", self.total, 0, checks.INT32_MAX)
        return Runs(np.int32(self.calls), np.int32(self.runs), size)


def checked_budget(budget: object, eps: object) -> str | int:
    """A budget's name, or its number of calls."""
    if isinstance(budget, str):
        if budget not in NAMES:
            raise InputError(
                f"budget must be {', '.join(NAMES)} or a number of calls; got {budget!r}"
            )
        return budget
    calls = checks.integer("budget", budget, 0, checks.INT32_MAX)
    if eps is not None:
        raise InputError(
            f"give a number of calls or an eps, not both: budget={calls} already fixes the "
            f"probability of failure, so eps={checks.shown(eps)} could not be honoured"
        )
    return calls


def keeps_eps(budget: str | int, fidelity: float | None) -> bool:
    """Whether ε holds. A tight budget allows for a known fidelity, and none for other noise."""
    return fidelity is not None if budget == "tight" else budget == "textbook" and fidelity == 1


def minimum_budget(budget: object, eps: object, conditions: Conditions, k: int = 1) -> Budget:
    """The budget for finding the k least entries."""
    chosen = checked_budget(budget, eps)
    if chosen != "tight":
        return _not_tight(chosen, eps, conditions)
    allowed, law = checks.error_probability(eps), minimum_law(conditions, k)
    calls = law.budget(allowed)
    bound = min(law.failure_probability(calls), allowed)
    return Budget(calls, 1, bound if keeps_eps(chosen, conditions.fidelity) else None)


def search_budget(budget: object, eps: object, conditions: Conditions) -> Budget:
    """The budget for finding a marked entry, however many are marked."""
    chosen = checked_budget(budget, eps)
    if chosen != "tight":
        return _not_tight(chosen, eps, conditions)
    allowed = checks.error_probability(eps)
    searches = Searches(conditions.measurable, _assumed_fidelity(conditions))
    calls = worst_case_budget(conditions.size, searches, allowed)
    return Budget(calls, 1, allowed if keeps_eps(chosen, conditions.fidelity) else None)


def minimum_law(conditions: Conditions, k: int = 1) -> CostLaw:
    """The law of finding the k least entries, with the engine's padding and fidelity."""
    fidelity = _assumed_fidelity(conditions)
    return minimum_cost(conditions.size, k=k, padded_to=conditions.measurable, fidelity=fidelity)


def textbook(size: int, eps: float) -> Budget:
    """Dürr and Høyer's run, which fails with probability at most ½, repeated ⌈log₂(1/ε)⌉ times."""
    calls = math.floor(22.5 * math.sqrt(size) + 1.4 * math.log2(size) ** 2)
    runs = math.ceil(-math.log2(eps))
    return Budget(calls, runs, 0.5**runs)


def _not_tight(budget: str | int, eps: object, conditions: Conditions) -> Budget:
    if isinstance(budget, int):
        return Budget(budget, 1, None)
    limit = textbook(conditions.measurable, checks.error_probability(eps))
    return limit if conditions.fidelity == 1 else Budget(limit.calls, limit.runs, None)


def _assumed_fidelity(conditions: Conditions) -> float:
    return 1.0 if conditions.fidelity is None else conditions.fidelity
