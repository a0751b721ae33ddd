"""`find_smallest`: find the k least entries of a table, and say what it cost."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.seeds import Trials
from qsim_dpc.quantum.algorithms.k_smallest import KSmallest
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.budgets import minimum_budget
from qsim_dpc.quantum.engines import Engine, calling, measurable_size, resolve_engine
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import comparable
from qsim_dpc.quantum.run import concrete_table, run_batch


@dataclass(frozen=True, eq=False)
class SmallestResult:
    """As the result of `find_minimum`. `index` and `value` end in an axis of k, least first."""

    index: Any
    value: Any
    ledger: Ledger
    budget: int
    failure_bound: float | None
    engine: str
    seed: int


@in_64_bits
def find_smallest(
    values: Any,
    k: int,
    *,
    eps: float | None = None,
    budget: str | int = "tight",
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> SmallestResult:
    """The k least entries, with equal values ordered by index. `eps` covers all k together.

    The options are those of `find_minimum`, without a textbook budget. It starts with k reads.

    >>> find_smallest([5, 3, 1, 2, 4], 2, seed=0).index
    array([2, 3])
    """
    chosen = resolve_engine(engine)
    table = concrete_table("values", values, chosen)
    size = table.shape[-1]
    k = checks.integer("k", k, 1, size)
    if isinstance(budget, str) and budget != "tight":
        raise InputError(f"budget must be tight or a number of calls; got {budget!r}")
    limit = minimum_budget(budget, eps, size, chosen, k)
    with calling(chosen, seed, "find_smallest", k=k, budget=limit.total, trials=trials) as seed:
        batch = Batch.of(table, trials, seed)
        memory.require(
            64 * k * batch.count, f"keeping {k:,} entries of each trial", "use fewer trials"
        )
        algorithm = KSmallest(limit.as_runs(measurable_size(chosen, size)), size, k)
        ordered = replace(
            batch,
            tables=np.asarray(comparable(batch.tables)),
            most_calls=limit.total,
            only_compares=True,
        )
        finished = run_batch(algorithm, chosen, ordered)
    held = finished.state.held
    index = np.take_along_axis(held.positions, held.values.argsort(kind="stable"), 1).astype(
        np.int64
    )
    index, value, ledger = batch.shaped(
        (index, batch.tables[batch.table_of[:, None], index], finished.ledger)
    )
    return SmallestResult(index, value, ledger, limit.total, limit.failure_bound, chosen.name, seed)
