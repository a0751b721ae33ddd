"""Turning `budget=` and `eps=` into a number of runs and of calls."""

import math
from dataclasses import dataclass

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.algorithms.rounds import Runs

NAMES = ("textbook",)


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
        checks.integer("the total budget", self.total, 0, checks.INT32_MAX)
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


def resolve_budget(budget: object, eps: object, size: int) -> Budget:
    """The budget for a table with `size` measurable indices."""
    chosen = checked_budget(budget, eps)
    if isinstance(chosen, int):
        return Budget(chosen, 1, None)
    return textbook(size, checks.error_probability(eps))


def textbook(size: int, eps: float) -> Budget:
    """Dürr and Høyer's run, which fails with probability at most ½, repeated ⌈log₂(1/ε)⌉ times."""
    calls = math.floor(22.5 * math.sqrt(size) + 1.4 * math.log2(size) ** 2)
    runs = math.ceil(-math.log2(eps))
    return Budget(calls, runs, 0.5**runs)
