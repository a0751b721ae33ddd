"""Engines: each prepares a state, applies one round's iterations, and measures an index.

An engine never touches the ledger, so no two engines can disagree about cost.
"""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from numpy.typing import NDArray

from qsim_dpc._base import checks, devices, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum import grover, measurement, plane
from qsim_dpc.quantum.protocol import Request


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
        state = grover.evolve(requested_round(self, marked, marked.size, request))
        return measure_state(self, key, state, request)

    def overlaps(self, marked: Array, initial: Array | None, count: int) -> Array:
        """⟨ψ|Qᵈ|ψ⟩ for d below `count`, where Q is one iteration."""
        round_ = requested_round(
            self, marked, marked.size, Request(None, count - 1, -1, None, initial)
        )
        later = grover.iterate_and_log(round_, grover.begin(round_), 0, count - 1, 1, count)[1]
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


@dataclass(frozen=True, kw_only=True)
class Subspace:
    """Samples the distribution of `Statevector` from a closed form, and holds no amplitudes.

    The state never leaves the plane spanned by the marked and the unmarked part of the start state
    (Boyer, Brassard, Høyer and Tapp, quant-ph/9605034). So a round takes one look at the mask,
    however many iterations it has. `fidelity` is as for `Statevector`.
    """

    name: ClassVar[str] = "subspace"
    fidelity: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "fidelity", checks.fidelity(self.fidelity))

    def measure(self, key: Array, marked: Array, request: Request) -> Array:
        """The index measured after the requested round."""
        uniforms = jax.random.uniform(key, (3,))
        ideal = (plane.measure_from_uniform if request.initial is None else plane.measure)(
            uniforms, marked, request
        )
        return _with_noise(key, ideal, marked.size, request, self.fidelity)

    def overlaps(self, marked: Array, initial: Array | None, count: int) -> Array:
        """⟨ψ|Qᵈ|ψ⟩ for d below `count`, where Q is one iteration."""
        weights = jnp.ones(()) if initial is None else jnp.abs(initial) ** 2
        return jnp.cos(2 * jnp.arange(count) * plane.angle(*plane.sides(marked, weights)))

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
PRECISIONS = ("float64", "float32")

Simulator = Statevector | Subspace
Engine = Simulator | HostEngine
ENGINES: dict[str, Simulator] = {engine.name: engine for engine in (Statevector(), Subspace())}


def resolve_engine(engine: object) -> Engine:
    """The engine with this name, or the given object."""
    return engine if isinstance(engine, HostEngine) else resolve_simulator(engine)


def resolve_simulator(engine: object) -> Simulator:
    """The same, for callers that have to trace the engine."""
    if isinstance(engine, Simulator):
        return engine
    return ENGINES[checks.choice("engine", engine, ENGINES)]


def named_simulator(name: object, precision: object = None) -> Simulator:
    """The engine with this name, with amplitudes of that precision if one is given."""
    engine = ENGINES[checks.choice("engine", name, ENGINES)]
    if precision is None:
        return engine
    dtype = checks.choice("precision", precision, PRECISIONS)
    if isinstance(engine, Subspace) and dtype == "float32":
        raise InputError("precision float32 is for the statevector engine; subspace holds no state")
    return Statevector(dtype=dtype) if dtype == "float32" else engine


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


def fidelity_of(engine: Engine) -> float | None:
    """That of one iteration, or `None` for a backend's noise, which is not known."""
    if isinstance(engine, Simulator):
        return engine.fidelity
    return 1.0 if engine.noiseless else None


def require_memory(
    engine: Engine, size: int, table_bytes: int, *, with_phases: bool = False
) -> None:
    """Refuse a simulation that cannot fit. `table_bytes` is for tables yet to be made."""
    if isinstance(engine, Simulator):
        way_out = "use a smaller table"
        if isinstance(engine, Statevector):
            way_out = "the subspace engine (--engine subspace) holds no state, or " + way_out
        needed = size * engine.bytes_per_entry() * (2 if with_phases else 1) + table_bytes
        what = f"the {engine.name} engine on {size:,} entries"
        devices.require_memory(needed, what, way_out)
        memory.require(table_bytes, what, way_out)


def amplitude_dtype(dtype: Any) -> np.dtype[Any]:
    """`dtype` as one of the types that amplitudes can have."""
    names = ("float32", "float64", "complex64", "complex128")
    try:
        return np.dtype(checks.choice("dtype", np.dtype(dtype).name, names))
    except TypeError:
        raise InputError(f"dtype must be one of {', '.join(names)}; got {dtype!r}") from None


def precision_of(engine: Statevector) -> np.dtype[Any]:
    """The type of the amplitudes, under JAX's 64-bit flag as it is now."""
    return np.dtype(jax.dtypes.canonicalize_dtype(engine._precision()))


def requested_round(
    engine: Statevector, marked: Array | Partial, size: int, request: Request
) -> grover.Round:
    """The operators of the requested round."""
    return grover.round_of(
        marked, size, request.iterations, request.initial, request.phases, precision_of(engine)
    )


def measure_state(engine: Statevector, key: Array, state: Array, request: Request) -> Array:
    """The index measured on the state that the requested round has left."""
    ideal = measurement.draw(jax.random.uniform(key, (2,)), state, measurement.probabilities)
    return _with_noise(key, ideal, state.size, request, engine.fidelity)


def _with_noise(key: Array, ideal: Array, size: int, request: Request, fidelity: float) -> Array:
    if fidelity == 1:
        return ideal
    chance_key, index_key = jax.random.split(jax.random.fold_in(key, 1))
    intact = jax.random.uniform(chance_key) < fidelity ** request.iterations.astype(float)
    return jnp.where(intact, ideal, jax.random.randint(index_key, (), 0, size, jnp.int32))
