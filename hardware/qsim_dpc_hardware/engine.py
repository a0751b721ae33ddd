"""`QiskitEngine`: rounds measured by a Qiskit backend."""

import logging
import math
import os
import secrets
from typing import Any

from qiskit import QuantumCircuit

from qsim_dpc._base import checks, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc_hardware import backends, circuits
from qsim_dpc_hardware.device_jobs import DeviceJobs
from qsim_dpc_hardware.journal import Call, Job, Journal, Order, Setup
from qsim_dpc_hardware.local_jobs import LocalSampler
from qsim_dpc_hardware.planning import Demand
from qsim_dpc_hardware.rounds import Round
from qsim_dpc_hardware.supply import ShotSupply
from qsim_dpc_hardware.synthesis import SYNTHESES
from qsim_dpc_hardware.transpiling import Transpiler

_log = logging.getLogger(__name__)


class QiskitEngine(ShotSupply):
    """An `engine=` for `search`, `find_minimum`, `decide` and `run`. It keeps the same ledger.

    Args:
        backend: `"aer"`, a fake backend such as `"fake_perth"`, a device's name, `"least-busy"`,
            or a backend object.
        journal: A file that records every job. If it exists, the run in it is resumed. A device
            always has one: by default a new file in the working directory, named by `.journal`.
        max_shots: The most shots over all jobs in the journal. Required for a device.
        synthesis: `"parity"`, or `"multi-controlled"` for the paper's construction.
        timeout: Seconds to wait for one job on a device before giving up. The job goes on.
    """

    def __init__(
        self,
        backend: Any,
        *,
        journal: str | os.PathLike[str] | None = None,
        max_shots: int | None = None,
        synthesis: str = "parity",
        timeout: float | None = None,
    ) -> None:
        synthesis = checks.choice("synthesis", synthesis, SYNTHESES)
        timeout = None if timeout is None else checks.positive("timeout", timeout)
        on_device = backends.is_device(backend)
        if on_device and max_shots is None:
            raise InputError("a device costs money, so max_shots must say how many shots to allow")
        self._max_shots = (
            math.inf if max_shots is None else checks.integer("max_shots", max_shots, 1)
        )
        if on_device and journal is None:
            journal = f"qsim-dpc-{secrets.token_hex(6)}.jsonl"
            _log.warning(
                "jobs will be recorded in %s; to resume them, pass it as journal=", journal
            )
        records = Journal() if journal is None else Journal.open(journal)
        if backend == backends.LEAST_BUSY and records.setup and not records.setup.simulated:
            backend = records.setup.backend  # another device may be the least busy by now

        self.backend = backends.resolve_backend(backend)
        backends.refuse_foreign(self.backend)
        name, noiseless = backends.name_of(self.backend), backends.is_noiseless(self.backend)
        setup = Setup(name, synthesis, simulated=not on_device, noiseless=noiseless)
        if records.setup not in (None, setup):
            assert records.setup is not None
            raise InputError(
                f"the journal {journal} is of a run on {records.setup.backend} with "
                f"{records.setup.synthesis} synthesis; use those again, or a new journal"
            )
        super().__init__(records, setup)
        self._transpiler = Transpiler(self.backend.target)
        self._circuits: dict[Round, circuits.GroverCircuit] = {}
        self._runner = (
            DeviceJobs(self.backend, records, timeout) if on_device else LocalSampler(self.backend)
        )

    def padded_size(self, size: int) -> int:
        padded = super().padded_size(size)
        self._transpiler.line(padded.bit_length() - 1)  # refuses more qubits than the backend has
        return padded

    def _add_call(self, call: Call) -> None:
        if self._journal.setup is None:
            self._journal.record_setup(self._setup)
        self._journal.record_call(call)

    def _submit(self, demand: Demand) -> None:
        plan = self._plan(demand, self._max_shots)
        orders = []
        with progress.task("Building circuits", len(plan.copies)) as advance:
            for round_, copies in plan.copies.items():
                orders.append(Order(round_, copies, self._built(round_).decoding.tolist()))
                advance(1)
        with self._journal.exclusively():
            job = self._journal.record_plan(f"qsim-dpc-{secrets.token_hex(8)}", plan.shots, orders)
            if isinstance(self._runner, DeviceJobs):
                self._runner.submit(job, self._circuits_of(job))

    def _finish(self, job: Job) -> None:
        if isinstance(self._runner, DeviceJobs):
            self._runner.finish(job)
        elif any(
            order.decoding != self._built(order.round).decoding.tolist() for order in job.orders
        ):
            self._journal.record_failure(job, "it was planned by a release with other circuits")
        else:
            shots = [job.shots * order.copies for order in job.orders]
            entropy = (self._seed, self._jobs_taken - self._first_job_of_call)
            outcomes = self._runner.sample(self._circuits_of(job), shots, entropy)
            self._journal.record_outcomes(job, outcomes)

    def _circuits_of(self, job: Job) -> list[QuantumCircuit]:
        return [self._built(order.round).circuit for order in job.orders]

    def _built(self, round_: Round) -> circuits.GroverCircuit:
        if round_ not in self._circuits:
            self._circuits[round_] = circuits.build(round_, self._setup.synthesis, self._transpiler)
        return self._circuits[round_]
