"""Strategies: ways to find a point's nearest-higher, one to a file."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.strategies.all_pairs import AllPairs
from qsim_dpc.decision.strategies.durr_hoyer import DurrHoyer
from qsim_dpc.decision.strategies.nearest_first import NearestFirst
from qsim_dpc.decision.strategies.quantum_nearest_first import QuantumNearestFirst
from qsim_dpc.decision.strategies.sampling import Sampling


@runtime_checkable
class Strategy(Protocol):
    """A way to take one step of the walk."""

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


@runtime_checkable
class BulkStrategy(Strategy, Protocol):
    """A strategy whose trials can take a step together, although they stand at different points."""

    def nearest_highers(
        self, points: Sequence[int], inquiries: Sequence[Inquiry]
    ) -> Sequence[tuple[int, float]]:
        """As `nearest_higher`, with a point for each inquiry."""


BY_NAME: dict[str, Strategy] = {
    each.name: each
    for each in (DurrHoyer(), AllPairs(), NearestFirst(), Sampling(), QuantumNearestFirst())
}


def resolve_strategy(strategy: object, budget: object = "tight") -> Strategy:
    """The strategy with this name, or the given object, if it can work with this budget."""
    if not isinstance(strategy, Strategy):
        strategy = BY_NAME[checks.choice("strategy", strategy, BY_NAME)]
    if getattr(strategy, "needs_eps", False) and not isinstance(budget, str):
        raise InputError(
            f"{strategy.name} takes an eps, and no number of calls; got budget={budget}"
        )
    return strategy


def resolve_strategies(strategies: Sequence[object] | None) -> list[Strategy]:
    """Several strategies with distinct names, or all the built-in ones."""
    if isinstance(strategies, str):
        strategies = [strategies]
    chosen = list(map(resolve_strategy, BY_NAME if strategies is None else strategies))
    if not chosen or len({each.name for each in chosen}) < len(chosen):
        names = [each.name for each in chosen]
        raise InputError(f"strategies must be one or more with distinct names, got {names}")
    return chosen
