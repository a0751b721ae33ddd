"""`sweep`: run a task for many parameters, doing only what its store does not hold."""

import inspect
import itertools
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from os import PathLike
from typing import Any

from qsim_dpc._base import checks, devices, extras, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc.experiments.sweeps.identity import as_json, digest
from qsim_dpc.experiments.sweeps.jobs import Job, Task
from qsim_dpc.experiments.sweeps.rows import Row, Rows
from qsim_dpc.experiments.sweeps.store import opened


def sweep(
    task: Task,
    parameters: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    data: Any = None,
    seed: int = 0,
    name: str | None = None,
    store: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    device: str | None = None,
) -> Rows:
    """Call `task(**p)` for each set of parameters p, and give the rows in that order.

    Args:
        task: Returns a dict of numbers, text and lists. If it has an argument `seed`, each call
            gets a seed of its own.
        parameters: A list of dicts, or a dict of lists for all their combinations.
        data: Passed to every call as `data`, and hashed, where parameters would be stored.
        seed: The source of those seeds. It is fixed by default, so that a second run resumes.
        name: Identifies the task in the store; by default its module and name. The code is not
            hashed, so change the name when you change what the task computes.
        store: An SQLite file that receives each result as it finishes.
        workers: Starts a local Dask cluster with this many processes.
        scheduler: Joins a Dask cluster: an address, a cluster object or a `Client`.
        device: `"cpu"` or `"gpu"`, as for `on_device`, wherever a task runs.

    >>> rows = sweep(lambda n: {"square": n * n}, {"n": [2, 3]})
    >>> [row.result for row in rows]
    [{'square': 4}, {'square': 9}]
    """
    device = devices.chosen_kind() if device is None else device
    check_cluster(workers, scheduler, device)
    name, seed = _name(task, name, stored=store is not None), checks.integer("seed", seed, 0)
    data_hash = None if data is None else digest(data)
    jobs = [Job(task, name, each, seed, data_hash, device) for each in _listed(parameters, data)]
    with nullcontext() if store is None else opened(store) as kept:
        rows = {} if kept is None else dict(kept.rows)
        missing = list({job.id: job for job in jobs if job.id not in rows}.values())
        if missing and kept is not None:
            kept.prepare()
        finishing = closing(_run(missing, data, workers, scheduler))
        with progress.task("Tasks", len(missing)) as advance, finishing as finished:
            for row in finished:
                if kept is not None:
                    kept.add(row)
                rows[row.id] = row
                advance(1)
    return Rows(tuple(rows[job.id] for job in jobs), computed=len(missing))


def check_cluster(workers: int | None, scheduler: Any, device: str | None) -> None:
    """Refuse a cluster that cannot be had. A scheduler's workers check for their own devices."""
    if device is not None:
        checks.choice("device", device, devices.KINDS)
        if scheduler is None:
            devices.of_kind(device)
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if workers is not None:
        checks.integer("workers", workers, 1)
    if workers is not None or scheduler is not None:
        extras.require("dask", "distributed")


def _run(
    jobs: Sequence[Job], data: Any, workers: int | None, scheduler: Any
) -> Generator[Row, None, None]:
    if jobs and (workers is not None or scheduler is not None):
        from qsim_dpc.experiments.sweeps.on_dask import run_jobs

        yield from run_jobs(jobs, data, workers, scheduler)
    else:
        yield from (job.run(data) for job in jobs)


def _name(task: Task, name: str | None, stored: bool) -> str:
    if not callable(task):
        raise InputError(f"task must be a function, got {checks.shown(task)}")
    if name is not None:
        return str(name)
    # Two lambdas, closures or partial functions can have one name and compute different things.
    if inspect.isfunction(task) and "<" not in task.__qualname__:
        return f"{task.__module__}.{task.__qualname__}"
    if stored:
        raise InputError(
            "a stored task needs name=, unless it is a function at a module's top level"
        )
    return "task"


def _listed(parameters: Any, data: Any) -> list[str]:
    """Each call's parameters, as JSON."""
    if isinstance(parameters, Mapping):
        for key, values in parameters.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"parameters[{key!r}] must be a list, got {checks.shown(values)}")
        combinations = itertools.product(*parameters.values())
        parameters = [dict(zip(parameters, each, strict=True)) for each in combinations]
    listed = list(parameters) if isinstance(parameters, Iterable) else [parameters]
    for each in listed:
        if not isinstance(each, Mapping):
            raise InputError(f"parameters must be dicts, got {checks.shown(each)}")
        if "seed" in each or ("data" in each and data is not None):
            raise InputError(
                "seed and data are passed by the sweep, and cannot be parameters; "
                'to repeat a task, add a parameter such as "run"'
            )
    return [as_json("parameters", dict(each)) for each in listed]
