"""Minimum finding.

Dürr and Høyer, "A quantum algorithm for finding the minimum", quant-ph/9607014: read a random
entry as the threshold, search for a smaller one, move there, and search afresh. A run cannot tell
that it holds the minimum, so it goes on until its budget is spent.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from qsim_dpc.quantum.algorithms.rounds import Pace, Runs
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request
from qsim_dpc.quantum.tables import precedes


class Entry(NamedTuple):
    value: Array
    position: Array


class MinimumState(NamedTuple):
    pace: Pace
    key: Array  # for the first threshold of each run
    starting: Array  # whether this run has yet to read its first threshold
    threshold: Entry
    best: Entry  # over all runs; its position is −1 before the first read


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DurrHoyer:
    """Independent runs on a table of `size` entries, keeping the best result.

    `runs.size` is larger than `size` where a circuit pads the table.
    """

    runs: Runs
    size: int = field(metadata={"static": True})

    def init(self, key: Array, size: int, dtype: Any) -> MinimumState:
        pace_key, key = jax.random.split(key)
        nothing = Entry(jnp.zeros((), dtype), jnp.int32(-1))
        return MinimumState(self.runs.begin(pace_key), key, jnp.bool_(True), nothing, nothing)

    def ask(self, state: MinimumState) -> Request:
        def first_threshold() -> Array:
            run_key = jax.random.fold_in(state.key, state.pace.run)
            return jax.random.randint(run_key, (), 0, self.size, jnp.int32)

        read = jax.lax.cond(state.starting, first_threshold, lambda: jnp.int32(-1))
        return Request(query=state.threshold, iterations=state.pace.iterations, read=read)

    def marks(self, query: Entry, value: Array, index: Array) -> Array:
        return jnp.asarray(precedes(value, index, *query))

    def tell(self, state: MinimumState, outcome: Outcome, ledger: Ledger) -> MinimumState:
        moves = state.starting | outcome.hit
        threshold = _choose(moves, Entry(outcome.value, outcome.index), state.threshold)
        improves = (state.best.position < 0) | precedes(*threshold, *state.best)
        pace = self.runs.advance(state.pace, ~moves, ledger)
        return MinimumState(
            pace=pace,
            key=state.key,
            starting=pace.run != state.pace.run,
            threshold=threshold,
            best=_choose(improves, threshold, state.best),
        )

    def done(self, state: MinimumState) -> Array:
        return self.runs.spent(state.pace)


def _choose(condition: Array, entry: Entry, otherwise: Entry) -> Entry:
    return Entry(*(jnp.where(condition, a, b) for a, b in zip(entry, otherwise, strict=True)))
