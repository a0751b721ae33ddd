"""Finding the k smallest entries in O(√(kN)) calls.

After Dürr, Heiligman, Høyer and Mhalla, "Quantum query complexity of some graph problems",
quant-ph/0401091: hold k random entries, search for one that is not held and precedes the largest of
them, and exchange the two. With k = 1 it is minimum finding, and its cost has the same kind of law.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from qsim_dpc._base.checks import INT32_MAX
from qsim_dpc.quantum.algorithms.rounds import Pace, Runs
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request
from qsim_dpc.quantum.tables import precedes


class Held(NamedTuple):
    """k entries in the order of their positions. Empty places come last, at position INT32_MAX."""

    positions: Array
    values: Array


class SmallestState(NamedTuple):
    pace: Pace
    key: Array  # for the first k reads
    held: Held
    worst: Array  # the place in `held` that the next entry takes


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class KSmallest:
    """One run on a table of `size` entries."""

    runs: Runs
    size: int = field(metadata={"static": True})
    k: int = field(metadata={"static": True})

    def init(self, key: Array, size: int, dtype: Any) -> SmallestState:
        pace_key, key = jax.random.split(key)
        held = Held(jnp.full(self.k, INT32_MAX, jnp.int32), jnp.zeros(self.k, dtype))
        return SmallestState(self.runs.begin(pace_key), key, held, jnp.int32(self.k - 1))

    def ask(self, state: SmallestState) -> Request:
        read = jnp.where(_is_full(state.held), -1, self._random_new_position(state))
        return Request(query=(state.held, state.worst), iterations=state.pace.iterations, read=read)

    def marks(self, query: tuple[Held, Array], value: Array, index: Array) -> Array:
        held, worst = query
        is_held = (
            held.positions.at[jnp.searchsorted(held.positions, index)].get(mode="clip") == index
        )
        return jnp.logical_and(
            ~is_held, precedes(value, index, held.values[worst], held.positions[worst])
        )

    def tell(self, state: SmallestState, outcome: Outcome, ledger: Ledger) -> SmallestState:
        takes = ~_is_full(state.held) | outcome.hit
        replaced = takes & (jnp.arange(self.k) == state.worst)
        positions = jnp.where(replaced, outcome.index, state.held.positions)
        order = jnp.argsort(positions)
        held = Held(positions[order], jnp.where(replaced, outcome.value, state.held.values)[order])
        largest = jnp.argmax(held.values[::-1])  # of equal values, the one at the last position
        worst = self.k - 1 - jnp.where(_is_full(held), largest, 0).astype(jnp.int32)
        return SmallestState(self.runs.advance(state.pace, ~takes, ledger), state.key, held, worst)

    def done(self, state: SmallestState) -> Array:
        return _is_full(state.held) & self.runs.spent(state.pace)

    def _random_new_position(self, state: SmallestState) -> Array:
        """Draw among the positions that are not held, and step over those that are."""
        positions = state.held.positions
        count = jnp.sum(positions < INT32_MAX, dtype=jnp.int32)
        drawn = jax.random.randint(jax.random.fold_in(state.key, count), (), 0, self.size - count)
        return drawn + jnp.sum((positions < INT32_MAX) & (positions - jnp.arange(self.k) <= drawn))


def _is_full(held: Held) -> Array:
    return held.positions[-1] < INT32_MAX
