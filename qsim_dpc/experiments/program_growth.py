"""`growth`: how the queries of a user's program grow with the size of its problem."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from qsim_dpc._base import checks, limits, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.text import aligned, on_trust
from qsim_dpc._base.types import Floats
from qsim_dpc.experiments.crossovers import Crossover, crossover_of
from qsim_dpc.experiments.power_laws import Growth, checked_sizes, curve_of, growth_of, mean_rows
from qsim_dpc.experiments.statistics import Estimate, jackknifed
from qsim_dpc.experiments.sweeps.store import Record, Rows
from qsim_dpc.experiments.sweeps.sweep import sweep, task_name
from qsim_dpc.quantum.account import Account, checked_steps, queries_by_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Program = Callable[[int, Account, np.random.Generator], object]
OfSize = float | Callable[[int], float]
_UNKNOWN = "the runs of an earlier release kept any promises that they made"


@dataclass(frozen=True, eq=False)
class ProgramGrowth:
    """A program over all sizes. It prints as a table.

    Attributes:
        queries: The queries of each run, with their means and their fitted power law.
        classical_queries: The classical rival's queries, in the same form.
        crossover: From which size the program takes fewer queries than that.
        failure_bound: The bound on the failure of one run, or `None` if any run has none.
        taken_on_trust: What the runs assumed and did not check. The bound holds only if that does.
        rows: The sweep's tasks, one for each run and size, with the queries by part.
        eps: The allowed probability that a run fails.
        seed: Repeats the sweep.
    """

    queries: Growth
    classical_queries: Growth
    crossover: Crossover
    failure_bound: float | None
    taken_on_trust: tuple[str, ...]
    eps: float
    seed: int
    rows: Rows = field(repr=False)

    @property
    def exponent(self) -> Estimate:
        """The a in a fit of the mean queries to sizeᵃ, with its 95% interval."""
        return self.queries.exponent

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Both mean costs against the size on log–log axes, with intervals and fits."""
        from qsim_dpc.plots.growth import draw_program

        curves = curve_of(self.queries), curve_of(self.classical_queries)
        return draw_program(ax, *curves, self._failure_in_words())

    def __str__(self) -> str:
        fits = self.queries, self.classical_queries
        rows = mean_rows(fits)
        rows.append(["Exponent (95%)", *(fit.exponent.in_words() for fit in fits)])
        lines = aligned(["Size", "Mean queries", "Classical"], rows)
        below = f"The program takes fewer queries than classical {self.crossover.in_words()}."
        return "\n".join([*lines, below, self._failure_in_words()])

    def _failure_in_words(self) -> str:
        """The sentence on the chance that a run fails."""
        bound = self.failure_bound
        failure = "has no known bound" if bound is None else f"is at most {bound:g}"
        return f"The chance that a run fails {failure}{on_trust(self.taken_on_trust)}."


def growth(
    program: Program,
    sizes: Iterable[int],
    runs: int = 5,
    eps: float | None = None,
    *,
    steps: OfSize = 1,
    classical: OfSize | None = None,
    seed: int = 0,
    name: str | None = None,
    store: str | PathLike[str] | None = None,
    reuse_any: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    device: str | None = None,
) -> ProgramGrowth:
    """Run a program several times at each size, and fit a power law to its mean queries.

    Args:
        program: Called as `program(size, account, random)`. It makes its problem from the NumPy
            generator `random`, and charges its calls to the `Account`. What it returns is not used.
        sizes: At least two different ones.
        runs: At each size. With one, the intervals have no ends.
        eps: The allowed probability that a run fails; 0.01 if `None`.
        steps: About how many calls share `eps` in one run: a number, or a function of the size.
        classical: The queries of a classical algorithm: a number, or a function of the size. By
            default they are the account's `classical_queries`.
        seed: With the size and the run's number it fixes `random` and the account's seed, so two
            programs meet the same problems.
        name: Identifies the program in the store; by default its module and name.
        store: An SQLite file that receives each run as it finishes, from which a sweep resumes.
            A run in it is reused if it came from this release, and from the same code.
        reuse_any: Whether to take a task's newest stored row, whatever release or code made it.
        workers: Starts a local Dask cluster with this many processes.
        scheduler: Joins a Dask cluster: an address, a cluster object or a `Client`.
        device: `"cpu"` or `"gpu"`, wherever a run is made.

    Returns:
        The `exponent`, the `crossover`, both costs with their fits, and `plot()`.

    >>> import qsim_dpc as qd
    >>> def least(size, account, random):
    ...     qd.find_minimum(random.random(size), account=account)
    >>> round(growth(least, [500, 2000, 8000], runs=3).exponent.value, 1)
    0.5
    """
    if not callable(program):
        raise InputError(f"program must be a function, got {checks.shown(program)}")
    problem_sizes, eps = checked_sizes(sizes, 1), checks.error_probability(eps)
    runs, seed = checks.integer("runs", runs, 1), checks.integer("seed", seed, 0)
    limits.TASKS.check(runs * len(problem_sizes), "use fewer runs")
    expected = {size: checked_steps(_at_size(steps, size)) for size in problem_sizes}
    stated_rival = classical is not None and [
        checks.positive("classical", _at_size(classical, n)) for n in problem_sizes
    ]
    tasks = [
        {
            "size": n,
            "run": run,
            "eps": eps,
            "steps": expected[n],
            "run_seed": seeds.derived(seed, n, run),
        }
        for run in range(runs)
        for n in problem_sizes
    ]
    name = f"growth of {task_name(program, name, stored=store is not None)}"
    where: Record = {"store": store, "workers": workers, "scheduler": scheduler, "device": device}
    rows = sweep(_ProgramTask(program), tasks, seed=seed, name=name, reuse_any=reuse_any, **where)

    queries = _measured(rows, "queries", problem_sizes)
    rival = (
        np.tile(stated_rival, (runs, 1))
        if stated_rival
        else _measured(rows, "classical_queries", problem_sizes)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        crossover = crossover_of(problem_sizes, jackknifed(queries) / jackknifed(rival))
    bound = eps if all(row.result["failure_bound"] is not None for row in rows) else None
    fits = growth_of(problem_sizes, queries), growth_of(problem_sizes, rival)
    trusted = (promise for row in rows for promise in row.result.get("taken_on_trust", [_UNKNOWN]))
    return ProgramGrowth(*fits, crossover, bound, tuple(dict.fromkeys(trusted)), eps, seed, rows)


@dataclass(frozen=True)
class _ProgramTask:
    """The sweep's task. `run` only labels its row."""

    program: Program

    def __call__(self, size: int, run: int, eps: float, steps: float, run_seed: int) -> Record:
        account = Account(eps, steps, run_seed)
        self.program(size, account, np.random.default_rng(run_seed))
        totals = ("queries", "classical_queries", "failure_bound", "taken_on_trust", "eps_granted")
        result = {name: getattr(account, name) for name in totals}
        return result | vars(account.ledger) | {"parts": queries_by_part(account)}


def _at_size(value: OfSize, size: int) -> float:
    """A setting that is a number or a function of the size, at this size."""
    return value(size) if callable(value) else value


def _measured(rows: Rows, name: str, sizes: list[int]) -> Floats:
    """The result `name` of each task, with a row to a run and a column to a size."""
    samples = np.array([row.result[name] for row in rows], float).reshape(-1, len(sizes))
    if not (is_charged := samples.any(axis=0)).all():
        raise InputError(
            f"the program charged nothing at size {sizes[is_charged.argmin()]:,}, so there is no "
            "power law; give account=account to its calls"
        )
    return samples
