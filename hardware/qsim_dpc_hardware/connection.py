"""The connection to IBM: bounding its requests, and reading its errors.

IBM's client has no public names for its HTTP sessions, or for a single page of a listing. Only this
file uses the private ones.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.api.session import STATUS_FORCELIST, RetrySession
from urllib3.util import Retry

from qsim_dpc._base.errors import BackendError, InputError

if TYPE_CHECKING:
    from qiskit_ibm_runtime.api.client import RuntimeClient

_log = logging.getLogger(__name__)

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
            client._session.send = partial(_send, client._session, limits)
            for adapter in client._session.adapters.values():
                adapter.max_retries = retry
    except AttributeError:
        _log.warning("with this qiskit-ibm-runtime, a request may hang or be sent twice")


def _send(
    session: RetrySession, limits: tuple[float, float], request: object, **options: object
) -> object:
    if not isinstance(options.get("timeout"), int | float):  # a submission has a long one
        options["timeout"] = limits
    return RetrySession.send(session, request, **options)


def _clients(service: QiskitRuntimeService) -> list["RuntimeClient"]:
    """One for each of the account's instances."""
    return list(service._get_api_clients().values())


def listed_devices(service: QiskitRuntimeService) -> dict[str, bool]:
    """Whether each device is online. Unlike `service.backends`, this passes errors on."""
    listed = (device for client in _clients(service) for device in client.list_backends())
    return {device["name"]: device["status"]["name"] == "online" for device in listed}


def instance_of(backend: IBMBackend) -> str | None:
    """The account's instance that is billed for this device."""
    return getattr(backend, "_instance", None)


def tagged_ids(backend: IBMBackend, tag: str) -> list[str]:
    """The jobs with this tag, by one request. `service.jobs` loops until it has all that count."""
    page = backend.service._get_api_client(instance_of(backend)).jobs_get(job_tags=[tag], limit=10)
    if page["count"] and not page["jobs"]:  # it may exist, so it must not be submitted again
        raise ValueError(f"IBM counts a job with the tag {tag}, but lists none")
    return [job["id"] for job in page["jobs"]]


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
