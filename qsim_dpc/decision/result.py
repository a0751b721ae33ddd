"""`WalkResult`: what a walk up the trees returns beside its answer, and how that prints."""

from dataclasses import dataclass

import numpy as np

from qsim_dpc._base.reports import CLOSED_FORM, Fields, Report, count
from qsim_dpc._base.text import printable
from qsim_dpc._base.types import Counts, Flags
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.forest import parameter_fields
from qsim_dpc.quantum.result import Result, bound_fields, ledger_field, of_trials


@dataclass(frozen=True, eq=False, kw_only=True)
class WalkResult(Result):
    """The result of a walk, whose queries are distances.

    Attributes:
        all_pairs_queries: n(n − 1)/2, for comparison.
        strategy: The name of the strategy.
        parameters: The cutoff and thresholds that were used.
        n_clusters: The number of clusters, or `None` if thresholds were given, so that nothing was
            clustered.
        chosen_from_data: Which of `"cutoff"`, `"n_clusters"`, `"rho_min"` and `"delta_min"` came
            from the data. Choosing them reads all pairs, which is not in the ledger.
        parts: The distance queries by kind of operation, which sum to `distance_queries`.
        used_closed_form: Whether the walk searched over pairs of points, as `quantum-verify` and
            the separation test do. No engine can hold that state, so its closed form is sampled.
    """

    all_pairs_queries: int
    strategy: str
    parameters: Parameters
    n_clusters: int | None
    chosen_from_data: tuple[str, ...]
    parts: dict[str, Counts]
    used_closed_form: Flags

    @property
    def distance_queries(self) -> Counts:
        """`queries` by its full name: pairs + lookups + n·(2·iterations + checks + reads)."""
        return self.queries

    def _report(self) -> Report:
        chosen_by = parameter_fields(self.parameters, self.chosen_from_data)
        return Report([], [*self._answer_fields(), *walk_fields(self), *chosen_by], self.seed)


def walk_fields(result: WalkResult, why_no_bound: str = "no bound is known") -> Fields:
    """The strategy, the bound and the cost of a walk, beside the cost of all pairs."""
    engine = f"on the {result.engine} engine" if result.engine else "with no quantum query"
    return [
        ("Strategy", f"{printable(result.strategy)}, {engine}"),
        *([CLOSED_FORM] if np.any(result.used_closed_form) else []),
        *bound_fields(result, why_no_bound),
        ledger_field(result.ledger),
        (of_trials("Distance queries", result.queries), count(result.queries)),
        *((f"  {part}", count(queries)) for part, queries in result.parts.items()),
        ("All pairs, n(n−1)/2", f"{result.all_pairs_queries:,} for n = {result.size:,}"),
    ]
