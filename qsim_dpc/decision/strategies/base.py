"""What a strategy is: a way to find the nearest-higher of a point."""

import abc
from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending, Result, together
from qsim_dpc.quantum.engines import Engine

Chains = tuple[list[int], list[int]]


class Answer(NamedTuple):
    """One trial's decision, and the points that it visited from either start."""

    same_cluster: bool
    chains: Chains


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
    """

    name = ""
    exact = False
    needs_eps = False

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

    def prepare(self, inquiry: Inquiry) -> None:
        """Pay for what a trial reads before its first step, even if it takes no step."""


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
        for member in ("needs_eps", "keeps_eps"):
            if hasattr(strategy, member):
                setattr(self, member, getattr(strategy, member))

    def nearest_higher(
        self, point: int, inquiries: Sequence[Inquiry]
    ) -> Sequence[tuple[int, float]]:
        return self._strategy.nearest_higher(point, inquiries)
