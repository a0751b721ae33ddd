"""Checking the options that say how a quantum algorithm is run."""

from typing import Any

from qsim_dpc._base import checks, seeds
from qsim_dpc.cli.options import parse_budget
from qsim_dpc.quantum.budgets import checked_budget
from qsim_dpc.quantum.engines import resolve_engine


def checked(
    budget: str, eps: float | None, trials: int | None, seed: int | None, engine: str
) -> dict[str, Any]:
    """The keyword arguments for `decide` or `find_minimum`."""
    checks.error_probability(eps)
    seeds.trial_numbers(trials)
    return {
        "budget": checked_budget(parse_budget(budget), eps),
        "eps": eps,
        "trials": trials,
        "seed": seeds.resolve_seed(seed),
        "engine": resolve_engine(engine),
    }
