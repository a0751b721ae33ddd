"""`amplify`: the amplitudes after some Grover iterations, for an observer to look at."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, DTypeLike

from qsim_dpc._base import checks, compiling, devices, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum.drivers.device import plan, states
from qsim_dpc.quantum.engines import grover
from qsim_dpc.quantum.engines.extent import Whole
from qsim_dpc.quantum.engines.rounding import check_round, longest_round
from qsim_dpc.quantum.engines.statevector import BYTES_BESIDE_AN_AMPLITUDE, amplitude_dtype
from qsim_dpc.quantum.oracle import Oracle, OracleLike, is_traced, mask_of
from qsim_dpc.quantum.protocol import checked_phases, checked_start

_FEWEST_ITERATIONS_FOR_A_GPU = 16  # fewer take less time than copying the state back


@in_64_bits
def amplify(
    marked: OracleLike,
    iterations: int | None = None,
    *,
    initial: ArrayLike | None = None,
    phases: ArrayLike | None = None,
    dtype: DTypeLike | None = None,
) -> Numbers:
    """The amplitudes after `iterations` applications of (2|ψ⟩⟨ψ| − I)·O to the start state ψ.

    Args:
        marked: An `Oracle` or a boolean array of any length N.
        iterations: By default ⌊π/(4θ)⌋, where sin²θ is the marked weight of ψ.
        initial: ψ, real or complex and of norm 1. By default it is uniform.
        phases: A pair (φ, χ), or one pair for each iteration. An iteration then multiplies the
            marked amplitudes by e^{iφ} and applies (1 − e^{iχ})|ψ⟩⟨ψ| − I.
        dtype: `float32` or `float64` (the default). The result is complex, of that precision,
            when `initial` is complex or `phases` are given.

    Returns:
        The N amplitudes, as a NumPy array. Nothing is measured, and nothing is charged.

    >>> amplify([False, False, True, False]).round(12) + 0
    array([0., 0., 1., 0.])
    """
    values = marked.values if isinstance(marked, Oracle) else marked
    if is_traced(values):
        raise InputError("marked is being traced; under jit or vmap use qsim_dpc.core")
    size = checks.array("marked", values).size
    is_brief = isinstance(iterations, int) and iterations < _FEWEST_ITERATIONS_FOR_A_GPU
    device = plan.devices_for(1 if is_brief else size)[0]
    with jax.default_device(device):
        _require_memory(size, initial, phases, dtype)
        rounds, precision = _checked(values, iterations, initial, phases, dtype)
        is_real = (
            np.dtype(grover.amplitude_type(rounds.initial, rounds.phases, precision)).kind == "f"
        )
        layout = plan.plan_for_states(size, device=device, is_real=is_real)
        return states.amplitudes(rounds, precision, layout)


def amplitudes(
    marked: OracleLike,
    iterations: Any,
    initial: ArrayLike | None,
    phases: ArrayLike | None,
    dtype: DTypeLike | None,
) -> Array:
    """The traceable form of `amplify`, which checks every argument that is not being traced.

    A traced round that is too long for float32 cannot be refused, so it gives NaN.
    """
    rounds, precision = _checked(marked, iterations, initial, phases, dtype)
    state: Array = _evolve.traceable(rounds, precision)
    limit = longest_round(precision, state.size)
    return state if limit is None else jnp.where(rounds.iterations > limit, jnp.nan, state)


@compiling.compiled("precision")
def _evolve(rounds: states.LaneRounds, precision: np.dtype) -> Array:
    marked, iterations, initial, phases = rounds
    extent = Whole(marked.size)
    round_ = grover.round_of(marked, extent, iterations, initial, phases, precision)
    return grover.evolve(round_, extent)


def _checked(
    marked: OracleLike,
    iterations: Any,
    initial: ArrayLike | None,
    phases: ArrayLike | None,
    dtype: DTypeLike | None,
) -> tuple[states.LaneRounds, np.dtype]:
    """The round that these arguments ask for, once checked, and the type of its amplitudes."""
    mask = mask_of("marked", marked)
    if mask.ndim != 1:
        raise InputError(f"marked must be one mask, got shape {mask.shape}")
    start = None if initial is None else checked_start(initial, mask.size)
    iterations, angles = checked_round(mask, iterations, start, phases)
    precision = jax.dtypes.canonicalize_dtype(float if dtype is None else amplitude_dtype(dtype))
    if not is_traced(iterations):
        check_round(iterations, precision, mask.size)
    return states.LaneRounds(mask, iterations, start, angles), np.dtype(precision)


def checked_round(
    mask: Any, iterations: Any, start: Any, phases: ArrayLike | None
) -> tuple[Any, Any]:
    """The number of iterations, with its default filled in, and their phases."""
    angles = None if phases is None else checked_phases(phases)
    pairs = len(angles) if angles is not None and angles.ndim == 2 else None
    if iterations is None:
        iterations = _default_iterations(mask, start) if pairs is None else pairs
    if not is_traced(iterations):
        iterations = np.int32(checks.integer("iterations", iterations, 0, checks.INT32_MAX))
        if pairs not in (None, iterations):
            raise InputError(f"phases has {pairs} pairs, but iterations is {iterations}")
    return iterations, angles


def _default_iterations(marked: Any, initial: Any) -> Any:
    """⌊π/(4θ)⌋, where sin²θ is the marked weight of the start state; 0 if that weight is 0."""
    xp: Any = jnp if is_traced((marked, initial)) else np
    if initial is None:
        weight = xp.count_nonzero(marked) / marked.size
    else:
        weight = xp.sum(xp.where(marked, xp.abs(initial) ** 2, 0))
    theta = xp.arcsin(xp.sqrt(xp.where(weight > 0, xp.minimum(weight, 1), 1)))  # π/2 gives 0
    # At a weight of ½ the quotient is exactly 1, and must not be rounded to just below it.
    nudge = 1 + 4 * float(np.finfo(theta.dtype).eps)
    best = xp.floor(nudge * np.pi / (4 * theta))
    return best.astype(jnp.int32) if is_traced(best) else int(best)


def _require_memory(
    size: int, initial: ArrayLike | None, phases: ArrayLike | None, dtype: DTypeLike | None
) -> None:
    itemsize = 8 if dtype is None else amplitude_dtype(dtype).itemsize
    itemsize *= 1 if phases is None and initial is None else 2  # these may make it complex
    copies = 2 if initial is None else 4
    way_out = "use dtype=float32, or search with the subspace engine, which holds no state"
    for require in (memory.require, devices.require_memory):  # the result is copied to the host
        require(
            size * (BYTES_BESIDE_AN_AMPLITUDE + copies * itemsize),
            f"a state of {size:,} amplitudes",
            way_out,
        )
