"""From the options that choose an engine or a backend to a finished run on it."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, output
from qsim_dpc.quantum.engines import Engine, named_simulator, require_memory

if TYPE_CHECKING:
    from qsim_dpc_hardware.supply import ShotSupply

Result = TypeVar("Result")

_MARGIN_OVER_ESTIMATE = 2


@dataclass(frozen=True)
class EngineChoice:
    """The options of one command. Making it refuses what can be refused without the data."""

    command: str
    circuits: groups.Circuits
    simulation: groups.Simulation = field(default_factory=groups.Simulation)

    def __post_init__(self) -> None:
        choices = (self.simulation.engine, self.circuits.backend, self.circuits.replay)
        if sum(each is not None for each in choices) > 1:
            raise InputError("give only one of --engine, --backend and --replay")
        for name in ("journal", "synthesis", "max_shots"):
            if getattr(self.circuits, name) is not None and self.circuits.backend is None:
                raise InputError(f"--{name.replace('_', '-')} needs --backend")
        if self.simulation.fidelity is not None and self.uses_circuits:
            raise InputError("--fidelity is for --engine; a backend brings its own noise")
        if self.simulation.precision is not None and self.uses_circuits:
            raise InputError("--precision is for the statevector engine, not for a backend")
        if self.circuits.max_shots is not None:
            checks.integer("--max-shots", self.circuits.max_shots, 1)
        if not self.uses_circuits:
            self.simulator()
        elif not self._is_device():
            self._circuit_engine(self.circuits.max_shots)

    @property
    def uses_circuits(self) -> bool:
        return self.circuits.backend is not None or self.circuits.replay is not None

    def simulator(self) -> Engine:
        name, precision, fidelity = vars(self.simulation).values()
        ideal = named_simulator("statevector" if name is None else name, precision)
        return ideal if fidelity is None else replace(ideal, fidelity=fidelity)

    def check_size(self, size: int, table_bytes: int = 0) -> None:
        """Refuse a table that is too large for the engine."""
        if self.uses_circuits:
            from qsim_dpc_hardware.rounds import padded_size

            padded_size(size)
        else:
            require_memory(self.simulator(), size, table_bytes)

    def run(self, work: Callable[[Any], Result]) -> Result:
        """`work(engine)`. On a device, it is rehearsed and its cost confirmed first."""
        if not self.uses_circuits:
            return work(self.simulator())
        engine = (
            self._confirmed(work)
            if self._is_device()
            else self._circuit_engine(self.circuits.max_shots)
        )
        if engine.jobs and self.circuits.replay is None:
            output.note(f"resuming {engine.journal}; for a new run, give another --journal")
        result = work(engine)
        kept = f", kept in {engine.journal}" if engine.journal and engine.jobs else ""
        output.note(f"{engine.name}: {_jobs(engine.jobs)} and {engine.shots:,} shots{kept}")
        return result

    def _is_device(self) -> bool:
        from qsim_dpc_hardware.backends import is_device

        return is_device(self.circuits.backend)

    def _circuit_engine(self, max_shots: int | None) -> ShotSupply:
        import qsim_dpc_hardware as hw

        if self.circuits.replay is not None:
            return hw.Replay(self.circuits.replay)
        journal = self.circuits.journal
        if journal is None and self._is_device():  # a fixed name, so that a rerun resumes
            journal = Path(
                re.sub(r"[^\w-]", "_", f"qsim-dpc-{self.command}-{self.circuits.backend}")
                + ".jsonl"
            )
        synthesis = "parity" if self.circuits.synthesis is None else self.circuits.synthesis
        return hw.QiskitEngine(
            self.circuits.backend, journal=journal, max_shots=max_shots, synthesis=synthesis
        )

    def _confirmed(self, work: Callable[[Any], object]) -> ShotSupply:
        from qsim_dpc_hardware.rehearsal import estimate

        jobs, shots, seconds = estimate(work, self.circuits.max_shots)
        limit = self.circuits.max_shots or max(_MARGIN_OVER_ESTIMATE * shots, 1)
        engine = self._circuit_engine(limit)
        output.note(
            f"{engine.name} is a real device, and its time may be billed. Rehearsed on the "
            f"simulator, this run takes about {_jobs(jobs)}, {shots:,} shots and {seconds:,.0f} "
            f"seconds there, more if circuits are deep. It stops at {limit:,} shots (--max-shots), "
            f"of which {engine.shots:,} are in its journal {engine.journal} already."
        )
        if not self.circuits.yes and not _user_agrees():
            output.note("nothing was submitted")
            raise typer.Abort
        return engine


def _jobs(count: int) -> str:
    return "1 job" if count == 1 else f"{count:,} jobs"


def _user_agrees() -> bool:
    print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        print(file=sys.stderr)
        raise InputError("there is no input to read an answer from; --yes goes on without asking")
    return answer.strip().lower() in ("y", "yes")
