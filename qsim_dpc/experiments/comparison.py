"""`compare`: every strategy on the same pairs of points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, memory, progress, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import CLOSED_FORM, Fields, Report, Reported, multiple, table
from qsim_dpc._base.text import printable
from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.distance_oracle import DistanceOracle, metric_of
from qsim_dpc.clustering.forest import parameter_fields
from qsim_dpc.clustering.metrics import geometry_of
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters, choice_for
from qsim_dpc.decision.decide import Decision, decide_pairs
from qsim_dpc.decision.pairs import all_pairs
from qsim_dpc.decision.problem import Problem
from qsim_dpc.decision.strategies import resolve_strategies, strategies_for
from qsim_dpc.decision.strategies.base import Strategy
from qsim_dpc.decision.trials import checked_decision
from qsim_dpc.experiments.statistics import Estimate, estimate_of, jackknifed, mean_of, rate_of
from qsim_dpc.experiments.verdicts import (
    assumption_fields,
    cheapest,
    cheapest_in_words,
    shown_to_keep,
    why_none_wins,
)
from qsim_dpc.quantum.engines import Simulator, resolve_simulator
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.schedules import FixedSchedule, RandomSchedule, checked_schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Score:
    """One strategy over all pairs and trials. Intervals are at 95%.

    Attributes:
        distance_queries: Each decision's, with a row to a pair and a column to a trial.
        multiple_of_all_pairs: Their mean over n(n − 1)/2.
        error_rate: The share of answers that differ from classical clustering.
        mean_iterations: Grover iterations in a decision.
        mean_lookups: Single distances in superposition. Both are 0 if it was wholly classical.
        used_closed_form: Whether any of its decisions did, whatever the engine; see `Decision`.
        keeps_eps: Whether it has a bound within ε that its errors do not refute, or else an error
            rate whose whole interval is within ε.
        parts: The mean distance queries by kind of operation.
        assumes: Of the distance: `None`, `"metric"` or `"euclidean"`.
        taken_on_trust: What it needs, and is not known to hold of these data and this kernel.
        mean_distance_queries: The mean over all decisions.
        mean_interval: Its interval.
        median_distance_queries: Their median.
        p95_distance_queries: Their 95th percentile.
        error_interval: The interval of `error_rate`.
    """

    mean_distance_queries: float
    mean_interval: tuple[float, float]
    median_distance_queries: float
    p95_distance_queries: float
    multiple_of_all_pairs: float
    error_rate: float
    error_interval: tuple[float, float]
    mean_iterations: float
    distance_queries: Indices
    keeps_eps: bool
    mean_lookups: float
    used_closed_form: bool
    parts: dict[str, float] = field(default_factory=dict)
    assumes: str | None = None
    taken_on_trust: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Comparison(Reported):
    """What each strategy, by name, cost on the same pairs.

    Attributes:
        winner: The one with the lowest mean cost among those that keep ε and assume nothing of the
            distance, or `None` if none does.
        tied_with: The other such strategies whose excess, pair by pair, is within sampling error.
        pairs: The two points of each pair.
        ratios: Each other strategy's mean cost over the winner's, with its interval over the pairs.
        winner_with_geometry: The cheapest that keeps ε, whatever it assumes.
        strategies: The score of each, by name.
        size: n, the number of points.
        all_pairs_queries: n(n − 1)/2.
        eps: The allowed probability of failure.
        engine: The name of the engine that measured.
        seed: Repeats the run.
        parameters: The cutoff and thresholds that were used.
        n_clusters: The number of clusters, or `None` if thresholds were given, so that nothing was
            clustered.
        chosen_from_data: The names of those that came from the data, as in `Clustering`.
    """

    strategies: dict[str, Score]
    winner: str | None
    tied_with: list[str]
    pairs: Indices
    size: int
    all_pairs_queries: int
    eps: float
    engine: str
    seed: int
    ratios: dict[str, Estimate]
    winner_with_geometry: str | None
    parameters: Parameters
    n_clusters: int | None
    chosen_from_data: tuple[str, ...]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each decision's cost, and each strategy's mean with its interval."""
        from qsim_dpc.plots.comparison import draw_costs

        unit = self.all_pairs_queries
        costs = {
            name: (score.distance_queries.ravel() / unit, np.divide(score.mean_interval, unit))
            for name, score in self.strategies.items()
        }
        title = f"{len(self.pairs):,} pairs among {self.size:,} points, ε = {self.eps:g}"
        assumed = {name: score.assumes for name, score in self.strategies.items()}
        verdict = cheapest_in_words(self.winner, self.winner_with_geometry, assumed)
        return draw_costs(ax, costs, assumed, f"{title}\n{verdict}")

    def _report(self) -> Report:
        title = (
            f"Distance queries of a decision, over {len(self.pairs):,} pairs, at ε = {self.eps:g}"
        )
        header = ["Mean", "Median", "95th percentile", "× all pairs", "Error rate (95%)"]
        ranked = sorted(self.strategies.items(), key=lambda item: item[1].mean_distance_queries)
        rows = [[printable(name), *_score_cells(score)] for name, score in ranked]
        fields = [
            *self._winner_fields(),
            *assumption_fields(self.winner_with_geometry, self.strategies),
            *([CLOSED_FORM] if any(score.used_closed_form for _, score in ranked) else []),
            ("All pairs", f"{self.all_pairs_queries:,} for n = {self.size:,}"),
            *parameter_fields(self.parameters, self.chosen_from_data),
        ]
        return Report([title, table(["Strategy", *header], rows)], fields, self.seed)

    def _winner_fields(self) -> Fields:
        """The winner, and how each other strategy stands to it."""
        if self.winner is None:
            return [("Winner", why_none_wins(self.strategies, self.eps))]
        best = self.strategies[self.winner]
        is_quantum = best.mean_iterations or best.mean_lookups
        kind = "quantum" if is_quantum else "classical, with no query in superposition"
        lines = ["within sampling error of " + " and ".join(self.tied_with)] * bool(self.tied_with)
        for name, score in self.strategies.items():
            if not score.keeps_eps:
                lines.append(f"{name} cannot win: it is not shown to keep ε = {self.eps:g}")
            elif name != self.winner:
                ratio, low, high = map(multiple, vars(self.ratios[name]).values())
                interval = f" (95%: {low} to {high})" if len(self.pairs) > 1 else ""
                lines.append(f"{name} takes {ratio} times its queries{interval}")
        winner = "Winner", f"{self.winner} ({kind}), assuming nothing of the distance"
        return [winner, *(("", line) for line in lines)]


def _score_cells(score: Score) -> list[str]:
    """A strategy's row in the printed table."""
    queries = score.mean_distance_queries, score.median_distance_queries, score.p95_distance_queries
    errors = "{:.3g} ({:.2g} to {:.2g})".format(score.error_rate, *score.error_interval)
    return [*(f"{count:,.0f}" for count in queries), f"{score.multiple_of_all_pairs:.3g}", errors]


def compare(
    data: DistanceOracle | ArrayLike,
    parameters: GivenParameters = None,
    *,
    pairs: ArrayLike = 30,
    strategies: Sequence[str | Strategy] | None = None,
    eps: float | None = None,
    budget: str = "tight",
    trials: int = 1,
    seed: int | None = None,
    engine: str | Simulator = "statevector",
    schedule: str | RandomSchedule = "random",
    **keywords: Unpack[ClusterKeywords],
) -> Comparison:
    """Decide the same pairs by each strategy, and name the cheapest.

    Args:
        data: A `DistanceOracle`, or an array of points.
        parameters: A `Parameters`, or a clustering that has them. By default they are chosen as
            `cluster` chooses them, which is not part of the cost.
        pairs: A number of random pairs of distinct points, or an array with a row for each pair.
        strategies: Names or objects, as for `decide`. By default all built-in ones whose
            assumptions are known to hold: on a matrix or a function none that trusts the geometry,
            and with noise or a kernel of your own none that cannot bound its error then.
        eps: The allowed probability of a wrong answer, for every strategy; 0.01 if `None`.
        budget: For `durr-hoyer`: `"tight"` or `"textbook"`.
        trials: Of each pair.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an object of either.
        schedule: For `durr-hoyer`: `"random"`, `"tuned"` or a `RandomSchedule`.
        keywords: In place of `parameters`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        A `Comparison`: each strategy's score, the `winner`, and the `winner_with_geometry`.

    >>> both = ["durr-hoyer", "all-pairs"]
    >>> compare([0, 1, 2, 10, 11, 12.5], pairs=3, strategies=both, seed=0).winner
    'all-pairs'
    """
    choice, seed = choice_for(data, parameters, keywords), seeds.resolve_seed(seed)
    oracle, parameters = choice.oracle, choice.parameters
    eps, simulator = checks.error_probability(eps), resolve_simulator(engine)
    usual = strategies_for(simulator, parameters.kernel, geometry_of(metric_of(oracle)))
    entrants = resolve_strategies(usual if strategies is None else strategies)
    for strategy in entrants:
        strategy.check_engine(simulator)
    budget = checks.choice("budget", budget, budgets.NAMES)
    terms = checked_decision(budget, eps, checked_for_one_eps(schedule))
    trials = checks.integer("trials", trials, 1)
    problem = Problem(choice.densities, parameters, budget, eps, simulator, seed, terms.schedule)
    generator = np.random.default_rng(seed)
    points = checked_pairs(pairs, oracle.size, generator)
    labels = choice.clustering().labels[points]
    truth = (labels[:, 0] == labels[:, 1]) & (labels[:, 0] >= 0)
    pair_seeds = generator.integers(2**48, size=len(points)).tolist()

    scores = {}
    for strategy in entrants:
        decisions = []
        with progress.task(strategy.name, len(points)) as advance:
            for decision in decide_pairs(problem, points.tolist(), pair_seeds, strategy, trials):
                decisions.append(decision)
                advance(1)
        scores[strategy.name] = _score(decisions, truth, eps, strategy.assumes)
    costs = {name: score.mean_distance_queries for name, score in scores.items() if score.keeps_eps}
    winner, with_geometry = cheapest(costs, scores)
    return Comparison(
        strategies=scores,
        winner=winner,
        tied_with=[] if winner is None else _tied_with(winner, scores),
        pairs=points,
        size=oracle.size,
        all_pairs_queries=all_pairs(oracle.size),
        eps=eps,
        engine=simulator.name,
        seed=seed,
        ratios={} if winner is None else _ratios(scores, winner),
        winner_with_geometry=with_geometry,
        **choice.reported(),
    )


def checked_for_one_eps(schedule: object) -> RandomSchedule | str:
    """A schedule that can keep a given ε at any size and over any number of steps."""
    if isinstance(checked := checked_schedule(schedule), FixedSchedule):
        raise InputError(
            "costs are compared at one eps, which a fixed list cannot keep; use the tuned schedule"
        )
    return checked


def checked_pairs(pairs: ArrayLike, size: int, generator: np.random.Generator) -> Indices:
    """The given pairs of points below `size`, or if `pairs` is a number, that many at random."""
    if size < 2:
        raise InputError("comparing strategies takes at least 2 points, got 1")
    rows = checks.array("pairs", pairs)
    if rows.ndim == 0:
        count = checks.integer("pairs", pairs, 1)
        memory.require(4096 * count, f"keeping {count:,} decisions", "use fewer pairs")
        first = generator.integers(size, size=count)
        return np.stack([first, (first + generator.integers(1, size, count)) % size], axis=1)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows) or rows.dtype.kind not in "iuf":
        raise InputError(f"pairs must be a number, or rows of two points; got shape {rows.shape}")
    if (bad := ~np.isin(rows, np.arange(size))).any():
        row, column = checks.first_true(bad)
        raise InputError(
            f"pair {row} holds {rows[row, column]:g}, but the points are 0 to {size - 1}"
        )
    return rows.astype(np.int64)


def _score(decisions: list[Decision], truth: Mask, eps: float, assumes: str | None) -> Score:
    """One strategy's score, from its decision on each pair and the right answers."""
    queries = np.array([decision.distance_queries for decision in decisions])
    mean = mean_of(queries.mean(axis=1))  # trials of one pair are no sample of other pairs
    errors = rate_of(np.array([decision.same_cluster for decision in decisions]) != truth[:, None])
    bounds = [decision.failure_bound for decision in decisions]
    bound = None if None in bounds else max(filter(None, bounds), default=0.0)
    return Score(
        mean_distance_queries=mean.value,
        mean_interval=(max(mean.low, 0), mean.high),
        median_distance_queries=float(np.median(queries)),
        p95_distance_queries=float(np.quantile(queries, 0.95)),
        multiple_of_all_pairs=mean.value / decisions[0].all_pairs_queries,
        error_rate=errors.value,
        error_interval=(errors.low, errors.high),
        mean_iterations=float(np.mean([decision.ledger.iterations for decision in decisions])),
        distance_queries=queries,
        keeps_eps=shown_to_keep(eps, bound, errors),
        mean_lookups=float(np.mean([decision.ledger.lookups for decision in decisions])),
        used_closed_form=any(np.any(decision.used_closed_form) for decision in decisions),
        assumes=assumes,
        taken_on_trust=decisions[0].taken_on_trust,
        parts={
            name: float(np.mean([np.mean(each.parts.get(name, 0)) for each in decisions]))
            for name in sorted({name for each in decisions for name in each.parts})
        },
    )


def _tied_with(winner: str, scores: dict[str, Score]) -> list[str]:
    """The strategies that could have won, and whose excess is within sampling error."""
    best = scores[winner].distance_queries
    return [
        name
        for name, score in scores.items()
        if name != winner and score.keeps_eps and score.assumes is None
        if not mean_of((score.distance_queries - best).mean(axis=1)).low > 0
    ]


def _ratios(scores: dict[str, Score], winner: str) -> dict[str, Estimate]:
    """Each other strategy's mean cost over the winner's, by a jackknife over their common pairs."""
    logs = {
        name: np.log(jackknifed(score.distance_queries.mean(axis=1, keepdims=True))[:, 0])
        for name, score in scores.items()
    }
    excess = {name: estimate_of(logs[name] - logs[winner]) for name in scores if name != winner}
    return {name: Estimate(*map(math.exp, vars(own).values())) for name, own in excess.items()}
