"""Strategies: ways to find a point's nearest-higher, one to a file."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from qsim_dpc._base import checks
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.strategies.all_pairs import AllPairs
from qsim_dpc.decision.strategies.durr_hoyer import DurrHoyer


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


BY_NAME: dict[str, Strategy] = {each.name: each for each in (DurrHoyer(), AllPairs())}


def resolve_strategy(strategy: object) -> Strategy:
    """The strategy with this name, or the given object."""
    if isinstance(strategy, Strategy):
        return strategy
    return BY_NAME[checks.choice("strategy", strategy, BY_NAME)]
