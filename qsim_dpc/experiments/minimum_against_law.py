"""Runs of minimum finding beside the truth and the exact law, as only an observer sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Flags, Floats, Numbers
from qsim_dpc.experiments.statistics import Estimate, mean_of, rate_of
from qsim_dpc.experiments.sweeps.store import Record
from qsim_dpc.experiments.verdicts import shown_to_keep
from qsim_dpc.quantum import rivals
from qsim_dpc.quantum.algorithms.durr_hoyer import MinimumResult
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.law import CostLaw
from qsim_dpc.quantum.laws.minimum import minimum_law
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.rivals import Verdict
from qsim_dpc.quantum.schedules import RandomSchedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class AgainstLaw:
    """The `result` of `find_minimum(table, optima=promised)` on these terms, or of `find_maximum`.

    A trial succeeds when it holds any entry with the best value.
    """

    table: Numbers
    result: MinimumResult
    conditions: Conditions
    terms: budgets.Terms
    promised: int = 1
    maximize: bool = False

    @property
    def eps(self) -> float:
        return checks.error_probability(self.terms.eps)

    @property
    def extremum(self) -> str:
        return "maximum" if self.maximize else "minimum"

    @cached_property
    def true_index(self) -> int:
        """The lowest index that holds the best value."""
        return int(self.table.argmax() if self.maximize else self.table.argmin())

    @cached_property
    def optima(self) -> int:
        """The number of entries that hold the best value, whatever was promised."""
        return int(np.count_nonzero(self.table == self.table[self.true_index]))

    @property
    def correct(self) -> Flags:
        """Whether each trial ended with a best entry."""
        correct: Flags = self.table[self.result.index] == self.table[self.true_index]
        return correct

    @cached_property
    def limit(self) -> budgets.Budget:
        """The budget that the run had, with the list that tuning gave it."""
        return budgets.minimum_budget(self.terms, self.conditions, Goal(optima=self.promised))

    @property
    def has_a_list(self) -> bool:
        return not isinstance(self.limit.schedule, RandomSchedule)

    @cached_property
    def law(self) -> CostLaw:
        """The law of `calls`, for the run's schedule and the table's true number of optima."""
        return minimum_law(self.conditions, self.limit.schedule, Goal(optima=self.optima))

    @property
    def tight_law(self) -> CostLaw:
        """The law behind the tight budget. A fixed list is set beside the usual random schedule."""
        schedule = RandomSchedule() if self.has_a_list else self.limit.schedule
        return minimum_law(self.conditions, schedule, Goal(optima=self.promised))

    @property
    def law_ignores_noise(self) -> bool:
        """Whether the engine has noise of unknown strength."""
        return self.conditions.fidelity is None

    @property
    def failure_probability(self) -> float:
        """By the law, the chance that a trial never holds a best entry."""
        return self.law.failure_probability(self.limit.calls) ** self.limit.runs

    @property
    def calls(self) -> Floats:
        """Each trial's calls until it held a best entry, or ∞ if it never did."""
        return np.atleast_1d(self.result.calls_to_optimum)

    @property
    def is_proved(self) -> bool:
        """Whether the run's own bound is within ε. A broken promise voids it."""
        bound = self.result.failure_bound
        return bound is not None and bound <= self.eps and self.promised <= self.optima

    @property
    def optima_counted_on(self) -> int:
        """The promised optima, or for a run with no proof the true ones, by which it is judged."""
        return self.promised if self.is_proved else self.optima

    @property
    def classical_queries(self) -> int:
        """The reads of a scan, or of a random sample that counts on as many optima as the run."""
        return rivals.reads_for_minimum(len(self.table), self.optima_counted_on, self.eps)

    def observed(self) -> Record:
        """The true answer, what the law predicts, the budgets that keep ε, and the verdict."""
        verdict = self.verdict()
        return {
            "size": len(self.table),
            "true_index": self.true_index,
            "true_optima": self.optima,
            "correct": self.correct,
            "law": {
                "method": self.law.method,
                "mean": self.law.mean,
                "failure_probability": self.failure_probability,
            },
            "tight_budget": self.tight_law.budget(self.eps),
            "textbook_budget": budgets.textbook(self.conditions.measurable, self.eps).total,
            "classical_queries": self.classical_queries,
            "keeps_eps": verdict.keeps_eps,
            "cheaper": verdict.cheaper,
        }

    def verdict(self) -> Verdict:
        """The mean queries beside the reads of the classical rival."""
        if self.law_ignores_noise:
            keeps_eps = shown_to_keep(self.eps, None, self.failure_rate())
        else:
            keeps_eps = self.is_proved or self.failure_probability <= self.eps
        return Verdict(float(np.mean(self.result.queries)), self.classical_queries, keeps_eps)

    def means_within_budget(self) -> tuple[Estimate | None, float | None]:
        """The mean calls of trials that held a best entry, if any did, and by the law, if exact.

        A budget cuts the sample short, so the mean to compare with it is a conditional one.
        """
        held = self.calls[np.isfinite(self.calls)]
        sampled = mean_of(held) if len(held) else None
        if self.law.pmf is None:
            return sampled, None
        within = self.law.pmf[: self.result.budget + 1]
        return sampled, float(np.average(range(len(within)), weights=within + 1e-300))

    def quantiles(self, share: float) -> tuple[float, float]:
        """The calls that sufficed for this share of trials: sampled, and by the law. ∞ if none."""
        sampled = np.quantile(self.calls, share, method="inverted_cdf")
        try:
            return sampled, self.law.quantile(share)
        except InputError:  # a fixed list ends before so many trials succeed
            return sampled, np.inf

    def failure_rate(self) -> Estimate:
        """The share of trials that never held a best entry."""
        return rate_of(np.isinf(self.calls))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The histogram of the trials' calls, under their law."""
        from qsim_dpc.plots.law import draw_law

        law, budget = self.law, self.result.budget
        label = f"{law.method} law, mean {law.mean:,.1f}"
        ax = draw_law(ax, law.pmf, label, sample=self.calls, budget=budget)
        ax.set_xlabel(f"calls until the {self.extremum} is held")
        ax.set_title(f"Dürr–Høyer {self.extremum} finding, N = {len(self.table):,}")
        return ax
