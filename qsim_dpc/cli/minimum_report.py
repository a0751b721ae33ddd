"""What `qsim-dpc minimum` prints: the answer, and the sampled cost beside the computed one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc.cli import output
from qsim_dpc.experiments.statistics import mean_of, rate_of
from qsim_dpc.quantum.algorithms.durr_hoyer import MinimumResult
from qsim_dpc.quantum.engines import Engine, conditions_of, fidelity_of, measurable_size
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.laws.law import CostLaw


@dataclass(frozen=True)
class Report:
    table: NDArray[Any]
    result: MinimumResult
    law: CostLaw
    engine: Engine
    budget: str | int
    eps: float

    @property
    def calls(self) -> NDArray[np.float64]:
        """Each trial's calls to the minimum."""
        return np.atleast_1d(self.result.calls_to_minimum)

    def observed(self) -> dict[str, Any]:
        """What only an observer or the law can add to the result."""
        truth, size = int(self.table.argmin()), len(self.table)
        limit = budgets.minimum_budget(
            self.budget, self._given_eps(), conditions_of(self.engine, size)
        )
        law = {
            "method": self.law.method,
            "mean": self.law.mean,
            "failure_probability": self.law.failure_probability(limit.calls) ** limit.runs,
        }
        return {
            "size": size,
            "true_index": truth,
            "correct": self.result.index == truth,
            "law": law,
            "tight_budget": self.law.budget(self.eps),
            "textbook_budget": budgets.textbook(measurable_size(self.engine, size), self.eps).total,
        }

    def print(self) -> None:
        observed = self.observed()
        output.print_fields([*self._answer(observed["true_index"]), *self._costs(observed)])
        print()
        law = f"Law ({self.law.method}{', no noise' if fidelity_of(self.engine) is None else ''})"
        header = ["Calls to the minimum, as an observer sees them", "Sampled", law]
        output.print_table(header, self._beside_the_law(observed["law"]["failure_probability"]))

    def _given_eps(self) -> float | None:
        return self.eps if isinstance(self.budget, str) else None

    def _answer(self, truth: int) -> list[tuple[str, str]]:
        index, actual = self.result.index, f"index {truth}, value {self.table[truth]}"
        if isinstance(index, int):
            verdict = "the answer matches" if index == truth else "the answer above is WRONG"
            found = f"index {index}, value {self.result.value}"
            return [("Found", found), ("True minimum", f"{actual}: {verdict}")]
        return [
            ("True minimum", actual),
            ("Found", f"in {(index == truth).sum():,} of {len(index):,} trials"),
        ]

    def _costs(self, observed: dict[str, Any]) -> list[tuple[str, str]]:
        result, size = self.result, len(self.table)
        mean = "" if isinstance(result.index, int) else " (mean)"
        spent = float(np.mean(result.ledger.calls + result.ledger.reads))
        winner = "quantum" if spent < size else "classical" if spent > size else "neither"
        method = self.law.budget_method(self.eps)
        named = "tight {tight_budget:,} ({0}), textbook {textbook_budget:,}".format(
            method, **observed
        )
        return [
            ("Engine", result.engine),
            ("Budget", f"{result.budget:,} calls"),
            (f"Budgets for ε = {self.eps:g}", named),
            ("Chance of error", output.failure_bound(result.failure_bound, self.budget)),
            (f"Ledger{mean}", output.ledger_line(result.ledger)),
            (f"Calls{mean}", output.count(result.ledger.calls)),
            ("Classical scan", f"{size:,} reads"),
            ("Lower cost", f"{winner}, counting an iteration, a check and a read as one each"),
            output.device_field(),
            ("Seed", str(result.seed)),
        ]

    def _beside_the_law(self, failure: float) -> list[list[str]]:
        """A budget cuts the sample short, so the mean to compare with it is a conditional one."""
        calls, law = self.calls, self.law
        held = calls[np.isfinite(calls)]
        rows = [["Mean, with no limit", "", f"{law.mean:,.1f}"]]
        within = None if law.pmf is None else law.pmf[: self.result.budget + 1]
        conditional = (
            ""
            if within is None
            else f"{np.average(range(len(within)), weights=within + 1e-300):,.1f}"
        )
        sampled = output.with_margin(mean_of(held), 1) if len(held) else "never held"
        rows.append(["Mean of those within the budget (± 95%)", sampled, conditional])
        for name, share in (("Median", 0.5), ("90th percentile", 0.9)):
            point = np.quantile(calls, share, method="inverted_cdf")
            rows.append(
                [name, f"{point:,.0f}" if point < np.inf else "beyond", f"{law.quantile(share):,}"]
            )
        rate = rate_of(~np.isfinite(calls))
        rows.append(["Beyond the budget, so failed", output.with_interval(rate), f"{failure:.3g}"])
        return rows
