"""Engines: each prepares a state, applies one round's iterations, and measures an index.

An engine never touches the ledger, so no two engines can disagree about cost.
"""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from qsim_dpc._base import checks, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum import grover, measurement
from qsim_dpc.quantum.protocol import Request


@dataclass(frozen=True, kw_only=True)
class Statevector:
    """Holds all N amplitudes and applies every iteration to each of them.

    Attributes:
        dtype: `float32` or `float64`. `None` is float64, or in `qd.core` JAX's default float.
    """

    name: ClassVar[str] = "statevector"
    dtype: Any = None

    def __post_init__(self) -> None:
        if self.dtype is not None:
            object.__setattr__(self, "dtype", amplitude_dtype(self.dtype))

    def _precision(self) -> Any:
        return float if self.dtype is None else self.dtype

    def measure(self, key: Array, marked: Array, request: Request) -> Array:
        """The index measured after the requested round."""
        dtype = jax.dtypes.canonicalize_dtype(self._precision())
        state = grover.evolve(marked, request.iterations, request.initial, request.phases, dtype)
        return measurement.draw(jax.random.uniform(key, (2,)), jnp.real(state * jnp.conj(state)))

    def bytes_per_entry(self) -> int:
        """Working memory: the mask, the state, and its probabilities."""
        return 1 + 2 * int(np.dtype(self._precision()).itemsize)

    def side_by_side(self, size: int) -> int:
        """How many trials to vectorise.

        Trials side by side share the overhead of a round, but each pays for the longest one's
        iterations, which is worth it only on small tables. It also changes how sums are rounded,
        which in float32 could now and then make an outcome depend on the size of the batch.
        """
        return 64 if size <= 256 and np.finfo(self._precision()).bits == 64 else 1


@dataclass(frozen=True, kw_only=True)
class Subspace:
    """Samples the distribution of `Statevector` from a closed form, and holds no amplitudes.

    The state never leaves the plane spanned by the marked and the unmarked part of the start state
    (Boyer, Brassard, Høyer and Tapp, quant-ph/9605034). So a round takes one look at the mask,
    however many iterations it has.
    """

    name: ClassVar[str] = "subspace"

    def measure(self, key: Array, marked: Array, request: Request) -> Array:
        """The index measured after the requested round."""
        uniforms = jax.random.uniform(key, (3,))
        if request.initial is None:
            return _measure_from_uniform(uniforms, marked, request)
        weights = jnp.abs(request.initial) ** 2
        good, bad = (jnp.sum(jnp.where(side, weights, 0)) for side in (marked, ~marked))
        hit = uniforms[2] < hit_probability(good, bad, request)
        return measurement.draw(uniforms, jnp.where(marked == hit, weights, 0))

    def bytes_per_entry(self) -> int:
        """Working memory: the mask, in blocks, and as the integers that are summed."""
        return 6

    def side_by_side(self, size: int) -> int:
        """How many trials to vectorise. All rounds take equally long, so many while they fit."""
        return 64 if size <= 2**14 else 1


@runtime_checkable
class HostEngine(Protocol):
    """An engine outside JAX, such as a circuit backend. The host driver calls it from Python."""

    @property
    def name(self) -> str:
        """What results call this engine."""

    @property
    def noiseless(self) -> bool:
        """Whether it measures the ideal distribution, so that bounds on failure hold."""

    def padded_size(self, size: int) -> int:
        """How many indices can be measured on a table of `size` entries."""

    def call(self, seed: int | None, settings: str) -> AbstractContextManager[int]:
        """Enclose one call of an algorithm, and give its seed. A resumed call has one already."""

    def expect(self, marked: NDArray[np.bool_], iterations: range) -> None:
        """Hear of rounds that may come, likeliest mask first, so as to fetch their shots ahead."""

    def measure_rounds(
        self, marked: NDArray[np.bool_], requests: Request
    ) -> NDArray[np.integer[Any]]:
        """One measured index for each row of the arguments, each from a shot of its own."""


MOST_MASKS_EXPECTED = 16

Simulator = Statevector | Subspace
Engine = Simulator | HostEngine
_BY_NAME: dict[str, Simulator] = {engine.name: engine for engine in (Statevector(), Subspace())}


def resolve_engine(engine: object) -> Engine:
    """The engine with this name, or the given object."""
    return engine if isinstance(engine, HostEngine) else resolve_simulator(engine)


def resolve_simulator(engine: object) -> Simulator:
    """The same, for callers that have to trace the engine."""
    if isinstance(engine, Simulator):
        return engine
    return _BY_NAME[checks.choice("engine", engine, _BY_NAME)]


def measurable_size(engine: Engine, size: int) -> int:
    """The N that the cap √N and the budget must use. Only circuits pad a table."""
    return size if isinstance(engine, Simulator) else engine.padded_size(size)


def calling(
    engine: Engine, seed: int | None, name: str, **settings: object
) -> AbstractContextManager[int]:
    """Enclose one call on the engine, and give its seed. A journal keeps its name and settings."""
    if isinstance(engine, Simulator):
        return nullcontext(seeds.resolve_seed(seed))
    listed = ", ".join(f"{key}={value}" for key, value in settings.items() if value is not None)
    return engine.call(seed, f"{name}({listed})")


def bound_on(engine: Engine, failure_bound: float | None) -> float | None:
    """The bound, unless the engine has noise that no budget allows for."""
    return failure_bound if isinstance(engine, Simulator) or engine.noiseless else None


def require_memory(engine: Engine, size: int, table_bytes: int) -> None:
    """Refuse a simulation that cannot fit. `table_bytes` is for tables yet to be made."""
    if isinstance(engine, Simulator):
        way_out = "use a smaller table"
        if isinstance(engine, Statevector):
            way_out = "the subspace engine (--engine subspace) holds no state, or " + way_out
        needed = size * engine.bytes_per_entry() + table_bytes
        memory.require(needed, f"the {engine.name} engine on {size:,} entries", way_out)


def amplitude_dtype(dtype: Any) -> np.dtype[Any]:
    """`dtype` as one of the types that amplitudes can have."""
    names = ("float32", "float64", "complex64", "complex128")
    try:
        return np.dtype(checks.choice("dtype", np.dtype(dtype).name, names))
    except TypeError:
        raise InputError(f"dtype must be one of {', '.join(names)}; got {dtype!r}") from None


def hit_probability(good: Array, bad: Array, request: Request) -> Array:
    """The marked weight after a round, from the start state's marked and unmarked weights."""
    theta = jnp.arctan2(jnp.sqrt(good), jnp.sqrt(bad))
    if request.phases is None:
        probability = jnp.sin((2.0 * request.iterations + 1) * theta) ** 2
    else:
        plane = jnp.stack([jnp.sin(theta), jnp.cos(theta)])
        is_marked = jnp.array([True, False])
        state = grover.evolve(is_marked, request.iterations, plane, request.phases, theta.dtype)
        probability = jnp.abs(state[0]) ** 2
    # Rounding must not send the measurement to a side that has nothing on it.
    return jnp.where(bad > 0, probability, 1)


def _measure_from_uniform(uniforms: Array, marked: Array, request: Request) -> Array:
    """Decide between a hit and a miss, then draw uniformly among the entries of that kind."""
    blocks = measurement.in_blocks(marked)
    count, width = blocks.shape
    entries = jnp.minimum(marked.size - width * jnp.arange(count, dtype=jnp.int32), width)
    hits = blocks.sum(axis=1, dtype=jnp.int32)
    good, bad = (side.sum().astype(uniforms.dtype) for side in (hits, entries - hits))
    hit = uniforms[2] < hit_probability(good, bad, request)
    block = measurement.pick(uniforms[0], jnp.where(hit, hits, entries - hits))
    candidates = (blocks[block] == hit) & (lax.iota(jnp.int32, width) < entries[block])
    return block * width + measurement.pick(uniforms[1], candidates)
