"""Search for a marked entry when their number is unknown.

Boyer, Brassard, Høyer and Tapp, "Tight bounds on quantum searching", quant-ph/9605034.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from qsim_dpc.quantum.algorithms.rounds import Pace, Runs
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request


class SearchState(NamedTuple):
    pace: Pace
    found: Array  # the marked index, or −1


class Search(NamedTuple):
    """Rounds of growing random length, until the first hit or the end of the budget."""

    runs: Runs

    def init(self, key: Array, size: int, dtype: Any) -> SearchState:
        return SearchState(self.runs.begin(key), jnp.int32(-1))

    def ask(self, state: SearchState) -> Request:
        return Request(iterations=state.pace.iterations)

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: SearchState, outcome: Outcome, ledger: Ledger) -> SearchState:
        pace = self.runs.advance(state.pace, ~outcome.hit, ledger)
        return SearchState(pace, jnp.where(outcome.hit, outcome.index, -1))

    def done(self, state: SearchState) -> Array:
        # Even the first round needs one call, for its check.
        return (state.found >= 0) | self.runs.spent(state.pace) | jnp.less(self.runs.calls, 1)
