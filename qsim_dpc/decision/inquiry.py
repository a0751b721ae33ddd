"""One trial's only door to the data. Whatever a strategy learns, it learns here and pays for here.

The price list, in distance queries:

    a distance read classically, and not read before      1
    a lookup: one distance in superposition               1
    a check or a read of one entry of f_i                 n
    a Grover iteration on f_i                             2n

Evaluating f_i(j) takes the n − 1 distances behind ρ_j, and dist(i, j). An iteration takes two
evaluations, because it must uncompute the first. A check or a read leaves j's row known, and its
pairs are not charged again. Erasing a distance that was looked up is another lookup.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.clustering.metrics import Geometry
from qsim_dpc.decision import lookups, rounds
from qsim_dpc.decision.operations import Operation, Pending
from qsim_dpc.decision.pairs import PairsRead
from qsim_dpc.decision.problem import OneTrial, Problem
from qsim_dpc.decision.rounds import TableRun
from qsim_dpc.decision.stopping import StoppingRule, unstopped
from qsim_dpc.quantum import account as accounts
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.listing import Listing
from qsim_dpc.quantum.algorithms.sign_test import SignTest
from qsim_dpc.quantum.drivers.plain import PlainAlgorithm
from qsim_dpc.quantum.drivers.run import Patron, RunResult
from qsim_dpc.quantum.engines import is_simulator
from qsim_dpc.quantum.ledger import Ledger, Price
from qsim_dpc.quantum.protocol import AnyAlgorithm, Phases

_READS = "classical reads"


def price_for(size: int) -> Price:
    """The price of a decision's ledger among n points: an evaluation of f_i takes n queries."""
    return Price(size, size, is_decision=True)


class Link(NamedTuple):
    """A nearest-higher and its distance δ, or −1 and ∞ if none was found."""

    point: int
    delta: float


NO_LINK = Link(-1, math.inf)


class Inquiry:
    """One trial's data and prices. Its account keeps the charges, by kind, and the shares of ε.

    Every trial starts knowing nothing.
    """

    def __init__(self, problem: Problem, number: int, *, single_step: bool = False) -> None:
        self._problem, self._trial = problem, OneTrial(problem, number)
        self._account, self._price = Account(problem.eps), price_for(problem.size)
        self.shares = accounts.shares_of(self._account)  # built-in strategies divide ε with these
        self._pairs, self._pairs_posted, self._runs = PairsRead(problem.size), 0, 0
        self.is_single_step = single_step  # no other step follows, so this one may use all of ε
        self.used_closed_form = False  # whatever the engine
        self.notes: dict[type, Any] = {}  # what a built-in strategy keeps from step to step

    @property
    def size(self) -> int:
        """n, the number of points."""
        return self._problem.size

    @property
    def parameters(self) -> Parameters:
        """The thresholds, cutoff, kernel and follower rule."""
        return self._problem.parameters

    @property
    def ledger(self) -> Ledger:
        """What has been charged so far."""
        return self._settled().ledger

    @cached_property
    def random(self) -> np.random.Generator:
        """This trial's own random numbers."""
        return np.random.default_rng(
            np.random.SeedSequence(self._problem.seed, spawn_key=[self._trial.number])
        )

    def row(self, point: int) -> Floats:
        """The distances from `point` to all points. Pairs that were read before are free."""
        self._pay_for_row(point)
        return self._problem.densities.source.row(point)

    def distances(self, points: ArrayLike, others: ArrayLike) -> Floats:
        """The distance from each of `points` to each of `others`, for one query a new pair."""
        points, others = self._points("points", points), self._points("others", others)
        self._pairs.add_block(points, others)
        return self._problem.densities.source.pairs(points[:, None], others)

    def density(self, point: int) -> float:
        """ρ of `point`, for the price of its row unless it is known already."""
        self._pay_for_row(point)
        return self._problem.densities.density(point)

    def knows(self, point: int) -> bool:
        """Whether the density of `point` has been paid for."""
        return self._pairs.has_row(point)

    def is_denser(self, point: int, other: int) -> bool:
        """Whether `point` is denser than `other`, for the price of both densities."""
        return definitions.is_denser(self.density(point), point, self.density(other), other)

    def allowance(self) -> float | None:
        """The probability of error that the step now beginning may use.

        The number of steps is not known beforehand, so the s-th gets ε/(s(s+1)). These sum to ε.
        """
        if self.is_single_step and self.shares.steps and self._problem.eps is not None:
            raise InputError(
                "this step has had all of eps already; ask for its allowance once, and divide that "
                "among the step's runs"
            )
        eps = self.shares.take_all() if self.is_single_step else self.shares.take()
        return None if self._problem.eps is None else eps

    def run(self, algorithm: PlainAlgorithm | AnyAlgorithm, point: int) -> RunResult:
        """Run your own algorithm, of either kind, on the f_i of `point`, and pay for all it asks.

        Entry j of f_i is dist(i, j) if j is denser than i, and +∞ otherwise. The result is as that
        of `qsim_dpc.run`. Each point that the algorithm checked or read then has a known density.
        A plain function's `box.allowance()` takes this step's `allowance()`.
        """

        def allowance() -> float:
            if (eps := self.allowance()) is None:
                raise InputError("the function asks for its allowance, but this call has no eps")
            return eps

        self.density(point)  # which f_i compares all others with
        post = partial(self._post, "own algorithm")
        patron = Patron(allowance, lambda ledger: post(ledger, []), sees_checks=True)
        result, checked = rounds.run_algorithm(algorithm, self._next_run(point), patron)
        post(result.ledger, checked)
        return result

    # The members below serve the built-in strategies. They are no part of the promised interface.

    @property
    def parts(self) -> dict[str, int]:
        """The distance queries so far, by kind of operation."""
        return accounts.queries_by_part(self._settled())

    @property
    def geometry(self) -> Geometry:
        """What the distance is known to satisfy, from the name of its metric."""
        return self._problem.geometry

    def is_above_rho_min(self, point: int) -> bool:
        """Whether a peak here would be a root, for the price of its density."""
        return self.density(point) > self.parameters.rho_min

    def read_until(
        self, rule: StoppingRule, points: Indices, states: Floats
    ) -> Iterator[tuple[int, Floats]]:
        """Read each point's row in turn until `rule` stops it, and give those that it never stops.

        A row is paid for up to its stop, and not at all if the caller leaves before its turn.
        """
        return unstopped(self._problem.densities.source, self._pairs, rule, points, states)

    def find_minimum(self, point: int) -> Pending[Link]:
        """Dürr–Høyer on the f_i of `point`, with the budget for this step's allowance."""
        eps = self.allowance()
        arguments = TableRun(self._trial, point, self.shares.steps), eps
        index, delta, ledger = yield Operation(rounds.find_minima, arguments, eps)
        self._post("minimum finding", ledger, [index])
        return Link(index, delta) if math.isfinite(delta) else NO_LINK

    def amplify_denser(self, point: int, candidates: Indices, phases: Phases) -> Pending[int]:
        """One round over `candidates` that marks what is denser than `point`, and its check.

        It gives the measured point, whose density is then known, or −1 if that is no candidate.
        """
        run = TableRun(self._trial, point, self._account.ledger.checks)
        measured, ledger = yield Operation(rounds.amplify_denser, (run, candidates, phases))
        self._post("searches for a denser point", ledger, [measured] if measured >= 0 else [])
        return int(measured)

    def require_lookups(self, name: str) -> None:
        """Refuse at once a kernel that is plainly unfit for the operations below."""
        if callable(self.parameters.kernel):
            lookups.weights_of(self._problem, 0, name)

    def sign_test(self, point: int, other: int, test: SignTest) -> Pending[int | None]:
        """The bin that one test of ρ(point) − ρ(other) measures. A row that is known is free."""
        outcome, ledger = yield Operation(lookups.sign_tests, (self._trial, point, other, test))
        self._post_lookups("sign tests", ledger, 2 - self.knows(point) - self.knows(other))
        return None if outcome is None else int(outcome)

    def rough_density(self, point: int) -> float:
        """An estimate of ρ to about its square root."""
        density, ledger = lookups.rough_density(self._trial, point)
        self._post_lookups("rough densities", ledger)
        return density

    def search_nearer(
        self, point: int, listing: Listing, phases: Phases | None = None
    ) -> Pending[dict[int, float]]:
        """Short rounds on the row of `point`, or one with phases: the distances checked."""
        arguments = self._next_run(point), listing, phases
        checked, ledger = yield Operation(lookups.search_rows, arguments, phases is None)
        self._post_lookups("neighbour searches", ledger)
        distances = self.distances([point], checked)[0]
        return dict(zip(checked.tolist(), distances.tolist(), strict=True))

    def search_crossing(self, inside: Mask, iterations: int) -> bool:
        """Whether a round finds a pair within `delta_min` that crosses the border of `inside`."""
        return self._crossed(inside, *lookups.search_crossing(self._trial, inside, iterations))

    def search_crossing_surely(self, inside: Mask, eps: float) -> bool:
        """Whether a fixed-point search, which misses with at most `eps`, finds such a pair."""
        return self._crossed(inside, *lookups.search_crossing_surely(self._trial, inside, eps))

    def search_outside(
        self, points: Sequence[int], bounds: lookups.Bounds, eps: float
    ) -> tuple[int, Indices, Floats]:
        """A fixed-point search of these points' rows for a distance outside its `bounds`.

        It misses with at most `eps`, and gives the pair that it measured, with its distance.
        """
        (point, other), ledger = lookups.search_outside(self._trial, points, bounds, eps)
        self._post_lookups("verification", ledger)
        self.used_closed_form = True
        return point, np.array([other]), self.distances([point], [other])[0]

    def measurable(self, count: int) -> int:
        """The indices that a round over `count` points can measure. Only circuits pad them."""
        return self._problem.engine.padded_size(count)

    @property
    def is_simulated(self) -> bool:
        """Whether a simulator measures, on which the order of the trials changes no result."""
        return is_simulator(self._problem.engine)

    def pay_for_new_row(self) -> None:
        """Pay for the distances from a new point to the n stored ones."""
        accounts.post_pairs(self._account.part(_READS), self._price, self.size)

    def everything(self) -> Densities:
        """All densities and nearest-highers, for the price of every pair not yet read."""
        self._pairs.add_all()
        return self._problem.densities

    def _next_run(self, point: int) -> TableRun:
        """A run on the table of `point`, with random numbers that no earlier run has used."""
        self._runs += 1
        return TableRun(self._trial, point, self._runs)

    def _post(self, part: str, ledger: Ledger, checked: list[int]) -> None:
        """Charge a run on f_i, which has paid for the rows of the `checked` points."""
        accounts.post(self._account.part(part), self._price, ledger)
        for point in checked:
            self._pairs.add_checked_row(point)

    def _post_lookups(self, part: str, ledger: Ledger, distances: int = 1) -> None:
        """Charge a run whose oracle looks up so many `distances` in each call."""
        accounts.post_lookups(self._account.part(part), self._price, ledger, distances)

    def _crossed(self, inside: Mask, hit: bool, ledger: Ledger) -> bool:
        """Charge a separation test across the border of `inside`, and return its `hit`."""
        self._post_lookups("separation test", ledger)
        self._pairs.add_crossing(inside)
        self.used_closed_form = True
        return hit

    def _settled(self) -> Account:
        """The account with all pairs so far. Counting distinct ones is slow, so it waits."""
        if new := self._pairs.count - self._pairs_posted:
            accounts.post_pairs(self._account.part(_READS), self._price, new)
            self._pairs_posted += new
        return self._account

    def _pay_for_row(self, point: int) -> None:
        """Count the pairs of `point` as read, once it is known to be one of the n points."""
        self._pairs.add_row(checks.integer("point", point, 0, self.size - 1))

    def _points(self, name: str, points: ArrayLike) -> Indices:
        """The argument `name` as an array of points, or else an error."""
        array = checks.array(name, points)
        if array.ndim != 1:
            raise InputError(f"{name} must be a list of integers, got {checks.shown(points)}")
        return checks.indices(name, array, self.size)
