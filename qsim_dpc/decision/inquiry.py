"""One trial's view of the data. Whatever a strategy learns, it learns here, and pays for here."""

import functools
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.densities import Densities
from qsim_dpc.decision.pairs import PairsRead
from qsim_dpc.decision.problem import Problem, paper_table
from qsim_dpc.quantum.algorithms.durr_hoyer import minimise
from qsim_dpc.quantum.algorithms.windows import measure_within
from qsim_dpc.quantum.drivers.batch import Batch, stream
from qsim_dpc.quantum.engines import Simulator, conditions_of, measurable_size
from qsim_dpc.quantum.laws.budgets import minimum_budget
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Phases

_ENTRIES_AT_ONCE = 2**24  # each trial that waits for a round keeps a few rows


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
        self._checked: set[int] = set()  # points whose density a check or a read has revealed
        self._risky_steps = 0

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
        return self._problem.landscape.source.row(point)

    def distances(self, points: Any, others: Any) -> Floats:
        """The distance from each of `points` to each of `others`, for one query a new pair."""
        points, others = self._points("points", points), self._points("others", others)
        self._pairs.add_block(points, others)
        return self._problem.landscape.source.pairs(points[:, None], others)

    def density(self, point: int) -> float:
        """ρ of `point`, for the price of its row unless it is known already."""
        if point not in self._checked:
            self._pay_for_row(point)
        return self._problem.landscape.density(point)

    def knows(self, point: int) -> bool:
        """Whether the density of `point` has been paid for."""
        return point in self._checked or self._pairs.has_row(point)

    def is_denser(self, point: int, other: int) -> bool:
        """Whether `point` is denser than `other`, for the price of both densities."""
        return definitions.is_denser(self.density(point), point, self.density(other), other)

    def allowance(self) -> float | None:
        """The probability of error that the step now beginning may use.

        The number of steps is not known beforehand, so the s-th gets ε/(s(s+1)). These sum to ε.
        """
        eps = None if self._problem.eps is None else next_allowance(self)
        self._risky_steps += 1
        return eps

    def _pay_for_row(self, point: int) -> None:
        self._pairs.add_row(checks.integer("point", point, 0, self.size - 1))

    def _points(self, name: str, points: Any) -> Indices:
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


def next_allowance(inquiry: Inquiry) -> float:
    """What `allowance` would give, for a step that does not know yet whether it can err."""
    eps, step = inquiry._problem.eps, inquiry._risky_steps + 1
    assert eps is not None, "a strategy that needs eps is never given a number of calls"
    return eps if inquiry._single_step else eps / (step * (step + 1))


class WindowRound(NamedTuple):
    """A round over the points of `window` that marks what is denser than `point`."""

    inquiry: Inquiry
    point: int
    window: Indices
    phases: Phases


def minimise_paper_tables(points: Sequence[int], inquiries: Sequence[Inquiry]) -> list[Link]:
    """Minimum finding on each point's f_i, for its inquiry, which is charged for its own run.

    The inquiries must be at the same step, as those that the walk hands over together are.
    """
    problem = inquiries[0]._problem
    (eps,) = {inquiry.allowance() for inquiry in inquiries}
    budget = minimum_budget(problem.budget, eps, conditions_of(problem.engine, problem.size))
    table = functools.partial(paper_table, problem.landscape)
    batch = _pooled(inquiries, points, table, [each._risky_steps for each in inquiries])
    result = minimise(batch, budget, problem.engine)
    links = list(map(Link, result.index.tolist(), result.value.tolist()))
    _charge(inquiries, result.ledger, [link.point for link in links])
    return [link if math.isfinite(link.delta) else NO_LINK for link in links]


def amplify_denser(rounds: Sequence[WindowRound]) -> list[int]:
    """Run the rounds, of different inquiries, and check their results.

    Each gives the measured point, whose density is then known, or −1 if it was none of the window.
    """
    inquiries, points, windows, phases = zip(*rounds, strict=True)
    problem = inquiries[0]._problem
    mask = functools.partial(definitions.denser_than, problem.landscape.densities)
    batch = _pooled(inquiries, points, mask, [each._charged.checks for each in inquiries])
    measured, ledger = measure_within(batch, windows, phases, problem.engine)
    _charge(inquiries, ledger, measured)
    return measured


def most_at_once(inquiry: Inquiry) -> int:
    """How many trials' rounds go together. A journal has each trial's rounds before the next's."""
    return max(_ENTRIES_AT_ONCE // inquiry.size, 1) if is_simulated(inquiry) else 1


def is_simulated(inquiry: Inquiry) -> bool:
    """Whether a simulator measures, on which the order of rounds changes no result."""
    return isinstance(inquiry._problem.engine, Simulator)


def _pooled(
    inquiries: Sequence[Inquiry],
    points: Sequence[int],
    table_at: Callable[[int], NDArray[Any]],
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
            inquiry._checked.add(point)


def window_size(inquiry: Inquiry, count: int) -> int:
    """The indices that a round over `count` points can measure. Only circuits pad them."""
    return measurable_size(inquiry._problem.engine, count)


def read_new_row(new: Any, inquiries: Sequence[Inquiry]) -> Floats:
    """The distances from a new point to the n stored ones, for which each inquiry pays."""
    for inquiry in inquiries:
        inquiry._charged += Ledger(pairs=inquiry.size)
    return inquiries[0]._problem.landscape.source.row_of_new(new)


def read_everything(inquiry: Inquiry) -> Densities:
    """All densities and nearest-highers, for the price of every pair not yet read."""
    inquiry._pairs.add_all()
    return inquiry._problem.landscape
