"""Rounds that belong to no trial: a state to look at, or the overlaps that a clock measures."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from qsim_dpc._base import compiling, devices, progress
from qsim_dpc._base.compiling import Tree
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum.drivers.device import calls
from qsim_dpc.quantum.drivers.device.plan import Plan
from qsim_dpc.quantum.engines import grover
from qsim_dpc.quantum.engines.extent import Extent
from qsim_dpc.quantum.engines.grover import Turned

_MOST_OVERLAPS_IN_A_CALL = 2**10


class LaneRounds(NamedTuple):
    """One round, or with a leading axis one for each lane.

    Attributes:
        oracle: The mask; or real numbers y, for the oracle diag(exp(2i·arctan y)).
        initial: The start state, if it is not the uniform one.
    """

    oracle: Any
    iterations: Any
    initial: Any = None
    phases: Any = None


class _KernelInput(NamedTuple):
    """What each kernel is given. `rounds` has the oracle's diagonal, where a mask will not do."""

    rounds: LaneRounds
    extent: Extent
    most_iterations: Array | np.int32


def amplitudes(rounds: LaneRounds, precision: np.dtype, plan: Plan) -> Numbers:
    """The state after one round."""
    with progress.task("Grover iterations", int(rounds.iterations)) as advance:
        run, turned, _ = _to_the_end(rounds, precision, plan, advance, logs=False)
    state = end(turned.amplitudes, run, precision, plan, on_one_core=plan.on_one_core)
    return np.array(np.asarray(state)[: len(rounds.oracle)])


def overlaps(
    rounds: LaneRounds, precision: np.dtype, plan: Plan, advance: progress.Advance
) -> Numbers:
    """⟨ψ|state⟩ after 0, 1, … iterations without phases, up to the longest round's last."""
    _, _, logs = _to_the_end(rounds, precision, plan, advance, logs=True)
    return np.concatenate([np.ones((*logs[0].shape[:-1], 1), logs[0].dtype), *logs], axis=-1)


def _to_the_end(
    rounds: LaneRounds, precision: np.dtype, plan: Plan, advance: progress.Advance, *, logs: bool
) -> tuple[_KernelInput, Turned, list[Numbers]]:
    """Apply all iterations. Give the run, its turned states, and with `logs` the overlaps."""
    size, longest = rounds.oracle.shape[-1], int(np.max(rounds.iterations))
    most, extent = plan.most_iterations(size), plan.extent(size)
    most = np.minimum(most, _MOST_OVERLAPS_IN_A_CALL) if logs else most
    run = jax.device_put(_KernelInput(_padded(rounds, extent), extent, most), plan.devices[0])
    options = {"on_one_core": plan.on_one_core}
    oracle, first = begin(run, precision, plan, **options)
    if oracle is not None:
        run = run._replace(rounds=run.rounds._replace(oracle=oracle))
    (turned, _), reports = calls.to_the_end(
        lambda carry: advance_states(carry, run, precision, plan, logs, **options), first, advance
    )
    if plan.per_write > 1 and plan.lanes == 1:
        devices.note_ticks(asked=longest, applied=longest + -longest % plan.per_write)
    counts = np.diff([0, *(report.done for report in reports)])
    return run, turned, [r.note[..., :k] for r, k in zip(reports, counts, strict=True) if logs]


def _padded(rounds: LaneRounds, extent: Extent) -> LaneRounds:
    if not extent.is_padded:
        return rounds
    oracle, initial = jax.tree.map(
        lambda array: compiling.padded(array, extent.capacity), (rounds.oracle, rounds.initial)
    )
    phases = rounds.phases
    if phases is not None and phases.ndim == 2:
        phases = compiling.padded(phases, compiling.capacity_for(len(phases), 2**10), axis=0)
    return LaneRounds(oracle, rounds.iterations, initial, phases)


@compiling.compiled("precision", "plan")
def begin(
    run: _KernelInput, precision: np.dtype, plan: Plan
) -> tuple[Array | None, tuple[Turned, Array]]:
    """The oracle's diagonal, if a mask will not do; and the states before any iteration."""

    def begin_one(rounds: LaneRounds, extent: Extent) -> tuple[Array | None, Turned]:
        diagonal = _diagonal(rounds.oracle, extent, precision)
        rounds = rounds if diagonal is None else rounds._replace(oracle=diagonal)
        round_ = _round(rounds, extent, precision)
        room = grover.no_state(extent.capacity, round_.start.dtype)
        return diagonal, grover.begin(round_, extent, room)

    diagonal, turned = _as_planned(begin_one, plan, (0, None))(run.rounds, run.extent)
    return diagonal, (turned, jnp.int32(0))


@compiling.compiled("precision", "plan", "logs", donated="carry")
def advance_states(
    carry: tuple[Turned, Array], run: _KernelInput, precision: np.dtype, plan: Plan, logs: bool
) -> tuple[tuple[Turned, Array], calls.ProgressReport]:
    """The next iterations. With `logs`, the report notes the overlap that each of them used.

    A reflection about ψ keeps the overlap with ψ, so the k-th is ⟨ψ|state⟩ after k iterations.
    Lanes count together, or a GPU would write their logs one after another.
    """
    turned, first = carry
    left = run.rounds.iterations.max() - first
    count, per_write = jnp.minimum(left, run.most_iterations), plan.per_write

    def advance_one(
        turned: Turned, rounds: LaneRounds, extent: Extent, first: Array, count: Array
    ) -> tuple[Turned, Array | None]:
        round_ = _round(rounds, extent, precision)
        if not logs:
            return grover.iterate(round_, extent, turned, first, count, per_write), None

        def next_write(write: Array, carry: tuple[Turned, Array]) -> tuple[Turned, Array]:
            number = write * per_write + first
            turned, used = grover.write_once(round_, extent, carry[0], number, per_write)
            return turned, lax.dynamic_update_index_in_dim(carry[1], used, write, 0)

        log = jnp.zeros((_MOST_OVERLAPS_IN_A_CALL // per_write, per_write), turned.overlap.dtype)
        writes = grover.writes(count, per_write)
        turned, log = lax.fori_loop(jnp.int32(0), writes, next_write, (turned, log))
        return turned, log.reshape(-1)

    every = _as_planned(advance_one, plan, (0, 0, None, None, None))
    turned, log = every(turned, run.rounds, run.extent, first, count)
    return (turned, first + count), calls.ProgressReport(count < left, first + count, log)


@compiling.compiled("precision", "plan", donated="turned")
def end(turned: Array, run: _KernelInput, precision: np.dtype, plan: Plan) -> Array:
    """The amplitudes of a single state whose round is over."""

    def end_one(turned: Array, rounds: LaneRounds, extent: Extent) -> Array:
        return grover.end(_round(rounds, extent, precision), extent, turned)

    return _as_planned(end_one, plan, ())(turned, run.rounds, run.extent)


def _diagonal(oracle: Array, extent: Extent, precision: np.dtype) -> Array | None:
    """The oracle's diagonal, with zeros for the padding; or `None` if the mask itself will do."""
    if oracle.dtype != bool:
        diagonal = ((1 + 1j * oracle) ** 2 / (1 + oracle * oracle)).astype(precision)
    elif extent.is_padded:
        diagonal = jnp.where(oracle, jnp.int8(-1), jnp.int8(1))
    else:
        return None
    return jnp.where(lax.iota(jnp.int32, oracle.size) < extent.size, diagonal, 0)


def _round(rounds: LaneRounds, extent: Extent, precision: np.dtype) -> grover.Round:
    oracle, iterations, initial, phases = rounds
    return grover.round_of(oracle, extent, iterations, initial, phases, precision)


def _as_planned(
    function: Callable[..., Tree], plan: Plan, axes: tuple[int | None, ...]
) -> Callable[..., Tree]:
    """`function`, mapped over lanes along `axes` or compiled as one function, as planned."""
    if plan.lanes > 1:
        return jax.vmap(function, axes)
    return compiling.one_function(function) if plan.one_function else function
