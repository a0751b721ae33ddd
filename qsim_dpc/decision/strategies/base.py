"""What a strategy is: a way to find the nearest-higher of a point."""

import abc
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from qsim_dpc._base import checks
from qsim_dpc.clustering.definitions import Kernel, Parameters
from qsim_dpc.clustering.metrics import Geometry
from qsim_dpc.decision.inquiry import NO_LINK, Inquiry, Link
from qsim_dpc.decision.operations import Pending, Result, together
from qsim_dpc.quantum.engines import Engine

Chains = tuple[list[int], list[int]]
ASSUMPTIONS = {
    "metric": "the triangle inequality holds",
    "euclidean": "the distances are Euclidean",
}


class Answer(NamedTuple):
    """One trial's decision, and the points that it visited from either start."""

    same_cluster: bool
    chains: Chains


class Order(Protocol):
    """What a walk asks about densities. An inquiry answers by reading rows."""

    @property
    def parameters(self) -> Parameters: ...

    def is_denser(self, point: int, other: int) -> bool: ...

    def is_above_rho_min(self, point: int) -> bool: ...


class View(Order, Protocol):
    """A strategy's own answers to all that a walk asks, which spare it those rows."""

    def nearest_higher(self, point: int) -> Link: ...


@runtime_checkable
class Strategy(Protocol):
    """All that a strategy must have. `FullStrategy` declares what it may have besides."""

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
    """A strategy with every optional member at its default.

    Attributes:
        needs_eps: Whether it refuses a number of calls in place of ε.
        assumes: Of the distance: nothing, a `"metric"`, or that it is `"euclidean"`.
        needs_a_falling_kernel: Whether it turns bounds on distances into bounds on densities.
        decides_on_own_view: If not, a decision goes straight to `decide_all`.
    """

    name = ""
    exact = False
    needs_eps = False
    assumes: str | None = None
    needs_a_falling_kernel = False
    decides_on_own_view = True

    def keeps_eps(self, budget: str | int, engine: Engine) -> bool | None:
        """Whether ε holds with this budget, and with this engine's noise.

        The default, `None`, says that it holds unless a noisy round was measured.
        """
        return None

    def check_engine(self, engine: Engine) -> None:
        """Refuse an engine that it cannot run on."""

    def decide_all(
        self, inquiries: Sequence[Inquiry], pairs: Sequence[Sequence[int]]
    ) -> list[Answer] | None:
        """Each inquiry's decision on its pair, by a walk of its own; `None` for the shared walk."""
        return None

    def on_own_view(
        self, inquiry: Inquiry, origin: int, work: Callable[[View], Result]
    ) -> Result | None:
        """The result of a walk from `origin` on a view of its own; `None` to go step by step."""
        return None

    def taken_on_trust(self, geometry: Geometry, kernel: Kernel) -> tuple[str, ...]:
        """What it needs of this distance and kernel, and is not known to hold."""
        needs = [] if geometry.grants(self.assumes) else [ASSUMPTIONS[str(self.assumes)]]
        if self.needs_a_falling_kernel and callable(kernel):
            needs.append("the kernel falls with the distance")
        return tuple(needs)

    def prepare(self, inquiry: Inquiry) -> None:
        """Pay for what a trial reads before its first step, even if it takes no step."""


class ViewStrategy(FullStrategy):
    """A classical strategy that uses geometry, and so always walks on a view of its own."""

    needs_a_falling_kernel = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        def step(view: View) -> Link:
            return view.nearest_higher(point)

        return [self.on_own_view(inquiry, point, step) or NO_LINK for inquiry in inquiries]


class QuantumStrategy(FullStrategy):
    """A strategy whose steps pause at each quantum operation, so that trials can share batches."""

    @abc.abstractmethod
    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        """One trial's search for the nearest-higher of `point`."""

    def most_at_once(self, inquiry: Inquiry) -> int:
        """How many trials may be waiting for an operation."""
        return 2**31

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        return self.in_bulk([self.step(point, each) for each in inquiries], inquiries[0])

    def in_bulk(self, works: Sequence[Pending[Result]], inquiry: Inquiry) -> list[Result]:
        """The results of the works, of which `most_at_once` go together."""
        width = self.most_at_once(inquiry)
        groups = (works[start : start + width] for start in range(0, len(works), width))
        return [result for group in groups for result in together(group)]


class UsersStrategy(FullStrategy):
    """A user's object, with the defaults for the optional members that it lacks."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self.name, self.exact = strategy, strategy.name, strategy.exact
        self.needs_eps = getattr(strategy, "needs_eps", False)
        if (assumes := getattr(strategy, "assumes", None)) is not None:
            self.assumes = checks.choice("a strategy's assumes", assumes, ASSUMPTIONS)

    def taken_on_trust(self, geometry: Geometry, kernel: Kernel) -> tuple[str, ...]:
        claim = "never errs" if self.exact else "keeps within its allowance"
        return (*super().taken_on_trust(geometry, kernel), f"the strategy {self.name} {claim}")

    def nearest_higher(
        self, point: int, inquiries: Sequence[Inquiry]
    ) -> Sequence[tuple[int, float]]:
        return self._strategy.nearest_higher(point, inquiries)
