"""Running jobs on a Dask cluster. Workers only compute: the caller alone writes the store."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, KilledWorker, as_completed

from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc.experiments.sweeps.jobs import Job
from qsim_dpc.experiments.sweeps.rows import Row


def run_jobs(jobs: Sequence[Job], data: Any, workers: int | None, scheduler: Any) -> Iterator[Row]:
    """The rows as they finish. A task's error is raised only once all others are in."""
    errors = []
    with _client(workers, scheduler) as client:
        # A task and not a scatter, so that the data can be made again if their worker dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            shared = client.submit(_Parcel(data).contents, pure=False)
        futures = [client.submit(job.run, shared, pure=False) for job in jobs]
        try:
            for future in as_completed(futures, loop=client.loop):
                try:
                    yield future.result()
                except Exception as error:
                    errors.append(_explained(error, lost=future.status != "error"))
        finally:
            if client.status == "running":
                client.cancel(futures)
    if errors:
        raise errors[0]


class _Parcel:
    """Keeps Dask from looking for tasks of its own among the user's data."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def contents(self) -> Any:
        return self._data


@contextmanager
def _client(workers: int | None, scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, Client):  # the caller's to close
        yield scheduler
        return
    if scheduler is None:
        client = Client(
            n_workers=workers,
            threads_per_worker=1,  # XLA has threads of its own
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
            set_as_default=False,
        )
    else:
        try:
            client = Client(scheduler, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client


def _explained(error: Exception, lost: bool) -> Exception:
    way_out = "finished tasks are in the store, if there is one; run the sweep again"
    if isinstance(error, KilledWorker):
        return BackendError(f"a task killed its workers, perhaps for lack of memory; {way_out}")
    return BackendError(f"the Dask scheduler was lost; {way_out}") if lost else error
