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

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, limits
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Counts, Floats, Indices, Mask, Numbers
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.decision import lookups
from qsim_dpc.decision.operations import Operation, Pending
from qsim_dpc.decision.pairs import PairsRead
from qsim_dpc.decision.problem import Problem, paper_table
from qsim_dpc.decision.stopping import StoppingRule, unstopped
from qsim_dpc.quantum.algorithms import rough_mean
from qsim_dpc.quantum.algorithms.durr_hoyer import minimise
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_miss
from qsim_dpc.quantum.algorithms.listing import Listing
from qsim_dpc.quantum.algorithms.sign_test import SignTest
from qsim_dpc.quantum.algorithms.windows import measure_within
from qsim_dpc.quantum.drivers.batch import Batch, stream
from qsim_dpc.quantum.drivers.run import RunResult, run_and_observe
from qsim_dpc.quantum.engines import conditions_of, is_simulator
from qsim_dpc.quantum.laws.budgets import Terms, minimum_budget
from qsim_dpc.quantum.laws.fixed import Goal
from qsim_dpc.quantum.laws.search import fixed_point_iterations
from qsim_dpc.quantum.ledger import Ledger, queries_in
from qsim_dpc.quantum.protocol import AnyAlgorithm, Phases


def distance_queries(ledger: Ledger, size: int) -> Counts:
    """pairs + lookups + n·(2·iterations + checks + reads). It outgrows 32 bits: never trace it."""
    price: Counts = ledger.pairs + ledger.lookups + size * queries_in(ledger)
    return price


class Link(NamedTuple):
    """A nearest-higher and its distance δ, or −1 and ∞ if none was found."""

    point: int
    delta: float


NO_LINK = Link(-1, math.inf)


class Inquiry:
    """What one trial has paid for. Every trial starts knowing nothing."""

    def __init__(self, problem: Problem, number: int, *, single_step: bool = False) -> None:
        self._problem, self._number, self._single_step = problem, number, single_step
        self._charged = Ledger()  # all but the pairs of stored points
        self._pairs = PairsRead(problem.size)
        self._risky_steps = self._runs = 0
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
        return self._charged + Ledger(pairs=self._pairs.count)

    @cached_property
    def random(self) -> np.random.Generator:
        """This trial's own random numbers."""
        return np.random.default_rng(
            np.random.SeedSequence(self._problem.seed, spawn_key=[self._number])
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
        eps = None if self._problem.eps is None else self.next_allowance()
        self._risky_steps += 1
        return eps

    def run(self, algorithm: AnyAlgorithm, point: int) -> RunResult:
        """Run your own ask/tell algorithm on the f_i of `point`, and pay for all that it asks.

        Entry j of f_i is dist(i, j) if j is denser than i, and +∞ otherwise. The result is as that
        of `qsim_dpc.run`. Each point that the algorithm checked or read then has a known density.
        """
        self.density(point)  # which f_i compares all others with
        self._runs += 1
        table = functools.partial(paper_table, self._problem.densities)
        batch = replace(_pooled([self], [point], table, [self._runs]), shape=())
        result, seen = run_and_observe(algorithm, self._problem.engine, batch)
        self._charged += result.ledger
        for checked in np.flatnonzero(seen).tolist():
            self._pairs.add_checked_row(checked)
        return result

    # The members below serve the built-in strategies. They are no part of the promised interface.

    @property
    def eps(self) -> float:
        """All of ε, for a strategy that divides it itself and so never asks for an `allowance`."""
        assert self._problem.eps is not None, "a strategy that needs eps is always given one"
        return self._problem.eps

    @property
    def is_single_step(self) -> bool:
        """Whether no other step will follow, so that this one may use all of ε."""
        return self._single_step

    def read_until(
        self, rule: StoppingRule, points: Indices, states: Floats
    ) -> Iterator[tuple[int, Floats]]:
        """Read each point's row in turn until `rule` stops it, and give those that it never stops.

        A row is paid for up to its stop, and not at all if the caller leaves before its turn.
        """
        return unstopped(self._problem.densities.source, self._pairs, rule, points, states)

    def next_allowance(self) -> float:
        """What `allowance` would give, for a step that does not know yet whether it can err."""
        eps, step = self._problem.eps, self._risky_steps + 1
        assert eps is not None, "a strategy that needs eps is never given a number of calls"
        return eps if self._single_step else limits.share_of_eps(eps / (step * (step + 1)), "steps")

    def find_minimum(self, point: int) -> Pending[Link]:
        """Dürr–Høyer on the f_i of `point`, with the budget for this step's allowance."""
        eps = self.allowance()
        link: Link = yield Operation((_find_minima, eps), _find_minima, (self, point, eps))
        return link

    def amplify_denser(self, point: int, window: Indices, phases: Phases) -> Pending[int]:
        """One round over `window` that marks what is denser than `point`, and its check.

        It gives the measured point, whose density is then known, or −1 if that is not in `window`.
        """
        arguments = (self, point, window, phases)
        measured: int = yield Operation(_amplify_denser, _amplify_denser, arguments)
        return measured

    def require_lookups(self) -> None:
        """Refuse at once a kernel that is plainly unfit for the five operations below."""
        if callable(self.parameters.kernel):
            lookups.weights_of(self._problem, 0)

    def sign_test(self, point: int, other: int, test: SignTest) -> Pending[int | None]:
        """The bin that one test of ρ(point) − ρ(other) measures. A row that is known is free."""
        unread = 2 - self.knows(point) - self.knows(other)
        self._charged += Ledger(lookups=unread * queries_in(test.ledger))
        arguments = (self._problem, point, other, test)
        law = yield Operation(lookups.sign_laws, lookups.sign_laws, arguments)
        return test.measure(law, self._chance)

    def rough_density(self, point: int) -> float:
        """An estimate of ρ to about its square root, from a clock of ⌈2√n⌉ values."""
        register, problem = math.ceil(2 * math.sqrt(self.size)), self._problem
        self._charged += Ledger(lookups=rough_mean.evaluations(register))
        weights, engine = lookups.weights_of(problem, point), lookups.simulator_of(problem)
        return self.size * rough_mean.rough_mean(weights, register, engine, self._chance)

    def search_nearer(
        self, point: int, listing: Listing, phases: Phases | None = None
    ) -> Pending[dict[int, float]]:
        """Short rounds on the row of `point`, or one with phases: the distances checked."""
        self._runs += 1
        arguments = (self, point, listing, phases)
        checked, iterations = yield Operation(
            (_search_rows, phases is None), _search_rows, arguments
        )
        self._charged += Ledger(lookups=2 * iterations)
        return dict(
            zip(checked.tolist(), self.distances([point], checked)[0].tolist(), strict=True)
        )

    def search_crossing(self, inside: Mask, iterations: int) -> bool:
        """Whether a round finds a pair within `delta_min` that crosses the border of `inside`."""
        theta = math.asin(math.sqrt(lookups.crossing_share(self._problem, inside)))
        return self._round_over_pairs(iterations, math.sin((2 * iterations + 1) * theta) ** 2)

    def search_crossing_surely(self, inside: Mask, eps: float) -> bool:
        """Whether a fixed-point search, which misses with at most `eps`, finds such a pair."""
        least = 1 / (int(inside.sum()) * int((~inside).sum()))
        miss = fixed_point_miss(least, eps, lookups.crossing_share(self._problem, inside))
        return self._round_over_pairs(fixed_point_iterations(least, eps), 1 - miss)

    def measurable(self, count: int) -> int:
        """The indices that a round over `count` points can measure. Only circuits pad them."""
        return self._problem.engine.padded_size(count)

    @property
    def is_simulated(self) -> bool:
        """Whether a simulator measures, on which the order of the trials changes no result."""
        return is_simulator(self._problem.engine)

    def pay_for_new_row(self) -> None:
        """Pay for the distances from a new point to the n stored ones."""
        self._charged += Ledger(pairs=self.size)

    def everything(self) -> Densities:
        """All densities and nearest-highers, for the price of every pair not yet read."""
        self._pairs.add_all()
        return self._problem.densities

    @cached_property
    def _chance(self) -> np.random.Generator:
        """The randomness of measurements, which a strategy cannot see."""
        return np.random.default_rng(
            np.random.SeedSequence(self._problem.seed, spawn_key=[self._number, 0])
        )

    def _round_over_pairs(self, iterations: int, chance: float) -> bool:
        """No engine can hold a state over pairs, so the hit is drawn from its closed form."""
        self._charged += Ledger(lookups=2 * iterations, pairs=1)
        self.used_closed_form = True
        return self._chance.random() < chance

    def _pay_for_row(self, point: int) -> None:
        self._pairs.add_row(checks.integer("point", point, 0, self.size - 1))

    def _points(self, name: str, points: ArrayLike) -> Indices:
        array = checks.array(name, points)
        if (
            array.ndim != 1
            or array.dtype.kind not in "iu"
            or ((array < 0) | (array >= self.size)).any()
        ):
            raise InputError(
                f"{name} must be a list of integers from 0 to {self.size - 1}, "
                f"got {checks.shown(points)}"
            )
        return array


def _find_minima(steps: Sequence[tuple[Inquiry, int, float | None]]) -> list[Link]:
    inquiries, points, (eps, *_) = zip(*steps, strict=True)
    problem = inquiries[0]._problem
    terms = Terms(problem.budget, eps, problem.schedule)
    budget = minimum_budget(terms, conditions_of(problem.engine, problem.size), Goal())
    table = functools.partial(paper_table, problem.densities)
    batch = _pooled(inquiries, points, table, [each._risky_steps for each in inquiries])
    result = minimise(batch, budget, problem.engine)
    links = list(map(Link, np.asarray(result.index).tolist(), np.asarray(result.value).tolist()))
    _charge(inquiries, result.ledger, [link.point for link in links])
    return [link if math.isfinite(link.delta) else NO_LINK for link in links]


def _amplify_denser(rounds: Sequence[tuple[Inquiry, int, Indices, Phases]]) -> list[int]:
    inquiries, points, windows, phases = zip(*rounds, strict=True)
    problem = inquiries[0]._problem
    mask = functools.partial(definitions.denser_than, problem.densities.densities)
    batch = _pooled(inquiries, points, mask, [each._charged.checks for each in inquiries])
    measured, ledger = measure_within(batch, windows, phases, problem.engine)
    _charge(inquiries, ledger, measured)
    return measured


def _search_rows(
    searches: Sequence[tuple[Inquiry, int, Listing, Phases | None]],
) -> list[tuple[Indices, int]]:
    inquiries, points, listings, phases = zip(*searches, strict=True)
    problem, uses = inquiries[0]._problem, [each._runs for each in inquiries]
    batch = _pooled(inquiries, points, problem.densities.source.row, uses)
    proofs = None if phases[0] is None else phases
    return lookups.search_rows(batch, listings, proofs, lookups.simulator_of(problem))


def _pooled(
    inquiries: Sequence[Inquiry],
    points: Sequence[int],
    table_at: Callable[[int], Numbers],
    uses: Sequence[int],
) -> Batch:
    """One trial for each inquiry, on the table of its point."""
    distinct, table_of = np.unique(points, return_inverse=True)
    streams = [
        stream(inquiry._problem.seed, inquiry._number, use)
        for inquiry, use in zip(inquiries, uses, strict=True)
    ]
    tables = np.stack(list(map(table_at, distinct.tolist())))
    return Batch.pooled(tables, table_of, streams, inquiries[0]._problem.seed)


def _charge(inquiries: Sequence[Inquiry], ledger: Ledger, checked: Sequence[int]) -> None:
    counts = zip(*(array.tolist() for array in vars(ledger).values()), strict=True)
    for inquiry, count, point in zip(inquiries, counts, checked, strict=True):
        inquiry._charged += Ledger(*count)
        if point >= 0:
            inquiry._pairs.add_checked_row(point)
