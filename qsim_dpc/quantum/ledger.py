"""The record of what an algorithm has asked of its oracle."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from qsim_dpc._base.types import Counts


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Ledger:
    """Counts of oracle uses: integers for one trial, arrays for many. Ledgers add.

    A Python counter inside a jitted function would count traces and not calls, so the ledger is a
    pytree that travels with the state.

    Attributes:
        iterations: Grover iterations, each one use of the oracle in superposition.
        checks: Classical evaluations of a measured index.
        reads: Classical evaluations of an index that the algorithm chose.
        pairs: Distinct distances read classically. Only clustering decisions have any.
        lookups: Single distances queried in superposition. Only `quantum-sign` has any.
    """

    iterations: Any = 0
    checks: Any = 0
    reads: Any = 0
    pairs: Any = 0
    lookups: Any = 0

    @property
    def calls(self) -> Any:
        """Iterations plus checks: what a budget limits."""
        return self.iterations + self.checks

    def __add__(self, other: "Ledger") -> "Ledger":
        if not isinstance(other, Ledger):
            return NotImplemented
        return Ledger(
            self.iterations + other.iterations,
            self.checks + other.checks,
            self.reads + other.reads,
            self.pairs + other.pairs,
            self.lookups + other.lookups,
        )

    def __radd__(self, zero: object) -> "Ledger":
        """So that `sum` adds ledgers."""
        return self if isinstance(zero, int) and zero == 0 else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ledger):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))


class Charged:
    """A result that has a ledger."""

    ledger: Ledger

    @property
    def queries(self) -> Counts:
        """Evaluations of the table: 2·iterations + checks + reads. An iteration also uncomputes."""
        return queries_in(self.ledger)


def queries_in(ledger: Ledger) -> Counts:
    """The one price of a ledger, in evaluations of its table."""
    queries: Counts = 2 * ledger.iterations + ledger.checks + ledger.reads
    return queries
