"""One step of the walk on its own, and the table that the paper searches to take it."""

from dataclasses import dataclass
from typing import Any

from qsim_dpc._base import checks, seeds
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.decision.problem import Problem, landscape_for, paper_table
from qsim_dpc.decision.results import Priced, open_inquiries, per_trial, priced
from qsim_dpc.decision.strategies import Strategy, resolve_strategy
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.oracle import Oracle


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestHigher(Priced):
    """One step, with the cost that `Priced` describes.

    Attributes:
        index: The closest denser point that was found, or −1.
        delta: Its distance, or ∞.
    """

    index: Any
    delta: Any


def nearest_higher(
    data: Any,
    i: int,
    parameters: Parameters,
    *,
    strategy: str | Strategy = "durr-hoyer",
    eps: float | None = None,
    budget: str | int = "tight",
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> NearestHigher:
    """Find the closest point that is denser than point `i`. The options are those of `decide`.

    The step pays for the row of `i`, which gives its density, and has all of `eps` to itself.
    The nearest-first strategies give −1 where the chain ends, and do not look beyond `delta_min`.
    """
    chosen = resolve_strategy(strategy, budget)
    call = {"i": i, "strategy": chosen.name, "trials": trials}
    with Problem.posed(
        data, parameters, budget, eps, engine, seed, "nearest_higher", **call
    ) as problem:
        i = checks.integer("point i", i, 0, problem.size - 1)
        inquiries = open_inquiries(problem, chosen, trials, single_step=True)
        for inquiry in inquiries:
            inquiry.density(i)
        indices, deltas = zip(*chosen.nearest_higher(i, inquiries), strict=True)
    return NearestHigher(
        index=per_trial(indices, trials),
        delta=per_trial(deltas, trials),
        **priced(problem, chosen, inquiries, trials),
    )


def nearest_higher_oracle(data: Any, i: int, parameters: Parameters) -> Oracle:
    """The paper's f_i: entry j is dist(i, j) if j is denser than i, and +∞ otherwise."""
    landscape = landscape_for(data, parameters)
    return Oracle(
        paper_table(landscape, checks.integer("point i", i, 0, landscape.source.size - 1))
    )
