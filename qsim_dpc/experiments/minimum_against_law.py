"""Runs of minimum finding beside the truth and the exact law, as only an observer sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.types import Floats, Numbers
from qsim_dpc.experiments.statistics import Estimate, mean_of, rate_of
from qsim_dpc.experiments.sweeps.store import Record
from qsim_dpc.quantum.algorithms.durr_hoyer import MinimumResult
from qsim_dpc.quantum.engines import Engine, conditions_of, fidelity_of, measurable_size
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.laws.fixed import Goal
from qsim_dpc.quantum.laws.law import CostLaw
from qsim_dpc.quantum.laws.minimum import minimum_law
from qsim_dpc.quantum.schedules import RandomSchedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class AgainstLaw:
    """The `result` of `find_minimum(table, engine=engine, budget=budget, eps=given_eps)`."""

    table: Numbers
    result: MinimumResult
    engine: Engine
    budget: str | int
    given_eps: float | None

    @property
    def eps(self) -> float:
        return checks.error_probability(self.given_eps)

    @cached_property
    def law(self) -> CostLaw:
        return minimum_law(conditions_of(self.engine, len(self.table)), RandomSchedule(), Goal())

    @property
    def law_ignores_noise(self) -> bool:
        """Whether the engine has noise of unknown strength."""
        return fidelity_of(self.engine) is None

    @property
    def calls(self) -> Floats:
        """Each trial's calls until it held the minimum, or ∞ if it never did."""
        return np.atleast_1d(self.result.calls_to_minimum)

    def observed(self) -> Record:
        """The true answer, what the law predicts, and the budgets that keep ε."""
        truth, size = int(self.table.argmin()), len(self.table)
        limit = budgets.minimum_budget(
            budgets.checked_terms(self.budget, self.given_eps),
            conditions_of(self.engine, size),
            Goal(),
        )
        failure = self.law.failure_probability(limit.calls) ** limit.runs
        return {
            "size": size,
            "true_index": truth,
            "correct": self.result.index == truth,
            "law": {
                "method": self.law.method,
                "mean": self.law.mean,
                "failure_probability": failure,
            },
            "tight_budget": self.law.budget(self.eps),
            "textbook_budget": budgets.textbook(measurable_size(self.engine, size), self.eps).total,
        }

    def cheaper(self) -> str:
        """Which reads less of the table on average: `"quantum"`, `"classical"` or `"neither"`."""
        spent, size = np.mean(self.result.ledger.calls + self.result.ledger.reads), len(self.table)
        return "quantum" if spent < size else "classical" if spent > size else "neither"

    def means_within_budget(self) -> tuple[Estimate | None, float | None]:
        """The mean calls of trials that held the minimum, if any did, and by the law, if exact.

        A budget cuts the sample short, so the mean to compare with it is a conditional one.
        """
        held = self.calls[np.isfinite(self.calls)]
        sampled = mean_of(held) if len(held) else None
        if self.law.pmf is None:
            return sampled, None
        within = self.law.pmf[: self.result.budget + 1]
        return sampled, float(np.average(range(len(within)), weights=within + 1e-300))

    def quantiles(self, share: float) -> tuple[float, int]:
        """The calls within which this share of trials held the minimum: sampled, and by the law."""
        return np.quantile(self.calls, share, method="inverted_cdf"), self.law.quantile(share)

    def failure_rate(self) -> Estimate:
        """The share of trials that never held the minimum."""
        return rate_of(np.isinf(self.calls))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The histogram of the trials' calls, under their law."""
        from qsim_dpc.plots.law import draw_law

        law, budget = self.law, self.result.budget
        label, end = f"{law.method} law, mean {law.mean:,.1f}", law.quantile(0.999) + 1
        ax = draw_law(ax, law.pmf, label, end, sample=self.calls, budget=budget)
        ax.set_xlabel("calls until the minimum is held")
        ax.set_title(f"Dürr–Høyer minimum finding, N = {len(self.table):,}")
        return ax
