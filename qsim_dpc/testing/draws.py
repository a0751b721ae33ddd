"""A stand-in for NumPy's generator, whose discrete draws are choices of a `ReplayBox`."""

import copy
import functools
from typing import Any, NoReturn

import numpy as np

from qsim_dpc.testing.replay import MOST_OPTIONS, CannotEnumerate, ReplayBox, options_by_weight

_REAL = np.random.default_rng(0)  # its draws are thrown away: it only refuses wrong arguments


class ReplayGenerator:
    """Enumerates `integers`, `choice`, `permutation` and `shuffle`, and refuses all other draws."""

    def __init__(self, box: ReplayBox) -> None:
        self._box = box

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = int, endpoint: bool = False
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        try:
            values = range(int(low), int(high) + endpoint)
        except TypeError:
            raise CannotEnumerate("the function draws integers between arrays") from None
        if values.stop - values.start > MOST_OPTIONS:
            raise CannotEnumerate(f"the function draws from over {MOST_OPTIONS:,} integers")
        return self._uniform(values) if size is None else self.choice(values, size).astype(dtype)

    def choice(self, a: Any, size: Any = None, replace: bool = True, p: Any = None) -> Any:
        _REAL.choice(a, size, replace, p)
        items = np.arange(a) if np.ndim(a) == 0 else np.asarray(a)
        weights = np.ones(len(items)) * (1 if p is None else np.asarray(p))
        places = np.zeros(() if size is None else size, int)
        for position in np.ndindex(places.shape):
            options = functools.partial(options_by_weight, weights)
            places[position] = self._box.step(len(items), ("draw",), options)
            weights[places[position]] *= replace
        return items[places[()]]

    def permutation(self, x: Any) -> Any:
        return self.choice(x, x if np.ndim(x) == 0 else len(x), replace=False)

    def shuffle(self, x: Any) -> None:
        before = copy.copy(x)  # the rows of an array are views, which the first move would change
        for position, place in enumerate(self.permutation(len(x))):
            x[position] = before[place]

    def _uniform(self, values: range) -> Any:
        """One of `values`, each as likely as the others."""
        if not values:
            raise ValueError("low >= high")
        return self._box.step(
            values, ("draw",), lambda: [(np.int64(k), 1 / len(values)) for k in values]
        )

    def __getattr__(self, name: str) -> NoReturn:
        if not hasattr(np.random.Generator, name) or name.startswith("_"):
            raise AttributeError(name)
        raise CannotEnumerate(
            f"the function calls random.{name}, and only integers, choice, permutation and "
            "shuffle can be enumerated"
        )
