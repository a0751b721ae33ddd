"""Turning `budget=`, `eps=` and `schedule=` into runs, calls and a bound on failure."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum import schedules
from qsim_dpc.quantum.laws import fixed
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.generating_function import searches_under
from qsim_dpc.quantum.laws.minimum import law_of
from qsim_dpc.quantum.laws.product import Product, product_of
from qsim_dpc.quantum.laws.smoothing import tight_budget
from qsim_dpc.quantum.laws.tuning import tuned
from qsim_dpc.quantum.laws.worst_case import worst_case_budget
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import FixedSchedule, RandomSchedule, Schedule

NAMES = ("tight", "textbook")


class Terms(NamedTuple):
    """A caller's `budget`, `eps` and `schedule`, once they are known to go together.

    `eps` is `None` where a number of calls or a fixed list leaves nothing for it to choose.
    """

    budget: str | int
    eps: float | None
    schedule: Schedule | str


@dataclass(frozen=True)
class Budget:
    """`runs` independent runs of `calls` calls, and the bound on failure that they give, if any.

    The tight budget of minimum finding keeps the `product` that it was computed from.
    """

    calls: int
    runs: int
    failure_bound: float | None
    schedule: Schedule = field(default_factory=RandomSchedule)
    product: Product | None = field(default=None, compare=False, repr=False)

    @property
    def total(self) -> int:
        return self.calls * self.runs

    def sharp_failure_bound(self) -> float | None:
        """`failure_bound` without the allowance for smoothing. It takes the whole law."""
        if self.product is None or self.failure_bound is None:
            return self.failure_bound
        law = law_of(self.product, self.product.default_method)
        return min(law.failure_probability(self.calls), self.failure_bound)

    def aim(self, terms: "Terms") -> float:
        """The failure allowed to a rival: the caller's ε, or a list's own, or the default."""
        eps = terms.eps or self.failure_bound
        return eps if eps and eps < 1 else checks.DEFAULT_EPS

    def as_runs(self, size: int) -> schedules.Runs:
        """The limits and the schedule, in the form that an algorithm on `size` indices carries."""
        if isinstance(self.schedule, FixedSchedule):
            return schedules.FixedRun.of(self.schedule)
        return self.as_random_runs(size)

    def as_random_runs(self, size: int) -> schedules.RandomRuns:
        """As `as_runs`, for the algorithms that take no fixed list."""
        assert isinstance(self.schedule, RandomSchedule)
        checks.integer("the budget that this takes", self.total, 0, checks.INT32_MAX)
        return schedules.RandomRuns.of(np.int32(self.calls), self.runs, size, self.schedule.growth)


def checked_terms(budget: object, eps: object, schedule: object = "random") -> Terms:
    """The three arguments, checked alone and against each other."""
    name_or_calls, plan = checked_budget(budget, eps), schedules.checked_schedule(schedule)
    if not isinstance(plan, RandomSchedule) and name_or_calls != "tight":
        raise InputError(
            f"a fixed or tuned schedule sets its own budget, so leave out budget={name_or_calls}"
        )
    if name_or_calls == "textbook" and plan != RandomSchedule():
        raise InputError("the textbook budget is proved for growth 1.2 only; use the tight one")
    is_set = isinstance(name_or_calls, int) or (isinstance(plan, FixedSchedule) and eps is None)
    return Terms(name_or_calls, None if is_set else checks.error_probability(eps), plan)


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


def minimum_budget(terms: Terms, conditions: Conditions, goal: Goal) -> Budget:
    """The budget for finding the least entries."""
    budget, eps, schedule = terms
    if not isinstance(schedule, RandomSchedule):
        return _list_budget(schedule, eps, conditions, goal)
    if budget == "textbook" and goal.any_start:
        raise InputError("the textbook budget is proved for a random start only; use the tight one")
    if budget != "tight" or eps is None:
        return _not_tight(terms, schedule, conditions)
    product = product_of(conditions, schedule, goal)
    calls, bound = tight_budget(product, eps)
    is_kept = keeps_eps(budget, conditions.fidelity)
    return Budget(calls, 1, bound if is_kept else None, schedule, product)


def search_budget(
    terms: Terms, conditions: Conditions, min_weight: float | None = None, optima: int = 1
) -> Budget:
    """The budget for finding a marked entry. A list counts on `min_weight`, or on `optima`."""
    budget, eps, schedule = terms
    if not isinstance(schedule, RandomSchedule):
        goal = Goal(optima=optima, min_weight=min_weight, is_search=True)
        return _list_budget(schedule, eps, conditions, goal)
    if budget != "tight" or eps is None:
        return _not_tight(terms, schedule, conditions)
    calls = worst_case_budget(conditions.size, searches_under(conditions, schedule), eps)
    return Budget(calls, 1, eps if keeps_eps(budget, conditions.fidelity) else None, schedule)


def textbook(size: int, eps: float) -> Budget:
    """Dürr and Høyer's run, which fails with probability at most ½, repeated ⌈log₂(1/ε)⌉ times."""
    calls = math.floor(22.5 * math.sqrt(size) + 1.4 * math.log2(size) ** 2)
    runs = math.ceil(-math.log2(eps))
    return Budget(calls, runs, 0.5**runs)


def _not_tight(terms: Terms, schedule: RandomSchedule, conditions: Conditions) -> Budget:
    """The budget for a given number of calls, or else the textbook budget."""
    if isinstance(terms.budget, int):
        return Budget(terms.budget, 1, None, schedule)
    limit = textbook(conditions.measurable, checks.error_probability(terms.eps))
    return limit if conditions.fidelity == 1 else replace(limit, failure_bound=None)


def _list_budget(
    schedule: FixedSchedule | str, eps: float | None, conditions: Conditions, goal: Goal
) -> Budget:
    """The list's own calls and failure. It must keep an ε that was given beside it."""
    if isinstance(schedule, str):
        schedule = tuned(conditions, checks.error_probability(eps), goal)
    failure = fixed.failure_of(schedule, conditions, goal)
    if eps is not None and failure > eps:
        raise InputError(fixed.too_short(schedule.calls, failure, eps))
    return Budget(schedule.calls, 1, None if conditions.fidelity is None else failure, schedule)
