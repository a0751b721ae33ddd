"""The connection to IBM: bounding its requests, and reading its errors.

IBM's client has no public names for its HTTP sessions, for the client of one instance, or for a
single page of a listing. Only this file uses the private ones.
"""

import logging
import math
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from typing import TYPE_CHECKING

from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.api.session import STATUS_FORCELIST, RetrySession
from urllib3.util import Retry

from qsim_dpc._base.errors import BackendError, InputError

if TYPE_CHECKING:
    from qiskit_ibm_runtime.api.client import RuntimeClient

_log = logging.getLogger(__name__)

_ONE_SUBMISSION_AT_A_TIME = threading.Lock()
_SECONDS_TO_CONNECT = 5.0
_FEWEST_SECONDS_FOR_A_REPLY, _MOST_SECONDS_FOR_A_REPLY = 10.0, 60.0


def bound_requests(service: QiskitRuntimeService, timeout: float | None = None) -> None:
    """Make a stalled request fail, and never repeat a submission.

    Left alone, the client waits for a reply for ever, and posts a job again after a gateway error,
    although the first may have been accepted. urllib3's own `Retry` repeats only what is harmless.
    It ignores `Retry-After`, for which it would sleep for hours, whatever `timeout` says.
    """
    seconds = min(timeout or _MOST_SECONDS_FOR_A_REPLY, _MOST_SECONDS_FOR_A_REPLY)
    limits = _SECONDS_TO_CONNECT, max(seconds, _FEWEST_SECONDS_FOR_A_REPLY)
    retry = Retry(5, connect=3, read=1, backoff_factor=0.5, status_forcelist=STATUS_FORCELIST)
    retry.respect_retry_after_header = False
    try:
        for client in _clients(service):
            client._session.send = partial(_send_with_timeout, client._session, limits)
            for adapter in client._session.adapters.values():
                adapter.max_retries = retry
    except AttributeError:
        _log.warning("with this qiskit-ibm-runtime, a request may hang or be sent twice")


def _send_with_timeout(
    session: RetrySession, limits: tuple[float, float], request: object, **options: object
) -> object:
    if not isinstance(options.get("timeout"), int | float):  # a submission sets a long timeout
        options["timeout"] = limits
    return RetrySession.send(session, request, **options)


def _clients(service: QiskitRuntimeService) -> list["RuntimeClient"]:
    """A client for each of the account's instances."""
    return list(service._get_api_clients().values())


def _client_for(service: QiskitRuntimeService, crn: str) -> "RuntimeClient":
    """The client of one instance, which the service's next requests then use too."""
    is_new = crn not in service._get_api_clients()
    service._get_or_create_cloud_client(crn)
    if is_new:
        bound_requests(service)
    return service._get_api_client(crn)


def is_preferred(service: QiskitRuntimeService, crn: str) -> bool:
    """Whether an instance has the region, tags and plan that the saved account asks for."""
    return any(group["crn"] == crn for group in service._backend_instance_groups)


def queues_of(service: QiskitRuntimeService, crn: str) -> dict[str, float]:
    """The jobs waiting for each device of an instance, or ∞ where it is not online.

    Unlike `service.backends`, this passes errors on.
    """
    return {
        device["name"]: device["queue_length"] if device["status"]["name"] == "online" else math.inf
        for device in _client_for(service, crn).list_backends()
    }


def instance_of(backend: IBMBackend) -> str:
    """The CRN of the instance that is billed for this device."""
    return str(backend._instance)


@contextmanager
def submitting_to(backend: IBMBackend) -> Iterator[None]:
    """Keep a submission on this backend's instance.

    The Sampler passes on only the device's name, which the service would look up again, on the
    first of all its instances that answers.
    """
    with _ONE_SUBMISSION_AT_A_TIME:
        backend.service.backend = lambda *arguments, **options: backend
        try:
            yield
        finally:
            del backend.service.backend


def tagged_ids(service: QiskitRuntimeService, crn: str, tag: str) -> list[str]:
    """An instance's jobs with this tag. `service.jobs` would loop until it had all that count."""
    page = _client_for(service, crn).jobs_get(job_tags=[tag], limit=10)
    if page["count"] and not page["jobs"]:  # the job may exist, so never submit it again
        raise ValueError(f"IBM counts a job with the tag {tag}, but lists none")
    return [job["id"] for job in page["jobs"]]


def job_on(service: QiskitRuntimeService, crns: Sequence[str], job_id: str) -> RuntimeJobV2:
    """The job with this id on one of these instances. `service.job` would try any other too."""
    for crn in crns:
        try:
            return service._decode_job(
                _client_for(service, crn).job_get(job_id, exclude_params=True)
            )
        except RequestsApiError as error:
            if error.status_code != HTTPStatus.NOT_FOUND:
                raise
    raise ValueError(f"Job not found: {job_id}")


def is_over(remote: RuntimeJobV2) -> bool:
    """Whether the job has ended. The client also fetches a failed job's results, which may fail."""
    try:
        return bool(remote.in_final_state())
    except Exception:
        if getattr(remote, "_status", None) != remote.ERROR:
            raise
    return True


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status behind an error. The client raises others in place of the one that has it."""
    while error is not None and not isinstance(error, RequestsApiError):
        error = error.__context__
    return None if error is None else int(error.status_code)


@contextmanager
def reporting(problem: str, service: QiskitRuntimeService | None, advice: str) -> Iterator[None]:
    """Turn the client's errors, and those of its several HTTP libraries, into a `BackendError`."""
    try:
        yield
    except (BackendError, InputError):
        raise
    except Exception as error:
        raise BackendError(f"{problem} ({without_tokens(error, service)}); {advice}") from None


def without_tokens(error: BaseException, service: QiskitRuntimeService | None = None) -> str:
    """The text of someone else's error on one line. It may quote a request, token and all."""
    accounts = [] if service is None else [service.active_account() or {}]
    accounts += _saved_accounts()
    text = " ".join(str(getattr(error, "message", error)).split()) or type(error).__name__
    for token in (os.environ.get("QISKIT_IBM_TOKEN"), *(each.get("token") for each in accounts)):
        text = text.replace(token, "[token]") if token else text
    return text


def _saved_accounts() -> list[dict[str, str]]:
    try:
        return list(QiskitRuntimeService.saved_accounts().values())
    except Exception:  # an unreadable file must not hide the error that is being reported
        return []
