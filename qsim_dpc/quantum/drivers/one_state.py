"""The iterations of a single state, for `amplify` and estimation, in calls of bounded length."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from qsim_dpc._base import compiling, devices, progress
from qsim_dpc._base.types import Mask
from qsim_dpc.quantum.drivers.layout import Layout
from qsim_dpc.quantum.engines import statevector

_MOST_OVERLAPS_IN_A_CALL = 2**12

Operands = tuple[Array | Mask, Array | np.int32, Array | None, Array | None]
"""A round's mask, iterations, start state and phases."""


def amplitudes(operands: Operands, dtype: np.dtype, layout: Layout) -> Array:
    """The state after the round."""
    iterations = int(operands[1])
    if iterations <= layout.most_iterations:
        _note(iterations, layout)
        state: Array = evolve(operands, dtype, layout.per_write)
        return state
    operands = (jnp.asarray(operands[0]), *operands[1:])  # moved to the device once
    turned = _begin(operands, dtype)
    for first, count in _calls(iterations, layout.most_iterations, layout):
        turned = _iterate(turned, operands, first, count, dtype, layout.per_write)
        turned.overlap.block_until_ready()
    last: Array = _end(turned, operands, dtype)
    return last


def overlaps(operands: Operands, dtype: np.dtype, layout: Layout) -> NDArray[np.inexact]:
    """⟨ψ|state⟩ after 0, 1, … standard iterations, up to the round's last."""
    operands = (jnp.asarray(operands[0]), *operands[1:])
    turned, most = _begin(operands, dtype), min(layout.most_iterations, _MOST_OVERLAPS_IN_A_CALL)
    found = [np.ones(1, turned.overlap.dtype)]
    for first, count in _calls(int(operands[1]), most, layout):
        turned, log = _iterate_and_log(turned, operands, first, count, dtype, layout.per_write)
        found.append(np.asarray(log)[:count])
    return np.concatenate(found)


def _calls(iterations: int, most: int, layout: Layout) -> Iterator[tuple[np.int32, np.int32]]:
    """The number of each call's first iteration, and how many it takes."""
    _note(iterations, layout)
    with progress.task("Grover iterations", iterations) as advance:
        for first in range(0, iterations, most):
            count = min(most, iterations - first)
            yield np.int32(first), np.int32(count)
            advance(count)


def _note(iterations: int, layout: Layout) -> None:
    if layout.per_write > 1:
        devices.note_ticks(asked=iterations, applied=iterations + -iterations % layout.per_write)


def _round(operands: Operands, dtype: np.dtype) -> statevector.Round:
    marked, iterations, initial, phases = operands
    return statevector.round_of(
        jnp.asarray(marked), marked.size, iterations, initial, phases, dtype
    )


@compiling.compiled("dtype", "per_write")
def evolve(operands: Operands, dtype: np.dtype, per_write: int) -> Array:
    """The state after the round, in one call however long it takes."""
    return statevector.evolve(_round(operands, dtype), per_write)


@compiling.compiled("dtype")
def _begin(operands: Operands, dtype: np.dtype) -> statevector.Turned:
    return statevector.begin(_round(operands, dtype))


@compiling.compiled("dtype", "per_write", donated="turned")
def _iterate(
    turned: statevector.Turned,
    operands: Operands,
    first: Array,
    count: Array,
    dtype: np.dtype,
    per_write: int,
) -> statevector.Turned:
    return statevector.iterate(_round(operands, dtype), turned, first, count, per_write)


@compiling.compiled("dtype", "per_write", donated="turned")
def _iterate_and_log(
    turned: statevector.Turned,
    operands: Operands,
    first: Array,
    count: Array,
    dtype: np.dtype,
    per_write: int,
) -> tuple[statevector.Turned, Array]:
    round_, room = _round(operands, dtype), _MOST_OVERLAPS_IN_A_CALL
    return statevector.iterate_and_log(round_, turned, first, count, per_write, room)


@compiling.compiled("dtype", donated="turned")
def _end(turned: statevector.Turned, operands: Operands, dtype: np.dtype) -> Array:
    return statevector.amplitudes(_round(operands, dtype), turned)
