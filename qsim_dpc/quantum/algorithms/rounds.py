"""The pacing that search and minimum finding share: random rounds, in runs of limited length."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from qsim_dpc.quantum.algorithms import schedule
from qsim_dpc.quantum.ledger import Ledger


class Pace(NamedTuple):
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

    calls: Any
    count: Any
    size: int = field(metadata={"static": True})

    def begin(self, key: Array) -> Pace:
        """The pace before the first round, which has m = 1 and so no iterations."""
        zero = jnp.int32(0)
        return Pace(key, zero, zero, zero, zero)

    def advance(self, pace: Pace, missed: Array, ledger: Ledger) -> Pace:
        """Plan the next round. If it would overrun the budget, the run ends without it."""
        key, draw_key = jax.random.split(pace.key)
        misses = jnp.where(missed, pace.misses + 1, 0)
        iterations = schedule.draw_iterations(draw_key, misses, self.size)
        fits = iterations + 1 <= self.calls - (ledger.calls - pace.run_began)
        return Pace(
            key=key,
            misses=jnp.where(fits, misses, 0),
            iterations=jnp.where(fits, iterations, 0),
            run=jnp.where(fits, pace.run, pace.run + 1),
            run_began=jnp.where(fits, pace.run_began, ledger.calls),
        )

    def spent(self, pace: Pace) -> Array:
        """Whether the last run has ended."""
        return jnp.greater_equal(pace.run, self.count)
