"""Submitting a job to an IBM device and collecting it, so that none is lost or paid for twice."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import IBMBackend, RuntimeJobV2, Sampler
from qiskit_ibm_runtime import exceptions as ibm

from qsim_dpc._base import progress
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc_hardware.backends import without_tokens
from qsim_dpc_hardware.journal import Job, Journal
from qsim_dpc_hardware.local_jobs import measured_integers
from qsim_dpc_hardware.synthesis import Indices

_log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POLLS = 2.0
_FINAL_FAILURES = {
    ibm.RuntimeJobMaxTimeoutError: "ran for longer than IBM allows",
    ibm.RuntimeInvalidStateError: "was cancelled",
    ibm.RuntimeJobFailureError: "failed",
}


class DeviceJobs:
    """The jobs of one journal on one device. `timeout` limits the wait for each, in seconds."""

    def __init__(self, backend: IBMBackend, journal: Journal, timeout: float | None) -> None:
        self._backend, self._journal, self._timeout = backend, journal, timeout
        self._submitted: dict[str, RuntimeJobV2] = {}

    def submit(self, job: Job, circuits: Sequence[QuantumCircuit]) -> None:
        """Submit a job that is in the journal. Its tag finds it if its id never gets there."""
        sampler = Sampler(mode=self._backend)
        sampler.options.environment.job_tags = [job.tag]
        copies = [
            c for c, order in zip(circuits, job.orders, strict=True) for _ in range(order.copies)
        ]
        with self._reporting("submitting a job"):
            self._submitted[job.tag] = sampler.run(copies, shots=job.shots)
        self._journal.record_submission(job, self._submitted[job.tag].job_id())

    def finish(self, job: Job) -> None:
        """Wait for the job, and record its outcomes or that it will never have any."""
        remote = self._submitted.pop(job.tag, None) or self._find(job)
        if remote is None:
            self._journal.record_failure(job, "it never reached the device")
            return
        with self._reporting(f"waiting for job {job.id}"):
            self._wait(remote)
            try:
                result = remote.result()
            except tuple(_FINAL_FAILURES) as error:
                raise self._failed(job, error) from None
            self._journal.record_outcomes(job, _by_order(job, measured_integers(result)))

    def _find(self, job: Job) -> RuntimeJobV2 | None:
        service = self._backend.service
        if job.id is not None:
            with self._reporting(f"looking for job {job.id}, under the account that submitted it,"):
                return service.job(job.id)
        with self._journal.exclusively():  # another run may be in the middle of submitting it
            with self._reporting("looking for an interrupted submission"):
                found = service.jobs(job_tags=[job.tag], instance=instance_of(self._backend))
            if len(found) > 1:  # IBM's client repeats a request that met a gateway error
                _log.warning("%d jobs have the tag %s; only one is used", len(found), job.tag)
            if found:
                self._journal.record_submission(job, found[0].job_id())
        return found[0] if found else None

    def _wait(self, remote: RuntimeJobV2) -> None:
        began = time.monotonic()
        with progress.task(f"Waiting for job {remote.job_id()}", None) as advance:
            while not remote.in_final_state():
                if self._timeout is not None and time.monotonic() - began >= self._timeout:
                    raise BackendError(
                        f"job {remote.job_id()} is still queued or running after "
                        f"{self._timeout:g} s; {self._again()} to go on waiting for it"
                    )
                time.sleep(min(_SECONDS_BETWEEN_POLLS, self._timeout or _SECONDS_BETWEEN_POLLS))
                advance(0)

    def _failed(self, job: Job, error: Exception) -> BackendError:
        what = next(text for kind, text in _FINAL_FAILURES.items() if isinstance(error, kind))
        reason = f"{what} ({without_tokens(error, self._backend.service)})"
        self._journal.record_failure(job, reason)
        return BackendError(f"job {job.id} {reason}; {self._again()} to replace just this job")

    @contextmanager
    def _reporting(self, doing: str) -> Iterator[None]:
        """After any other error the job may still exist, so the journal keeps it open."""
        try:
            yield
        except (BackendError, InputError):
            raise
        except Exception as error:  # the client passes on those of several HTTP libraries
            text = without_tokens(error, self._backend.service)
            raise BackendError(
                f"{doing} went wrong ({text}); {self._again()}, which looks for the job first"
            ) from None

    def _again(self) -> str:
        return f"run again with the journal {self._journal.path}"


def instance_of(backend: IBMBackend) -> Any:
    """The account's instance that is billed. The client has no public name for a backend's."""
    return getattr(backend, "_instance", None)


def _by_order(job: Job, by_copy: list[Indices]) -> list[Indices]:
    ends = np.cumsum([order.copies for order in job.orders]).tolist()
    if len(by_copy) != ends[-1]:
        raise ValueError(f"it returned {len(by_copy)} circuits in place of {ends[-1]}")
    return [np.concatenate(by_copy[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
