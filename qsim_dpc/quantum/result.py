"""`Result`: what every run returns beside its answer, and how that prints."""

import abc
import sys
from dataclasses import dataclass, field

import numpy as np

from qsim_dpc._base.reports import Fields, Report, Reported, count, printed, trust_fields
from qsim_dpc._base.types import Counts
from qsim_dpc.quantum.ledger import Ledger, Level, Price, multiplied, queries_in

_MOST_VALUES_SHOWN = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Reported):
    """A run's cost and bound: scalars for one trial, and for many an array with an entry each.

    Attributes:
        ledger: What the run was charged.
        failure_bound: A bound on the chance that the answer is wrong, or `None` if none is known.
        taken_on_trust: The promises that the run did not check. Its bound holds only if they do.
        engine: The name of the engine that measured, or `None` if a decision measured nothing.
        seed: Repeats the run.
    """

    ledger: Ledger
    failure_bound: float | None
    taken_on_trust: tuple[str, ...] = ()
    engine: str | None
    seed: int
    _price: Price = field(default=Price(1, 0), repr=False)
    _classical_samples: float | None = field(default=None, repr=False)

    @property
    def queries(self) -> Counts:
        """The ledger's price: (2·iterations + checks + reads)·`cost`, and any pairs and lookups.

        An iteration counts twice, because it evaluates and then uncomputes.
        """
        ledger = self.ledger
        queries: Counts = multiplied(queries_in(ledger), self.cost) + ledger.pairs + ledger.lookups
        return queries

    @property
    def size(self) -> int:
        """N, the number of entries in the table; for a decision, the number of points."""
        return self._price.size

    @property
    def cost(self) -> int:
        """The queries that one evaluation of the table takes, with all inner searches."""
        return self._price.cost

    @property
    def split(self) -> tuple[Level, ...]:
        """For a nested oracle, its levels from the outermost on. Otherwise it is empty."""
        return self._price.split

    @property
    def preparations(self) -> Counts:
        """How often the `initial` state of a search or a minimum was prepared or undone, or 0."""
        return self._price.preparations(self.ledger)

    def __str__(self) -> str:
        """The answer, the queries, the bound and the seed."""
        return printed(self)

    @abc.abstractmethod
    def _answer_fields(self) -> Fields:
        """The answer, as it is printed."""

    def _report(self) -> Report:
        fields = [*self._answer_fields(), ("Engine", str(self.engine)), *bound_fields(self)]
        return Report([], [*fields, *query_fields(self)], self.seed)


def price_of_result(result: Result) -> Price:
    """The price of a result's ledger."""
    return result._price


def classical_samples_of(result: Result) -> float | None:
    """For a run from a weighted start, the samples that its classical rival draws."""
    return result._classical_samples


def listed(values: object) -> str:
    """An answer on one line, to six digits. Of more than 100 values, only the ends are shown."""
    if isinstance(values, float):
        return f"{values:.6g}"
    options = {"precision": 6, "threshold": _MOST_VALUES_SHOWN, "linewidth": sys.maxsize}
    with np.printoptions(**options):  # type: ignore[arg-type]
        return " ".join(str(values).split())


def bound_fields(result: Result, why_none: str = "no bound is known") -> Fields:
    """A result's bound on failure or the reason for having none, and what the bound rests on."""
    bound = why_none if result.failure_bound is None else f"at most {result.failure_bound:.3g}"
    return [("Chance of error", bound), *trust_fields(result.taken_on_trust)]


def ledger_field(ledger: Ledger) -> tuple[str, str]:
    """The counts, as means if there are many trials. Most algorithms have no lookups."""
    shown = {name: count(value) for name, value in vars(ledger).items()}
    if not np.any(ledger.lookups):
        del shown["lookups"]
    return of_trials("Ledger", ledger.calls), ", ".join(f"{n} {name}" for name, n in shown.items())


def of_trials(name: str, counts: Counts) -> str:
    """The name of a count, which says if the count is printed as a mean over trials."""
    return name if isinstance(counts, int) else f"{name} (mean)"


def query_fields(result: Result) -> Fields:
    """What a run on a table cost."""
    queries, formula = result.queries, "2·iterations + checks + reads"
    formula = formula if result.cost == 1 else f"{result.cost:,}·({formula})"
    return [
        ledger_field(result.ledger),
        (of_trials("Calls", queries), count(result.ledger.calls)),
        (of_trials("Queries", queries), f"{count(queries)} = {formula}"),
    ]
