"""Grover iterations on a full vector of amplitudes.

One iteration is (2|ψ⟩⟨ψ| − I)·O, where O flips the sign of the marked entries and ψ is the start
state. See Grover, quant-ph/9605043, and for any ψ, Brassard, Høyer, Mosca and Tapp,
quant-ph/0005055. With phases (φ, χ), O multiplies the marked entries by e^{iφ}, and 1 − e^{iχ}
stands in place of the 2.

Between iterations the state is kept *turned*, with the next iteration's O already applied. The
reflection of one iteration and the oracle of the next are then one pass over the amplitudes, and
the overlap with ψ that the next reflection needs is their sum. Everything here can be traced.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import Partial
from jax.typing import ArrayLike, DTypeLike

from qsim_dpc.quantum.engines.extent import Extent, Tile
from qsim_dpc.quantum.engines.noise import Trajectory

_LARGEST_FOR_STORED_SIGNS = 2048


class Turned(NamedTuple):
    """O|state⟩, and its overlap ⟨ψ|O|state⟩."""

    amplitudes: Array
    overlap: Array


class Iteration(NamedTuple):
    """The numbers that take one turned state to the next.

    Attributes:
        multiple: The reflection subtracts the turned state from this multiple of ψ. For the
            uniform ψ, it is the one amplitude of that multiple.
        turn: The e^{iφ} of the oracle that follows, or `None` for a flip of the sign.
        wanted: False for an iteration past the end of its round, which changes nothing.
        error: The noise that comes with the oracle that follows, or `None` if there is no noise.
    """

    multiple: Array
    turn: Array | None
    wanted: Array
    error: Array | None


class Round(NamedTuple):
    """The operators of one round of `iterations` iterations.

    Attributes:
        marks: Gives the mask, or the diagonal of O, with −1 where it is marked and 0 for padding.
            As a `Partial` it can be evaluated within a pass.
        start: ψ. A scalar stands for the uniform state, which saves reading a second vector.
        phases: `None`, one pair (φ, χ), or a pair for each iteration.
        trajectory: The noise that this round meets, if there is any.
        errors: The errors of a few iterations that were drawn ahead, and the number of the first.
        first_index: The index of the first amplitude, where these are only some of the state's.
    """

    marks: Callable[[], Array]
    start: Array
    phases: Array | None
    iterations: Array
    trajectory: Trajectory | None = None
    errors: tuple[Array, Array] | None = None
    first_index: Array | int = 0

    def on(self, tile: Tile) -> "Round":
        """This round, restricted to the amplitudes of one tile."""
        within = self._replace(marks=lambda: tile.of(self.marks()), start=tile.of(self.start))
        return within if tile.first is None else within._replace(first_index=tile.first)

    def oracle(self, state: Array, turn: Array | None, error: Array | None = None) -> Array:
        """O|state⟩, and then the noise of this `error`."""
        turned = self._ideal_oracle(state, turn)
        if self.trajectory is None or error is None:
            return turned
        marked = self.marks()
        before = state if marked.dtype == bool else jnp.where(marked == 0, 0, state)  # 0 pads
        return self.trajectory.disturbed(error, before, turned, self.first_index)

    def error(self, number: ArrayLike) -> Array | None:
        """The error of iteration `number`. After the last iteration there is none."""
        if self.trajectory is None:
            return None
        if self.errors is not None:
            errors, first = self.errors
            return errors.at[number - first].get(mode="clip", wrap_negative_indices=False)
        return jnp.where(self.iterations > number, self.trajectory.error(jnp.int32(number)), 0)

    def with_errors_drawn(self, first: Array, count: int) -> "Round":
        """This round, with the errors that `count` iterations need drawn in one kernel."""
        if self.trajectory is None:
            return self
        errors = jax.vmap(self.error)(first + lax.iota(jnp.int32, count + 1))
        return self._replace(errors=(lax.optimization_barrier(errors), first))

    def _ideal_oracle(self, state: Array, turn: Array | None) -> Array:
        """O|state⟩, where O multiplies the marked amplitudes by `turn`, or else by −1."""
        marked = self.marks()
        if marked.dtype == bool:
            return jnp.where(marked, -state if turn is None else turn * state, state)
        if turn is None:
            return marked * state
        return jnp.where(marked < 0, turn * state, jnp.where(marked > 0, state, 0))

    def overlap(self, state: Array, total: Callable[[Array], Array] = jnp.sum) -> Array:
        """⟨ψ|state⟩, as a sum over all amplitudes."""
        if self.start.ndim == 0:
            return total(state) * self.start
        return total(jnp.conj(self.start) * state)

    def turn(self, number: ArrayLike) -> Array | None:
        """The e^{iφ} of iteration `number`. After the last iteration there is no oracle."""
        if self.phases is None:
            return None
        turn = jnp.exp(1j * self._phase(number, 0)).astype(self.start.dtype)
        return jnp.where(self.iterations > number, turn, 1)

    def iteration(self, number: Array, overlap: Array) -> Iteration:
        """Iteration `number`, from 0, for a turned state with this overlap."""
        factor = 2 if self.phases is None else 1 - jnp.exp(1j * self._phase(number, 1))
        multiple = (factor * overlap).astype(self.start.dtype)
        multiple = multiple if self.start.ndim else multiple * self.start
        wanted = number < self.iterations
        return Iteration(multiple, self.turn(number + 1), wanted, self.error(number + 1))

    def apply(self, iteration: Iteration, turned: Array) -> Array:
        """The reflection about ψ, and the next iteration's oracle."""
        mirror = iteration.multiple * self.start if self.start.ndim else iteration.multiple
        return self.oracle(mirror - turned, iteration.turn, iteration.error)

    def _phase(self, number: ArrayLike, which: int) -> Array:
        """φ of iteration `number` if `which` is 0, and χ if it is 1."""
        phases = jnp.asarray(self.phases)
        return phases[which] if phases.ndim == 1 else phases.at[number, which].get(mode="clip")


def amplitude_type(initial: Array | None, phases: Array | None, precision: DTypeLike) -> DTypeLike:
    """The amplitudes stay real, unless phases or the start state make them complex."""
    is_complex = phases is not None or jnp.iscomplexobj(initial)
    return jnp.result_type(precision, jnp.complex64) if is_complex else precision


def round_of(
    marked: Array | Partial,
    extent: Extent,
    iterations: ArrayLike,
    initial: Array | None,
    phases: Array | None,
    precision: DTypeLike,
) -> Round:
    """The round from `initial`, or else from the uniform state."""
    dtype = amplitude_type(initial, phases, precision)
    start = jnp.asarray(extent.amplitude if initial is None else initial, dtype)
    if not isinstance(marked, Partial):
        if marked.dtype == bool and phases is None and marked.size <= _LARGEST_FOR_STORED_SIGNS:
            # Signs take fewer instructions than a mask, but more room in the cache.
            marked = lax.optimization_barrier(jnp.where(marked, -1, 1).astype(start.real.dtype))
        marked = Partial(jnp.asarray, marked)
    if phases is not None and phases.size == 0:
        phases = jnp.zeros(2)  # no iteration will use them, but an empty array has no entry 0
    return Round(marked, start, phases, jnp.asarray(iterations, jnp.int32))


def no_state(length: int, dtype: DTypeLike) -> Turned:
    """Room for a state."""
    return Turned(jnp.zeros(length, dtype), jnp.zeros((), dtype))


def evolve(round_: Round, extent: Extent) -> Array:
    """The amplitudes after all iterations of the round."""
    first = begin(round_, extent, no_state(extent.capacity, round_.start.dtype))
    return end(round_, extent, iterate(round_, extent, first, 0, round_.iterations, 1).amplitudes)


def evolve_further(round_: Round, extent: Extent, state: Array) -> Array:
    """The amplitudes after all iterations of the round, from `state` in place of ψ."""
    turned = round_.oracle(state, round_.turn(0), round_.error(0))
    first = Turned(turned, round_.overlap(turned))
    return end(round_, extent, iterate(round_, extent, first, 0, round_.iterations, 1).amplitudes)


def begin(round_: Round, extent: Extent, room: Turned, when: Array | None = None) -> Turned:
    """The turned state before the first iteration. Unless `when` holds, `room` stays as it is."""
    turn, error = round_.turn(0), round_.error(0)

    def first(tile: Tile, _: Array) -> Array:
        return round_.on(tile).oracle(tile.of(round_.start), turn, error)

    return Turned(*extent.rewrite(room.amplitudes, first, _overlap(round_), when, room.overlap))


def end(round_: Round, extent: Extent, last: Array) -> Array:
    """The state at the end of the round. The last flip belonged to no iteration, and is undone."""

    def undone(tile: Tile, turned: Array) -> Array:
        return round_.on(tile).oracle(turned, None)

    if round_.phases is not None:
        return last
    return extent.rewrite(last, undone, _overlap(round_))[0]


def iterate(
    round_: Round,
    extent: Extent,
    turned: Turned,
    first: ArrayLike,
    count: ArrayLike,
    per_write: int,
) -> Turned:
    """Apply `count` iterations from number `first` on, and write the state every `per_write`.

    `count` is a multiple of `per_write`, unless the round ends with these iterations.
    """

    def next_write(write: Array, turned: Turned) -> Turned:
        return write_once(round_, extent, turned, write * per_write + first, per_write)[0]

    result: Turned = lax.fori_loop(jnp.int32(0), writes(count, per_write), next_write, turned)
    return result


def writes(count: ArrayLike, per_write: int) -> Array:
    """How often `count` iterations write the state."""
    count = jnp.asarray(count, jnp.int32)
    return count if per_write == 1 else -(-count // per_write)


def write_once(
    round_: Round, extent: Extent, turned: Turned, first: Array, count: int
) -> tuple[Turned, Array]:
    """The state after `count` more iterations, and the overlap that each of them used."""
    if count == 1:
        iteration = round_.iteration(first, turned.overlap)

        def reflected(tile: Tile, amplitudes: Array) -> Array:
            return round_.on(tile).apply(iteration, amplitudes)

        after = extent.rewrite(turned.amplitudes, reflected, _overlap(round_))
        return Turned(*after), turned.overlap[None]
    round_ = round_.with_errors_drawn(first, count)
    # The barrier makes one kernel of these comparisons, and not one of each.
    wanted = lax.optimization_barrier(first + lax.iota(jnp.int32, count) < round_.iterations)
    iterations: list[Iteration] = []
    overlaps = [turned.overlap]
    for offset in range(count):
        iteration = round_.iteration(first + offset, overlaps[-1])
        iterations.append(iteration._replace(wanted=wanted[offset]))
        state, overlap = _one_pass(round_, extent.size, turned.amplitudes, False, iterations)
        overlaps.append(overlap)
    return Turned(state, overlap), jnp.stack(overlaps[:-1])


def tick(round_: Round, size: int, stored: Array, first: Array, count: int) -> Array:
    """The turned amplitudes after up to `count` iterations from number `first` on.

    It has no branch and no loop, so that lanes at different places in their rounds can share it.
    A lane with `first` = 0 begins a new round, and ignores the amplitudes that were stored.
    Zeros after entry `size` fill a measurement's last block, so that it needs no pass to pad them.
    """
    if zeros := stored.size - size:
        marks = Partial(lambda marks: jnp.pad(marks(), (0, zeros)), round_.marks)
        start = jnp.pad(round_.start, (0, zeros)) if round_.start.ndim else round_.start
        round_ = round_._replace(marks=marks, start=start)
    round_ = round_.with_errors_drawn(first, count)
    iterations: list[Iteration] = []
    for offset in range(count):
        overlap = _one_pass(round_, size, stored, first == 0, iterations).overlap
        iterations.append(round_.iteration(first + offset, overlap))
    return _one_pass(round_, size, stored, first == 0, iterations).amplitudes


def _one_pass(
    round_: Round, size: int, stored: Array, begins: Array | bool, iterations: Sequence[Iteration]
) -> Turned:
    """Read the stored state once, apply `iterations` to each amplitude in registers, and sum.

    Iteration k needs the sum after iteration k − 1, so k iterations take k passes. But only the
    last pass has to write. Without the barrier, XLA would store each state to share it. Only the
    vectors and the newest sum go through it, since each scalar that does costs a GPU a launch.
    """
    vectors = round_.marks, round_.start if round_.start.ndim else None, stored
    newest = [iteration.multiple for iteration in iterations[-1:]]
    (marks, start, stored), _ = lax.optimization_barrier((vectors, newest))
    round_ = round_._replace(marks=marks, start=round_.start if start is None else start)
    fresh = round_.oracle(round_.start, round_.turn(0), round_.error(0))
    state = jnp.where(begins, fresh, stored)
    for iteration in iterations:
        state = jnp.where(iteration.wanted, round_.apply(iteration, state), state)
    if size < state.size:
        state = jnp.where(lax.iota(jnp.int32, state.size) < size, state, 0)
    return Turned(state, round_.overlap(state))


def _overlap(round_: Round) -> Callable[[Tile, Array], Array]:
    """The function that gives one tile's part of ⟨ψ|state⟩."""
    return lambda tile, amplitudes: round_.on(tile).overlap(amplitudes, tile.sum)
