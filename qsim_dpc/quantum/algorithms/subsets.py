"""Rounds among some of a table's entries, one for each of many trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum.algorithms.exact_search import with_room
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.run import run_batch
from qsim_dpc.quantum.engines import Engine, is_simulator
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Phases, Request, Traits


@in_64_bits
def measure_within(
    batch: Batch, subsets: Sequence[NDArray[np.int64]], phases: Sequence[Phases], engine: Engine
) -> tuple[list[int], Ledger]:
    """Each trial's round on its subset of its mask, and the check of what it measured.

    It gives each measured index, or −1 for a circuit's padding, and the charges.
    A circuit is built for its subset alone, so a backend takes one trial at a time.

    A simulator's noise is uniform on the whole table, and nothing else leaves the subset. Drawing
    such an outcome again within the subset makes the noise uniform there, as a circuit's is.
    """
    if is_simulator(engine):
        finished = run_batch(_OneRound(), engine, _started_on(subsets, batch, phases))
        outcomes = zip(finished.state.measured, finished.state.spare, subsets, strict=True)
        indices = [int(k if k in each else each[int(u * len(each))]) for k, u, each in outcomes]
    else:
        (subset,), (pairs,) = subsets, phases
        arguments = (np.array([len(pairs)]), pairs[None])
        narrowed = replace(batch, tables=batch.tables[:, subset], arguments=arguments)
        finished = run_batch(_OneRound(), engine, narrowed)
        indices = [subset[k].item() if k < len(subset) else -1 for k in finished.state.measured]
    return indices, finished.ledger


def in_one_array(phases: Sequence[Phases], size: int) -> tuple[Numbers, Numbers]:
    """Each round's iterations and phases, with room for more, so that rounds share one kernel."""
    usual = 8 * math.isqrt(size) + 8  # most of a decision's rounds are no longer
    longest = max(usual, *map(len, phases))
    return np.array(list(map(len, phases))), np.stack([with_room(own, longest) for own in phases])


def _started_on(
    subsets: Sequence[NDArray[np.int64]], batch: Batch, phases: Sequence[Phases]
) -> Batch:
    """The batch with each trial's phases, and a start state that is uniform on its subset.

    With the subset in the start state, all rounds share one kernel.
    """
    inside = np.zeros((batch.count, batch.size), bool)
    for trial, subset in enumerate(subsets):
        inside[trial, subset] = True
    amplitudes = np.array([len(subset) ** -0.5 for subset in subsets])
    return replace(batch, arguments=(*in_one_array(phases, batch.size), amplitudes), masks=inside)


class _RoundState(NamedTuple):
    measured: Array  # −1 until the round has been run
    spare: Array  # uniform in [0, 1)
    iterations: Array
    phases: Array
    amplitude: Array | None = None  # of each entry of the subset, if that is not the whole table
    inside: Array | None = None  # the subset


@jax.tree_util.register_static
@dataclass(frozen=True)
class _OneRound:
    """An algorithm of one round, whose iterations, phases and subset each trial brings."""

    traits: ClassVar[Traits] = Traits(any_size=True, has_phases=True)

    def init(self, key: Array, size: int, dtype: np.dtype, *arguments: Array) -> _RoundState:
        return _RoundState(jnp.int32(-1), jax.random.uniform(key), *arguments)

    def ask(self, state: _RoundState) -> Request:
        initial = None if state.inside is None else state.inside * jnp.asarray(state.amplitude)
        return Request(iterations=state.iterations, phases=state.phases, initial=initial)

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: _RoundState, outcome: Outcome, ledger: Ledger) -> _RoundState:
        return state._replace(measured=outcome.index)

    def done(self, state: _RoundState) -> Array:
        return state.measured >= 0
