"""One round among some of a table's entries."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from qsim_dpc._base.precision import in_64_bits
from qsim_dpc.quantum.algorithms.phased import Phases
from qsim_dpc.quantum.batch import Batch
from qsim_dpc.quantum.engines import Engine, Simulator
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request
from qsim_dpc.quantum.run import run_batch


@in_64_bits
def measure_within(
    marked: NDArray[np.bool_],
    window: NDArray[np.int64],
    phases: Phases,
    engine: Engine,
    seed: int,
    label: tuple[int, int, int],
) -> tuple[int, Ledger]:
    """The index that is measured and checked, or −1 if it is outside `window`, and the charge."""
    if isinstance(engine, Simulator):
        # A start state that is uniform on the window, and room for more phases than are used,
        # let all rounds on this table share one compilation.
        indices, initial = np.arange(len(marked)), np.zeros(len(marked))
        initial[window] = len(window) ** -0.5
        room = max(8 * math.isqrt(len(marked)) + 8, len(phases))
        padded = np.pad(phases, ((0, room - len(phases)), (0, 0)))
        request = Request(iterations=np.int32(len(phases)), phases=padded, initial=initial)
    else:
        indices, request = window, Request(iterations=len(phases), phases=phases)
    batch = replace(Batch.of(marked[indices], None, seed), labels=np.array([label], np.int32))
    finished = run_batch(_OneRound(request), engine, batch)
    position, ledger = batch.shaped((finished.state, finished.ledger))
    inside = position < len(indices) and indices[position] in window
    return (int(indices[position]) if inside else -1), ledger


class _OneRound(NamedTuple):
    """Its state is the measured index, or −1 before there is one."""

    request: Request

    def init(self, key: Array, size: int, dtype: Any) -> Array:
        return jnp.asarray(-1, jnp.int32)

    def ask(self, state: Array) -> Request:
        return self.request

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: Array, outcome: Outcome, ledger: Ledger) -> Array:
        return outcome.index

    def done(self, state: Array) -> Array:
        return state >= 0
