"""`Account`: what a whole program has paid, by part, and the ε and the seeds of its steps.

The functions below the class serve the package's own calls, and are no part of the interface.
"""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.text import aligned, on_trust, printable
from qsim_dpc.quantum.ledger import Ledger, Price, queries_in, summed
from qsim_dpc.quantum.oracle import OracleLike, evaluation_of, is_traced, table_of
from qsim_dpc.quantum.program import LOCK, Program
from qsim_dpc.quantum.rivals import Verdict
from qsim_dpc.quantum.shares import Shares

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_STEPS = 1e15


class Totals(NamedTuple):
    """What some steps came to. Its members add."""

    steps: int = 0
    ledger: Ledger = Ledger()
    queries: int = 0
    classical_queries: float = 0
    eps_granted: float = 0.0
    without_bound: int = 0
    taken_on_trust: tuple[str, ...] = ()

    def plus(self, other: "Totals") -> "Totals":
        sums: list[Any] = list(map(operator.add, self, other))
        sums[-1] = tuple(dict.fromkeys(sums[-1]))  # each promise once
        return Totals(*sums)


@dataclass
class _Books:
    """One part's own steps, with a ledger for each price; and its totals with the parts within."""

    own_steps: Totals = field(default_factory=Totals)
    ledgers: dict[Price, Ledger] = field(default_factory=dict)
    rolled_up: Totals = field(default_factory=Totals)


class Account:
    """The cost of one run of a whole program, and one bound on its failure.

    Give it as `account=` to any call that returns a ledger, in place of `eps` and `seed`. The
    account gives that call a seed and a share of `eps`, and is charged for it. Step s gets
    eps·K/((s + K − 1)(s + K)), with K = `steps`. These shares sum to less than `eps`, however long
    the program runs. From the fourth step on, simulated calls with tuned lists get rounded shares,
    which keep the same bound and let them use a list again. Threads may share an account.

    Args:
        eps: The allowed probability that any step fails; 0.01 if `None`.
        steps: About how many steps will take a share. It changes the cost, and never the bound.
        seed: Repeats the program. With `None` each call draws its own, or takes it from a journal.

    >>> import qsim_dpc as qd
    >>> account = qd.Account(eps=0.01, steps=2, seed=0)
    >>> least = qd.find_minimum([5, 3, 1, 2, 4], account=account)
    >>> odd = qd.search([0, 0, 1, 0], account=account.part("repairs"))
    >>> account.queries == least.queries + odd.queries, account.failure_bound
    (True, 0.01)
    """

    def __init__(self, eps: float | None = None, steps: float = 1, seed: int | None = None) -> None:
        shares = Shares(checks.error_probability(eps), checked_steps(steps))
        self._open(Program(shares, None if seed is None else seeds.resolve_seed(seed)), None)

    def _open(self, program: Program, whole: "Account | None") -> "Account":
        """Set this account up as a part of `whole`, or as the whole program's, and return it."""
        self._program, self._whole, self._books = program, whole, _Books()
        self._parts: dict[str, Account] = {}
        return self

    @property
    def eps(self) -> float:
        """The allowed probability of failure, of the whole program."""
        return self._program.shares.eps

    @property
    def seed(self) -> int | None:
        """The seed that was given, if any."""
        return self._program.seed

    @property
    def ledger(self) -> Ledger:
        """The sum of the steps' ledgers. It leaves out their oracles' costs: see `queries`."""
        return self._books.rolled_up.ledger

    @property
    def queries(self) -> int:
        """The sum of the steps' queries, and of the distance queries of decisions."""
        return self._books.rolled_up.queries

    @property
    def classical_queries(self) -> float:
        """What the same calls would cost their plain classical rivals, in expectation.

        A search reads in random order until a hit, minimum finding scans, and a decision reads all
        pairs. A better classical algorithm for the whole problem may exist.
        """
        return self._books.rolled_up.classical_queries

    @property
    def failure_bound(self) -> float | None:
        """`eps`, or `None` once a step has had no bound that a share of it could cover."""
        return None if self._books.rolled_up.without_bound else self.eps

    @property
    def taken_on_trust(self) -> tuple[str, ...]:
        """What the steps assumed and did not check. `failure_bound` holds only if all is true."""
        return self._books.rolled_up.taken_on_trust

    @property
    def eps_granted(self) -> float:
        """The sum of the shares so far. It depends on the outcomes, so it is no bound itself."""
        return self._books.rolled_up.eps_granted

    def part(self, name: str) -> "Account":
        """The part of this name, which is opened on first use.

        A part is an account with totals of its own, which count in this one's too. It draws on the
        same `eps` and seeds, so that dividing a program into parts changes no result.

        Args:
            name: Any text. Tables join the names of parts within parts by "/".

        Returns:
            The part, which is the same object each time.

        >>> account = Account()
        >>> account.part("setup") is account.part("setup")
        True
        """
        if not isinstance(name, str) or not name:
            raise InputError(f"a part's name must be some text, got {checks.shown(name)}")
        with LOCK:
            if name not in self._parts:
                self._parts[name] = Account.__new__(Account)._open(self._program, self)
            return self._parts[name]

    def read(self, oracle: OracleLike, indices: ArrayLike) -> Any:
        """Read entries classically, and pay for each, repeats included.

        Args:
            oracle: An `Oracle`, whose cost counts, or an array. An entry of a nested oracle costs
                a scan of all that lies within it.
            indices: One index, or an array of them, along the last axis.

        Returns:
            The entries, as `values[..., indices]`.

        >>> account = Account()
        >>> account.read([5, 3, 1], [0, 2]), account.queries
        (array([5, 1]), 2)
        """
        table, (inner, cost) = table_of("oracle", oracle), evaluation_of(oracle)
        if is_traced(table):
            raise InputError("an account serves ordinary Python, but oracle is being traced")
        size = table.shape[-1]
        entries = np.asarray(table)[..., checks.indices("indices", indices, size)]
        price = Price(cost * math.prod(search.size for search in inner), size)
        ledger = Ledger(reads=entries.size)
        post(self, price, ledger, classical_queries=price.queries(ledger))
        return entries[()]

    def to_pandas(self) -> "pd.DataFrame":
        """A table with a row for the steps of each part itself, so that its columns add up.

        Returns:
            A data frame. Its index is the part's name, and "" for the steps that are in no part.

        >>> account = Account()
        >>> _ = account.part("setup").read([5, 3, 1], [0, 2])
        >>> int(account.to_pandas().loc["setup", "queries"])
        2
        """
        import pandas as pd

        def row(totals: Totals) -> dict[str, float]:
            sums = {name: getattr(totals, name) for name in Totals._fields[2:5]}
            return {"steps": totals.steps, **vars(totals.ledger), **sums}

        names, by_part = self._own_totals()
        index = pd.Index(names, name="part")
        return pd.DataFrame(list(map(row, by_part)), index, columns=list(row(Totals())))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the queries of each part beside its classical ones.

        Args:
            ax: The axes to draw on. By default new ones.

        Returns:
            The axes.

        >>> account = Account()
        >>> _ = account.part("setup").read([5, 3, 1], [0, 2])
        >>> [label.get_text() for label in account.plot().get_yticklabels()]
        ['setup']
        """
        from qsim_dpc.plots.account import draw_parts

        names, by_part = self._own_totals()
        labels = [printable(name) or "in no part" for name in names]
        costs = [(totals.queries, totals.classical_queries) for totals in by_part]
        return draw_parts(ax, labels, np.reshape(np.array(costs, float), (-1, 2)), self._verdict())

    def __repr__(self) -> str:
        def row(name: str, totals: Totals) -> list[str]:
            counts = totals.steps, totals.queries, round(totals.classical_queries)
            return [name, *(f"{count:,}" for count in counts), f"{totals.eps_granted:.3g}"]

        (_, whole), *parts = _walk(self)
        rows = [
            row("  " * (len(path) - 1) + printable(path[-1]), part._books.rolled_up)
            for path, part in parts
        ]
        if parts and whole._books.ledgers:
            rows.append(row("in no part", whole._books.own_steps))
        header = ["Part", "Steps", "Queries", "Classical", "ε granted"]
        lines = aligned(header, [*rows, row("Total", whole._books.rolled_up)])
        return "\n".join([*lines, self._verdict()])

    def _own_totals(self) -> tuple[list[str], list[Totals]]:
        """The name of each part that has steps of its own, and the totals of those steps."""
        used = [(path, part._books.own_steps) for path, part in _walk(self) if part._books.ledgers]
        return ["/".join(path) for path, _ in used], [totals for _, totals in used]

    def _verdict(self) -> str:
        """Two lines: who takes fewer queries, and the chance of failure."""
        bound, lower = self.failure_bound, "No quantum query was made"
        if self.ledger.calls + self.ledger.lookups:
            verdict = Verdict(self.queries, self.classical_queries, bound is not None)
            lower = f"Lower cost: {verdict.in_words(self.eps, 'the quantum program')}"
        failure = "has no known bound" if bound is None else f"is at most {bound:g}"
        return f"{lower}.\nThe chance of failure {failure}{on_trust(self.taken_on_trust)}."


def checked_steps(steps: object) -> float:
    """About how many steps a program takes. It need not be whole."""
    return checks.between("steps", steps, 1, _MOST_STEPS)


def shares_of(account: Account) -> Shares:
    """The shares of the whole program."""
    return account._program.shares


def program_of(account: Account) -> Program:
    """What all parts of the account share."""
    return account._program


def post(account: Account, price: Price, ledger: Ledger, steps: int = 1, **more: Any) -> None:
    """Charge one call's ledger, in all its tables. `more` are further members of `Totals`."""
    ledger, books = summed(ledger), account._books
    totals = Totals(steps, ledger, int(price.queries(ledger)), **more)
    with LOCK:
        books.own_steps = books.own_steps.plus(totals)
        books.ledgers[price] = books.ledgers.get(price, 0) + ledger
        within: Account | None = account
        while within is not None:
            within._books.rolled_up = within._books.rolled_up.plus(totals)
            within = within._whole


def post_pairs(account: Account, price: Price, pairs: int) -> None:
    """Charge distances that were read classically."""
    post(account, price, Ledger(pairs=pairs))


def post_lookups(account: Account, price: Price, ledger: Ledger, distances: int = 1) -> None:
    """Charge a run on a table of which one evaluation looks up so many distances.

    Its checks are classical reads, and are left to the count of pairs.
    """
    post(account, price, Ledger(lookups=distances * (queries_in(ledger) - ledger.checks)))


def queries_by_part(account: Account) -> dict[str, int]:
    """The queries of each of its own parts."""
    return {name: part.queries for name, part in dict(account._parts).items()}


def ledgers_by_part(account: Account) -> dict[tuple[str, ...], dict[Price, Ledger]]:
    """For the names that lead to each part, the ledger of its own steps at each price."""
    return {path: dict(part._books.ledgers) for path, part in _walk(account)}


def _walk(
    account: Account, path: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Account]]:
    """The account and every part within it, each with the names that lead to it."""
    yield path, account
    for name, part in dict(account._parts).items():
        yield from _walk(part, (*path, name))
