"""The overlaps ⟨u|Uᵗ|u⟩ of many operators U = (2|u⟩⟨u| − I)·diag(exp(2i·arctan y_k)).

u is the uniform state. These overlaps are all that a measurement of a clock register depends on.
"""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, Device, lax
from jax.tree_util import Partial

from qsim_dpc._base import compiling, cores
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Complexes, Floats
from qsim_dpc.quantum.drivers import layout
from qsim_dpc.quantum.drivers.layout import Layout
from qsim_dpc.quantum.engines import Simulator, Statevector, statevector, subspace
from qsim_dpc.quantum.engines.statevector import Turned

_MOST_OVERLAPS_IN_A_CALL = 2**10


@in_64_bits
def overlaps_of(engine: Simulator, y: Sequence[Floats], degrees: Sequence[int]) -> list[Complexes]:
    """For each table of y_k, the overlaps for t from 0 to its degree."""
    if not isinstance(engine, Statevector):
        return list(map(subspace.overlaps_with_phases, y, degrees))
    chosen = layout.layout_of_states(len(y[0]), len(y))
    dtype = np.result_type(statevector.precision_of(engine), np.complex64)
    longest_first = np.argsort(degrees)[::-1]  # so that lanes which wait for each other are alike
    groups = np.split(longest_first, range(chosen.per_call, len(y), chosen.per_call))

    @in_64_bits
    def run(group: np.ndarray) -> list[Complexes]:
        tables, counts = np.zeros((chosen.per_call, len(y[0]))), np.zeros(chosen.per_call, np.int32)
        tables[: len(group)], counts[: len(group)] = [y[k] for k in group], np.take(degrees, group)
        logs = _logs(tables, counts, dtype, chosen)
        return [log[: count + 1] for log, count in zip(logs, counts[: len(group)], strict=False)]

    each = cores.in_parallel(run, groups, alone=0) if chosen.threaded else map(run, groups)
    found = [log for logs in each for log in logs]
    return [found[place] for place in np.argsort(longest_first)]


def _logs(y: Floats, counts: np.ndarray, dtype: np.dtype, chosen: Layout) -> Complexes:
    """The overlaps of one group, a row to each, in calls of bounded length."""
    device: Device = chosen.devices[0]
    most = min(chosen.most_iterations, _MOST_OVERLAPS_IN_A_CALL)
    turns, turned = _begin(jax.device_put(y, device), dtype)
    logs = [np.ones((len(y), 1), complex)]
    for first in range(0, counts.max(), most):
        left = np.clip(counts - first, 0, most).astype(np.int32)
        turned, log = _iterate(turned, turns, left, chosen, has_one_function=chosen.whole)
        logs.append(np.asarray(log)[:, :most])
    return np.concatenate(logs, axis=1)


@compiling.compiled("dtype")
def _begin(y: Array, dtype: np.dtype) -> tuple[Array, Turned]:
    turns = ((1 + 1j * y) ** 2 / (1 + y * y)).astype(dtype)  # exp(2i·arctan y)
    return turns, jax.vmap(lambda own: statevector.begin(_round(own, jnp.int32(0))))(turns)


@compiling.compiled("chosen", donated="turned")
def _iterate(turned: Turned, turns: Array, counts: Array, chosen: Layout) -> tuple[Turned, Array]:
    def one(operands: tuple[Turned, Array, Array]) -> tuple[Turned, Array]:
        state, own, count = operands
        return statevector.iterate_and_log(
            _round(own, count), state, 0, count, chosen.per_write, _MOST_OVERLAPS_IN_A_CALL
        )

    every = jax.vmap(one) if chosen.lanes > 1 else functools.partial(lax.map, one)
    result: tuple[Turned, Array]
    result = (compiling.one_function(every) if chosen.whole else every)((turned, turns, counts))
    return result


def _round(turns: Array, iterations: Array) -> statevector.Round:
    start = jnp.asarray(turns.size**-0.5, turns.dtype)
    return statevector.Round(Partial(jnp.asarray, turns), start, None, iterations)
