"""Data sets of any size, generated or sampled from given points, and how they are clustered."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, limits
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.choosing import DecisionGraph
from qsim_dpc.clustering.cutoffs import TWO_PERCENT
from qsim_dpc.clustering.distance_oracle import DistanceOracle, as_distance_oracle
from qsim_dpc.clustering.forest import Clustering, cluster
from qsim_dpc.clustering.sources import finite_numbers
from qsim_dpc.data import generated, preprocess
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.experiments.power_laws import checked_sizes
from qsim_dpc.experiments.sweeps.store import Record

_FEWEST_DEFAULT_SIZES = 3
_MOST_POINTS_FOR_A_GUESS = 4000


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a sample is prepared and clustered.

    Attributes:
        cutoff: By default each sample's 2% cutoff, which gives the same share of neighbours at
            every n.
        count_is_guessed: Whether `n_clusters` is a guess. Where ties rule it out, a sample then
            takes the next lower count that is possible.
    """

    n_clusters: int | None = None
    cutoff: float | str | None = None
    kernel: str = "gaussian"
    followers: str = "inherit"
    metric: str | None = None
    standardize: bool = False
    pca: int | None = None
    count_is_guessed: bool = False


@dataclass(frozen=True, eq=False)
class Population:
    """What samples are drawn from.

    Attributes:
        source: A generated set without its n and seed, or `None` for `points`.
        largest: The number of points, or the n that a generated set was given, if any.
        first_seed: The seed with which run 0 draws its points.
    """

    source: str | None
    points: Floats | None
    largest: int | None
    first_seed: int
    recipe: Recipe

    @classmethod
    def of(cls, data: str | ArrayLike, sample_seed: int, recipe: Recipe) -> "Population":
        """From an array of points, or a generated set such as `"gaussians:d=3"`."""
        seed = checks.integer("sample_seed", sample_seed, 0)
        if not isinstance(data, str):
            points = finite_numbers("data", data)
            points = points.reshape(len(points), -1)
            if recipe.n_clusters is None:
                count = _guessed_count(points, recipe)
                recipe = replace(recipe, n_clusters=count, count_is_guessed=True)
            return cls(None, points, len(points), seed, recipe)
        kind = data.partition(":")[0]
        checks.choice("a generated set that can grow", kind, ("ball", "gaussians"))
        name, settings = generated.parse(data)
        largest = checks.integer("n", settings.pop("n"), 1) if "n" in settings else None
        seed += settings.pop("seed", 0)
        listed = ",".join(f"{key}={value}" for key, value in sorted(settings.items()))
        return cls(f"{name}:{listed}".rstrip(":"), None, largest, seed, recipe)

    def sizes(self, wanted: Iterable[int] | None, usual: list[int]) -> list[int]:
        """The given sizes, or the usual ones that fit, or else halves of all the points."""
        least = (self.recipe.n_clusters or 1) + 1
        if wanted is None:
            largest = self.largest or usual[-1]
            wanted = [size for size in usual if least <= size <= largest]
            if len(wanted) < _FEWEST_DEFAULT_SIZES:
                wanted = [size for k in range(4) if (size := largest >> k) >= 2 * least]
        sizes = checked_sizes(wanted, least, None if self.points is None else self.largest)
        limits.POINTS.check(sizes[-1], "use smaller sizes")
        return sizes

    def draws(self, sizes: list[int], runs: int) -> list[Record]:
        """The parameters of `clustered` for each run, and within it for each size."""
        limits.TASKS.check(checks.integer("runs", runs, 2) * len(sizes), "use fewer runs")
        recipe = dict(vars(self.recipe))
        if recipe["metric"] in (None, "euclidean"):  # naming the default makes no other task
            del recipe["metric"]
        if not self.recipe.count_is_guessed:
            del recipe["count_is_guessed"]
        return [
            {"source": self.source, "n": n, "sample_seed": self.first_seed + run, **recipe}
            for run in range(runs)
            for n in sizes
        ]


def split_options(options: Record) -> tuple[Recipe, Record]:
    """The options that say what is computed, and those of `sweep` that say where."""
    recipe = [name for name in vars(Recipe()) if name != "count_is_guessed"]
    where = ("store", "reuse_any", "workers", "scheduler", "device")
    for name in options:
        checks.choice("each further option", name, [*recipe, *where])
    if options.get("n_clusters") is not None:
        checks.integer("n_clusters", options["n_clusters"], 1)
    return (
        Recipe(**{name: value for name, value in options.items() if name in recipe}),
        {name: value for name, value in options.items() if name in where},
    )


def draw(data: Floats | None, source: str | None, n: int, seed: int, recipe: Recipe) -> Dataset:
    """One sample, standardised and projected by its own statistics."""
    if data is None:
        name, settings = generated.parse(str(source))
        dataset = generated.GENERATORS[name](n=n, seed=seed, **settings)
    else:
        dataset = preprocess.sampled(Dataset(data, np.arange(len(data))), n, seed)
    return preprocess.prepare(dataset, standardize=recipe.standardize, pca=recipe.pca)


def clustered(
    data: Floats | None, source: str | None, n: int, sample_seed: int, **settings: Any
) -> tuple[DistanceOracle, Clustering]:
    """One sample and its classical clustering."""
    recipe = Recipe(**settings)
    dataset = draw(data, source, n, sample_seed, recipe)
    oracle = as_distance_oracle(dataset.points, recipe.metric)
    count = dataset.defaults["n_clusters"] if recipe.n_clusters is None else recipe.n_clusters
    if recipe.count_is_guessed:
        single = _cluster(oracle, 1, recipe)
        count = DecisionGraph(single.density, single.delta).nearest_possible_counts(count)[0]
    return oracle, _cluster(oracle, count, recipe)


def _guessed_count(points: Floats, recipe: Recipe) -> int:
    """The clusters that `cluster` guesses by default, in a sample small enough to be quick."""
    sample = draw(points, None, min(len(points), _MOST_POINTS_FOR_A_GUESS), 0, recipe).points
    return cluster(
        sample, cutoff=recipe.cutoff, kernel=recipe.kernel, metric=recipe.metric
    ).n_clusters


def _cluster(oracle: DistanceOracle, count: int, recipe: Recipe) -> Clustering:
    """The oracle's points in `count` clusters, by the recipe's other rules."""
    cutoff = TWO_PERCENT if recipe.cutoff is None else recipe.cutoff
    return cluster(
        oracle, n_clusters=count, cutoff=cutoff, kernel=recipe.kernel, followers=recipe.followers
    )
