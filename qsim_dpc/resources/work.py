"""What a run asks of a quantum computer, in queries and diffusers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Counts
from qsim_dpc.quantum.account import Account, ledgers_by_part
from qsim_dpc.quantum.algorithms.durr_hoyer import MinimumResult
from qsim_dpc.quantum.laws import cells
from qsim_dpc.quantum.laws.search import fixed_point_iterations
from qsim_dpc.quantum.laws.tuning import tuned_schedule
from qsim_dpc.quantum.ledger import Ledger, Level, Price, queries_in
from qsim_dpc.quantum.result import Result, classical_samples_of, price_of_result

ALGORITHMS = ("minimum", "search")
LARGEST = 10**60  # of sizes and counts, so that their products stay within a float

Path = tuple[str, ...]
"""The names that lead to a part of an account."""


@dataclass(frozen=True)
class Work:
    """One run. For many trials it holds their means.

    Attributes:
        about: What was counted, for the assumptions.
        queries: Evaluations on the quantum computer, with inner searches unfolded.
        diffusers: For each level, the entries that it searches and its number of diffusers.
        classical_queries: The reads of the whole table, or of all pairs, if the size is known.
        loads: How often a point has to be fetched by an index in superposition.
        erasures: How often such a point is erased again, which is cheaper.
        held: The evaluations whose registers are in use at one time.
        kept_qubits: Of the indices that inner searches keep in place of measuring them.
        is_scan: Whether it grows as √N, and does what classically takes a scan of all N entries.
        preparations: Of a weighted start, about which the outermost diffusers then reflect.
    """

    about: str
    queries: float
    diffusers: tuple[tuple[int, float], ...]
    classical_queries: int | None
    loads: float
    erasures: float
    held: int = 1
    kept_qubits: int = 0
    is_scan: bool = False
    preparations: float = 0

    @property
    def size(self) -> int | None:
        """The entries of the outermost level, if they are known."""
        return self.diffusers[0][0] if self.diffusers else None

    def at(self, size: int) -> "Work":
        """This scan on a table of `size` entries, if its counts grow as √N."""
        (own_size, count), *inner = self.diffusers
        assert self.is_scan
        assert self.classical_queries is not None
        factor = math.sqrt(size / own_size)
        return replace(
            self,
            queries=self.queries * factor,
            diffusers=((size, count * factor), *((n, each * factor) for n, each in inner)),
            classical_queries=self.classical_queries // own_size * size,
            loads=self.loads * factor,
            erasures=self.erasures * factor,
        )


def work_of(run: object, size: object, eps: object, algorithm: object) -> Work:
    """The work of a result, of a number of queries, or of an algorithm at this size and ε."""
    algorithm = checks.choice("algorithm", algorithm, ALGORITHMS)
    size = None if size is None else checked_count("size", size, 2)
    if run is None:
        if size is None:
            raise InputError("give a result, a number of queries, or a size")
        return _of_size(algorithm, size, checks.error_probability(eps))
    if eps is not None:
        raise InputError(f"eps={checks.shown(eps)} is for a size alone; this run has its own cost")
    if algorithm != ALGORITHMS[0]:
        raise InputError(f"algorithm={algorithm!r} is for a size alone; this run has its own cost")
    if isinstance(run, Ledger):
        raise InputError("a ledger has no size and no price; give its result, or the queries")
    if not isinstance(run, Work | Result):
        return _of_queries(checks.between("a number of queries", run, 1, LARGEST), size)
    if size is not None:
        raise InputError(f"a result knows its size, so leave out size={size}")
    if isinstance(run, Work):
        return run
    price, samples = price_of_result(run), classical_samples_of(run)
    work = _at_price(run.ledger, price, isinstance(run, MinimumResult) and not price.prepares)
    if samples is None:
        return work
    return replace(work, classical_queries=round(samples * price.classical_cost))


def works_of(
    account: Account, size: object, eps: object, algorithm: object
) -> dict[Path, list[Work]]:
    """The work of each part's own steps, for the parts that ask anything of a quantum computer."""
    if (size, eps, algorithm) != (None, None, ALGORITHMS[0]):
        raise InputError(
            "an account knows its sizes and its cost; leave out size, eps and algorithm"
        )
    works: dict[Path, list[Work]] = {}
    for path, ledgers in ledgers_by_part(account).items():
        for price, ledger in ledgers.items():
            if queries_in(ledger) or ledger.lookups:
                works.setdefault(path, []).append(_at_price(ledger, price))
    if not account.ledger.calls + account.ledger.lookups:
        raise InputError("this account has no quantum query, so it needs no quantum computer")
    return works


def checked_count(name: str, value: object, low: int) -> int:
    """A whole number up to `LARGEST`. A float stands for its digits, so 1e23 is 10²³."""
    if isinstance(value, float) and value.is_integer():
        value = int(Decimal(str(value)))
    try:
        return checks.integer(name, value, low, LARGEST)
    except InputError:
        raise InputError(
            f"{name} must be an integer from {low} to {LARGEST:g}, got {checks.shown(value)}"
        ) from None


def index_bits(size: int) -> int:
    """The qubits of an index register."""
    return max((size - 1).bit_length(), 1)


def size_with_pairs(pairs: int) -> int:
    """The n that has n(n − 1)/2 pairs."""
    return (1 + math.isqrt(1 + 8 * pairs)) // 2


def of_table(ledger: Ledger, size: int, is_scan: bool) -> Work:
    """A run on a plain table. Its checks and reads are counted as quantum queries too."""
    queries, iterations = _mean(queries_in(ledger)), _mean(ledger.iterations)
    about = "every query of the run, checks and reads included"
    is_scan = is_scan and iterations > 0  # reads alone do not grow as √N
    return Work(
        about,
        queries,
        ((size, iterations),),
        size,
        queries - iterations,
        iterations,
        is_scan=is_scan,
    )


def of_decision(ledger: Ledger, size: int) -> Work:
    """An evaluation of f_i loads one point, and holds its n distances until they are erased."""
    evaluations, lookups = _mean(queries_in(ledger)), _mean(ledger.lookups)
    if not evaluations + lookups:
        raise InputError("this decision made no quantum query, so it needs no quantum computer")
    iterations = _mean(ledger.iterations) + lookups / 2
    return Work(
        about="the decision's distance queries, but for the pairs that it read classically",
        queries=size * evaluations + lookups,
        diffusers=((size, iterations),),
        classical_queries=size * (size - 1) // 2,
        loads=evaluations + lookups - iterations,
        erasures=iterations,
        held=size if evaluations else 2,
    )


def _at_price(ledger: Ledger, price: Price, is_scan: bool = False) -> Work:
    """The work of a decision, or of a run on a table that may have a cost and inner searches."""
    if price.is_decision:
        return of_decision(ledger, price.size)
    checked_count("the result's cost", price.cost, 1)
    outer = of_table(ledger, price.size, is_scan)
    runs, diffusers = outer.queries, list(outer.diffusers)
    inner, erased = price.split[1:], outer.erasures
    for level in inner:
        diffusers.append((level.size, runs * level.iterations))
        # An iteration erases one evaluation. A run that is itself undone erases its checks too.
        erased = runs * level.iterations + erased * level.classical
        runs *= level.evaluations
    return replace(
        outer,
        queries=runs * price.innermost_cost,
        diffusers=tuple(diffusers),
        classical_queries=price.size * price.classical_cost,
        loads=(runs - erased) * price.innermost_cost,
        erasures=erased * price.innermost_cost,
        held=math.prod(level.classical for level in inner),
        kept_qubits=_kept_qubits(inner),
        preparations=_mean(price.preparations(ledger)),
    )


def _kept_qubits(inner: Sequence[Level]) -> int:
    """Each check or read of an inner search keeps its index, and all that evaluating it kept."""
    kept = 0
    for level in reversed(inner):
        kept = level.classical * (index_bits(level.size) + kept)
    return kept


def _of_queries(queries: float, size: int | None) -> Work:
    """The work of a bare number of queries, on a table of this size if one is given."""
    if size is None:
        return Work(
            "the queries given, and no diffuser, for lack of a size", queries, (), None, 0, 0
        )
    about = "the queries given, with a diffuser for every two"
    return Work(about, queries, ((size, queries / 2),), size, queries / 2, queries / 2)


def _of_size(algorithm: str, size: int, eps: float) -> Work:
    """The work of minimum finding or of search on `size` entries, without running it."""
    if algorithm == "search":
        ledger, about = Ledger(fixed_point_iterations(1 / size, eps), 1), "fixed-point search"
    elif size <= cells.LARGEST_SIZE:
        counts, about = tuned_schedule(size, eps).iterations, "minimum finding by the tuned list"
        ledger = Ledger(sum(counts), len(counts), 1)
    else:
        work = _of_size(algorithm, cells.LARGEST_SIZE, eps).at(size)
        return replace(work, about=f"{work.about}, extrapolated as √N from 2⁵⁰")
    return replace(of_table(ledger, size, True), about=f"{about} at ε = {eps:g}")


def _mean(counts: Counts) -> float:
    """A count, or its mean over the trials."""
    return float(np.mean(counts))
