"""`minimum_scaling`: the calls that Dürr–Høyer needs to reach the minimum, against N."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.reports import Report, Reported, multiple, table
from qsim_dpc.data.generated import shuffled_table
from qsim_dpc.experiments.comparison import checked_for_one_eps
from qsim_dpc.experiments.power_laws import Growth, checked_sizes, curve_of, doublings, growth_of
from qsim_dpc.experiments.sweeps.store import Record, Rows
from qsim_dpc.experiments.sweeps.sweep import sweep
from qsim_dpc.quantum.algorithms.durr_hoyer import find_minimum
from qsim_dpc.quantum.engines import conditions_of, named_simulator, require_memory
from qsim_dpc.quantum.laws.budgets import Budget, checked_terms, minimum_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.schedules import TUNED, RandomSchedule, unless_usual, widths

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZES = doublings(2**10, 2**20)
_CHANCE_OF_A_CUT = 1e-9  # a budget that cut runs short would bias their mean


@dataclass(frozen=True, eq=False)
class MinimumScaling(Reported):
    """Minimum finding on shuffles of 0 to N − 1.

    Attributes:
        calls_to_minimum: Each trial's, and the power law fitted to their means.
        budgets: The calls that a trial was allowed at each size.
        cut_short: The trials that never held the minimum. Each is counted at its budget.
        rows: The sweep's tasks, one for each size.
        queries: At each size, the budget of a whole run that keeps `eps`, as the most queries that
            it can come to. A run cannot tell that it holds the minimum, so it spends its budget.
        eps: The allowed probability of failure.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    calls_to_minimum: Growth
    budgets: list[int]
    cut_short: int
    engine: str
    seed: int
    rows: Rows = field(repr=False)
    queries: list[int]
    eps: float

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A run's queries and the observer's mean calls against N, on log–log axes."""
        from qsim_dpc.plots.growth import draw_minimum

        return draw_minimum(
            ax, curve_of(self.calls_to_minimum), self.queries, self.eps, self.engine
        )

    def _report(self) -> Report:
        calls = self.calls_to_minimum
        title = (
            f"Calls until an observer saw the minimum held, over {len(calls.samples):,} trials "
            f"(± 95%),\nand the budget of a whole run at ε = {self.eps:g}, as the most queries it "
            "comes to"
        )
        header = ["N", "Mean calls", "Mean/√N", "Limit of a trial", "Queries of a run"]
        rows = []
        for k, (size, mean) in enumerate(zip(calls.sizes, calls.means, strict=True)):
            observed = mean.with_margin(1), f"{mean.value / size**0.5:.2f}", f"{self.budgets[k]:,}"
            whole_run = f"{self.queries[k]:,}", multiple(self.queries[k] / size)
            rows.append([f"{size:,}", *observed, *whole_run])
        fields = [
            ("Exponent (95%)", calls.exponent.in_words()),
            ("Trials cut short", f"{self.cut_short:,}"),
            ("Engine", self.engine),
        ]
        return Report([title, table([*header, "× classical N"], rows)], fields, self.seed)


def minimum_scaling(
    *,
    sizes: Iterable[int] | None = None,
    trials: int = 200,
    eps: float | None = None,
    schedule: str | RandomSchedule = "random",
    engine: str = "subspace",
    precision: str | None = None,
    seed: int = 0,
    store: str | PathLike[str] | None = None,
    reuse_any: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    device: str | None = None,
) -> MinimumScaling:
    """Fit the calls until minimum finding first holds the minimum, against N.

    Trials have the budget for ε = 10⁻⁹, so that next to none is cut short.

    Args:
        sizes: By default the powers of two from 2¹⁰ to 2²⁰.
        trials: At each size.
        eps: The ε of the whole runs whose `queries` are set beside these trials; 0.01 if `None`.
        schedule: `"random"`, a `RandomSchedule`, or `"tuned"`. Tuned trials run the list for `eps`,
            since a longer list would be another algorithm.
        engine: `"statevector"` or `"subspace"`.
        precision: For `"statevector"`: `"float64"`, the default, or `"float32"`.
        seed: Fixes the trials. It has a default, so that a second run resumes the first.
        store: An SQLite file that receives each task as it finishes, from which a sweep resumes.
        reuse_any: Whether to take a task's newest stored row, whatever release or code made it.
        workers: Starts a local Dask cluster with this many processes.
        scheduler: Joins a Dask cluster: an address, a cluster object or a `Client`.
        device: `"cpu"` or `"gpu"`, wherever a task runs.

    Returns:
        A `MinimumScaling`: `calls_to_minimum` with its fit, the `queries` of runs, and `plot()`.

    >>> round(minimum_scaling(sizes=[256, 1024, 4096]).calls_to_minimum.exponent.value, 1)
    0.5
    """
    table_sizes = checked_sizes(SIZES if sizes is None else sizes, 4, checks.INT32_MAX)
    if scheduler is None:
        require_memory(named_simulator(engine, precision), table_sizes[-1], 12 * table_sizes[-1])
    terms = checked_terms("tight", eps, checked_for_one_eps(schedule))
    eps = checks.error_probability(eps)
    shared = engine_parameters(engine, precision) | schedule_parameters(schedule)
    if schedule == TUNED:
        shared["eps"] = eps
    tasks = [
        {"size": size, "trials": checks.integer("trials", trials, 10), **shared}
        for size in table_sizes
    ]
    where: Record = {"store": store, "workers": workers, "scheduler": scheduler, "device": device}
    rows = sweep(_measure, tasks, seed=seed, name="minimum scaling", reuse_any=reuse_any, **where)
    calls = np.transpose([row.result["calls_to_minimum"] for row in rows])
    budgets = [row.result["budget"] for row in rows]
    fit = growth_of(table_sizes, np.minimum(calls, budgets))
    simulator = named_simulator(engine, precision)
    queries = [
        row.result["queries"]  # designing a list again would take as long as the task did
        if schedule == TUNED
        else _most_queries(minimum_budget(terms, conditions_of(simulator, size), Goal()), size)
        for size, row in zip(table_sizes, rows, strict=True)
    ]
    cut_short = int(np.isinf(calls).sum())
    return MinimumScaling(fit, budgets, cut_short, engine, seed, rows, queries, eps)


def engine_parameters(engine: str, precision: str | None) -> Record:
    """An engine as a task's parameters. Naming the default precision makes no other task."""
    named_simulator(engine, precision)
    return {"engine": engine} | ({"precision": precision} if precision == "float32" else {})


def schedule_parameters(schedule: str | RandomSchedule) -> Record:
    """A schedule as a task's parameters. The usual one has none, and so makes no other task."""
    unusual = unless_usual(checked_for_one_eps(schedule))
    if isinstance(unusual, RandomSchedule):
        return {"schedule": unusual.growth}
    return {} if unusual is None else {"schedule": unusual}


def schedule_from(parameter: str | float) -> str | RandomSchedule:
    """The schedule that a task's parameter stands for: a name, or a growth."""
    return parameter if isinstance(parameter, str) else RandomSchedule(parameter)


def _most_queries(budget: Budget, size: int) -> int:
    """The most queries that a run with a random schedule can make within this budget.

    An iteration is two queries but a check is one, so the fewest rounds cost the most.
    """
    assert isinstance(budget.schedule, RandomSchedule)
    longest = widths(size, budget.schedule.growth)  # in calls
    spent = itertools.accumulate(itertools.chain(longest, itertools.repeat(longest[-1])), initial=0)
    rounds = next(count for count, calls in enumerate(spent) if calls >= budget.calls)
    return 2 * budget.calls - rounds + 1


def _measure(
    size: int,
    trials: int,
    engine: str,
    seed: int,
    precision: str | None = None,
    schedule: str | float = "random",
    eps: float = _CHANCE_OF_A_CUT,
) -> Record:
    """The sweep's task: the calls to the minimum in each trial, on a shuffle of this size."""
    table, simulator = shuffled_table(size), named_simulator(engine, precision)
    result = find_minimum(
        table, eps=eps, trials=trials, engine=simulator, seed=seed, schedule=schedule_from(schedule)
    )
    calls = result.calls_to_minimum
    mean = np.mean(np.minimum(calls, result.budget))
    measured = {"mean_calls": mean, "budget": result.budget, "calls_to_minimum": calls}
    return measured | ({"queries": int(np.max(result.queries))} if schedule == TUNED else {})
