"""The statevector engine: Grover iterations on a full vector of amplitudes.

One iteration is (2|ψ⟩⟨ψ| − I)·O, where O flips the sign of the marked entries and ψ is the start
state. See Grover, quant-ph/9605043, and for any ψ, Brassard, Høyer, Mosca and Tapp,
quant-ph/0005055. With phases (φ, χ), O multiplies the marked entries by e^{iφ}, and 1 − e^{iχ}
stands in place of the 2.

Between iterations the state is kept *turned*, with the next iteration's O already applied. The
reflection of one iteration and the oracle of the next are then one pass over the amplitudes, and
the overlap with ψ that the next reflection needs is their sum. Everything here can be traced.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import Partial
from jax.typing import ArrayLike, DTypeLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.engines import measurement
from qsim_dpc.quantum.protocol import Request

_LARGEST_FOR_STORED_SIGNS = 2048


@dataclass(frozen=True, kw_only=True)
class Statevector:
    """Holds all N amplitudes and applies every iteration to each of them.

    Attributes:
        dtype: `float32` or `float64`. `None` is float64, or in `qd.core` JAX's default float.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
    """

    name: ClassVar[str] = "statevector"
    dtype: Any = None
    fidelity: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "fidelity", checks.fidelity(self.fidelity))
        if self.dtype is not None:
            object.__setattr__(self, "dtype", amplitude_dtype(self.dtype))

    def _precision(self) -> Any:
        return float if self.dtype is None else self.dtype

    def measure(self, key: Array, marked: Array, request: Request) -> Array:
        """The index measured after the requested round."""
        state = evolve(requested_round(self, marked, marked.size, request))
        return measure_state(self, key, state, request)

    def overlaps(self, marked: Array, initial: Array | None, count: int) -> Array:
        """⟨ψ|Qᵈ|ψ⟩ for d below `count`, where Q is one iteration."""
        round_ = requested_round(
            self, marked, marked.size, Request(None, count - 1, -1, None, initial)
        )
        later = iterate_and_log(round_, begin(round_), 0, count - 1, 1, count)[1]
        return jnp.append(1, later[:-1])

    def bytes_per_entry(self) -> int:
        """Working memory: the mask, the state, and its probabilities."""
        return 1 + 2 * int(np.dtype(self._precision()).itemsize)

    def side_by_side(self, size: int) -> int:
        """How many trials to vectorise on a CPU.

        Trials side by side share the overhead of a round, but each pays for the longest one's
        iterations, which is worth it only on small tables. It also changes how sums are rounded,
        which in float32 could now and then make an outcome depend on the size of the batch.
        """
        return 64 if size <= 256 and np.finfo(self._precision()).bits == 64 else 1


class Turned(NamedTuple):
    """O|state⟩, and its overlap ⟨ψ|O|state⟩."""

    amplitudes: Array
    overlap: Array


class Iteration(NamedTuple):
    """The numbers that take one turned state to the next.

    Attributes:
        multiple: The reflection subtracts the turned state from this multiple of ψ.
        turn: The e^{iφ} of the oracle that follows, or `None` for a flip of the sign.
        wanted: False for an iteration past the end of its round, which changes nothing.
    """

    multiple: Array
    turn: Array | None
    wanted: Array


class Round(NamedTuple):
    """The operators of one round of `iterations` iterations.

    Attributes:
        marks: Gives the mask, or the signs ±1. As a `Partial` it can be evaluated within a pass.
        start: ψ. A scalar stands for the uniform state, which saves reading a second vector.
        phases: `None`, one pair (φ, χ), or a pair for each iteration.
    """

    marks: Callable[[], Array]
    start: Array
    phases: Array | None
    iterations: Array

    def oracle(self, state: Array, turn: Array | None) -> Array:
        """O|state⟩."""
        marked = self.marks()
        if marked.dtype != bool:
            return marked * state
        return jnp.where(marked, -state if turn is None else turn * state, state)

    def overlap(self, state: Array) -> Array:
        """⟨ψ|state⟩, as a sum over all amplitudes."""
        if self.start.ndim == 0:
            return jnp.sum(state) * self.start
        return jnp.sum(jnp.conj(self.start) * state)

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
        return Iteration(multiple, self.turn(number + 1), number < self.iterations)

    def apply(self, iteration: Iteration, turned: Array) -> Array:
        """The reflection about ψ, and the next iteration's oracle."""
        return self.oracle(iteration.multiple * self.start - turned, iteration.turn)

    def _phase(self, number: ArrayLike, which: int) -> Array:
        phases = jnp.asarray(self.phases)
        return phases[which] if phases.ndim == 1 else phases.at[number, which].get(mode="clip")


def precision_of(engine: Statevector) -> np.dtype:
    """The type of the amplitudes, under JAX's 64-bit flag as it is now."""
    return np.dtype(jax.dtypes.canonicalize_dtype(engine._precision()))


def amplitude_dtype(dtype: Any) -> np.dtype:
    """`dtype` as one of the types that amplitudes can have."""
    names = ("float32", "float64", "complex64", "complex128")
    try:
        return np.dtype(checks.choice("dtype", np.dtype(dtype).name, names))
    except TypeError:
        raise InputError(f"dtype must be one of {', '.join(names)}; got {dtype!r}") from None


def requested_round(
    engine: Statevector, marked: Array | Partial, size: int, request: Request
) -> Round:
    """The operators of the requested round."""
    return round_of(
        marked, size, request.iterations, request.initial, request.phases, precision_of(engine)
    )


def measure_state(engine: Statevector, key: Array, state: Array, request: Request) -> Array:
    """The index measured on the state that the requested round has left."""
    ideal = measurement.draw(jax.random.uniform(key, (2,)), state, measurement.probabilities)
    return measurement.with_noise(key, ideal, state.size, request.iterations, engine.fidelity)


def round_of(
    marked: Array | Partial,
    size: int,
    iterations: ArrayLike,
    initial: Array | None,
    phases: Array | None,
    dtype: DTypeLike,
) -> Round:
    """The round from `initial`, or else from the uniform state, in the precision of `dtype`.

    The amplitudes stay real unless phases or the start state make them complex.
    """
    is_complex = phases is not None or jnp.iscomplexobj(initial)
    start = jnp.asarray(
        size**-0.5 if initial is None else initial,
        jnp.result_type(dtype, jnp.complex64) if is_complex else dtype,
    )
    if not isinstance(marked, Partial):
        if phases is None and size <= _LARGEST_FOR_STORED_SIGNS:
            # Signs take fewer instructions than a mask, but more room in the cache.
            marked = lax.optimization_barrier(jnp.where(marked, -1, 1).astype(start.real.dtype))
        marked = Partial(jnp.asarray, marked)
    if phases is not None and phases.size == 0:
        phases = jnp.zeros(2)  # no iteration will use them, but an empty array has no entry 0
    return Round(marked, start, phases, jnp.asarray(iterations, jnp.int32))


def evolve(round_: Round, per_write: int = 1) -> Array:
    """The amplitudes after all iterations of the round."""
    return amplitudes(round_, iterate(round_, begin(round_), 0, round_.iterations, per_write))


def begin(round_: Round) -> Turned:
    """The turned state before the first iteration."""
    turned = round_.oracle(round_.start, round_.turn(0))
    return Turned(turned, round_.overlap(turned))


def amplitudes(round_: Round, last: Turned) -> Array:
    """The state at the end of the round. The last flip belonged to no iteration, and is undone."""
    return round_.oracle(last.amplitudes, None) if round_.phases is None else last.amplitudes


def iterate(
    round_: Round, turned: Turned, first: ArrayLike, count: ArrayLike, per_write: int
) -> Turned:
    """Apply `count` iterations from number `first` on, and write the state every `per_write`.

    `count` is a multiple of `per_write`, unless the round ends with these iterations.
    """

    def next_write(write: Array, turned: Turned) -> Turned:
        return write_once(round_, turned, write * per_write + first, per_write)[0]

    result: Turned = lax.fori_loop(jnp.int32(0), writes(count, per_write), next_write, turned)
    return result


def iterate_and_log(
    round_: Round, turned: Turned, first: ArrayLike, count: ArrayLike, per_write: int, room: int
) -> tuple[Turned, Array]:
    """As `iterate`, with the overlap that each iteration used, in an array of length `room`.

    A reflection about ψ keeps the overlap with ψ, so entry k is ⟨ψ|state⟩ after k + 1 iterations.
    """

    def next_write(write: Array, carry: tuple[Turned, Array]) -> tuple[Turned, Array]:
        turned, used = write_once(round_, carry[0], write * per_write + first, per_write)
        return turned, carry[1].at[write].set(used)

    log = jnp.zeros((room // per_write, per_write), turned.overlap.dtype)
    turned, log = lax.fori_loop(jnp.int32(0), writes(count, per_write), next_write, (turned, log))
    return turned, log.reshape(-1)


def writes(count: ArrayLike, per_write: int) -> Array:
    """How often `count` iterations write the state."""
    return -(-jnp.asarray(count, jnp.int32) // per_write)


def write_once(round_: Round, turned: Turned, first: Array, count: int) -> tuple[Turned, Array]:
    """The state after `count` more iterations, and the overlap that each of them used."""
    if count == 1:
        state = round_.apply(round_.iteration(first, turned.overlap), turned.amplitudes)
        return Turned(state, round_.overlap(state)), turned.overlap[None]
    iterations: list[Iteration] = []
    overlaps = [turned.overlap]
    for offset in range(count):
        iterations.append(round_.iteration(first + offset, overlaps[-1]))
        state, overlap = _one_pass(round_, turned.amplitudes, False, iterations)
        overlaps.append(overlap)
    return Turned(state, overlap), jnp.stack(overlaps[:-1])


def tick(round_: Round, stored: Array, first: Array, count: int) -> Array:
    """The turned amplitudes after up to `count` iterations from number `first` on.

    It has no branch and no loop, so that lanes at different places in their rounds can share it.
    A lane with `first` = 0 begins a new round, and ignores the amplitudes that were stored.
    """
    iterations: list[Iteration] = []
    for offset in range(count):
        overlap = _one_pass(round_, stored, first == 0, iterations).overlap
        iterations.append(round_.iteration(first + offset, overlap))
    return _one_pass(round_, stored, first == 0, iterations).amplitudes


def _one_pass(
    round_: Round, stored: Array, begins: Array | bool, iterations: Sequence[Iteration]
) -> Turned:
    """Read the stored state once, apply `iterations` to each amplitude in registers, and sum.

    Iteration k needs the sum after iteration k − 1, so k iterations take k passes. But only the
    last pass has to write. Without the barrier, XLA would store each state to share it.
    """
    round_, stored, first_turn, iterations = lax.optimization_barrier(
        (round_, stored, round_.turn(0), iterations)
    )
    state = jnp.where(begins, round_.oracle(round_.start, first_turn), stored)
    for iteration in iterations:
        state = jnp.where(iteration.wanted, round_.apply(iteration, state), state)
    return Turned(state, round_.overlap(state))
