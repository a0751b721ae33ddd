"""Running tasks on a Dask cluster. Workers only compute: the caller alone writes the store."""

import logging
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing import resource_tracker

import dask
from distributed import Client, KilledWorker, Nanny, Status, as_completed

from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc.experiments.sweeps.store import Row

_GPU_SHARE = 0.75  # what JAX gives one process; the rest holds each process's CUDA context
_FRACTION_NAMES = ("XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION")  # new and old
_SECONDS_TO_STOP = 0.1


def run_all(
    calls: Sequence[Callable[[object], Row]], data: object, workers: int | None, scheduler: object
) -> Iterator[Row]:
    """Each `call(data)` as it finishes. An error is raised only once all other rows are in."""
    errors = []
    with _client(workers, scheduler) as client:
        # A task and not a scatter, so that the data can be made again if their worker dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            shared = client.submit(_Parcel(data).contents, pure=False)
        futures = [client.submit(call, shared, pure=False) for call in calls]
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
    """Holds the user's data, so that Dask does not look for tasks of its own among them."""

    def __init__(self, data: object) -> None:
        self._data = data

    def contents(self) -> object:
        return self._data


@contextmanager
def _client(workers: int | None, scheduler: object) -> Iterator[Client]:
    """The caller's client, or a new one for their scheduler or for a new local cluster."""
    if isinstance(scheduler, Client):  # the caller's to close
        yield scheduler
        return
    if scheduler is None:
        client = Client(
            n_workers=workers,
            threads_per_worker=1,  # XLA has threads of its own
            worker_class=_Nanny,
            env=_sharing_a_gpu(workers or 1),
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
        try:
            yield client
        except (KeyboardInterrupt, GeneratorExit):
            if scheduler is None:  # a worker would be given seconds to finish its task
                for nanny in list(client.cluster.workers.values()):
                    client.sync(nanny.close, timeout=_SECONDS_TO_STOP)
            raise


def _sharing_a_gpu(workers: int) -> dict[str, str]:
    """JAX's variables for one of several local workers, less those that the user has set."""
    environment = {**dask.config.get("distributed.nanny.environ"), **os.environ}
    variables = {}
    if not environment.get("XLA_PYTHON_CLIENT_PREALLOCATE"):
        variables["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    if not any(map(environment.get, _FRACTION_NAMES)):  # JAX refuses to be given both
        variables[_FRACTION_NAMES[0]] = str(_GPU_SHARE / workers)
    return variables


class _Nanny(Nanny):  # type: ignore[misc]
    """Starts a local worker that leaves Ctrl-C, which a terminal sends to all, to the caller."""

    async def instantiate(self) -> Status:
        if os.name == "posix":
            resource_tracker.ensure_running()  # first, since starting it unblocks the signal
            # This is the cluster's own thread, and the worker inherits its mask.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        return await super().instantiate()


def _explained(error: Exception, lost: bool) -> Exception:
    """A `BackendError` if workers were killed or the scheduler was `lost`, or else `error`."""
    way_out = "finished tasks are in the store, if there is one; run the sweep again"
    if isinstance(error, KilledWorker):
        return BackendError(f"a task killed its workers, perhaps for lack of memory; {way_out}")
    return BackendError(f"the Dask scheduler was lost; {way_out}") if lost else error
