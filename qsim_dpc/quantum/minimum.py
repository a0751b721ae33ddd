"""`find_minimum`: find the least entry of a table, and say what it cost."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.seeds import Trials
from qsim_dpc.quantum.algorithms import schedule
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.budgets import Budget, minimum_budget
from qsim_dpc.quantum.engines import (
    MOST_MASKS_EXPECTED,
    Engine,
    Simulator,
    calling,
    measurable_size,
    resolve_engine,
)
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import comparable
from qsim_dpc.quantum.run import concrete_table, run_batch
from qsim_dpc.quantum.tables import threshold_masks


@dataclass(frozen=True, eq=False)
class MinimumResult:
    """The outcome of minimum finding: scalars for one trial, arrays with the trials last for many.

    Attributes:
        index: The best entry that the trial saw. It can be wrong, and nothing corrects it.
        value: The value at that index.
        ledger: What the trial was charged.
        budget: The most calls that a trial could make, over all its runs.
        failure_bound: A bound on the chance that `index` is wrong, if one is known.
        calls_to_minimum: The calls made when the minimum was first held, or ∞ if it never was.
            This is an observer's statistic: the algorithm cannot know it.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    index: Any
    value: Any
    ledger: Ledger
    budget: int
    failure_bound: float | None
    calls_to_minimum: Any
    engine: str
    seed: int


def find_minimum(
    values: Any,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> MinimumResult:
    """Dürr–Høyer minimum finding. The right answer is the lowest index that holds the minimum.

    Args:
        values: An `Oracle` or an array `values[..., N]`. Infinities are allowed; NaN is not.
        eps: The allowed probability of failure; 0.01 if `None`.
        budget: `"tight"`, `"textbook"`, or a number of calls in place of `eps`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.

    >>> result = find_minimum([5, 3, 1, 2, 4], seed=0)
    >>> result.index, result.value
    (2, 1)
    """
    chosen = resolve_engine(engine)
    table = concrete_table("values", values, chosen)
    limit = minimum_budget(budget, eps, table.shape[-1], chosen)
    with calling(chosen, seed, "find_minimum", budget=limit.total, trials=trials) as seed:
        return minimise(Batch.of(table, trials, seed), limit, chosen)


@in_64_bits
def minimise(batch: Batch, budget: Budget, engine: Engine) -> MinimumResult:
    """Minimum finding on a batch whose arguments have been checked."""
    measurable = measurable_size(engine, batch.size)
    algorithm = DurrHoyer(budget.as_runs(measurable), batch.size)
    if not isinstance(engine, Simulator):
        # The threshold with t entries below it is met with probability 1/(t + 1).
        likeliest = threshold_masks(batch.tables[0])[:MOST_MASKS_EXPECTED]
        engine.expect(likeliest, range(schedule.widths(measurable)[-1]))
    observed = replace(
        batch,
        tables=np.asarray(comparable(batch.tables)),
        watched=batch.tables.argmin(axis=1).astype(np.int32),
        most_calls=budget.total,
        is_plain=True,
        only_compares=True,
    )
    finished = run_batch(algorithm, engine, observed)
    index = finished.state.best.position.astype(np.int64)
    return MinimumResult(
        index=batch.shaped(index),
        value=batch.shaped(batch.tables[batch.table_of, index]),
        ledger=batch.shaped(finished.ledger),
        budget=budget.total,
        failure_bound=budget.failure_bound,
        calls_to_minimum=batch.shaped(finished.calls_to_watched),
        engine=engine.name,
        seed=batch.seed,
    )
