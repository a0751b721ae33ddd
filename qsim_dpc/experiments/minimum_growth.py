"""`minimum_scaling`: the calls that Dürr–Høyer needs to reach the minimum, against N."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc.data.generated import shuffled_table
from qsim_dpc.experiments.growth import Growth, checked_sizes, curve_of, doublings, growth_of
from qsim_dpc.experiments.sweeps.store import Record, Rows
from qsim_dpc.experiments.sweeps.sweep import sweep
from qsim_dpc.quantum.algorithms.durr_hoyer import find_minimum
from qsim_dpc.quantum.engines import named_simulator, require_memory

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZES = doublings(2**10, 2**20)
_CHANCE_OF_A_CUT = 1e-9  # a budget that cut runs short would bias their mean


@dataclass(frozen=True, eq=False)
class MinimumScaling:
    """Minimum finding on shuffles of 0 to N − 1.

    Attributes:
        calls_to_minimum: Each trial's, and the power law fitted to their means.
        budgets: The calls that a trial was allowed at each size.
        cut_short: The trials that never held the minimum. Each is counted at its budget.
        rows: The sweep's tasks, one for each size.
    """

    calls_to_minimum: Growth
    budgets: list[int]
    cut_short: int
    engine: str
    seed: int
    rows: Rows = field(repr=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Mean calls against N on log–log axes, with intervals and the fit."""
        from qsim_dpc.plots.growth import draw_minimum

        return draw_minimum(ax, curve_of(self.calls_to_minimum), self.engine)


def minimum_scaling(
    *,
    sizes: Iterable[int] | None = None,
    trials: int = 200,
    engine: str = "subspace",
    precision: str | None = None,
    seed: int = 0,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: object = None,
    device: str | None = None,
) -> MinimumScaling:
    """Run `trials` trials at each size, by default 2¹⁰ to 2²⁰, with the budget for ε = 10⁻⁹.

    `engine` is a name, and for `"statevector"`, `precision` may be `"float32"`. The last five
    arguments are as for `sweep`.
    """
    chosen = checked_sizes(SIZES if sizes is None else sizes, 4, checks.INT32_MAX)
    if scheduler is None:
        require_memory(named_simulator(engine, precision), chosen[-1], 12 * chosen[-1])
    shared = engine_parameters(engine, precision)
    tasks = [
        {"size": size, "trials": checks.integer("trials", trials, 10), **shared} for size in chosen
    ]
    where: Record = {"store": store, "workers": workers, "scheduler": scheduler, "device": device}
    rows = sweep(_measure, tasks, seed=seed, name="minimum scaling", **where)
    calls = np.transpose([row.result["calls_to_minimum"] for row in rows])
    budgets = [row.result["budget"] for row in rows]
    fit = growth_of(chosen, np.minimum(calls, budgets), seed)
    return MinimumScaling(fit, budgets, int(np.isinf(calls).sum()), engine, seed, rows)


def engine_parameters(engine: str, precision: str | None) -> dict[str, str]:
    """An engine as a task's parameters. Naming the default precision makes no other task."""
    named_simulator(engine, precision)
    return {"engine": engine} | ({"precision": precision} if precision == "float32" else {})


def _measure(
    size: int, trials: int, engine: str, seed: int, precision: str | None = None
) -> Record:
    table, chosen = shuffled_table(size), named_simulator(engine, precision)
    result = find_minimum(table, eps=_CHANCE_OF_A_CUT, trials=trials, engine=chosen, seed=seed)
    calls = result.calls_to_minimum
    return {"mean_calls": np.mean(calls), "budget": result.budget, "calls_to_minimum": calls}
