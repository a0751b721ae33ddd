"""`QiskitEngine` measures rounds on a Qiskit backend, and `Replay` repeats a journal's run."""

import logging
import os
import secrets

from qiskit.providers import BackendV2

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc_hardware import backends
from qsim_dpc_hardware.jobs import DeviceJobs, LocalJobs
from qsim_dpc_hardware.journal import Journal, Setup
from qsim_dpc_hardware.shots import ShotSupply
from qsim_dpc_hardware.synthesis.blocks import SYNTHESES

_log = logging.getLogger(__name__)


class QiskitEngine(ShotSupply):
    """An `engine=` for `search`, `find_minimum`, `decide` and `run`, which measures circuits.

    Each round is charged to the ledger exactly as it is on the JAX simulator.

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
        backend: BackendV2 | str,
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
        max_shots = None if max_shots is None else checks.integer("max_shots", max_shots, 1)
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
        if records.setup is not None and records.setup != setup:
            raise InputError(
                f"the journal {journal} is of a run on {records.setup.backend} with "
                f"{records.setup.synthesis} synthesis; use those again, or a new journal"
            )
        self._jobs = (
            DeviceJobs(self.backend, records, synthesis, timeout)
            if on_device
            else LocalJobs(self.backend, records, synthesis)
        )
        super().__init__(records, setup, self._jobs, max_shots)

    def padded_size(self, size: int) -> int:
        """The padded size of a table. One that needs more qubits than there are is refused."""
        padded = super().padded_size(size)
        self._jobs.transpiler.line(padded.bit_length() - 1)
        return padded


class Replay(ShotSupply):
    """An `engine=` that hands out a journal's shots, and never writes to it.

    Make the same calls, in the same order, as the run that wrote the journal. Their seeds come from
    the journal, and their results and ledgers are those of that run.
    """

    def __init__(self, journal: str | os.PathLike[str]) -> None:
        records = Journal.open(journal)
        if records.setup is None:
            raise InputError(f"there is no journal to replay at {journal}")
        super().__init__(records, records.setup, runner=None)
