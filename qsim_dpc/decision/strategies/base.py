"""What a strategy is: a way to find the nearest-higher of a point, and so to walk up the trees."""

import abc
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from qsim_dpc._base import checks, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.definitions import Kernel
from qsim_dpc.clustering.metrics import Geometry
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Operation, Pending, in_groups
from qsim_dpc.decision.walk import Ascent, Climb, Question, Route
from qsim_dpc.quantum.engines import Engine

ASSUMPTIONS = {
    "metric": "the triangle inequality holds",
    "euclidean": "the distances are Euclidean",
}

StepRequests = Sequence[tuple[int, Inquiry]]
"""The trials that stand at one point, as pairs of that point and a trial's inquiry."""


@runtime_checkable
class Strategy(Protocol):
    """What a user's strategy must have."""

    @property
    def name(self) -> str:
        """What results call this strategy."""

    @property
    def exact(self) -> bool:
        """Whether it never errs. Otherwise each step must keep within `inquiry.allowance()`."""

    def nearest_higher(
        self, point: int, inquiries: Sequence[Inquiry]
    ) -> Sequence[tuple[int, float]]:
        """The nearest-higher of `point` and its distance, or (−1, ∞), for each trial's inquiry."""


class FullStrategy(Strategy):
    """The base of all strategies. A subclass gives `step`, and may give a cheaper `walk`.

    Both do one trial's work, and pause at each operation that trials can share in a batch.

    Attributes:
        is_quantum: Whether the strategy measures, and so stands on the quantum side of a verdict.
        needs_eps: Whether the strategy refuses a number of calls in place of ε.
        assumes: Of the distance: nothing, a `"metric"`, or that it is `"euclidean"`.
        needs_a_falling_kernel: Whether it turns bounds on distances into bounds on densities.
    """

    name = ""
    exact = False
    is_quantum = False
    needs_eps = False
    assumes: str | None = None
    needs_a_falling_kernel = False

    @abc.abstractmethod
    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        """One trial's search for the nearest-higher of `point`."""

    def walk(self, route: Route, inquiry: Inquiry) -> Pending[Ascent]:
        """One trial's walk: by default step by step, paying for the row of each point on the way.

        On a backend the trials at one point finish their step before any other trial moves,
        because journals hold their rounds in that order.
        """
        climb = Climb(inquiry, route)
        while not climb.finished:
            point = climb.point
            if inquiry.is_simulated:
                climb.advance((yield from self.step(point, inquiry)))
            else:
                climb.advance((yield Operation(self._steps_together, (point, inquiry), point)))
        return climb.ascent()

    def prepare(self, inquiry: Inquiry) -> None:
        """Pay for what a trial reads before its first step, even if it takes no step."""

    def check_engine(self, engine: Engine) -> None:
        """Refuse an engine that this strategy cannot run on."""

    def most_at_once(self, inquiry: Inquiry) -> int:
        """How many trials may be waiting for an operation of `step`."""
        return checks.INT32_MAX

    def keeps_eps(self, budget: str | int, engine: Engine) -> bool | None:
        """Whether ε holds with this budget, and with this engine's noise.

        The default, `None`, says that ε holds unless a noisy round was measured.
        """
        return None

    def taken_on_trust(self, geometry: Geometry, kernel: Kernel) -> tuple[str, ...]:
        """What this strategy needs of a distance and a kernel, and is not known to hold."""
        needs = [] if geometry.grants(self.assumes) else [ASSUMPTIONS[str(self.assumes)]]
        if self.needs_a_falling_kernel and callable(kernel):
            needs.append("the kernel falls with the distance")
        return tuple(needs)

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        """Each trial's `step` from `point`, run to its end."""
        steps = [self.step(point, inquiry) for inquiry in inquiries]
        return in_groups(steps, self.most_at_once(inquiries[0]))

    def ascents(
        self, inquiries: Sequence[Inquiry], starts: Sequence[Sequence[int]], question: Question
    ) -> list[Ascent]:
        """Each trial's `walk` from its own starts, run to its end."""
        width = self.most_at_once(inquiries[0]) if inquiries[0].is_simulated else len(inquiries)
        with progress.task("Walking up the trees", None) as count_steps:
            routes = [Route(points, question, count_steps) for points in starts]
            return in_groups(list(map(self.walk, routes, inquiries)), width)

    def _steps_together(self, requests: StepRequests) -> list[Link]:
        """The links of the trials that stand at one point."""
        return self.nearest_higher(requests[0][0], [inquiry for _, inquiry in requests])


class UsersStrategy(FullStrategy):
    """A user's `Strategy`, which is called once for all the trials that stand at one point."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self.name, self.exact = strategy, strategy.name, strategy.exact
        self.needs_eps = getattr(strategy, "needs_eps", False)
        if (assumes := getattr(strategy, "assumes", None)) is not None:
            self.assumes = checks.choice("a strategy's assumes", assumes, ASSUMPTIONS)

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        return Link(*(yield Operation(self._ask_user, (point, inquiry), point)))

    def taken_on_trust(self, geometry: Geometry, kernel: Kernel) -> tuple[str, ...]:
        claim = "never errs" if self.exact else "keeps within its allowance"
        return (*super().taken_on_trust(geometry, kernel), f"the strategy {self.name} {claim}")

    def _ask_user(self, requests: StepRequests) -> Sequence[tuple[int, float]]:
        """The user's answers for the trials that stand at one point."""
        point, inquiries = requests[0][0], [inquiry for _, inquiry in requests]
        links = list(self._strategy.nearest_higher(point, inquiries))
        if len(links) != len(inquiries):
            raise InputError(
                f"the strategy {self.name} gave {len(links)} answers for {len(inquiries)} inquiries"
            )
        return links
