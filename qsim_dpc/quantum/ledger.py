"""The record of what an algorithm has asked of its oracle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.types import Counts

_MOST_IN_64_BITS = 2**53  # so that a thousand such counts can still be added


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Ledger:
    """Counts of oracle uses: integers for one trial, arrays for many.

    Ledgers add, and multiply by a whole number.

    A Python counter inside a jitted function would count traces and not calls, so the ledger is a
    pytree that travels with the state.

    Attributes:
        iterations: Grover iterations, each one use of the oracle in superposition.
        checks: Classical evaluations of a measured index.
        reads: Classical evaluations of an index that the algorithm chose.
        pairs: Distinct distances read classically. Only clustering decisions have any.
        lookups: Single distances queried in superposition. Only decisions have any.

    >>> (Ledger(iterations=3, checks=1) + 2 * Ledger(checks=1, reads=1)).calls
    6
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

    def __mul__(self, times: int) -> "Ledger":
        """The ledger of so many repetitions."""
        times = checks.integer("a ledger's factor", times, 0)
        return Ledger(*(multiplied(count, times) for count in vars(self).values()))

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ledger):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))


class Level(NamedTuple):
    """One level of a nested search, and the share of ε that it was given.

    Attributes:
        algorithm: The function that runs at this level, or the inner search's method.
        size: The entries that it searches.
        eps: Its chance of failure if its evaluations were all right.
        iterations: The most Grover iterations of one run.
        evaluations: The most evaluations of one run, which an inner level always spends.
        classical: The most checks and reads among them.
    """

    algorithm: str
    size: int
    eps: float
    iterations: int
    evaluations: int
    classical: int


class Price(NamedTuple):
    """What a ledger's counts cost. The first three members are as in `Result`.

    Attributes:
        is_decision: Whether the table is an f_i of `size` points, and a query one distance.
        prepares: From a weighted start, `"rounds"`; or `"reads"` if these sample it too.
    """

    cost: int
    size: int
    split: tuple[Level, ...] = ()
    is_decision: bool = False
    prepares: Literal["rounds", "reads"] | None = None

    @property
    def innermost_cost(self) -> int:
        """The queries of one entry of the innermost table."""
        return self.cost // math.prod(level.evaluations for level in self.split[1:])

    @property
    def classical_cost(self) -> int:
        """The queries of one entry, if scans take the place of the inner searches."""
        return self.innermost_cost * math.prod(level.size for level in self.split[1:])

    def preparations(self, ledger: Ledger) -> Counts:
        """How often a weighted start is prepared or undone: 2j + 1 times in a round of j."""
        count: Counts = (
            2 * ledger.iterations + ledger.checks + (self.prepares == "reads") * ledger.reads
        )
        return count * (self.prepares is not None)

    def queries(self, ledger: Ledger) -> Counts:
        """pairs + lookups + cost·(2·iterations + checks + reads). It outgrows 32 bits."""
        queries: Counts = ledger.pairs + ledger.lookups + self.cost * queries_in(ledger)
        return queries


def multiplied(count: Any, times: int) -> Any:
    """The exact product. An array that 64 bits might not hold has Python's integers instead."""
    if isinstance(count, jax.core.Tracer) or np.asarray(count).dtype.kind == "f":  # or a mean
        return count * times
    if np.ndim(count) == 0:
        return int(count) * times
    count = np.asarray(count)
    fits = int(count.max(initial=1)) * times <= _MOST_IN_64_BITS
    return count.astype(np.int64 if fits else object) * times


def combined(ledgers: Sequence[Ledger], join: Callable[[Sequence[int]], Any] = np.array) -> Ledger:
    """The ledgers of single trials as one, whose counts `join` has joined."""
    return Ledger(*map(join, zip(*(vars(ledger).values() for ledger in ledgers), strict=True)))


def summed(ledger: Ledger) -> Ledger:
    """The counts of all its tables and trials together, as Python's integers."""
    counts = vars(ledger).values()
    return Ledger(*(count if type(count) is int else int(np.sum(count)) for count in counts))


def separated(ledger: Ledger) -> list[Ledger]:
    """The ledger of each trial of a batch."""
    counts = zip(*(array.tolist() for array in vars(ledger).values()), strict=True)
    return [Ledger(*each) for each in counts]


def queries_in(ledger: Ledger) -> Counts:
    """The one price of a ledger, in evaluations of its table."""
    queries: Counts = 2 * ledger.iterations + ledger.checks + ledger.reads
    return queries
