"""`crosscheck_minimum`: do whole trials on a backend succeed as often as the exact law says?

A trial does not use its budget to choose its rounds. So its steps within b calls are a trial with
the budget b, and one set of trials gives the success rate at every budget up to their own.
"""

import math
from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qsim_dpc._base import checks, limits, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Report, Reported, table
from qsim_dpc._base.types import Floats, Indices, Numbers
from qsim_dpc.experiments.statistics import Estimate, rate_of
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.host import Step, run_on_host
from qsim_dpc.quantum.drivers.run import concrete_table
from qsim_dpc.quantum.engines import conditions_of, one_call
from qsim_dpc.quantum.laws.budgets import Budget, checked_terms, minimum_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.minimum import minimum_cost
from qsim_dpc.quantum.ledger import queries_in
from qsim_dpc.quantum.oracle import OracleLike, ranks, threshold_masks
from qsim_dpc.quantum.schedules import FixedSchedule, Schedule, unless_usual
from qsim_dpc_hardware import distributions
from qsim_dpc_hardware.cross_check import CONFIDENCE, cells_of, check_engine, crosscheck, verdict_on
from qsim_dpc_hardware.shots import ShotSupply

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MASKS_FITTED = 4  # those that mark the fewest entries, on which trials spend most of their calls
_BYTES_FOR_A_STEP = 1_000  # as Python objects
_PRINTED_BUDGETS = 8  # and one for the budget 0
_VERDICTS = {
    "agree": "agree: at every budget, their success is within the tolerance of {:g}",
    "disagree": "DISAGREE: at some budget, their success differs by more than {:g}",
    "inconclusive": "may or may not agree: the interval spans the tolerance of {:g}; add --trials",
}
_EPS = {
    True: "ε = {:g} was kept",
    False: "ε = {:g} was NOT kept",
    None: "These trials cannot tell whether ε = {:g} was kept",
}
_WINNERS = {
    "classical": "Classical sampling wins",
    "quantum": "Minimum finding wins",
    None: "Neither is shown to win",
}


@dataclass(frozen=True, eq=False)
class BudgetCheck:
    """The chance of holding a best entry within one budget.

    Attributes:
        budget: In calls, which are iterations and checks.
        queries: The mean queries that the trials had made within it.
        success: The backend's rate, with its own 95% interval.
        ideal_success: By the exact law without noise.
        fitted_success: By the exact law at the fitted fidelity, and at the ends of its interval.
        classical_success: By reading as many distinct random entries as a trial made queries.
    """

    budget: int
    queries: float
    success: Estimate
    ideal_success: float
    fitted_success: Estimate
    classical_success: float


@dataclass(frozen=True, eq=False)
class MinimumCrosscheck(Reported):
    """Whole trials beside their laws. A distance is the largest gap in success over all budgets.

    Attributes:
        verdict: On the ideal law: `"disagree"` if `interval` lies above the tolerance, `"agree"` if
            it lies within it, and otherwise `"inconclusive"`.
        distance: From the backend's rates to the ideal law.
        interval: Bounds on the distance of the backend's true rates, with probability 95%.
        keeps_eps: Whether whole trials fail at most `eps` of the time on the backend, or `None` if
            the 95% interval of their rate does not tell. The laws can agree although they do not.
        eps: The allowed probability of failure.
        fitted_verdict: The verdict on the law at `fidelity`: does that number explain the runs?
        fitted_distance: From the backend's rates to that law.
        fitted_interval: Bounds on that distance.
        noise_distance: What pure noise would score against the ideal law.
        fidelity: The fidelity of one iteration, fitted on shots that no trial used.
        winner: Who succeeds more often at the whole budget with as many queries: `"quantum"`,
            `"classical"`, or `None` if the interval of the backend's rate does not tell.
        budgets: The result for each budget from 0 on. The last is the whole budget.
        shots: The shots taken for each mask in the fit.
        size: The number of entries, N.
        trials: How many were run.
        tolerance: The distance that is allowed.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    verdict: str
    distance: float
    interval: tuple[float, float]
    keeps_eps: bool | None
    eps: float
    fitted_verdict: str
    fitted_distance: float
    fitted_interval: tuple[float, float]
    noise_distance: float
    fidelity: Estimate
    winner: str | None
    budgets: list[BudgetCheck]
    size: int
    trials: int
    shots: int
    tolerance: float
    engine: str
    seed: int

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Success against the budget: on the backend, by both laws, and by classical sampling.

        Args:
            ax: The axes to draw on. By default new ones.

        Returns:
            The axes.
        """
        from qsim_dpc.plots.success import draw_success_by_budget

        ax = draw_success_by_budget(
            ax,
            measured=[astuple(each.success) for each in self.budgets],
            ideal=[each.ideal_success for each in self.budgets],
            fitted=[astuple(each.fitted_success) for each in self.budgets],
            classical=[each.classical_success for each in self.budgets],
            backend=self.engine,
            fidelity=self.fidelity.value,
        )
        ax.set_title(f"Minimum finding, N = {self.size:,}: {self.trials:,} trials, 95% intervals")
        return ax

    def _report(self) -> Report:
        verdict, whole = _VERDICTS[self.verdict].format(self.tolerance), self.budgets[-1]
        failures = 1 - whole.success.value, 1 - whole.success.high, 1 - whole.success.low
        rate = "{:.3f} of the trials failed (95%: {:.3f} to {:.3f})".format(*failures)
        shown = {whole.budget * row // _PRINTED_BUDGETS for row in range(_PRINTED_BUDGETS + 1)}
        header = ["Budget", "Queries", "Success", "95% interval", "Ideal", "Fitted", "Classical"]
        paragraphs = [
            f"The ideal law and {self.engine} {verdict}.\n"
            f"{_EPS[self.keeps_eps].format(self.eps)}: {rate}.",
            table(header, [_row_of(self.budgets[calls]) for calls in sorted(shown)]),
            f"{_WINNERS[self.winner]}: with the {whole.queries:,.1f} queries of a whole trial, "
            f"reading random entries\nof the {self.size:,} finds the minimum with probability "
            f"{whole.classical_success:.3f}, against {whole.success.value:.3f} on {self.engine}.",
        ]
        gap = "{} ({})".format(*cells_of(self.distance, self.interval))
        fitted_gap = "{} ({})".format(*cells_of(self.fitted_distance, self.fitted_interval))
        fields = [
            ("Largest gap to the ideal law", gap),
            ("Gap that pure noise would have", f"{self.noise_distance:.3f}"),
            ("Largest gap to the fitted law", f"{fitted_gap}: {self.fitted_verdict}"),
            ("Fidelity, from separate shots", self.fidelity.in_words()),
            ("Trials", f"{self.trials:,}"),
        ]
        return Report(paragraphs, fields, self.seed)


def _row_of(check: BudgetCheck) -> list[str]:
    """A budget's row in the printed table."""
    rate, *interval = astuple(check.success)
    others = check.ideal_success, check.fitted_success.value, check.classical_success
    return [f"{check.budget:,}", f"{check.queries:,.1f}", *cells_of(rate, interval, *others)]


def crosscheck_minimum(
    values: OracleLike,
    engine: ShotSupply,
    *,
    trials: int = 1000,
    budget: int | None = None,
    eps: float | None = None,
    schedule: str | Schedule = "random",
    shots: int = 8192,
    tolerance: float = 0.15,
    seed: int | None = None,
) -> MinimumCrosscheck:
    """Run whole trials of Dürr–Høyer minimum finding, and compare their success with its laws.

    Args:
        values: One table, as an `Oracle` or an array. Any entry with the least value is a success.
        engine: A `QiskitEngine` or a `Replay`.
        trials: The number of trials.
        budget: The calls of a trial. By default those of `find_minimum` for `eps`.
        eps: The allowed probability of failure; 0.01 if `None`. A `budget` is held to it too.
        schedule: `"random"`, `"tuned"` or a schedule object, as for `find_minimum`.
        shots: The shots of each of up to four masks, to which the fidelity is fitted.
        tolerance: The gap in success to allow, at any budget.
        seed: `None` draws a fresh one, or takes the journal's.

    Returns:
        The success at each budget, beside the ideal law, the fitted law and classical sampling,
        and the verdicts.

    >>> from qsim_dpc_hardware import QiskitEngine
    >>> check = crosscheck_minimum(range(8), QiskitEngine("aer"), trials=500, shots=99, seed=0)
    >>> check.verdict, check.winner, round(check.budgets[0].ideal_success, 3)
    ('agree', 'classical', 0.125)
    """
    check_engine(engine)
    table = _ranked(values, engine)
    trials, tolerance = checks.integer("trials", trials, 1), checks.fraction("tolerance", tolerance)
    shots, eps = checks.integer("shots", shots, 1), checks.error_probability(eps)
    limit = _budget(budget, eps, schedule, len(table), trials, engine)
    size, optima = len(table), int(np.sum(table == 0))
    laws = _Laws(size, engine.padded_size(size), optima, limit.calls, limit.schedule)
    noise = _noise_distance(laws, tolerance)

    fit = crosscheck(threshold_masks(table)[1 : 1 + _MASKS_FITTED], engine, shots=shots, seed=seed)
    fidelity = fit.widths[0].fidelity
    steps = _run_trials(table, limit, engine, trials, seeds.derived(fit.seed, 0))
    budgets = _budget_checks(steps, laws, fidelity)
    ideal = _compare_with_law(budgets, [each.ideal_success for each in budgets], trials, tolerance)
    fitted = _compare_with_law(
        budgets, [each.fitted_success.value for each in budgets], trials, tolerance
    )
    keeps_eps, winner = _keeps_eps(budgets[-1], eps), _winner(budgets[-1])
    findings = *ideal, keeps_eps, eps, *fitted, noise, fidelity, winner, budgets
    return MinimumCrosscheck(*findings, size, trials, shots, tolerance, engine.name, fit.seed)


class _Laws(NamedTuple):
    """The chances of success on any table with this size and this number of best entries."""

    size: int
    padded: int
    optima: int
    budget: int
    schedule: Schedule

    def quantum(self, fidelity: float) -> Floats:
        """Minimum finding's chance of success at this fidelity, for each budget from 0 on."""
        law = minimum_cost(
            self.size,
            padded_to=self.padded,
            fidelity=fidelity,
            optima=self.optima,
            method="exact",
            schedule=self.schedule,
        )
        return np.array([1 - law.failure_probability(calls) for calls in range(self.budget + 1)])

    def classical(self) -> Floats:
        """The chance of meeting a best entry, for each number of distinct reads from 0 to N."""
        queries = range(-1, self.size)  # the final guess is one read more
        chances = [distributions.guessing_success(self.size, self.optima, q) for q in queries]
        return np.array(chances)


def _ranked(values: OracleLike, engine: ShotSupply) -> Numbers:
    """The checked table as ranks, so that its least value is 0. Minimum finding only compares."""
    table = concrete_table("values", values, engine)
    if table.ndim != 1:
        raise InputError(f"values must be one table, got shape {table.shape}")
    if not (ranked := ranks(table)).any():
        raise InputError("values must differ, or else every trial succeeds whatever is measured")
    return ranked


def _budget(
    calls: int | None,
    eps: float,
    schedule: str | Schedule,
    size: int,
    trials: int,
    engine: ShotSupply,
) -> Budget:
    """The budget of a trial: a number of calls, a fixed list, or else what `eps` takes."""
    budget = "tight" if calls is None else checks.integer("budget", calls, 1)
    is_fixed = calls is not None or isinstance(schedule, FixedSchedule)
    terms = checked_terms(budget, None if is_fixed else eps, schedule)
    limit = minimum_budget(terms, conditions_of(engine, size), Goal())
    way_out = "use fewer trials, or a smaller budget"
    most_steps = limits.SHOTS.check(trials * limit.calls, way_out)
    memory.require(_BYTES_FOR_A_STEP * most_steps, f"the record of {trials:,} trials", way_out)
    return limit


def _noise_distance(laws: _Laws, tolerance: float) -> float:
    """The largest gap in success between pure noise and the ideal law. A small one is refused."""
    distance = float(np.abs(laws.quantum(0) - laws.quantum(1)).max())
    if distance <= tolerance:
        raise InputError(
            f"pure noise would pass on this table: its success is within {distance:.3f} of the "
            f"ideal law, and the tolerance is {tolerance:g}; use more entries or a larger budget, "
            "or lower the tolerance"
        )
    return distance


@in_64_bits
def _run_trials(
    table: Numbers, limit: Budget, engine: ShotSupply, trials: int, seed: int
) -> list[list[Step]]:
    """The trials of `find_minimum`, with a record of every step."""
    algorithm = DurrHoyer(limit.as_runs(engine.padded_size(len(table))), len(table))
    settings = {"budget": limit.calls, "trials": trials, "schedule": unless_usual(limit.schedule)}
    with one_call(engine, seed, "crosscheck_minimum", **settings):
        batch = replace(Batch.of(table, trials, seed), most_calls=limit.calls)
        return run_on_host(algorithm, engine, batch, record=True)[1]


def _success_and_queries(steps: list[Step], laws: _Laws) -> tuple[Indices, Indices]:
    """For each budget, whether one trial had seen a best entry within it, and its queries."""
    calls = [step.ledger.calls for step in steps]
    outcomes = [step.outcome for step in steps if step.outcome is not None]
    is_best = [outcome.index < laws.size and outcome.value == 0 for outcome in outcomes]
    last = np.searchsorted(calls, np.arange(laws.budget + 1), side="right") - 1
    queries = np.array([queries_in(step.ledger) for step in steps])
    return np.maximum.accumulate(is_best)[last], queries[last]


def _budget_checks(steps: list[list[Step]], laws: _Laws, fidelity: Estimate) -> list[BudgetCheck]:
    held, queries = np.stack([_success_and_queries(trial, laws) for trial in steps], axis=-1)
    ideal, classical = laws.quantum(1), laws.classical()[queries.clip(max=laws.size)].mean(axis=1)
    fitted = np.transpose([laws.quantum(each) for each in astuple(fidelity)]).tolist()
    return [
        BudgetCheck(
            budget=calls,
            queries=float(queries[calls].mean()),
            success=rate_of(held[calls]),
            ideal_success=float(ideal[calls]),
            fitted_success=Estimate(fitted[calls][0], min(fitted[calls]), max(fitted[calls])),
            classical_success=float(classical[calls]),
        )
        for calls in range(laws.budget + 1)
    ]


def _compare_with_law(
    budgets: list[BudgetCheck], law: list[float], trials: int, tolerance: float
) -> tuple[str, float, tuple[float, float]]:
    """The verdict, the largest gap between the measured rates and `law`, and its interval.

    The margin holds at all budgets at once: Massart, "The tight constant in the
    Dvoretzky–Kiefer–Wolfowitz inequality", Annals of Probability 18, 1269 (1990).
    """
    distance = max(abs(each.success.value - rate) for each, rate in zip(budgets, law, strict=True))
    margin = math.sqrt(math.log(2 / (1 - CONFIDENCE)) / (2 * trials))
    interval = max(distance - margin, 0), min(distance + margin, 1)
    return verdict_on(*interval, tolerance), distance, interval


def _keeps_eps(whole: BudgetCheck, eps: float) -> bool | None:
    """Whether the whole interval of the rate of failure lies within ε, or `None` if it spans ε."""
    if whole.success.high < 1 - eps:
        return False
    return True if whole.success.low >= 1 - eps else None


def _winner(whole: BudgetCheck) -> str | None:
    """Who succeeds more often at the whole budget, or `None` if the interval does not tell.

    A scan is certain, so no sampled rate draws with it.
    """
    if whole.classical_success >= whole.success.high:
        return "classical"
    return "quantum" if whole.success.low > whole.classical_success else None
