"""`scaling`: the distance queries of a decision against n, beside the paper's exponent."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.forest import Clustering
from qsim_dpc.decision.pairs import all_pairs
from qsim_dpc.decision.strategies import BY_NAME, resolve_strategies
from qsim_dpc.decision.strategies.base import QuantumStrategy
from qsim_dpc.experiments import growth, tree_heights
from qsim_dpc.experiments.comparison import compare
from qsim_dpc.experiments.growth import Growth, curve_of, doublings, growth_of
from qsim_dpc.experiments.minimum_growth import (
    engine_parameters,
    schedule_from,
    schedule_parameters,
)
from qsim_dpc.experiments.samples import Population, clustered, split_options
from qsim_dpc.experiments.statistics import Estimate, rate_of
from qsim_dpc.experiments.sweeps.store import Record, Row, Rows, hashed
from qsim_dpc.experiments.sweeps.sweep import digest, sweep
from qsim_dpc.quantum.engines import named_simulator
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.schedules import RandomSchedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZES = doublings(1000, 16_000)

# A strategy whose cost has changed gets new task ids, so that a store's older rows are not reused.
_REVISIONS = {"sampling": 2, "quantum-nearest-first": 2}

# The strategies of one sample come one after another, and share its clustering.
_latest: dict[str, tuple[DistanceOracle, Clustering]] = {}


@dataclass(frozen=True)
class Crossover:
    """Where a mean cost falls for good below another, such as n(n − 1)/2.

    Attributes:
        kind: `"already"`: it is lower at every size measured, and `size` is the least of them.
            `"measured"`: it crosses between two of them. `"extrapolated"`: only the fitted power
            law crosses, beyond them. `"never"`: not even that, and `size` is ∞.
        size: With its 95% bootstrap interval, which assumes that the power law goes on.
    """

    kind: str
    size: Estimate


@dataclass(frozen=True, eq=False)
class Trend:
    """One strategy over all sizes.

    Attributes:
        distance_queries: Their mean over the pairs of each sample, and its fitted power law.
        crossover: Where it overtakes all pairs; `None` for `all-pairs` itself.
        error_rate: The share of all answers that differ from classical clustering.
    """

    distance_queries: Growth
    crossover: Crossover | None
    error_rate: Estimate


@dataclass(frozen=True, eq=False)
class Scaling:
    """How the cost of each strategy, by name, grows with n.

    Attributes:
        d_eff: From the heights of the same samples.
        paper_exponent: 3/2 + 1/d_eff, which the paper gives for `durr-hoyer`, up to logarithms.
        rows: The sweep's tasks, one for each sample and strategy.
        quantum_wins: Where the cheapest quantum strategy falls below the cheapest classical one,
            if there are both.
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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Mean distance queries against n on log–log axes, with intervals and fits."""
        from qsim_dpc.plots.growth import draw_decisions

        curves = {name: curve_of(each.distance_queries) for name, each in self.strategies.items()}
        return draw_decisions(ax, curves, self.eps)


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
    """Decide `pairs` random pairs in each of `runs` samples of each size, by every strategy.

    `sizes` are by default 1,000, 2,000, …, 16,000, as far as the data go. `strategies`, `eps`,
    `budget` and `engine` are as for `compare`, but by name only. So is `schedule`, which may also
    be a `RandomSchedule`, and `precision` may be `"float32"`. The rest is as for `heights`.
    """
    recipe, where = split_options(options)
    population = Population.of(data, sample_seed, recipe)
    chosen, seed = population.sizes(sizes, SIZES), checks.integer("seed", seed, 0)
    names = _checked_names(strategies)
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
        for draw in population.draws(chosen, runs)
        for name in names
    ]
    rows = sweep(_measure, tasks, data=population.points, seed=seed, name="scaling", **where)
    of = {name: rows.rows[place :: len(names)] for place, name in enumerate(names)}
    trees = tree_heights.fitted(chosen, [row.result["height"] for row in of[names[0]]], seed, rows)
    paper = Estimate(*(1.5 + slope for slope in vars(trees.height.exponent).values()))
    trends = {name: _trend(name, chosen, of[name], seed) for name in names}
    wins = _quantum_wins({name: each.distance_queries for name, each in trends.items()}, seed)
    return Scaling(trends, trees.d_eff, paper, pairs, shared["eps"], engine, seed, rows, wins)


def _checked_names(strategies: Sequence[str] | None) -> list[str]:
    chosen = resolve_strategies(strategies)
    by_name = (each.name if each in BY_NAME.values() else each for each in chosen)
    return [checks.choice("each strategy", name, BY_NAME) for name in by_name]


def _pairs_seed(seed: int, draw: Record) -> int:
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


def _trend(name: str, sizes: list[int], rows: Sequence[Row], seed: int) -> Trend:
    means = np.reshape([row.result["mean_distance_queries"] for row in rows], (-1, len(sizes)))
    queries = growth_of(sizes, means, seed)
    wrong = [np.arange(row.parameters["pairs"]) < row.result["errors"] for row in rows]
    crossover = None if name == "all-pairs" else crossover_of(queries, seed)
    return Trend(queries, crossover, rate_of(wrong))


def crossover_of(queries: Growth, seed: int) -> Crossover:
    """The n from which a strategy with these costs takes fewer queries than all pairs."""
    means, sizes = _with_resamples(queries, seed), queries.sizes
    ratios = means / [all_pairs(size) for size in sizes]
    return _crossover(sizes, ratios, fitted=means / (np.square(sizes) / 2))


def _quantum_wins(costs: dict[str, Growth], seed: int) -> Crossover | None:
    """The same seed resamples the same runs of each strategy, so the interval is a paired one."""
    sides: dict[bool, list[Floats]] = {True: [], False: []}
    for name, queries in costs.items():
        sides[isinstance(BY_NAME[name], QuantumStrategy)].append(_with_resamples(queries, seed))
    if not all(sides.values()):
        return None
    ratios = np.min(sides[True], axis=0) / np.min(sides[False], axis=0)
    return _crossover(queries.sizes, ratios, fitted=ratios)


def _with_resamples(queries: Growth, seed: int) -> Floats:
    return np.vstack([queries.samples.mean(axis=0), growth.resampled_means(queries.samples, seed)])


def _crossover(sizes: list[int], ratios: Floats, fitted: Floats) -> Crossover:
    """From the ratio of two costs at each size, with the resamples in further rows.

    `fitted` is the form of that ratio which is extrapolated as a power law.
    """
    (kind, size), *resampled = (
        _crossing(sizes, *rows) for rows in zip(ratios, fitted, strict=True)
    )
    return Crossover(kind, growth.with_interval(size, [size for _, size in resampled]))


def _crossing(sizes: list[int], ratios: Floats, fitted: Floats) -> tuple[str, float]:
    excess = np.log(ratios)
    if (excess < 0).all():
        return "already", sizes[0]
    last = int(np.flatnonzero(excess >= 0)[-1])
    if last + 1 < len(sizes):
        share = excess[last] / (excess[last] - excess[last + 1])
        return "measured", sizes[last] * (sizes[last + 1] / sizes[last]) ** share
    slope, intercept = map(float, growth.lines(sizes, fitted))
    if slope >= 0:
        return "never", math.inf
    # Where the fitted ratio is 1. The measurements rule out anything up to the last size.
    with np.errstate(over="ignore"):
        return "extrapolated", max(float(np.exp(-intercept / slope)), sizes[-1])
