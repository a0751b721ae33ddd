"""Turning `budget=` and `eps=` into a number of runs and of calls."""

import math
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.algorithms.rounds import Runs
from qsim_dpc.quantum.engines import Engine, fidelity_of, measurable_size
from qsim_dpc.quantum.laws.law import CostLaw
from qsim_dpc.quantum.laws.minimum import minimum_cost
from qsim_dpc.quantum.laws.search import worst_case_budget
from qsim_dpc.quantum.laws.searches import Searches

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


def keeps_eps(budget: str | int, engine: Engine) -> bool:
    """Whether ε holds. A tight budget allows for a known fidelity, and none for other noise."""
    fidelity = fidelity_of(engine)
    return fidelity is not None if budget == "tight" else budget == "textbook" and fidelity == 1


def minimum_budget(budget: object, eps: object, size: int, engine: Engine, k: int = 1) -> Budget:
    """The budget for finding the k least of `size` entries on this engine."""
    chosen = checked_budget(budget, eps)
    if chosen != "tight":
        return _not_tight(chosen, eps, size, engine)
    allowed, law = checks.error_probability(eps), minimum_law(size, engine, k)
    calls = law.budget(allowed)
    bound = min(law.failure_probability(calls), allowed)
    return Budget(calls, 1, bound if keeps_eps(chosen, engine) else None)


def search_budget(budget: object, eps: object, size: int, engine: Engine) -> Budget:
    """The budget for searching `size` entries on this engine, however many are marked."""
    chosen = checked_budget(budget, eps)
    if chosen != "tight":
        return _not_tight(chosen, eps, size, engine)
    allowed = checks.error_probability(eps)
    searches = Searches(measurable_size(engine, size), _assumed_fidelity(engine))
    calls = worst_case_budget(size, searches, allowed)
    return Budget(calls, 1, allowed if keeps_eps(chosen, engine) else None)


def minimum_law(size: int, engine: Engine, k: int = 1) -> CostLaw:
    """The law with the engine's padding and fidelity."""
    padded = measurable_size(engine, size)
    return minimum_cost(size, k=k, padded_to=padded, fidelity=_assumed_fidelity(engine))


def textbook(size: int, eps: float) -> Budget:
    """Dürr and Høyer's run, which fails with probability at most ½, repeated ⌈log₂(1/ε)⌉ times."""
    calls = math.floor(22.5 * math.sqrt(size) + 1.4 * math.log2(size) ** 2)
    runs = math.ceil(-math.log2(eps))
    return Budget(calls, runs, 0.5**runs)


def _not_tight(budget: str | int, eps: object, size: int, engine: Engine) -> Budget:
    if isinstance(budget, int):
        return Budget(budget, 1, None)
    limit = textbook(measurable_size(engine, size), checks.error_probability(eps))
    return limit if keeps_eps(budget, engine) else Budget(limit.calls, limit.runs, None)


def _assumed_fidelity(engine: Engine) -> float:
    fidelity = fidelity_of(engine)
    return 1.0 if fidelity is None else fidelity
