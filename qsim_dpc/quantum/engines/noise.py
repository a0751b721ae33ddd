"""Noise within an iteration, after the oracle's turn and before the reflection.

Each trial follows one trajectory of a pure state. An iteration draws one number, its *error*, and
the error 0 changes nothing. Both models are diagonal, so they share the oracle's pass.
"""

import abc
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array, lax

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

_INDEX_BITS = 31


@dataclass(frozen=True)
class Noise(abc.ABC):
    """A model of noise with the probability `p`. Its methods serve the engine."""

    p: float

    def __post_init__(self) -> None:
        name = f"the probability of {type(self).__name__}"
        object.__setattr__(self, "p", checks.between(name, self.p, 0, 1))

    @abc.abstractmethod
    def _draw(self, key: Array) -> Array:
        """The error of one iteration, as an int32."""

    @abc.abstractmethod
    def _disturbed(self, error: Array, before: Array, turned: Array, indices: Array) -> Array:
        """The amplitudes at `indices` after a noisy oracle. An ideal one gives `turned`."""

    def _check_size(self, size: int) -> None:  # noqa: B027
        """Refuse a table on which this noise has no meaning."""


@dataclass(frozen=True)
class FaultyOracle(Noise):
    """In each iteration, with probability `p` the oracle does nothing. It is still charged.

    Regev and Schiff, arXiv:1202.1027, show that this leaves search no speed-up beyond a constant.

    Args:
        p: The probability of a fault.

    >>> import qsim_dpc as qd
    >>> engine = qd.Statevector(noise=FaultyOracle(0.1))
    >>> print(qd.search([0, 0, 1, 0], engine=engine, seed=0).failure_bound)
    None
    """

    def _draw(self, key: Array) -> Array:
        return (jax.random.uniform(key) < self.p).astype(jnp.int32)

    def _disturbed(self, error: Array, before: Array, turned: Array, indices: Array) -> Array:
        return jnp.where(error == 0, turned, before)


@dataclass(frozen=True)
class Dephasing(Noise):
    """In each iteration, each index qubit gets a Z with probability `p`. N must be a power of two.

    Args:
        p: The probability for one qubit.

    >>> import qsim_dpc as qd
    >>> qd.search([0, 0, 1, 0], engine=qd.Statevector(noise=Dephasing(0.01)), seed=0).index
    2
    """

    def _draw(self, key: Array) -> Array:
        """Bit q is set if qubit q gets a Z. Bits beyond the index meet only zeros."""
        bits = jnp.int32(1) << lax.iota(jnp.int32, _INDEX_BITS)
        is_hit = jax.random.uniform(key, (_INDEX_BITS,)) < self.p
        return jnp.where(is_hit, bits, 0).sum(dtype=jnp.int32)

    def _disturbed(self, error: Array, before: Array, turned: Array, indices: Array) -> Array:
        return jnp.where(lax.population_count(error & indices) & 1 == 0, turned, -turned)

    def _check_size(self, size: int) -> None:
        if size & (size - 1):
            raise InputError(
                "dephasing acts on the qubits of the index, so the table needs a power of two of "
                f"entries; got {size:,}"
            )


@dataclass(frozen=True)
class Trajectory:
    """The noise that one round meets: a model, and the key from which its errors are drawn."""

    noise: Noise
    key: Array

    def error(self, number: Array) -> Array:
        """The error of iteration `number`."""
        return self.noise._draw(jax.random.fold_in(self.key, number))

    def disturbed(self, error: Array, before: Array, turned: Array, first: Array | int) -> Array:
        """The amplitudes from index `first` on, after the oracle and this error."""
        indices = first + lax.iota(jnp.int32, turned.size)
        return self.noise._disturbed(error, before, turned, indices)


def check_size(noise: Noise | None, size: int) -> None:
    """Refuse a table of a size on which this noise has no meaning."""
    if noise is not None:
        noise._check_size(size)
