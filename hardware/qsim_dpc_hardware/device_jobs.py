"""Jobs on an IBM device. The journal records each step, so none is lost or paid for twice."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from http import HTTPStatus
from typing import TypeVar

import numpy as np
from qiskit.primitives import PrimitiveResult
from qiskit_ibm_runtime import IBMBackend, RuntimeJobV2, Sampler
from qiskit_ibm_runtime import exceptions as ibm
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from qsim_dpc._base import progress
from qsim_dpc._base.errors import BackendError
from qsim_dpc._base.types import Indices
from qsim_dpc_hardware import connection, instances, timing
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.jobs import CircuitJobs, measured_integers
from qsim_dpc_hardware.journal import Job, Journal, Setup
from qsim_dpc_hardware.planning import JobPlan

_log = logging.getLogger(__name__)

Reply = TypeVar("Reply")

_JOBS_IN_A_MINUTE = 5  # IBM's limit
_MINUTE = 60.0
_MOST_MINUTES_REFUSED = 10
_SECONDS_BETWEEN_POLLS = 2.0
_SECONDS_BETWEEN_BILLS = 10.0
_SECONDS_FOR_LATE_RESULTS = (2.0, 8.0, 20.0)
_FINAL_FAILURES = {
    ibm.RuntimeJobMaxTimeoutError: "ran for longer than max_seconds or IBM allows",
    ibm.RuntimeInvalidStateError: "was cancelled",
    ibm.RuntimeJobFailureError: "failed",
}


class DeviceJobs(CircuitJobs):
    """Jobs on an IBM device. `timeout` limits each wait for a job or for bills, in seconds."""

    def __init__(
        self, backend: IBMBackend, journal: Journal, setup: Setup, timeout: float | None
    ) -> None:
        self._service, self._timeout = backend.service, timeout
        connection.bound_requests(self._service, timeout)
        with connection.reporting(f"cannot load {backend.name}", self._service, "try again"):
            super().__init__(backend, journal, setup)
        self._submitted: dict[str, RuntimeJobV2] = {}  # by tag, until `finish` takes them
        self._crn = connection.instance_of(backend)
        self.instance = instances.digest_of(self._crn)
        self._instructions: dict[CircuitRound, Counter[int]] = {}

    def instructions(self, plan: JobPlan) -> int:
        """The control instructions of this job for its busiest qubit, by IBM's count."""
        for round_, built in self._build_all(plan.copies.keys() - self._instructions).items():
            self._instructions[round_] = timing.instructions_by_qubit(built.circuit)
        total: Counter[int] = Counter()
        for round_, copies in plan.copies.items():
            total.update({qubit: copies * n for qubit, n in self._instructions[round_].items()})
        return max(total.values(), default=0)

    def submit(self, job: Job, seconds_left: float) -> None:
        """Submit a job that is in the journal. Its tag finds it if its id never gets there."""
        limit = timing.job_limit(job.estimated_seconds, seconds_left)
        sampler = Sampler(mode=self._backend)
        sampler.options.environment.job_tags = [job.tag]
        sampler.options.max_execution_time = limit
        copies = [self.builder.build(o.round).circuit for o in job.orders for _ in range(o.copies)]

        def post() -> RuntimeJobV2:
            try:
                with connection.submitting_to(self._backend):
                    return sampler.run(copies, shots=job.shots)
            except ibm.IBMRuntimeError as error:
                if connection.status_of(error) == HTTPStatus.CONFLICT:
                    raise self._record_refusal(job, error) from None
                raise

        self._keep_pace()
        with self._reporting("submitting a job"):
            remote = self._patiently(post, again=lambda: self._find_by_tag(job) or post())
        self._submitted[job.tag] = remote
        self._journal.record_submission(job, remote.job_id(), limit)

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        """Wait for the job, and record its outcomes or that it will never have any."""
        remote = self._submitted.pop(job.tag, None) or self._find_remote(job)
        if remote is None:
            self._journal.record_failure(job, "it never reached the device")
            return
        with self._reporting(f"waiting for job {job.id}"):
            self._wait_until_over(job, remote)
            outcomes = _shots_by_order(job, measured_integers(self._result(job, remote)))
            self._journal.record_outcomes(job, outcomes, _billed_seconds(remote))

    def collect_bill(self, job: Job) -> None:
        """Ask once for the bill of a job that has ended without one, and record it if final."""
        if job.id is None or job.billed_seconds is not None or not job.has_ended:
            return
        try:
            remote = connection.job_on(self._service, self._instances_of(job), job.id)
        except Exception:  # the job goes on counting with its limit
            return
        if (billed := _billed_seconds(remote)) is not None:
            self._journal.record_bill(job, billed)

    def wait_for_bills(self, is_enough: Callable[[], bool]) -> None:
        """Collect pending bills until `is_enough()`, none is pending, or the timeout."""

        def is_done() -> bool:
            for job in self._journal.pending:
                self.collect_bill(job)
            return is_enough() or not self._journal.pending

        self._poll("Waiting for IBM's pending bills", is_done, _SECONDS_BETWEEN_BILLS)

    def _keep_pace(self) -> None:
        """Wait until this journal has had fewer than five submissions in the last minute."""
        sent = [job.submitted for job in self._journal.jobs if job.submitted is not None]
        if len(sent) >= _JOBS_IN_A_MINUTE:
            _pause(min(sent[-_JOBS_IN_A_MINUTE] + _MINUTE - time.time(), _MINUTE))

    def _patiently(
        self, request: Callable[[], Reply], again: Callable[[], Reply] | None = None
    ) -> Reply:
        """`request()`. While IBM answers "too many requests", wait a minute and try `again`."""
        for _ in range(int(min((self._timeout or math.inf) / _MINUTE, _MOST_MINUTES_REFUSED))):
            try:
                return request()
            except Exception as error:
                if connection.status_of(error) != HTTPStatus.TOO_MANY_REQUESTS:
                    raise
            _pause(_MINUTE)
            request = again or request
        return request()

    def _find_remote(self, job: Job) -> RuntimeJobV2 | None:
        """IBM's job for this entry of the journal, or `None` if the submission never got there."""
        if job.id is not None:
            with self._reporting(f"looking for job {job.id}, under the account that submitted it,"):
                return self._patiently(
                    lambda: connection.job_on(self._service, self._instances_of(job), str(job.id))
                )
        with self._journal.exclusively():  # another run may be in the middle of submitting it
            with self._reporting("looking for an interrupted submission"):
                remote = self._patiently(lambda: self._find_by_tag(job))
            if remote is not None:
                most = timing.job_limit(job.estimated_seconds)  # the true limit was no higher
                self._journal.record_submission(job, remote.job_id(), most)
        return remote

    def _instances_of(self, job: Job) -> list[str]:
        """The CRN of the job's instance. If an old journal did not record it, it may be any."""
        if job.instance is not None:
            return [self._crn]
        others = [each.crn for each in instances.all_instances(self._service)]
        return list(dict.fromkeys([self._crn, *others]))

    def _find_by_tag(self, job: Job) -> RuntimeJobV2 | None:
        """The job that IBM has under this job's tag, if the submission got there."""
        places = [
            (crn, job_id)
            for crn in self._instances_of(job)
            for job_id in connection.tagged_ids(self._service, crn, job.tag)
        ]
        if len(places) > 1:
            _log.warning("%d jobs have the tag %s; only one is used", len(places), job.tag)
        return connection.job_on(self._service, [places[0][0]], places[0][1]) if places else None

    def _wait_until_over(self, job: Job, remote: RuntimeJobV2) -> None:
        def is_done() -> bool:
            return self._patiently(lambda: connection.is_over(remote))

        if not self._poll(f"Waiting for job {job.id}", is_done, _SECONDS_BETWEEN_POLLS):
            raise BackendError(
                f"job {job.id} is still queued or running after {self._timeout:g} s; "
                f"{self._run_again()} to go on waiting for it"
            )

    def _poll(self, title: str, is_done: Callable[[], bool], pause: float) -> bool:
        """Whether `is_done()` came true within the timeout."""
        deadline = time.monotonic() + (self._timeout or math.inf)
        with progress.task(title, None) as advance:
            while not is_done():
                if (left := deadline - time.monotonic()) <= 0:
                    return False
                time.sleep(min(pause, left))
                advance(0)
        return True

    def _result(self, job: Job, remote: RuntimeJobV2) -> PrimitiveResult:
        """The result of an ended job. A missing one is paid for, so it gets some time to appear."""
        for seconds in (0.0, *_SECONDS_FOR_LATE_RESULTS):
            time.sleep(seconds)
            try:
                if (result := self._patiently(remote.result)) is not None:
                    return result
            except RequestsApiError as error:
                if error.status_code not in (HTTPStatus.NOT_FOUND, HTTPStatus.BAD_REQUEST):
                    raise
            except tuple(_FINAL_FAILURES) as error:
                what = next(v for kind, v in _FINAL_FAILURES.items() if isinstance(error, kind))
                reason = f"{what} ({connection.without_tokens(error, self._service)})"
                raise self._record_failure(job, remote, reason) from None
        raise self._record_failure(job, remote, "finished without results")

    def _record_failure(self, job: Job, remote: RuntimeJobV2, reason: str) -> BackendError:
        """Note in the journal that the job failed, and return the error to raise."""
        self._journal.record_failure(job, reason, _billed_seconds(remote))
        return BackendError(f"job {job.id} {reason}; {self._run_again()} to replace just this job")

    def _record_refusal(self, job: Job, error: Exception) -> BackendError:
        """Note in the journal that IBM refused the job, and return the error to raise."""
        reason = (
            "IBM refused the job, as it does when an instance has used up its time "
            f"({connection.without_tokens(error, self._service)})"
        )
        self._journal.record_failure(job, reason)
        return BackendError(f"{reason}; once it has more, {self._run_again()}")

    def _reporting(self, doing: str) -> AbstractContextManager[None]:
        """Report an unforeseen error. The job may still exist, so the journal keeps it open."""
        advice = f"{self._run_again()}, which looks for the job first"
        return connection.reporting(f"{doing} went wrong", self._service, advice)

    def _run_again(self) -> str:
        """The words with which an error tells the user to resume."""
        return f"run again with the journal {self._journal.path}"


def _pause(seconds: float) -> None:
    if seconds > 0:
        with progress.task("Keeping to IBM's limit on requests", None) as advance:
            for _ in range(math.ceil(seconds)):
                time.sleep(1)
                advance(0)


def _billed_seconds(remote: RuntimeJobV2) -> float | None:
    """The final bill, or `None`. `remote.usage()` gives 0 both for no charge and for no bill."""
    try:
        usage = remote.metrics()["usage"]
        seconds = float(usage["qpu_charge_time_seconds"])
    except Exception:  # a missing bill must not lose the outcomes
        return None
    is_final = usage.get("status", "pending") != "pending"
    return seconds if is_final and 0 <= seconds < math.inf else None


def _shots_by_order(job: Job, by_copy: list[Indices]) -> list[Indices]:
    """The shots of each of the job's orders, with those of its copies joined."""
    ends = np.cumsum([order.copies for order in job.orders]).tolist()
    if len(by_copy) != ends[-1]:
        raise ValueError(f"the job returned {len(by_copy)} circuits in place of {ends[-1]}")
    return [np.concatenate(by_copy[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
