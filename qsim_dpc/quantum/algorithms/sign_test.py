"""The sign test: which of two sums is larger, without computing either.

For differences d_k in [−1, 1], an angle E < π and the uniform state u, let

    U = (2|u⟩⟨u| − I)·diag(exp(iφ_k)),   φ_k = 2·arctan(d_k / tan(E/2)).

This is the operator of Kothari and O'Donnell, "Mean estimation when you have the source code",
arXiv:2208.07544. Its eigenphases λ solve Σ tan((φ_k − λ)/2) = 0. As |φ_k| ≤ π − E, that sum has no
pole for |λ| < E. It falls there, and at λ = 0 it is Σd_k / tan(E/2). So an eigenphase between −E
and E has the sign of Σd_k.

A clock register with a Dolph–Chebyshev window looks for one, in bins of half-width W about bW for
b = −B … B, where E = (B + 1)W. An eigenphase outside a bin shows in it with probability at most
δ/B, so the test gives the wrong sign with at most δ. docs/methods/sign-test.md has the whole proof.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsim_dpc._base import checks, limits, progress, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.types import Complexes, Counts, Floats
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.clock import measure_clocks
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_table
from qsim_dpc.quantum.drivers.trial import read_whole
from qsim_dpc.quantum.engines import (
    Engine,
    Simulator,
    clock,
    require_memory,
    resolve_engine,
    simulator_or,
)
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Ledger, combined
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.quantum.result import Result, listed
from qsim_dpc.quantum.shares import Shares

# These change the cost, and never the bound on the error.
_QUERIES_TIMES_WIDTH = 24  # about what a test costs, for the allowances that it is usually given
_SHARE_OF_READING = 0.4  # a test that would cost more than this is not run
_WIDEST_SPAN = 3
_HALF_OF_EPS = 100  # times √n: the weight of tests that `compare_sums` allows half of ε
_ENTRIES_AT_ONCE = 2**24


@dataclass(frozen=True)
class SignTest:
    """The test with `bins` = B bins of half-`width` W on each side, and the allowance δ."""

    width: float
    bins: int
    allowance: float

    @property
    def unit(self) -> float:
        """tan(E/2), by which the differences are divided."""
        return math.tan((self.bins + 1) * self.width / 2)

    @cached_property
    def degree(self) -> int:
        """m, the least for which F² ≤ δ/B outside (−W, W)."""
        per_degree = math.atanh(math.sin(self.width / 2))  # arccosh(1/cos(W/2))
        return max(math.ceil(math.acosh(math.sqrt(self.bins / self.allowance)) / per_degree), 1)

    def response(self, angles: Floats) -> Floats:
        """F(λ) = T_m(cos(λ/2)/cos(W/2)) / T_m(1/cos(W/2)), with Chebyshev's T_m."""
        x = np.cos(np.append(angles, 0) / 2) / math.cos(self.width / 2)
        chebyshev = np.cos(self.degree * np.arccos(x.astype(complex))).real
        return np.asarray(chebyshev[:-1] / chebyshev[-1])

    def window(self) -> Floats:
        """The weights v_0 … v_m, for which Σ v_t·e^{itλ} = e^{imλ/2}·F(λ)."""
        from scipy.signal.windows import chebwin  # which is slow to import

        peak = math.cosh(self.degree * math.atanh(math.sin(self.width / 2)))  # T_m(1/cos(W/2))
        with warnings.catch_warnings(action="ignore"):  # of a use in spectral analysis
            weights = chebwin(self.degree + 1, at=20 * math.log10(peak))
        return np.asarray(weights / weights.sum())

    def law(self, overlaps: Complexes) -> Floats:
        """P(b) = ‖Σ v_t·e^{−itbW}·Uᵗu‖²/G for b = −B … B. What is left of 1 is the outcome "none".

        G is the largest eigenvalue of the Gram matrix of the clock's 2B + 1 vectors.
        """
        places = np.arange(2 * self.bins + 1)
        gram = self.response(self.width * places.astype(float))[np.abs(places[:, None] - places)]
        turn = np.exp(-1j * self.width * np.arange(self.degree + 1))
        terms, chances = clock.lagged(self.window(), overlaps) * turn**-self.bins, []
        for _ in places:
            chances.append(terms.sum().real)
            terms *= turn
        return np.asarray(np.maximum(chances, 0) / np.linalg.eigvalsh(gram)[-1])

    def bin_of(self, outcome: int) -> int | None:
        """The b of the outcome with this number, or `None`."""
        return outcome - self.bins if outcome <= 2 * self.bins else None


def measure_signs(
    engine: Simulator,
    differences: Sequence[Floats],
    tests: Sequence[SignTest],
    outcomes: Sequence[np.random.Generator],
) -> list[tuple[int | None, Ledger]]:
    """The bin that each test measures on its table of differences, and the charge."""
    measured = zip(tests, measure_clocks(engine, differences, tests, outcomes), strict=True)
    return [(test.bin_of(outcome), ledger) for test, (outcome, ledger) in measured]


def checked_eps(eps: float) -> float:
    """`eps`, unless the windows of the tests that share it would leave the range of floats."""
    return limits.share_of_eps(eps, "sign tests", limits.SMALLEST_SIGN_TEST_EPS)


class SignSearch:
    """Sign tests on `size` differences, with ever better guesses of W and E, until one answers.

    Attributes:
        sign: Of the sum, or 0 while no test has answered.
        gap: A guess of the sum's size, and after an answer an estimate of it.
    """

    def __init__(self, size: int, gap: float, *, expects_sign: bool = False) -> None:
        self._size, self.gap, self.sign, self._expects_sign = size, gap, 0, expects_sign
        self._span = min(math.sqrt(8 * gap / size), 2)
        self._width = self._span / (3 if expects_sign else 2)
        self._spent, self._has_seen_zero = 0, False

    def ask(self, allowance: Callable[[float], float]) -> SignTest | None:
        """The next test, with the allowance for its weight. `None` once it is better to read."""
        bins = max(round(self._span / self._width) - 1, 1)
        weight = _QUERIES_TIMES_WIDTH / self._width
        is_dear = weight > _SHARE_OF_READING * self._size or self._spent > self._size
        if self.sign or is_dear or (bins + 1) * self._width > _WIDEST_SPAN:
            return None
        test = SignTest(self._width, bins, allowance(weight))
        is_affordable = 2 * test.degree <= self._size  # the weight ignores a tiny allowance
        return test if is_affordable else None

    def tell(self, test: SignTest, outcome: int | None) -> None:
        """Take the answer, or else learn from an eigenphase that was too small or was not seen."""
        self._spent += 2 * test.degree
        if outcome:
            self.sign = 1 if outcome > 0 else -1
            self.gap = self._size * math.tan(abs(outcome) * test.width / 2) * test.unit
        elif outcome == 0:
            self._width, self._span, self._has_seen_zero = self._width / 2, self._span / 1.5, True
        elif self._has_seen_zero:
            self._width /= 1.25
        elif self._expects_sign:
            self._span *= 1.1
        else:
            self._width, self._span = 1.3 * self._width, 1.3 * self._span


def ideal_simulator(engine: Engine, name: str) -> Simulator:
    """The engine, if a sign test can run on it."""
    engine = simulator_or(
        engine,
        f"{name} has no circuits, so it cannot run on a backend; "
        "use the statevector or the subspace engine",
    )
    if engine.known_fidelity is None:
        raise InputError(f"{name} runs no Grover rounds for this noise to disturb; leave it out")
    if engine.fidelity != 1:
        raise InputError(
            f"{name} assumes ideal gates, and has no bound under noise; "
            f"its fidelity must be 1, got {engine.fidelity:g}"
        )
    return engine


@dataclass(frozen=True, eq=False)
class SignResult(Result):
    """The outcome of `compare_sums`. At a tie, either sign is a failure.

    The ledger has the uses of U as `iterations`, and N `reads` if no test answered. One query gives
    an entry of both tables, so reading everything classically takes N.

    Attributes:
        sign: The sign of Σ(first − second): 0 only if all was read, and the sums are equal.
    """

    sign: Counts

    def _answer_fields(self) -> Fields:
        return [("Sign of Σ(first − second)", listed(self.sign))]


def compare_sums(
    first: OracleLike,
    second: OracleLike,
    *,
    eps: float | None = None,
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Simulator = "statevector",
    account: Account | None = None,
) -> SignResult:
    """The sign of Σ(first − second), for two tables of N values from 0 to 1.

    The tests narrow until one answers. Where the sums are so close that this would cost more than
    reading the tables, they are read. The engine must have no noise.

    Args:
        first: An `Oracle` or an array of N values from 0 to 1.
        second: Another such table. One query gives an entry of both.
        eps: The allowed probability of failure; 0.01 if `None`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an object of either. No backend can run this.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `SignResult`: the `sign`, and the `queries` spent.

    >>> compare_sums([0.6] * 4000, [0.4] * 4000, seed=0, engine="subspace").sign
    1
    """
    simulator = ideal_simulator(resolve_engine(engine), "compare_sums")
    tables = _checked_tables(first, second, simulator)
    with Payer(account, trials, seed, eps) as payer:
        eps, size = checked_eps(checks.error_probability(payer.eps())), len(tables[0])
        price = max(nested.flat_price(each, size, "compare_sums") for each in (first, second))
        batch = Batch.of(tables[0] - tables[1], trials, seeds.resolve_seed(payer.seed))
        width, ends = max(_ENTRIES_AT_ONCE // size, 1), []
        with progress.task("Comparing sums", batch.count) as advance:
            for start in range(0, batch.count, width):
                streams = batch.streams[start : start + width]
                ends += _signs_by_tests(batch.tables[0], streams, eps, simulator)
                advance(len(ends) - start)
        signs, ledger = np.array([sign for sign, _ in ends]), combined([paid for _, paid in ends])
        if not signs.all():
            signs[signs == 0] = np.sign(math.fsum(np.concatenate([tables[0], -tables[1]])))
        sign, ledger = batch.shaped((signs, ledger))
        result = SignResult(sign, **batch.result_fields(ledger, eps, simulator.name))
        return payer.settle(result, price, lambda: size)


def _signs_by_tests(
    differences: Floats, streams: np.ndarray, eps: float, engine: Simulator
) -> list[tuple[int, Ledger]]:
    """Each trial's sign and its charges. If no test answers, the sign is 0 and all is read."""
    size = len(differences)
    outcomes = [np.random.default_rng(stream) for stream in streams]
    # At a tie both signs are wrong, and each has the chance that the tests allow.
    shares = [Shares(eps / 2, _HALF_OF_EPS * math.sqrt(size)) for _ in streams]
    searches = [SignSearch(size, size / 8) for _ in streams]
    charges: list[list[Ledger]] = [[] for _ in streams]
    running = list(range(len(streams)))
    while tests := {k: test for k in running if (test := searches[k].ask(shares[k].take))}:
        running, tables = list(tests), [differences] * len(tests)
        measured = measure_signs(engine, tables, [*tests.values()], [outcomes[k] for k in running])
        for k, (outcome, ledger) in zip(running, measured, strict=True):
            charges[k].append(ledger)
            searches[k].tell(tests[k], outcome)
    return [
        (search.sign, sum(paid, read_whole(0 if search.sign else size)))
        for search, paid in zip(searches, charges, strict=True)
    ]


def _checked_tables(first: OracleLike, second: OracleLike, engine: Simulator) -> list[Floats]:
    oracles = {"first": first, "second": second}
    tables = {name: concrete_table(name, table, engine) for name, table in oracles.items()}
    shapes = [table.shape for table in tables.values()]
    if shapes[0] != shapes[1] or len(shapes[0]) != 1:
        raise InputError(
            "first and second must be lists of one length, got shapes {} and {}".format(*shapes)
        )
    require_memory(engine, shapes[0][0], 64 * shapes[0][0], with_phases=True)
    for name, table in tables.items():
        checks.unit_interval(name, table, "shift and scale both tables alike")
    return [table.astype(float) for table in tables.values()]
