"""Which strategy wins: the cheapest, but never one that fails more often than ε."""

from collections.abc import Mapping
from typing import Protocol

from qsim_dpc._base.reports import Fields, trust_fields
from qsim_dpc.experiments.statistics import Estimate

_NEEDS = {"metric": "the triangle inequality", "euclidean": "Euclidean distances", None: "nothing"}


class Entrant(Protocol):
    """A strategy's standing among others."""

    @property
    def assumes(self) -> str | None: ...

    @property
    def taken_on_trust(self) -> tuple[str, ...]: ...


def cheapest(costs: Mapping[str, float], entrants: Mapping[str, Entrant]) -> list[str | None]:
    """The cheapest strategy that assumes nothing of the distance, and the cheapest of all.

    `costs` has the mean queries of the strategies that keep ε.
    """
    plain = [name for name in costs if entrants[name].assumes is None]
    return [min(names, key=costs.__getitem__, default=None) for names in (plain, costs)]


def why_none_wins(entrants: Mapping[str, Entrant], eps: float) -> str:
    """Why no strategy wins among those that assume nothing of the distance."""
    if all(entrant.assumes for entrant in entrants.values()):
        return "none: every strategy that was run assumes something of the distance"
    return f"none: no strategy that assumes nothing is shown to keep ε = {eps:g}"


def assumption_fields(with_geometry: str | None, entrants: Mapping[str, Entrant]) -> Fields:
    """The cheapest strategy of all, if any used the geometry; and what each took on trust."""
    fields = []
    if with_geometry is not None and any(entrant.assumes for entrant in entrants.values()):
        needs = _NEEDS[entrants[with_geometry].assumes]
        fields.append(("Winner with geometry", f"{with_geometry}, which assumes {needs}"))
    for name, entrant in entrants.items():
        fields += trust_fields(entrant.taken_on_trust, f"by {name}, ")
    return fields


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
