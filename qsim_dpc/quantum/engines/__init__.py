"""Engines: each prepares a state, applies one round's iterations, and measures an index.

An engine never touches the ledger, so no two engines can disagree about cost.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import checks, devices, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask
from qsim_dpc.quantum.engines.statevector import Statevector as Statevector
from qsim_dpc.quantum.engines.subspace import Subspace as Subspace
from qsim_dpc.quantum.protocol import Conditions, Request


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

    def expect(self, marked: Mask, iterations: Sequence[int]) -> None:
        """Hear of rounds that may come, likeliest mask first, so as to fetch their shots ahead."""

    def measure_rounds(self, marked: Mask, requests: Request) -> NDArray[np.integer[Any]]:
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
    """The simulator with this name, or the given one, for callers that have to trace it."""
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


def fidelity_of(engine: Engine) -> float | None:
    """The fidelity of one iteration, or `None` for a backend's noise, which is not known."""
    if isinstance(engine, Simulator):
        return engine.fidelity
    return 1.0 if engine.noiseless else None


def conditions_of(engine: Engine, size: int) -> Conditions:
    """What a budget has to know about searching a table of `size` entries on this engine."""
    return Conditions(size, measurable_size(engine, size), fidelity_of(engine))


def one_call(
    engine: Engine, seed: int | None, name: str, **settings: object
) -> AbstractContextManager[int]:
    """Enclose one call on the engine, and give its seed. A journal keeps its name and settings."""
    if isinstance(engine, Simulator):
        return nullcontext(seeds.resolve_seed(seed))
    listed = ", ".join(f"{key}={value}" for key, value in settings.items() if value is not None)
    return engine.call(seed, f"{name}({listed})")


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
