"""Three ways to find a marked entry, each of which says what it cost."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.seeds import Trials
from qsim_dpc.quantum.algorithms import schedule
from qsim_dpc.quantum.algorithms.bbht import Search
from qsim_dpc.quantum.algorithms.phased import (
    PhasedSearch,
    Phases,
    exact_phases,
    fixed_point_phases,
)
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.budgets import search_budget
from qsim_dpc.quantum.engines import (
    MOST_MASKS_EXPECTED,
    Engine,
    Simulator,
    calling,
    fidelity_of,
    measurable_size,
    require_memory,
    resolve_engine,
)
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.run import concrete_mask, run_batch


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The outcome of a search: scalars for one trial, arrays with the trials last for many.

    Attributes:
        index: A marked index, confirmed by a check, or −1.
        found: Whether there is one.
        ledger: What the search was charged.
        budget: The most calls that a trial could make.
        failure_bound: A bound on the chance of missing although something is marked, if known.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    index: Any
    found: Any
    ledger: Ledger
    budget: int
    failure_bound: float | None
    engine: str
    seed: int


def search(
    marked: Any,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> SearchResult:
    """Search a mask for a marked entry, without knowing how many there are.

    Args:
        marked: An `Oracle` or a boolean array `marked[..., N]`.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.

    >>> search([False, False, True, False], seed=0).index
    2
    """
    chosen = resolve_engine(engine)
    mask = concrete_mask(marked, chosen)
    limit = search_budget(budget, eps, mask.shape[-1], chosen)
    size = measurable_size(chosen, mask.shape[-1])
    with calling(chosen, seed, "search", budget=limit.total, trials=trials) as seed:
        batch = replace(Batch.of(mask, trials, seed), is_plain=True)
        if not isinstance(chosen, Simulator):
            chosen.expect(batch.tables[:MOST_MASKS_EXPECTED], range(schedule.widths(size)[-1]))
        return _searched(
            Search(limit.as_runs(size)), chosen, batch, limit.total, limit.failure_bound
        )


def exact_search(
    marked: Any,
    n_marked: int,
    *,
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> SearchResult:
    """Find a marked entry with certainty, in one round, given that exactly `n_marked` are marked.

    The count is taken on trust: with a wrong one the search can miss. The options are `search`'s.

    >>> result = exact_search([False] * 6 + [True], 1)
    >>> result.index, result.ledger.iterations
    (6, 2)
    """
    chosen = resolve_engine(engine)
    mask = concrete_mask(marked, chosen)
    phases = exact_phases(_share("n_marked", n_marked, mask, chosen))
    with calling(chosen, seed, "exact_search", n_marked=n_marked, trials=trials) as seed:
        return _one_round(phases, chosen, Batch.of(mask, trials, seed), 0.0)


def fixed_point_search(
    marked: Any,
    *,
    eps: float | None = None,
    at_least: int = 1,
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> SearchResult:
    """One round that misses with probability at most `eps`, if `at_least` or more are marked.

    It is the cheap way to show that nothing is marked. The other options are `search`'s.

    >>> fixed_point_search([False] * 100, eps=0.01).ledger.iterations
    15
    """
    chosen, eps = resolve_engine(engine), checks.error_probability(eps)
    mask = concrete_mask(marked, chosen)
    phases = fixed_point_phases(_share("at_least", at_least, mask, chosen), eps)
    with calling(
        chosen, seed, "fixed_point_search", eps=eps, at_least=at_least, trials=trials
    ) as seed:
        return _one_round(phases, chosen, Batch.of(mask, trials, seed), eps)


def _share(name: str, count: int, mask: NDArray[np.bool_], engine: Engine) -> float:
    return checks.integer(name, count, 1, mask.shape[-1]) / measurable_size(engine, mask.shape[-1])


def _one_round(phases: Phases, engine: Engine, batch: Batch, bound: float) -> SearchResult:
    require_memory(engine, batch.size, 0, with_phases=True)
    known = bound if fidelity_of(engine) == 1 else None
    return _searched(PhasedSearch(phases), engine, batch, len(phases) + 1, known)


@in_64_bits
def _searched(
    algorithm: Search | PhasedSearch, engine: Engine, batch: Batch, budget: int, bound: float | None
) -> SearchResult:
    finished = run_batch(algorithm, engine, replace(batch, most_calls=budget))
    index, ledger = batch.shaped((finished.state.found.astype(np.int64), finished.ledger))
    return SearchResult(index, index >= 0, ledger, budget, bound, engine.name, batch.seed)
