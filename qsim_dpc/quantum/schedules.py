"""Schedules: how many iterations each round of a search gets, and when its budget is spent.

Boyer, Brassard, Høyer and Tapp, "Tight bounds on quantum searching", quant-ph/9605034, section 4:
start with m = 1, draw the count from 0 … ⌈m⌉ − 1, and after each miss let m ← min(1.2 m, √N).
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc.quantum.ledger import Ledger

GROWTH = 1.2


def widths(size: int) -> list[int]:
    """⌈m⌉ after 0, 1, 2, … misses. The last one, ⌈√N⌉, holds from then on.

    Working these out on the host keeps the schedule the same in float32 and float64.
    """
    cap = math.isqrt(size - 1) + 1
    stages = [1]
    while stages[-1] < cap:
        stages.append(min(math.ceil(GROWTH ** len(stages)), cap))
    return stages


def draw_iterations(key: Array, misses: Array, size: int) -> Array:
    """The iteration count of the round that follows `misses` misses in a row."""
    width = jnp.asarray(widths(size), jnp.int32).at[misses].get(mode="clip")
    return jax.random.randint(key, (), 0, width, jnp.int32)


class ScheduleState(NamedTuple):
    """Where a trial stands among its rounds and runs."""

    key: Array
    misses: Array  # in a row, which sets m
    iterations: Array  # of the next round
    run: Array  # the number of runs that have ended
    run_began: Array  # calls in the ledger when this run began


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Runs:
    """`count` independent runs of at most `calls` calls each, among `size` measurable indices.

    The two limits are leaves of the pytree, so that a new budget needs no new compilation.
    """

    calls: Array | np.int32
    count: Array | np.int32
    size: int = field(metadata={"static": True})

    def begin(self, key: Array) -> ScheduleState:
        """The schedule before the first round, which has m = 1 and so no iterations."""
        zero = jnp.int32(0)
        return ScheduleState(key, zero, zero, zero, zero)

    def advance(self, schedule: ScheduleState, missed: Array, ledger: Ledger) -> ScheduleState:
        """Plan the next round. If it would overrun the budget, the run ends without it."""
        key, draw_key = jax.random.split(schedule.key)
        misses = jnp.where(missed, schedule.misses + 1, 0)
        iterations = draw_iterations(draw_key, misses, self.size)
        fits = iterations + 1 <= self.calls - (ledger.calls - schedule.run_began)
        return ScheduleState(
            key=key,
            misses=jnp.where(fits, misses, 0),
            iterations=jnp.where(fits, iterations, 0),
            run=jnp.where(fits, schedule.run, schedule.run + 1),
            run_began=jnp.where(fits, schedule.run_began, ledger.calls),
        )

    def spent(self, schedule: ScheduleState) -> Array:
        """Whether the last run has ended."""
        return jnp.greater_equal(schedule.run, self.count)
