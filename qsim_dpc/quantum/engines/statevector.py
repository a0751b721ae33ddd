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
from qsim_dpc.quantum.engines.extent import Extent, Tile
from qsim_dpc.quantum.engines.interface import Advanced, Marking, Pace, Simulator
from qsim_dpc.quantum.protocol import Request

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

    >>> import qsim_dpc as qd
    >>> qd.find_minimum([5, 3, 1, 2, 4], engine=Statevector(dtype="float32"), seed=0).index
    2
    """

    name: ClassVar[str] = "statevector"
    holds_state: ClassVar[bool] = True
    dtype: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dtype is not None:
            object.__setattr__(self, "dtype", amplitude_dtype(self.dtype))

    def precision(self) -> np.dtype:
        return np.dtype(jax.dtypes.canonicalize_dtype(self._chosen_dtype()))

    def bytes_per_entry(self) -> int:
        """The mask, the state, and its probabilities."""
        return 1 + 2 * self._chosen_dtype().itemsize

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
            round_ = self._round(marked if marking.is_cheap() else marked(), extent, request)
            count = spent = jnp.int32(pace.per_write)
            stored = grover.tick(
                round_, extent.size, room.turned.amplitudes, applied, pace.per_write
            )
            room = Room(room.turned._replace(amplitudes=stored), None)
        else:
            signs = None if room.signs is None else _oracle_diagonal(room.signs, extent, marking)
            round_ = self._round(marked() if signs is None else signs, extent, request)
            count = jnp.minimum(left, pace.most)
            spent = pace.per_write * grover.writes(count, pace.per_write)
            turned = grover.begin(round_, extent, room.turned, when=applied == 0)
            turned = grover.iterate(round_, extent, turned, applied, count, pace.per_write)
            room = Room(turned, signs)
        return Advanced(room, left <= count, applied + count, spent)

    def observe(
        self, key: Array, room: Room, extent: Extent, marking: Marking, request: Request
    ) -> Array:
        """Measure the turned state as it is, since the oracle changes no probability."""
        state = room.turned.amplitudes
        ideal = extent.draw(jax.random.uniform(key, (2,)), state, measurement.probabilities)
        return measurement.with_noise(key, ideal, extent.size, request.iterations, self.fidelity)

    def _chosen_dtype(self) -> np.dtype:
        """`dtype`, or by default float64, before JAX's 64-bit flag can narrow it."""
        return np.dtype(float if self.dtype is None else self.dtype)

    def _round(self, marked: Array | Partial, extent: Extent, request: Request) -> grover.Round:
        return grover.round_of(
            marked, extent, request.iterations, request.initial, request.phases, self.precision()
        )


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
