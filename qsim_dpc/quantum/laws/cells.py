"""A proved bound on the failure of a fixed list, in a time that hardly depends on N.

The marked weight u = sin²θ is cut into *cells*, and each cell is given the worst that can happen in
it. Let V(u) bound the failure from u, with V = 1 after the last round. A round of j iterations hits
with h = sin²((2j + 1)θ). A search then stops, so going back one round, V′ = (1 − h)·V.

In minimum finding a hit draws x evenly from 0 to u, and x below the least weight p is the optimum:

    V′(u) = (1 − h)·V(u) + h·(1/u)·∫ₚᵘ W(x) dx.

From the uniform start W is V, and x counts whole entries. From a weighted start, of which only
p is promised, a heavy entry rounds x down to any v from p to x. So there W(x) = max{V(v) : v ≤ x}.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.quantum.protocol import Conditions

LARGEST_SIZE = 2**50
_ROUNDING = 1 + 1e-8  # more than these sums of positive terms can be off by
_ROUNDING_OF_AN_ANGLE = 2.0**-49  # relative


class Goal(NamedTuple):
    """What a run must do, and what it is promised.

    Attributes:
        k: The number of least entries to find.
        optima: A promised least number of best entries, of which any one will do.
        any_start: Whether the first threshold is given, so that the worst one must be allowed for.
        min_weight: For a weighted start, the promised least weight of the best or marked entries.
        is_search: Whether any marked entry will do, and the first hit ends the run.
    """

    k: int = 1
    optima: int = 1
    any_start: bool = False
    min_weight: float | None = None
    is_search: bool = False


class Spacing(NamedTuple):
    """A cell at x = ln(θ/θ₀) is `first`·(1 + `widening`·x) wide in x, but at least one entry.

    Up to `singles` entries, a search has a cell for each number of marked ones.
    """

    first: float
    widening: float
    singles: int


FINE = Spacing(0.0004, 0.25, 2**16)

Misses = tuple[Floats, Floats]
"""The least and the largest chance that a round misses, in each cell along the last axis."""


@dataclass(frozen=True)
class Cells:
    """Cells of marked weights from `low` to `high`. A draw falls in each with the chance `mass`."""

    conditions: Conditions
    goal: Goal
    low: Floats
    high: Floats
    mass: Floats

    @classmethod
    def of(cls, conditions: Conditions, goal: Goal, spacing: Spacing = FINE) -> "Cells":
        """The cells of all marked weights that can occur."""
        size, measurable, _ = conditions
        least = math.asin(math.sqrt(goal.min_weight or goal.optima / measurable))
        width, rate = math.log(math.pi / 2 / least), spacing.widening
        count = math.ceil(math.log1p(rate * width) / (rate * spacing.first)) + 2
        angles = least * np.exp(np.expm1(np.linspace(0, math.log1p(rate * width), count)) / rate)
        edges = np.sin(angles) ** 2
        if goal.min_weight is not None:
            edges[0], edges[-1] = goal.min_weight, 1
            return cls(conditions, goal, edges[:-1], edges[1:], np.diff(edges))
        end = size + goal.is_search  # only a search can have every entry marked
        edges = np.union1d(np.rint(edges * measurable).clip(goal.optima, end), [goal.optima, end])
        if goal.is_search and size <= spacing.singles:
            edges = np.arange(goal.optima, end + 1.0)
        low, high = edges[:-1] / measurable, (edges[1:] - 1) / measurable
        return cls(conditions, goal, low, high, np.diff(edges) / measurable)

    @functools.cached_property
    def _angles(self) -> Floats:
        """θ at the low and the high end of each cell."""
        shares = np.stack([self.low, self.high])
        return np.asarray(np.arctan2(np.sqrt(shares), np.sqrt(1 - shares)))

    def misses(self, iterations: int | Indices) -> Misses:
        """The `Misses` of a round of `iterations`, or a row of them for each count in a column.

        Between the ends of a cell, cos² can turn only at 0 or at 1.
        """
        first = (2 * iterations + 1) * self._angles[0] / np.pi * (1 - _ROUNDING_OF_AN_ANGLE)
        last = (2 * iterations + 1) * self._angles[1] / np.pi * (1 + _ROUNDING_OF_AN_ANGLE)
        ends = np.cos(np.pi * first) ** 2, np.cos(np.pi * last) ** 2
        least = np.where(np.floor(first + 0.5) < np.floor(last + 0.5), 0, np.minimum(*ends))
        most = np.where(np.floor(first) < np.floor(last), 1, np.maximum(*ends))
        intact = self.conditions.assumed_fidelity**iterations
        return (
            intact * least + (1 - intact) * (1 - self.high),
            intact * most + (1 - intact) * (1 - self.low),
        )

    def failure(self, backwards: Iterable[Misses], lists: int = 1) -> Floats:
        """The bound on failure for each of `lists` lists, from the misses, last round first."""
        failures = np.ones((lists, len(self.low)))
        for least, most in backwards:
            if self.goal.is_search:
                failures *= most
            else:
                landed = self._after_a_hit(failures)
                failures -= landed  # what a miss loses beside a hit, which can be below 0
                failures *= np.where(failures > 0, most, least)
                failures += landed
        if self.goal.is_search or self.goal.any_start:
            return np.asarray(np.minimum(failures.max(axis=1, initial=0) * _ROUNDING, 1))
        real = self.conditions.size / self.conditions.measurable
        return np.asarray(np.minimum(self._landing(failures) @ self.mass / real * _ROUNDING, 1))

    def _landing(self, failures: Floats) -> Floats:
        """W of the module's formula, from V = `failures`: the failure after landing in a cell."""
        return failures if self.goal.min_weight is None else np.maximum.accumulate(failures, axis=1)

    def _after_a_hit(self, failures: Floats) -> Floats:
        """The mean of W below u. Within a cell it is monotone in u, so an end has its largest."""
        landing = self._landing(failures)
        if self.goal.min_weight is not None:  # W rises, and so does its mean
            return np.asarray(np.cumsum(landing * self.mass, axis=1) / self.high)
        below = np.zeros_like(landing)
        np.cumsum(landing[:, :-1] * self.mass[:-1], axis=1, out=below[:, 1:])
        return np.maximum(below / self.low, (below + (self.high - self.low) * landing) / self.high)
