"""`scaling`: the distance queries of a decision against n, beside the paper's exponent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.reports import Report, Reported, table
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.forest import Clustering
from qsim_dpc.clustering.metrics import geometry_of
from qsim_dpc.decision.pairs import all_pairs
from qsim_dpc.decision.strategies import BY_NAME, resolve_strategies, strategies_for
from qsim_dpc.experiments import tree_heights
from qsim_dpc.experiments.comparison import compare
from qsim_dpc.experiments.crossovers import Crossover, crossover_of
from qsim_dpc.experiments.minimum_growth import (
    engine_parameters,
    schedule_from,
    schedule_parameters,
)
from qsim_dpc.experiments.power_laws import Growth, curve_of, doublings, growth_of, mean_rows
from qsim_dpc.experiments.samples import Population, clustered, split_options
from qsim_dpc.experiments.statistics import Estimate, jackknifed, rate_of
from qsim_dpc.experiments.sweeps.hashes import digest, hashed
from qsim_dpc.experiments.sweeps.store import Record, Row, Rows
from qsim_dpc.experiments.sweeps.sweep import sweep
from qsim_dpc.experiments.verdicts import (
    assumption_fields,
    cheapest,
    cheapest_in_words,
    shown_to_keep,
    why_none_wins,
)
from qsim_dpc.quantum.engines import named_simulator
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.schedules import RandomSchedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZES = doublings(1000, 16_000)

# Stored tasks of these strategies have this parameter, and `reuse_any` must find them by it.
_REVISIONS = {"sampling": 2, "quantum-nearest-first": 2}

# The strategies of one sample come one after another, and share its clustering.
_latest: dict[str, tuple[DistanceOracle, Clustering]] = {}


@dataclass(frozen=True, eq=False)
class Trend:
    """One strategy over all sizes.

    Attributes:
        distance_queries: Their mean over the pairs of each sample, and its fitted power law.
        crossover: Where it overtakes all pairs; `None` for `all-pairs` itself.
        error_rate: The share of all answers that differ from classical clustering.
        assumes: Of the distance: `None`, `"metric"` or `"euclidean"`.
        taken_on_trust: What it needs, and is not known to hold of this metric.
    """

    distance_queries: Growth
    crossover: Crossover | None
    error_rate: Estimate
    assumes: str | None = None
    taken_on_trust: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Scaling(Reported):
    """How the cost of each strategy, by name, grows with n.

    Attributes:
        d_eff: From the heights of the same samples.
        paper_exponent: 3/2 + 1/d_eff, which the paper gives for `durr-hoyer`, up to logarithms.
        rows: The sweep's tasks, one for each sample and strategy.
        quantum_wins: Where the cheapest quantum strategy falls below the cheapest classical one,
            if there are both. Only those that assume nothing of the distance count.
        winner: The cheapest such strategy at the largest size, unless its errors refute ε.
        winner_with_geometry: The cheapest of all strategies, whatever they assume.
        strategies: The trend of each, by name.
        pairs: How many pairs were decided in each sample.
        eps: The allowed probability of failure.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    strategies: dict[str, Trend]
    d_eff: Estimate
    paper_exponent: Estimate
    pairs: int
    eps: float
    engine: str
    seed: int
    rows: Rows = field(repr=False)
    quantum_wins: Crossover | None = None
    winner: str | None = None
    winner_with_geometry: str | None = None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Mean distance queries against n on log–log axes, with intervals and fits."""
        from qsim_dpc.plots.growth import draw_decisions

        curves = {name: curve_of(each.distance_queries) for name, each in self.strategies.items()}
        assumed = {name: each.assumes for name, each in self.strategies.items()}
        verdict = cheapest_in_words(self.winner, self.winner_with_geometry, assumed)
        return draw_decisions(ax, curves, assumed, self.eps, verdict)

    def _report(self) -> Report:
        trends, reliable = self.strategies, _final_costs(self.strategies, self.eps)
        curves = [trend.distance_queries for trend in trends.values()]
        runs, sizes = len(curves[0].samples), curves[0].sizes
        title = (
            f"Mean distance queries, over {runs} runs of {self.pairs} pairs, at ε = {self.eps:g}"
        )
        fits = [_fit_cells(name, trend, name in reliable) for name, trend in trends.items()]
        tables = [
            table(["n", *trends], mean_rows(curves)),
            table(["Strategy", "Exponent (95%)", "Error rate", "Below all pairs"], fits),
        ]
        fields = [
            ("The paper's 3/2 + 1/d_eff", self.paper_exponent.in_words()),
            ("d_eff of these samples", self.d_eff.in_words()),
            (f"Cheapest at n = {sizes[-1]:,}", self.winner or why_none_wins(trends, self.eps)),
            *assumption_fields(self.winner_with_geometry, trends),
        ]
        if self.quantum_wins and all(name in reliable or trends[name].assumes for name in trends):
            sizes_won = f"{self.quantum_wins.in_words()}, if neither assumes anything"
            fields.append(("Quantum below classical", sizes_won))
        return Report([title, *tables], fields, self.seed)


def _fit_cells(name: str, trend: Trend, keeps_eps: bool) -> list[str]:
    """A strategy's row in the printed table of fits."""
    crossover = "" if trend.crossover is None else trend.crossover.in_words()
    exponent, errors = trend.distance_queries.exponent.in_words(), f"{trend.error_rate.value:.3g}"
    return [name, exponent, errors, crossover if keeps_eps else "does not keep ε"]


def scaling(
    data: str | ArrayLike,
    *,
    strategies: Sequence[str] | None = None,
    sizes: Iterable[int] | None = None,
    runs: int = 5,
    pairs: int = 10,
    eps: float | None = None,
    budget: str = "tight",
    schedule: str | RandomSchedule = "random",
    engine: str = "statevector",
    precision: str | None = None,
    sample_seed: int = 0,
    seed: int = 0,
    **options: object,
) -> Scaling:
    """Fit the cost of a decision against n, for each strategy.

    Args:
        data: An array of points to sample from, or a generated set such as `"gaussians:d=3"`.
        strategies: Their names. By default all whose assumptions are known to hold.
        sizes: By default 1,000, 2,000, …, 16,000, as far as the data go.
        runs: Samples at each size.
        pairs: Random pairs in each sample, the same for every strategy.
        eps: The allowed probability of a wrong answer, for every strategy; 0.01 if `None`.
        budget: For `durr-hoyer`: `"tight"` or `"textbook"`.
        schedule: For `durr-hoyer`: `"random"`, `"tuned"` or a `RandomSchedule`.
        engine: `"statevector"` or `"subspace"`.
        precision: For `"statevector"`: `"float64"`, the default, or `"float32"`.
        sample_seed: Run r draws its points with this seed plus r.
        seed: Fixes the trials. It has a default, so that a second run resumes the first.
        options: `n_clusters`, `cutoff` (here `"2%"` by default), `kernel`, `followers` and
            `metric` as for `cluster`; `standardize` and `pca`, applied to each sample; and `store`,
            `reuse_any`, `workers`, `scheduler` and `device` as for `sweep`.

    Returns:
        A `Scaling`: each strategy's fit and crossover, the winners, and `plot()`.

    >>> found = scaling("ball:d=2", strategies=["all-pairs"], sizes=[100, 200], runs=2, pairs=1)
    >>> round(found.strategies["all-pairs"].distance_queries.exponent.value, 1)
    2.0
    """
    recipe, where = split_options(options)
    population = Population.of(data, sample_seed, recipe)
    sample_sizes, seed = population.sizes(sizes, SIZES), checks.integer("seed", seed, 0)
    geometry = geometry_of(recipe.metric or "euclidean")
    usual = strategies_for(named_simulator(engine, precision), recipe.kernel, geometry)
    names = _checked_names(usual if strategies is None else strategies)
    shared: Record = {
        "pairs": checks.integer("pairs", pairs, 1),
        "eps": checks.error_probability(eps),
        "budget": checks.choice("budget", budget, budgets.NAMES),
        **engine_parameters(engine, precision),
        **schedule_parameters(schedule),
    }
    budgets.checked_terms(budget, eps, schedule)
    tasks = [
        # Not the seed that a sweep gives each task, as all strategies must meet the same pairs.
        {"strategy": name, **draw, **shared, "pairs_seed": _pairs_seed(seed, draw)}
        | ({"revision": _REVISIONS[name]} if name in _REVISIONS else {})
        for draw in population.draws(sample_sizes, runs)
        for name in names
    ]
    rows = sweep(_measure, tasks, data=population.points, seed=seed, name="scaling", **where)
    of = {name: rows.rows[place :: len(names)] for place, name in enumerate(names)}
    trees = tree_heights.fitted(sample_sizes, [row.result["height"] for row in of[names[0]]], rows)
    paper = Estimate(*(1.5 + slope for slope in vars(trees.height.exponent).values()))
    trends = {
        name: _trend(
            name, sample_sizes, of[name], BY_NAME[name].taken_on_trust(geometry, recipe.kernel)
        )
        for name in names
    }
    plain = {name: each for name, each in trends.items() if each.assumes is None}
    wins = _quantum_wins({name: each.distance_queries for name, each in plain.items()})
    winners = cheapest(_final_costs(trends, shared["eps"]), trends)
    return Scaling(
        trends, trees.d_eff, paper, pairs, shared["eps"], engine, seed, rows, wins, *winners
    )


def _final_costs(trends: dict[str, Trend], eps: float) -> dict[str, float]:
    """The mean cost at the largest size, of each strategy whose errors do not refute its bound."""
    return {
        name: trend.distance_queries.means[-1].value
        for name, trend in trends.items()
        if shown_to_keep(eps, eps, trend.error_rate)
    }


def _checked_names(strategies: Sequence[str]) -> list[str]:
    """The names of these strategies, all of which must be built in."""
    resolved = resolve_strategies(strategies)
    by_name = (each.name if each in BY_NAME.values() else each for each in resolved)
    return [checks.choice("each strategy", name, BY_NAME) for name in by_name]


def _pairs_seed(seed: int, draw: Record) -> int:
    """The seed of one sample's pairs, which is the same for every strategy."""
    return int(hashed(seed, draw["n"], draw["sample_seed"])[:8], 16)


def _measure(
    strategy: str,
    pairs: int,
    eps: float,
    budget: str,
    engine: str,
    pairs_seed: int,
    precision: str | None = None,
    schedule: str | float = "random",
    revision: int = 1,
    data: Floats | None = None,
    **draw: Any,
) -> Record:
    """The sweep's task: decide `pairs` random pairs of one sample by one strategy.

    `revision` only enters the task's id.
    """
    key = digest([data, draw])
    if (sample := _latest.get(key)) is None:
        _latest.clear()
        _latest[key] = sample = clustered(data, **draw)
    oracle, clustering = sample
    settings: Record = {"eps": eps, "budget": budget, "seed": pairs_seed}
    settings["engine"] = named_simulator(engine, precision)
    settings["schedule"] = schedule_from(schedule)
    result = compare(oracle, clustering.parameters, pairs=pairs, strategies=[strategy], **settings)
    score = result.strategies[strategy]
    return {
        "mean_distance_queries": score.mean_distance_queries,
        "distance_queries": score.distance_queries.ravel(),
        "errors": round(score.error_rate * pairs),
        "height": clustering.height,
    }


def _trend(name: str, sizes: list[int], rows: Sequence[Row], trusted: tuple[str, ...]) -> Trend:
    """One strategy's trend, from its rows of the sweep."""
    means = np.reshape([row.result["mean_distance_queries"] for row in rows], (-1, len(sizes)))
    queries = growth_of(sizes, means)
    wrong = [np.arange(row.parameters["pairs"]) < row.result["errors"] for row in rows]
    crossover = None if name == "all-pairs" else _below_all_pairs(queries)
    return Trend(queries, crossover, rate_of(wrong), BY_NAME[name].assumes, trusted)


def _below_all_pairs(queries: Growth) -> Crossover:
    """The n from which a strategy with these costs takes fewer queries than all pairs."""
    means, sizes = jackknifed(queries.samples), queries.sizes
    ratios = means / [all_pairs(size) for size in sizes]
    return crossover_of(sizes, ratios, fitted=means / (np.square(sizes) / 2))


def _quantum_wins(costs: dict[str, Growth]) -> Crossover | None:
    """Where the cheapest quantum strategy overtakes the cheapest classical one, if both exist."""
    sides: dict[bool, list[Floats]] = {True: [], False: []}
    for name, queries in costs.items():
        sides[BY_NAME[name].is_quantum].append(jackknifed(queries.samples))
    if not all(sides.values()):
        return None
    return crossover_of(queries.sizes, np.min(sides[True], axis=0) / np.min(sides[False], axis=0))
