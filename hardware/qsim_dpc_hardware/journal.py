"""The journal: an append-only file from which a run can be resumed or replayed.

It holds one JSON object to a line, and each is on disk before the work goes on. The format is
described in docs/reference/formats.md.
"""

import json
import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock

from qsim_dpc._base import checks
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc._base.types import Indices
from qsim_dpc_hardware.circuits import CircuitRound

FORMAT = "qsim-dpc journal"
FORMAT_VERSION = 4
PARAMETER_NUMBERS = ("cutoff", "rho_min", "delta_min")
PARAMETER_WORDS = ("kernel", "followers", "metric")

Record = dict[str, Any]  # one JSON object


class Setup(NamedTuple):
    """Where a journal's shots come from. Version 1 had neither idle noise nor decoupling."""

    backend: str
    synthesis: str
    simulated: bool
    noiseless: bool
    idle_noise: bool = False
    decoupling: bool = False


class Call(NamedTuple):
    """One call of an algorithm: its seed, its settings, and a digest of its first rounds.

    From version 4 on, a decision also has the `parameters` of its clustering.
    """

    seed: int
    settings: str
    digest: str
    parameters: Record | None = None


class Order(NamedTuple):
    """One circuit of a job. A job has one number of shots, so a circuit is repeated to get more."""

    round: CircuitRound
    copies: int
    decoding: list[int]
    qubits: list[int]  # the physical qubits that the circuit uses
    digest: str | None = None  # of the oracle circuit, if a user's function made it


@dataclass
class Job:
    """A job, as far as it has got.

    Attributes:
        submitted: When IBM accepted the job, in seconds since 1970.
        limit_seconds: The device time at which IBM cancels the job.
        instance: The digest of the job's IBM instance, which version 3 did not record.
        outcomes: Each order's shots, in the order measured.
    """

    tag: str
    shots: int
    orders: list[Order]
    estimated_seconds: float
    instance: str | None = None
    billed_seconds: float | None = None
    submitted: float | None = None
    id: str | None = None
    outcomes: list[Indices] | None = None
    failure: str | None = None
    limit_seconds: float | None = None

    @property
    def has_ended(self) -> bool:
        """Whether the job has its outcomes, or will never have any."""
        return self.outcomes is not None or self.failure is not None

    @property
    def executions(self) -> int:
        """The shots that the job may have cost: none, if it never reached the backend."""
        never_sent = self.failure is not None and self.id is None
        return 0 if never_sent else self.shots * sum(order.copies for order in self.orders)

    @property
    def seconds(self) -> float:
        """The device time that the job may have cost: its final bill, limit, or estimate."""
        if self.billed_seconds is not None:
            return self.billed_seconds
        return (self.limit_seconds or self.estimated_seconds) if self.executions else 0.0


@dataclass
class Journal:
    """The records so far. Without a path they are kept in memory only."""

    path: Path | None = None
    setup: Setup | None = None
    calls: list[Call] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    format_version: int = FORMAT_VERSION
    _whole_bytes: int = 0  # the bytes in whole lines; a kill can leave half a line after them

    @classmethod
    def open(cls, name: str | os.PathLike[str]) -> "Journal":
        """Read the journal in this file, or begin an empty one. Nothing is written yet."""
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"journal must be the name of a file, got {checks.shown(name)}")
        path = Path(name).absolute()  # the working directory may change during a long run
        if not path.parent.is_dir():
            raise InputError(f"cannot use the journal {name}: its folder does not exist")
        journal = cls(path)
        try:
            content = path.read_bytes() if path.exists() else b""
        except OSError as error:
            raise InputError(f"cannot read the journal {path}: {error.strerror}") from None
        *lines, torn = content.split(b"\n")
        start = _json_line({"format": FORMAT})[:-2]
        if content[: len(start)] != start[: len(content)]:
            raise InputError(f"{path} is not a qsim-dpc journal, and was left as it is")
        for number, line in enumerate(lines, 1):
            try:
                journal._apply(json.loads(line))
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, OverflowError):
                raise InputError(f"the journal {path} is damaged at line {number}") from None
        journal._whole_bytes = len(content) - len(torn)
        return journal

    @property
    def pending(self) -> list[Job]:
        """The jobs that count with their limits, until their bills are final."""
        return [job for job in self.jobs if job.limit_seconds and job.billed_seconds is None]

    @property
    def instance(self) -> str | None:
        """The digest of the IBM instance that the jobs are sent to, if that is recorded."""
        return self.jobs[-1].instance if self.jobs else None

    def record_setup(self, setup: Setup) -> None:
        self._record({"format": FORMAT, "format_version": FORMAT_VERSION, **setup._asdict()})

    def record_call(self, call: Call) -> None:
        self._record({"event": "call", **call._asdict()})

    def record_plan(
        self, tag: str, shots: int, orders: list[Order], seconds: float, instance: str | None
    ) -> Job:
        circuits = [
            {**round_._asdict(), **dict(zip(Order._fields[1:], rest, strict=True))}
            for round_, *rest in orders
        ]
        plan = {"tag": tag, "shots": shots, "estimated_seconds": seconds, "circuits": circuits}
        self._record({"event": "planned", "instance": instance, **plan})
        return self.jobs[-1]

    def record_submission(self, job: Job, job_id: str, limit: int) -> None:
        self._record({"event": "submitted", "tag": job.tag, "id": job_id, "limit_seconds": limit})

    def record_bill(self, job: Job, billed: float) -> None:
        self._record({"event": "billed", "tag": job.tag, "billed_seconds": billed})

    def record_outcomes(
        self, job: Job, outcomes: list[Indices], billed: float | None = None
    ) -> None:
        lists = [shots.tolist() for shots in _checked_outcomes(job, outcomes)]
        self._record(
            {"event": "finished", "tag": job.tag, "billed_seconds": billed, "outcomes": lists}
        )

    def record_failure(self, job: Job, reason: str, billed: float | None = None) -> None:
        self._record(
            {"event": "failed", "tag": job.tag, "billed_seconds": billed, "reason": reason}
        )

    @contextmanager
    def exclusively(self) -> Iterator[None]:
        """Keep other runs out, and refuse to go on if one of them has written in the meantime."""
        if self.path is None:
            yield
            return
        try:
            lock = FileLock(f"{self.path.resolve()}.lock", is_singleton=True).acquire()
        except OSError as error:
            raise InputError(f"cannot write the journal {self.path}: {error.strerror}") from None
        with lock:
            if not self._is_as_we_left_it(self.path):
                raise BackendError(
                    f"another run has written to the journal {self.path}; "
                    "let it finish, and then run this again"
                )
            yield

    def _is_as_we_left_it(self, path: Path) -> bool:
        if not path.exists():
            return self._whole_bytes == 0
        with path.open("rb") as stream:
            stream.seek(self._whole_bytes)
            return path.stat().st_size >= self._whole_bytes and b"\n" not in stream.read()

    def _record(self, record: Record) -> None:
        """Stamp a record with the time, write it to the file if there is one, and apply it."""
        record["time"] = datetime.fromtimestamp(time.time(), UTC).isoformat(timespec="milliseconds")
        if self.path is not None:
            with self.exclusively():
                self._append(self.path, _json_line(record))
        self._apply(record)

    def _append(self, path: Path, line: bytes) -> None:
        try:
            with path.open("ab") as stream:
                stream.truncate(self._whole_bytes)
                stream.write(line)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"cannot write the journal {path}: {error.strerror}") from None
        self._whole_bytes += len(line)

    def _apply(self, record: Record) -> None:
        """Bring the setup, calls and jobs in memory up to date with one record."""
        if self.setup is None:
            if record["format_version"] not in range(1, FORMAT_VERSION + 1):
                raise InputError(
                    f"the journal {self.path} has format version {record['format_version']}, and "
                    f"this release reads up to version {FORMAT_VERSION}; upgrade qsim-dpc"
                )
            defaults = Setup._field_defaults if record["format_version"] == 1 else {}
            header = {**defaults, **record}
            self.format_version = record["format_version"]
            self.setup = Setup(*(header[name] for name in Setup._fields))
        elif record["event"] == "call":
            identity = int(record["seed"]), record["settings"], record["digest"]
            self.calls.append(Call(*identity, _checked_parameters(record.get("parameters"))))
        elif record["event"] == "planned":
            orders = list(map(_parsed_order, record["circuits"]))
            seconds = _checked_seconds(record.get("estimated_seconds", 0))
            shots, instance = _checked_count(record["shots"]), record.get("instance")
            self.jobs.append(Job(record["tag"], shots, orders, seconds, instance))
        else:
            _update_job({job.tag: job for job in self.jobs}[record["tag"]], record)


def _json_line(record: Record) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _checked_count(count: float) -> int:
    if count < 1:
        raise ValueError("the count is not positive")
    return int(count)


def _checked_seconds(seconds: float) -> float:
    if not 0 <= seconds < math.inf:
        raise ValueError("the time is not a number of seconds")
    return float(seconds)


def _checked_parameters(parameters: Record | None) -> Record | None:
    """A call's parameters, with all their keys, and with numbers where numbers belong."""
    if parameters is None:
        return None
    numbers = {name: float(parameters[name]) for name in PARAMETER_NUMBERS}
    return numbers | {name: parameters[name] for name in (*PARAMETER_WORDS, "chosen_for")}


def _parsed_order(circuit: Record) -> Order:
    phases = tuple((float(phi), float(chi)) for phi, chi in circuit["phases"])
    if not re.fullmatch("[01]+", circuit["marked"]):
        raise ValueError("the mask is not zeros and ones")
    if sorted(circuit["decoding"]) != list(range(len(circuit["marked"]))):
        raise ValueError("the decoding is not a permutation")
    round_ = CircuitRound(circuit["marked"], phases)
    copies, qubits = _checked_count(circuit["copies"]), circuit.get("qubits", [])
    return Order(round_, copies, circuit["decoding"], qubits, circuit.get("digest"))


def _update_job(job: Job, record: Record) -> None:
    if record.get("billed_seconds") is not None:
        job.billed_seconds = _checked_seconds(record["billed_seconds"])
    if record["event"] == "submitted":
        job.id = record["id"]
        if "limit_seconds" in record:
            job.limit_seconds = _checked_seconds(record["limit_seconds"])
        if "time" in record:
            job.submitted = datetime.fromisoformat(record["time"]).timestamp()
    elif record["event"] == "finished":
        job.outcomes = _checked_outcomes(job, record["outcomes"])
    elif record["event"] == "failed":
        job.failure = record["reason"]
    elif record["event"] != "billed":
        raise ValueError("unknown event")


def _checked_outcomes(job: Job, outcomes: list[Indices] | list[list[int]]) -> list[Indices]:
    arrays = [np.array(shots, np.int64) for shots in outcomes]
    for order, shots in zip(job.orders, arrays, strict=True):
        if shots.ndim != 1 or not 0 <= shots.min() <= shots.max() < len(order.decoding):
            raise ValueError("the outcomes do not fit the circuit")
    return arrays
