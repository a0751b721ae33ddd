"""One trial's view of the data. Whatever a strategy learns, it learns here, and pays for here."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering import rows
from qsim_dpc.clustering.kernels import Floats
from qsim_dpc.clustering.landscape import Landscape
from qsim_dpc.clustering.oracle import as_distance_oracle, landscape_of
from qsim_dpc.clustering.parameters import Parameters
from qsim_dpc.decision.pairs import PairsRead
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.budgets import checked_budget, minimum_budget
from qsim_dpc.quantum.engines import Engine, calling, measurable_size, resolve_engine
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.minimum import minimise


class Link(NamedTuple):
    """A nearest-higher and its distance δ, or −1 and ∞ if none was found."""

    point: int
    delta: float


NO_LINK = Link(-1, math.inf)


@dataclass(frozen=True)
class Problem:
    """What all trials of one call share. `eps` is `None` where a number of calls was given."""

    landscape: Landscape
    parameters: Parameters
    budget: str | int
    eps: float | None
    engine: Engine
    seed: int

    @classmethod
    @contextmanager
    def posed(
        cls,
        data: Any,
        parameters: Parameters,
        budget: Any,
        eps: Any,
        engine: Any,
        seed: Any,
        name: str,
        **settings: object,
    ) -> Iterator["Problem"]:
        """The problem that a caller's arguments describe, for the length of that call."""
        budget = checked_budget(budget, eps)
        eps = None if isinstance(budget, int) else checks.error_probability(eps)
        landscape, engine = landscape_for(data, parameters), resolve_engine(engine)
        measurable_size(engine, landscape.source.size)  # refuses more points than a circuit takes
        with calling(engine, seed, name, **settings, budget=budget, eps=eps) as chosen:
            yield cls(landscape, parameters, budget, eps, engine, chosen)

    @property
    def size(self) -> int:
        return self.landscape.source.size


def landscape_for(data: Any, parameters: Parameters) -> Landscape:
    """The densities of `data` under `parameters`."""
    if not isinstance(parameters, Parameters):
        raise InputError(
            "parameters must be a Parameters, such as cluster(data, n_clusters=k).parameters; "
            f"got {type(parameters).__name__}"
        )
    return landscape_of(as_distance_oracle(data), parameters.kernel, parameters.cutoff)


def paper_table(landscape: Landscape, point: int) -> Floats:
    """The whole of f_i. Only an engine may see it, and building it is the simulator's work."""
    return rows.distances_to_denser(landscape.source.row(point), landscape.densities, point)


class Inquiry:
    """What one trial has paid for. Every trial starts knowing nothing."""

    def __init__(self, problem: Problem, number: int, *, single_step: bool = False) -> None:
        self._problem, self._number, self._single_step = problem, number, single_step
        self._quantum = Ledger()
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
        return self._quantum + Ledger(pairs=self._pairs.count)

    def row(self, point: int) -> Floats:
        """The distances from `point` to all points. Pairs that were read before are free."""
        self._pay_for_row(point)
        return self._problem.landscape.source.row(point)

    def density(self, point: int) -> float:
        """ρ of `point`, for the price of its row unless it is known already."""
        if point not in self._checked:
            self._pay_for_row(point)
        return self._problem.landscape.density(point)

    def allowance(self) -> float | None:
        """The probability of error that the step now beginning may use.

        The number of steps is not known beforehand, so the s-th gets ε/(s(s+1)). These sum to ε.
        """
        self._risky_steps += 1
        eps, step = self._problem.eps, self._risky_steps
        return eps if eps is None or self._single_step else eps / (step * (step + 1))

    def _pay_for_row(self, point: int) -> None:
        self._pairs.add_row(checks.integer("point", point, 0, self.size - 1))


def minimise_paper_table(point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
    """Minimum finding on f_i, once for each inquiry, which is charged for its own run.

    The inquiries must be at the same step, as those that the walk hands over together are.
    """
    problem = inquiries[0]._problem
    (eps,) = {inquiry.allowance() for inquiry in inquiries}
    budget = minimum_budget(problem.budget, eps, problem.size, problem.engine)
    labels = np.array([(0, each._number, each._risky_steps) for each in inquiries], np.int32)
    batch = Batch.of(paper_table(problem.landscape, point), len(inquiries), problem.seed)
    result = minimise(replace(batch, labels=labels), budget, problem.engine)

    counts = zip(*(array.tolist() for array in vars(result.ledger).values()), strict=True)
    links = list(map(Link, result.index.tolist(), result.value.tolist()))
    for inquiry, link, count in zip(inquiries, links, counts, strict=True):
        inquiry._quantum += Ledger(*count)
        inquiry._checked.add(link.point)
    return [link if math.isfinite(link.delta) else NO_LINK for link in links]


def read_everything(inquiry: Inquiry) -> Landscape:
    """All densities and nearest-highers, for the price of every pair not yet read."""
    inquiry._pairs.add_all()
    return inquiry._problem.landscape
