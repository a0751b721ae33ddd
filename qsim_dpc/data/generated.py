"""Generated data sets, named as in `gaussians:n=2000,d=5`."""

import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.dataset import Dataset


def gaussians(n: int = 2000, d: int = 2, k: int = 10, seed: int = 0) -> Dataset:
    """k Gaussians with centres uniform in [0, 100]^d, and covariances AAᵀ for standard normal A."""
    k = checks.integer("k", k, 1)
    _check_size(n, d, seed, extra=k * d * (d + 1))
    generator = np.random.default_rng(seed)
    # Drawn first, so that one seed gives the same mixture at every n.
    centres = generator.uniform(0, 100, (k, d))
    mixing = generator.standard_normal((k, d, d))
    labels = np.arange(n) % k
    points = generator.standard_normal((n, d))
    for label in range(min(k, n)):
        points[label::k] = centres[label] + points[label::k] @ mixing[label].T
    return Dataset(points, np.arange(n), labels, defaults={"n_clusters": min(k, n)})


def ball(n: int = 2000, d: int = 2, seed: int = 0) -> Dataset:
    """Points uniform in the unit ball of d dimensions."""
    _check_size(n, d, seed)
    generator = np.random.default_rng(seed)
    directions = generator.standard_normal((n, d))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = generator.random((n, 1)) ** (1 / d)
    return Dataset(radii * directions, np.arange(n), defaults={"n_clusters": 1})


def toy() -> Dataset:
    """Eight points in two clusters with roots 1 and 5, as in the paper's hardware experiment.

    The paper does not publish its coordinates. These are ours.
    """
    left = [(0.0, 0.9), (0.8, 1.2), (1.3, 2.0), (1.5, 0.6)]
    right = [(4.1, 2.9), (4.7, 2.3), (5.5, 2.6), (4.9, 1.1)]
    defaults = {"cutoff": 1.0, "rho_min": 0.8, "delta_min": 2.0}
    return Dataset(np.array(left + right), np.arange(8), np.repeat([0, 1], 4), defaults=defaults)


def shuffled_table(size: int) -> NDArray[np.int32]:
    """A fixed shuffle of 0 to `size` − 1, for minimum finding."""
    table = np.arange(size, dtype=np.int32)
    np.random.default_rng(0).shuffle(table)
    return table


GENERATORS: dict[str, Callable[..., Dataset]] = {"gaussians": gaussians, "ball": ball, "toy": toy}


def is_generated(source: str) -> bool:
    """Whether `source` starts with the name of a generated set."""
    return source.partition(":")[0] in GENERATORS


def generate(source: str) -> Dataset:
    """The set that `name` or `name:key=value,...` describes."""
    name, settings = parse(source)
    return GENERATORS[name](**settings)


def parse(source: str) -> tuple[str, dict[str, int]]:
    """A generated set's name, and the settings that are given."""
    name, _, settings = source.partition(":")
    allowed = inspect.signature(GENERATORS[name]).parameters
    arguments: dict[str, int] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in allowed or key in arguments:
            takes = f"each of {', '.join(allowed)} at most once" if allowed else "no settings"
            raise InputError(f"{name} takes {takes}; got {checks.shown(setting)}")
        try:
            arguments[key] = int(value)
        except ValueError:
            raise InputError(f"{key} must be an integer, got {checks.shown(value)}") from None
    return name, arguments


def _check_size(n: int, d: int, seed: int, extra: int = 0) -> None:
    """Refuse a bad `n`, `d` or `seed`, or a set that with `extra` floats would not fit."""
    entries = checks.integer("n", n, 1) * checks.integer("d", d, 1)
    checks.integer("seed", seed, 0)
    memory.require(8 * (6 * entries + extra), f"a set with n={n} and d={d}", "make it smaller")
