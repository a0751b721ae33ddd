"""Who wins: the lower cost in queries, but never a method that fails more often than ε."""

from collections.abc import Mapping
from typing import NamedTuple

from qsim_dpc.experiments.statistics import Estimate


class Verdict(NamedTuple):
    """A quantum algorithm's mean queries beside those of a classical one that keeps ε."""

    quantum: float
    classical: float
    keeps_eps: bool

    @property
    def cheaper(self) -> str | None:
        """`"quantum"` or `"classical"`. `None` for a tie, or a lower cost that does not keep ε."""
        if self.classical < self.quantum:
            return "classical"
        return "quantum" if self.quantum < self.classical and self.keeps_eps else None


def cheapest_in_words(
    winner: str | None, with_geometry: str | None, assumed: Mapping[str, str | None]
) -> str:
    """Both winners, for a figure. The second is left out if no strategy used the geometry."""
    words = f"cheapest that assumes nothing: {winner or 'none'}"
    return f"{words}; with geometry: {with_geometry or 'none'}" if any(assumed.values()) else words


def shown_to_keep(eps: float, bound: float | None, error_rate: Estimate) -> bool:
    """Whether a bound that the observed errors do not refute is within ε.

    With no bound, the whole 95% interval of the error rate must be.
    """
    return error_rate.high <= eps if bound is None else max(bound, error_rate.low) <= eps
