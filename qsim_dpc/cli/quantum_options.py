"""Checking the options that say how a quantum algorithm is run."""

from typing import Any

from qsim_dpc._base import checks, seeds
from qsim_dpc.cli.options import parse_budget
from qsim_dpc.quantum.budgets import checked_budget


def checked(budget: str, eps: float | None, trials: int | None, seed: int | None) -> dict[str, Any]:
    """The keyword arguments for `decide` or `find_minimum`."""
    checks.error_probability(eps)
    seeds.trial_numbers(trials)
    seeds.resolve_seed(seed)
    calls = checked_budget(parse_budget(budget), eps)
    return {"budget": calls, "eps": eps, "trials": trials, "seed": seed}
