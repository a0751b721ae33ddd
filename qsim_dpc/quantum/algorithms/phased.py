"""Searches that take one round, with phases chosen so that it ends on the marked entries."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request

Phases = NDArray[np.float64]


def exact_phases(share: float) -> Phases:
    """(φ, χ) for each iteration of a search that cannot miss, if exactly this share is marked.

    Long, "Grover algorithm with zero theoretical failure rate", quant-ph/0106071.
    """
    theta = math.asin(math.sqrt(share))
    # The quotient is whole at a share of ¼, and must not be rounded to just above that.
    iterations = math.ceil(math.pi / (4 * theta) - 0.5 - 1e-9)
    phase = 2 * math.asin(min(math.sin(math.pi / (4 * iterations + 2)) / math.sin(theta), 1))
    return np.full((iterations, 2), phase)


def fixed_point_iterations(share: float, eps: float) -> int:
    """The least l for which L = 2l + 1 reaches arccosh(1/√ε) / arccosh(1/√(1 − share))."""
    if share >= 1:
        return 0
    return max(math.ceil((math.acosh(eps**-0.5) / math.atanh(math.sqrt(share)) - 1) / 2), 0)


def fixed_point_phases(share: float, eps: float) -> Phases:
    """The same for a search that misses with at most ε, if at least this share is marked.

    Yoder, Low and Chuang, "Fixed-point quantum search with an optimal number of queries",
    arXiv:1409.3305. In this package's convention iteration j has φ = β_j and χ = −α_j.
    """
    iterations = fixed_point_iterations(share, eps)
    length = 2 * iterations + 1
    root = math.tanh(math.acosh(eps**-0.5) / length)  # √(1 − γ²), with 1/γ = T_{1/L}(1/√ε)
    alpha = 2 * np.arctan2(1, np.tan(2 * np.pi * np.arange(1, iterations + 1) / length) * root)
    beta = -alpha[::-1]
    return np.stack([beta, -alpha], axis=1)


class PhasedState(NamedTuple):
    found: Array  # the marked index, or −1
    measured: Array


class PhasedSearch(NamedTuple):
    """One round with these phases, and the check of what it measures."""

    phases: Any

    def init(self, key: Array, size: int, dtype: Any) -> PhasedState:
        return PhasedState(jnp.int32(-1), jnp.bool_(False))

    def ask(self, state: PhasedState) -> Request:
        return Request(iterations=len(self.phases), phases=self.phases)

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: PhasedState, outcome: Outcome, ledger: Ledger) -> PhasedState:
        return PhasedState(jnp.where(outcome.hit, outcome.index, -1), jnp.bool_(True))

    def done(self, state: PhasedState) -> Array:
        return state.measured
