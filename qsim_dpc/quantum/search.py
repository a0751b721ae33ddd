"""`search`: find a marked entry, and say what it cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.seeds import Trials
from qsim_dpc.quantum.algorithms import schedule
from qsim_dpc.quantum.algorithms.bbht import Search
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.budgets import resolve_budget
from qsim_dpc.quantum.engines import (
    MOST_MASKS_EXPECTED,
    Engine,
    Simulator,
    bound_on,
    calling,
    measurable_size,
    resolve_engine,
)
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.run import concrete_table, run_batch
from qsim_dpc.quantum.tables import as_mask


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


@in_64_bits
def search(
    marked: Any,
    *,
    eps: float | None = None,
    budget: str | int = "textbook",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> SearchResult:
    """Search a mask for a marked entry, without knowing how many there are.

    Args:
        marked: An `Oracle` or a boolean array `marked[..., N]`.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: `"textbook"`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.

    >>> search([False, False, True, False], seed=0).index
    2
    """
    chosen = resolve_engine(engine)
    mask = np.asarray(as_mask("marked", concrete_table("marked", marked, chosen)))
    size = measurable_size(chosen, mask.shape[-1])
    limit = resolve_budget(budget, eps, size)
    with calling(chosen, seed, "search", budget=limit.total, trials=trials) as seed:
        batch = Batch.of(mask, trials, seed)
        if not isinstance(chosen, Simulator):
            chosen.expect(batch.tables[:MOST_MASKS_EXPECTED], range(schedule.widths(size)[-1]))
        finished = run_batch(Search(limit.as_runs(size)), chosen, batch)
    index, ledger = batch.shaped((finished.state.found.astype(np.int64), finished.ledger))
    return SearchResult(
        index,
        index >= 0,
        ledger,
        limit.total,
        bound_on(chosen, limit.failure_bound),
        chosen.name,
        batch.seed,
    )
