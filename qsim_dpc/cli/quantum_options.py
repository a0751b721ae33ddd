"""Checking the options that say how a quantum algorithm is run."""

from typing import Any

from qsim_dpc._base import checks, seeds
from qsim_dpc.cli.groups import Run
from qsim_dpc.cli.options import parse_budget
from qsim_dpc.quantum.laws.budgets import checked_budget


def checked(run: Run) -> dict[str, Any]:
    """The keyword arguments for `decide` or `find_minimum`."""
    checks.error_probability(run.eps)
    seeds.trial_numbers(run.trials)
    seeds.resolve_seed(run.seed)
    return vars(run) | {"budget": checked_budget(parse_budget(run.budget), run.eps)}
