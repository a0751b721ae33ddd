"""The statevector engine: it holds all N amplitudes, and applies `grover`'s iterations to each."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.engines import grover, measurement
from qsim_dpc.quantum.engines.extent import Extent, Tile, Whole
from qsim_dpc.quantum.engines.interface import Advanced, Marking, Pace, Simulator
from qsim_dpc.quantum.engines.noise import Noise, Trajectory, check_size
from qsim_dpc.quantum.protocol import Request

BYTES_BESIDE_AN_AMPLITUDE = 5  # its mark, any padding, and a share of what compiling takes
_LARGEST_FOR_WIDE_SIGNS = 2**13  # above it, signs of one byte save more cache than they cost time


class Room(NamedTuple):
    """The state, and for tiles the diagonal of the oracle, which lasts until the mask changes."""

    turned: grover.Turned
    signs: Array | None


@dataclass(frozen=True, kw_only=True)
class Statevector(Simulator):
    """Holds all N amplitudes and applies every iteration to each of them.

    Attributes:
        dtype: `float32` or `float64`. `None` is float64, or in `qd.core` JAX's default float.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        noise: A `FaultyOracle` or `Dephasing`, in place of `fidelity`. Budgets are then those
            without noise, and results have no `failure_bound`.

    >>> import qsim_dpc as qd
    >>> qd.find_minimum([5, 3, 1, 2, 4], engine=Statevector(dtype="float32"), seed=0).index
    2
    """

    name: ClassVar[str] = "statevector"
    holds_state: ClassVar[bool] = True
    dtype: Any = None
    noise: Noise | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dtype is not None:
            object.__setattr__(self, "dtype", amplitude_dtype(self.dtype))
        if not isinstance(self.noise, Noise | None):
            raise InputError(
                f"noise must be a FaultyOracle or a Dephasing, got {checks.shown(self.noise)}"
            )
        if self.noise is not None and self.fidelity != 1:
            raise InputError("noise and fidelity are two models of noise; give only one")

    @property
    def known_fidelity(self) -> float | None:
        return None if self.noise is not None and self.noise.p > 0 else self.fidelity

    def padded_size(self, size: int) -> int:
        check_size(self.noise, size)
        return size

    def precision(self) -> np.dtype:
        return np.dtype(jax.dtypes.canonicalize_dtype(self._chosen_dtype()))

    def bytes_per_entry(self) -> int:
        return BYTES_BESIDE_AN_AMPLITUDE + self._chosen_dtype().itemsize

    def side_by_side(self, size: int) -> int:
        """64 trials on a small table in 64 bits, and otherwise one.

        Trials side by side share the overhead of a round, but each pays for the longest one.
        That is worth it only on small tables. It also changes how sums are rounded, which in
        float32 could now and then make an outcome depend on the size of the batch.
        """
        return 64 if size <= 256 and np.finfo(self._chosen_dtype()).bits == 64 else 1

    def room(self, extent: Extent, request: Request, pace: Pace) -> Room:
        dtype = grover.amplitude_type(request.initial, request.phases, self.precision())
        length, signs = extent.capacity, None
        if pace.in_ticks:
            length += -length % measurement.block_for(length)
        if extent.is_padded:
            is_small = length <= _LARGEST_FOR_WIDE_SIGNS
            signs = jnp.zeros(length, np.finfo(dtype).dtype if is_small else jnp.int8)
        return Room(grover.no_state(length, dtype), signs)

    def advance(
        self,
        key: Array,
        room: Room,
        applied: Array,
        extent: Extent,
        marking: Marking,
        request: Request,
        pace: Pace,
    ) -> Advanced:
        left = jnp.maximum(request.iterations, 0) - applied
        marked = Partial(lambda of: of(Tile(None, extent.size)), marking.of)
        if pace.in_ticks:
            round_ = self._round(key, marked if marking.is_cheap() else marked(), extent, request)
            count = spent = jnp.int32(pace.per_write)
            stored = grover.tick(
                round_, extent.size, room.turned.amplitudes, applied, pace.per_write
            )
            room = Room(room.turned._replace(amplitudes=stored), None)
        else:
            signs = None if room.signs is None else _oracle_diagonal(room.signs, extent, marking)
            round_ = self._round(key, marked() if signs is None else signs, extent, request)
            count = jnp.minimum(left, pace.most)
            spent = pace.per_write * grover.writes(count, pace.per_write)
            turned = grover.begin(round_, extent, room.turned, when=applied == 0)
            turned = grover.iterate(round_, extent, turned, applied, count, pace.per_write)
            room = Room(turned, signs)
        return Advanced(room, left <= count, applied + count, spent)

    def observe(
        self, key: Array, room: Room, extent: Extent, marking: Marking, request: Request
    ) -> Array:
        """The oracle changes no probability, so the turned state can be measured as it is."""
        return self.observe_state(key, room.turned.amplitudes, extent, request.iterations)

    def observe_state(self, key: Array, state: Array, extent: Extent, iterations: Array) -> Array:
        """The index measured on amplitudes that have had so many iterations."""
        ideal = extent.draw(jax.random.uniform(key, (2,)), state, measurement.probabilities)
        return measurement.with_noise(key, ideal, extent.size, iterations, self.fidelity)

    def prepare(self, size: int, initial: Array | None) -> Array:
        """The amplitudes of an open state before any iteration."""
        dtype = grover.amplitude_type(initial, None, self.precision())
        return jnp.full(size, Whole(size).amplitude if initial is None else initial, dtype)

    def iterate(
        self, key: Array, state: Array, marked: Array, request: Request, blocks: int
    ) -> Array:
        """An open state after the iterations of `request`, which reflect within each block.

        Nothing then passes between blocks. So each has a round of its own, about its normalised
        part of the start state, and all meet the same noise.
        """
        extent = Whole(state.size // blocks)
        precision = np.result_type(self.precision(), state.dtype)

        def in_block(state: Array, marked: Array, start: Array | None, first: Array) -> Array:
            if start is not None:
                norm = jnp.linalg.norm(start)
                start = start / jnp.where(norm > 0, norm, 1)
            round_ = self._round(key, marked, extent, request._replace(initial=start), precision)
            state = state.astype(round_.start.dtype)
            return grover.evolve_further(round_._replace(first_index=first), extent, state)

        if blocks == 1:
            return in_block(state, marked, request.initial, jnp.int32(0))
        vectors = state, marked, request.initial
        states, masks, starts = jax.tree.map(lambda vector: vector.reshape(blocks, -1), vectors)
        firsts = extent.size * jnp.arange(blocks, dtype=jnp.int32)
        return jax.vmap(in_block)(states, masks, starts, firsts).ravel()

    def _chosen_dtype(self) -> np.dtype:
        """`dtype`, or by default float64, before JAX's 64-bit flag can narrow it."""
        return np.dtype(float if self.dtype is None else self.dtype)

    def _round(
        self,
        key: Array,
        marked: Array | Partial,
        extent: Extent,
        request: Request,
        precision: np.dtype | None = None,
    ) -> grover.Round:
        """The operators of the requested round, with the noise that `key` draws for it."""
        _, iterations, _, phases, initial = request
        precision = self.precision() if precision is None else precision
        round_ = grover.round_of(marked, extent, iterations, initial, phases, precision)
        if self.noise is None:
            return round_
        return round_._replace(trajectory=Trajectory(self.noise, jax.random.fold_in(key, 2)))


def amplitude_dtype(dtype: Any) -> np.dtype:
    """`dtype` as one of the types that amplitudes can have."""
    names = ("float32", "float64", "complex64", "complex128")
    try:
        return np.dtype(checks.choice("dtype", np.dtype(dtype).name, names))
    except TypeError:
        raise InputError(f"dtype must be one of {', '.join(names)}; got {dtype!r}") from None


def _oracle_diagonal(stored: Array, extent: Extent, marking: Marking) -> Array:
    """−1 for the marked entries, 1 for the others, and 0 for the padding."""

    def of_tile(tile: Tile) -> Array:
        one = jnp.ones((), stored.dtype)
        return jnp.where(tile.indices() < extent.size, jnp.where(marking.of(tile), -one, one), 0)

    return extent.tabulate(of_tile, stored, marking.is_new)
