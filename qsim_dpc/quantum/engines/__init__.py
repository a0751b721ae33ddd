"""Engines, which measure: finding one by its name, and what a call must ask of it first."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from qsim_dpc._base import checks, devices, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.engines.interface import HostEngine as HostEngine
from qsim_dpc.quantum.engines.interface import Simulator as Simulator
from qsim_dpc.quantum.engines.measurement import block_for
from qsim_dpc.quantum.engines.statevector import Statevector as Statevector
from qsim_dpc.quantum.engines.subspace import Subspace as Subspace
from qsim_dpc.quantum.protocol import Conditions

if TYPE_CHECKING:
    from typing_extensions import TypeIs

PRECISIONS = ("float64", "float32")

Engine = Simulator | HostEngine
ENGINES: dict[str, Simulator] = {engine.name: engine for engine in (Statevector(), Subspace())}


def is_simulator(engine: object) -> "TypeIs[Simulator]":
    """Whether JAX can trace the engine."""
    return isinstance(engine, Simulator)


def resolve_engine(engine: object) -> Engine:
    """The engine with this name, or the given object."""
    return engine if isinstance(engine, HostEngine) else resolve_simulator(engine)


def resolve_simulator(engine: object) -> Simulator:
    """The simulator with this name, or the given one, for callers that have to trace it."""
    return engine if is_simulator(engine) else ENGINES[checks.choice("engine", engine, ENGINES)]


def simulator_or(engine: Engine, refusal: str) -> Simulator:
    """The engine, for work that has no circuits. A backend gets an error with this text."""
    if not is_simulator(engine):
        raise InputError(refusal)
    return engine


def named_simulator(name: object, precision: object = None) -> Simulator:
    """The engine with this name, with amplitudes of that precision if one is given."""
    engine = ENGINES[checks.choice("engine", name, ENGINES)]
    if precision is None or checks.choice("precision", precision, PRECISIONS) == "float64":
        return engine
    if not engine.holds_state:
        raise InputError("precision float32 is for the statevector engine; subspace holds no state")
    return Statevector(dtype=precision)


def fidelity_of(engine: Engine) -> float | None:
    """The fidelity of one iteration, or `None` for noise that no cost law describes."""
    if is_simulator(engine):
        return engine.known_fidelity
    return 1.0 if engine.noiseless else None


def conditions_of(engine: Engine, size: int) -> Conditions:
    """What a budget has to know about searching a table of `size` entries on this engine."""
    return Conditions(size, engine.padded_size(size), fidelity_of(engine))


def one_call(
    engine: Engine, seed: int | None, name: str, **settings: object
) -> AbstractContextManager[int]:
    """Enclose one call on the engine, and give its seed. A journal keeps its name and settings."""
    listed = ", ".join(f"{key}={value}" for key, value in settings.items() if value is not None)
    return engine.call(seed, f"{name}({listed})")


def require_memory(
    engine: Engine,
    size: int,
    table_bytes: int,
    *,
    with_phases: bool = False,
    is_whole: bool = False,
) -> None:
    """Refuse a simulation that cannot fit. `table_bytes` is for tables yet to be made.

    A state that `is_whole`, and ends within a block, is measured on a padded copy and its squares.
    """
    if is_simulator(engine):
        way_out = "use a smaller table"
        if engine.holds_state:
            way_out = "the subspace engine (--engine subspace) holds no state, or " + way_out
        per_entry = engine.bytes_per_entry()
        if is_whole and engine.holds_state and size % block_for(size):
            per_entry += 2 * engine.precision().itemsize
        needed = size * (5 * per_entry // 2 if with_phases else per_entry) + table_bytes
        what = f"the {engine.name} engine on {size:,} entries"
        devices.require_memory(needed, what, way_out)
        memory.require(table_bytes, what, way_out)
