"""Improving a short list of the smallest entries, from whatever is known already.

As in `k_smallest`, a round marks what is not listed and precedes the list's last entry, and a hit
takes that entry's place. But the list starts from known entries, some entries are ruled out, and
there is no budget: `ShortRounds` go on until they find nothing more, and one fixed-point search, a
`Proof`, then shows that nothing is left.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.quantum.algorithms.durr_hoyer import Entry
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request, Traits

_GROWTH = 1.3
_IDLE_QUERIES = 3  # times √N


class Listing(NamedTuple):
    """The list, least first. A place that is empty holds the largest value that may be listed.

    Attributes:
        scale: The first round has fewer iterations than this.
        closed: The entries that are never marked: the listed ones, and those ruled out.
    """

    values: Floats | Array
    positions: Indices | Array
    scale: float | Array
    closed: Mask | Array


class ListingState(NamedTuple):
    listing: Listing
    checked: Array  # a mask of the entries that were measured
    key: Array
    idle: Array  # queries since the last hit
    iterations: Array
    phases: Array | None = None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ShortRounds:
    """Rounds of random length, from a range that grows with each miss up to `root`, which is √N."""

    root: float
    traits: ClassVar[Traits] = Traits(any_size=True, has_phases=True)

    def init(self, key: Array, size: int, dtype: np.dtype, *arguments: Array) -> ListingState:
        zero = jnp.int32(0)
        unchecked = jnp.zeros_like(arguments[-1])
        return _with_next_round_drawn(ListingState(Listing(*arguments), unchecked, key, zero, zero))

    def ask(self, state: ListingState) -> Request:
        return Request(state.listing, state.iterations, phases=state.phases)

    def marks(self, query: Listing, value: Array, index: Array) -> Array:
        values, positions, _, closed = map(jnp.asarray, query)
        return ~closed[index] & Entry(value, index).precedes(Entry(values[-1], positions[-1]))

    def tell(self, state: ListingState, outcome: Outcome, ledger: Ledger) -> ListingState:
        values, positions, scale, closed = map(jnp.asarray, state.listing)
        measured = Entry(outcome.value, outcome.index)
        stays = ~outcome.hit | Entry(values, positions).precedes(measured)
        moves_up = jnp.append(False, ~stays[:-1])

        def inserted(listed: Array, new: Array) -> Array:
            return jnp.where(stays, listed, jnp.where(moves_up, jnp.roll(listed, 1), new))

        listing = Listing(
            inserted(values, outcome.value),
            inserted(positions, outcome.index),
            jnp.where(outcome.hit, scale, jnp.minimum(_GROWTH * scale, self.root)),
            closed.at[outcome.index].set(True),
        )
        idle = jnp.where(outcome.hit, 0, state.idle + 2 * state.iterations + 1)
        checked = state.checked.at[outcome.index].set(True)
        return _with_next_round_drawn(state._replace(listing=listing, checked=checked, idle=idle))

    def done(self, state: ListingState) -> Array:
        return state.idle >= _IDLE_QUERIES * self.root


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Proof(ShortRounds):
    """One round, with a number of iterations and their phases before the listing's members."""

    def init(self, key: Array, size: int, dtype: np.dtype, *arguments: Array) -> ListingState:
        iterations, phases, *listing = arguments
        unchecked, zero = jnp.zeros_like(arguments[-1]), jnp.int32(0)
        return ListingState(Listing(*listing), unchecked, key, zero, iterations, phases)

    def tell(self, state: ListingState, outcome: Outcome, ledger: Ledger) -> ListingState:
        checked = state.checked.at[outcome.index].set(True)
        return state._replace(checked=checked, idle=state.idle + 1)

    def done(self, state: ListingState) -> Array:
        return state.idle > 0


def _with_next_round_drawn(state: ListingState) -> ListingState:
    key, draw_key = jax.random.split(state.key)
    iterations = jax.random.uniform(draw_key) * jnp.ceil(state.listing.scale)
    return state._replace(key=key, iterations=iterations.astype(jnp.int32))
