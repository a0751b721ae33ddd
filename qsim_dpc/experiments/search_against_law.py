"""Searches beside the truth and the exact law, as only an observer sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.types import Mask
from qsim_dpc.experiments.statistics import rate_of
from qsim_dpc.experiments.sweeps.store import Record
from qsim_dpc.experiments.verdicts import shown_to_keep
from qsim_dpc.quantum import rivals
from qsim_dpc.quantum.algorithms.bbht import SearchResult
from qsim_dpc.quantum.laws.budgets import Budget, Terms, search_budget
from qsim_dpc.quantum.laws.law import CostLaw
from qsim_dpc.quantum.laws.search import search_cost
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.rivals import Verdict
from qsim_dpc.quantum.schedules import FixedSchedule


@dataclass(frozen=True, eq=False)
class ObservedSearch:
    """The `result` of `search(marked)` on these terms and under these conditions."""

    marked: Mask
    result: SearchResult
    conditions: Conditions
    terms: Terms

    @property
    def eps(self) -> float:
        return checks.error_probability(self.terms.eps)

    @cached_property
    def n_marked(self) -> int:
        return int(np.count_nonzero(self.marked))

    @cached_property
    def limit(self) -> Budget:
        """The budget that the run had, with the list that tuning gave it."""
        return search_budget(self.terms, self.conditions)

    @property
    def has_a_list(self) -> bool:
        return isinstance(self.limit.schedule, FixedSchedule)

    @cached_property
    def law(self) -> CostLaw | None:
        """The law of the calls until a hit, if anything is marked."""
        if not self.n_marked:
            return None
        return search_cost(
            len(self.marked),
            self.n_marked,
            padded_to=self.conditions.measurable,
            fidelity=self.conditions.assumed_fidelity,
            schedule=self.limit.schedule,
        )

    @property
    def classical_queries(self) -> float:
        """The expected reads, in random order with no repeats, until a marked entry or the end."""
        return rivals.reads_to_find(self.marked)

    def observed(self) -> Record:
        """The truth, what the law predicts, and the verdict."""
        verdict, law = self.verdict(), self.law
        return {
            "size": len(self.marked),
            "n_marked": self.n_marked,
            "correct": self.result.found == (self.n_marked > 0),
            "law": law
            and {
                "method": law.method,
                "mean": law.mean,
                "failure_probability": self._failure_probability(law),
            },
            "classical_queries": self.classical_queries,
            "keeps_eps": verdict.keeps_eps,
            "cheaper": verdict.cheaper,
        }

    def verdict(self) -> Verdict:
        spent = float(np.mean(self.result.queries))
        return Verdict(spent, self.classical_queries, self._keeps_eps())

    def _failure_probability(self, law: CostLaw) -> float:
        return law.failure_probability(self.limit.calls) ** self.limit.runs

    def _keeps_eps(self) -> bool:
        """Whether the search is shown to keep ε: by its bound, its law, or its observed misses.

        Giving up is always right on an empty mask, so there the budget must suit any mask.
        """
        is_known = self.conditions.fidelity is not None
        if (bound := self.result.failure_bound) is not None and bound <= self.eps:
            return True
        if self.law is None and self.has_a_list:
            return False
        if self.law is None:
            tight = search_budget(Terms("tight", self.eps, self.terms.schedule), self.conditions)
            return is_known and self.result.budget >= tight.total
        if is_known:
            return self._failure_probability(self.law) <= self.eps
        return shown_to_keep(self.eps, None, rate_of(np.logical_not(self.result.found)))
