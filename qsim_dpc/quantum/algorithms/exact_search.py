"""Search that cannot miss, when the number of marked entries is known.

Long, "Grover algorithm with zero theoretical failure rate", quant-ph/0106071: one round, whose
phases are chosen so that it ends exactly on the marked entries.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base import checks, compiling
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Mask
from qsim_dpc.quantum import engines, rivals
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.bbht import SearchResult, run_search
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_mask
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.quantum.protocol import Outcome, Phases, Request, Traits

_LEAST_ROOM = 2**10  # for phases; a fixed-point search of 100,000 entries at ε = 0.01 fits


def exact_phases(share: float) -> Phases:
    """(φ, χ) for each iteration of a search that cannot miss, if exactly this share is marked."""
    theta = math.asin(math.sqrt(share))
    # The quotient is whole at a share of ¼, and must not be rounded to just above that.
    iterations = math.ceil(math.pi / (4 * theta) - 0.5 - 1e-9)
    phase = 2 * math.asin(min(math.sin(math.pi / (4 * iterations + 2)) / math.sin(theta), 1))
    return np.full((iterations, 2), phase)


def exact_search(
    marked: OracleLike,
    n_marked: int,
    *,
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    account: Account | None = None,
) -> SearchResult:
    """Find a marked entry with certainty, in one round, given that exactly `n_marked` are marked.

    It takes ⌈π/(4θ) − ½⌉ iterations and one check, where sin²θ is the marked share.

    Args:
        marked: An `Oracle` or a boolean array of N entries.
        n_marked: The count, which is taken on trust: with a wrong one the search can miss.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        account: An `Account` to charge, in place of `trials` and `seed`.

    Returns:
        A `SearchResult`: a marked `index` or −1, `found`, and the `queries` spent.

    >>> result = exact_search([False] * 6 + [True], 1)
    >>> result.index, result.ledger.iterations
    (6, 2)
    """
    engine = engines.resolve_engine(engine)
    with Payer(account, trials, seed) as payer:
        mask = concrete_mask(marked, engine)
        phases = exact_phases(marked_share("n_marked", n_marked, mask, engine))
        price = nested.flat_price(marked, mask.shape[-1], "exact_search")
        with payer.call(engine, "exact_search", n_marked=n_marked, trials=trials) as seed:
            result = run_phased_round(phases, engine, Batch.of(mask, trials, seed), 0.0)
        trusted = ("n_marked is the number of marked entries",)
        return payer.settle(
            result, price, lambda: rivals.reads_to_find(mask), taken_on_trust=trusted
        )


class PhasedState(NamedTuple):
    found: Array  # the marked index, or −1
    measured: Array


class PhasedSearch(NamedTuple):
    """One round with the first of these phases, and the check of what it measures."""

    iterations: np.int32
    phases: Phases

    @property
    def traits(self) -> Traits:
        return Traits(any_size=True, marks="mask", has_phases=True)

    def init(self, key: Array, size: int, dtype: np.dtype) -> PhasedState:
        return PhasedState(jnp.int32(-1), jnp.bool_(False))

    def ask(self, state: PhasedState) -> Request:
        return Request(iterations=self.iterations, phases=self.phases)

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: PhasedState, outcome: Outcome, ledger: Ledger) -> PhasedState:
        return PhasedState(jnp.where(outcome.hit, outcome.index, -1), jnp.bool_(True))

    def done(self, state: PhasedState) -> Array:
        return state.measured


def marked_share(name: str, count: int, mask: Mask, engine: Engine) -> float:
    """`count` over the number of indices that can be measured."""
    return checks.integer(name, count, 1, mask.shape[-1]) / engine.padded_size(mask.shape[-1])


def run_phased_round(phases: Phases, engine: Engine, batch: Batch, bound: float) -> SearchResult:
    """Run one round with these phases. Without noise, it misses with at most `bound`."""
    engines.require_memory(engine, batch.size, 0, with_phases=True)
    known = bound if engines.fidelity_of(engine) == 1 else None
    stored = with_room(phases, len(phases)) if engines.is_simulator(engine) else phases
    algorithm = PhasedSearch(np.int32(len(phases)), stored)
    return run_search(algorithm, engine, batch, len(phases) + 1, known)


def with_room(phases: Phases, longest: int) -> Phases:
    """The phases in a longer array, so that rounds of many lengths share one kernel."""
    return compiling.padded(phases, compiling.capacity_for(longest, _LEAST_ROOM), axis=0)
