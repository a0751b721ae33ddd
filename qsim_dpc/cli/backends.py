"""Running a command's work on circuits. Importing this needs the hardware extra."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import typer

import qsim_dpc_hardware as hw
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc_hardware.backends import is_device
from qsim_dpc_hardware.circuits import padded_size
from qsim_dpc_hardware.instances import instance_in_words
from qsim_dpc_hardware.journal import Journal
from qsim_dpc_hardware.rehearsal import limit_seconds, rehearse
from qsim_dpc_hardware.shots import ShotSupply

Result = TypeVar("Result")


class OnBackend:
    """A backend, or a journal to replay. A device is contacted only once there is work for it."""

    is_ideal = False

    def __init__(self, command: str, circuits: options.Circuits) -> None:
        self._command, self._given = command, circuits
        self._is_device = is_device(circuits.backend)
        if not self._is_device:
            self._replay_or_backend(
                circuits.max_shots
            )  # refuses a wrong name or journal before the work

    def check_size(self, size: int, table_bytes: int = 0) -> None:
        """Refuse a table that is too large for circuits."""
        padded_size(size)

    def check_strategy(self, strategy: FullStrategy) -> None:
        """Refuse a strategy that has no circuits, before a device is contacted."""
        strategy.check_engine(hw.QiskitEngine("aer"))

    def resumed(self) -> hw.Replay | None:
        """The run that the journal holds already, if any. Reading it contacts no device."""
        path = self._given.replay or self._journal_path()
        return hw.Replay(path) if path and Journal.open(path).setup else None

    def run(self, work: Callable[[ShotSupply], Result]) -> Result:
        """`work(engine)`. On a device, it is rehearsed and its cost confirmed first."""
        engine = (
            self._confirmed(work)
            if self._is_device
            else self._replay_or_backend(self._given.max_shots)
        )
        if engine.jobs and self._given.replay is None:
            output.note(f"resuming {engine.journal}; for a new run, give another --journal")
        result = work(engine)
        kept = f", kept in {engine.journal}" if engine.journal and engine.jobs else ""
        timed = f", {engine.seconds:,.0f} seconds of its time" if self._is_device else ""
        output.note(
            f"{engine.name}: {_jobs_in_words(engine.jobs)} and {engine.shots:,} shots{timed}{kept}"
        )
        return result

    def _replay_or_backend(self, max_shots: int | None) -> ShotSupply:
        replay = self._given.replay
        return self._backend_engine(max_shots) if replay is None else hw.Replay(replay)

    def _journal_path(self) -> Path | None:
        """The journal's file. A device's has a fixed name by default, so that a rerun resumes."""
        if self._given.journal is not None or not self._is_device:
            return self._given.journal
        stem = re.sub(r"[^\w-]", "_", f"qsim-dpc-{self._command}-{self._given.backend}")
        return Path(f"{stem}.jsonl")

    def _backend_engine(self, max_shots: int | None) -> hw.QiskitEngine:
        given = self._given
        return hw.QiskitEngine(
            given.backend,
            journal=self._journal_path(),
            max_shots=max_shots,
            max_seconds=given.max_seconds,
            synthesis="auto" if given.synthesis is None else given.synthesis,
            idle_noise=given.idle_noise,
            decoupling=given.decoupling,
            instance=given.instance,
        )

    def _confirmed(self, work: Callable[[ShotSupply], object]) -> ShotSupply:
        """The device's engine, once `work` is rehearsed and the user has agreed to its cost."""
        plan = rehearse(work, self._given.max_shots)
        engine = self._backend_engine(plan.shot_limit)
        noiseless, seconds = limit_seconds(plan, engine)
        output.note(
            f"{engine.name} is a real device, on the instance {instance_in_words(engine.backend)}. "
            f"Rehearsed on the simulator, this run takes about {_jobs_in_words(plan.jobs)}, "
            f"{plan.shots:,} shots and "
            f"{seconds:,.0f} seconds there ({noiseless:,.0f} if there were no noise). It stops at "
            f"{plan.shot_limit:,} shots (--max-shots) or {engine.max_seconds:,g} seconds "
            f"(--max-seconds). Its journal {engine.journal} holds {engine.shots:,} shots and "
            f"{engine.seconds:,.0f} seconds so far."
        )
        if not self._given.yes and not _user_agrees():
            output.note("nothing was submitted")
            raise typer.Abort
        return engine


def _jobs_in_words(count: int) -> str:
    return "1 job" if count == 1 else f"{count:,} jobs"


def _user_agrees() -> bool:
    print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not answer:
        print(file=sys.stderr)
        raise InputError("there is no input to read an answer from; --yes goes on without asking")
    return answer.strip().lower() in ("y", "yes")
