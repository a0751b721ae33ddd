"""`sweep`: run a task for many parameters, doing only what its store does not hold.

A stored row serves a call that has its name, parameters, seed and data, its release and its code.
"""

import functools
import inspect
import itertools
import json
import platform
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from importlib import metadata
from os import PathLike
from typing import Any

from qsim_dpc._base import checks, devices, extras, limits, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.fingerprint import fingerprint
from qsim_dpc._base.version import __version__
from qsim_dpc.clustering.distance_oracle import DistanceOracle, source_in
from qsim_dpc.experiments.sweeps.hashes import as_json, digest, hashed
from qsim_dpc.experiments.sweeps.store import Row, Rows, call_id, opened
from qsim_dpc.quantum.oracle import Oracle, evaluation_of

Task = Callable[..., Mapping[str, object]]


def sweep(
    task: Task,
    parameters: Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]],
    *,
    data: object = None,
    seed: int = 0,
    name: str | None = None,
    store: str | PathLike[str] | None = None,
    reuse_any: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    device: str | None = None,
) -> Rows:
    """Call `task(**p)` for each set of parameters p, and give the rows in that order.

    Args:
        task: Returns a dict of numbers, text and lists. If it has an argument `seed`, each call
            gets a seed of its own.
        parameters: A list of dicts, or a dict of lists for all their combinations.
        data: Passed to every call as `data`, and hashed, where parameters would be stored.
        seed: The source of those seeds. It is fixed by default, so that a second run resumes.
        name: Identifies the task in the store; by default its module and name.
        store: An SQLite file that receives each result as it finishes. A row in it is reused if it
            came from this release, and from the same code of the task and of what that calls.
        reuse_any: Whether to take a task's newest stored row, whatever release or code made it.
        workers: Starts a local Dask cluster with this many processes.
        scheduler: Joins a Dask cluster: an address, a cluster object or a `Client`.
        device: `"cpu"` or `"gpu"`, as for `on_device`, wherever a task runs.

    Returns:
        `Rows`, to iterate over, or to export with `to_pandas()` or `to_csv(path)`.

    >>> rows = sweep(lambda n: {"square": n * n}, {"n": [2, 3]})
    >>> [row.result for row in rows]
    [{'square': 4}, {'square': 9}]
    """
    device = devices.chosen_kind() if device is None else device
    check_cluster(workers, scheduler, device)
    name, seed = task_name(task, name, stored=store is not None), checks.integer("seed", seed, 0)
    data_hash = None if data is None else digest(data)
    listed = _parameters_of_calls(parameters, data)
    code = fingerprint(task, _data_of_an_oracle)
    calls = [_TaskCall(task, name, each, seed, data_hash, device, code) for each in listed]
    with nullcontext() if store is None else opened(store) as kept:
        rows = {} if kept is None else _reusable(kept.rows, code, reuse_any)
        missing = list({call.row_id: call for call in calls if call.row_id not in rows}.values())
        if missing and kept is not None:
            kept.prepare()
        finishing = closing(_rows_as_they_finish(missing, data, workers, scheduler))
        with progress.task("Tasks", len(missing)) as advance, finishing as finished:
            for row in finished:
                if kept is not None:
                    kept.add(row)
                rows[row.id] = row
                advance(1)
    return Rows(tuple(rows[call.row_id] for call in calls), computed=len(missing))


def _reusable(stored: Mapping[str, Row], code: str, reuse_any: bool) -> dict[str, Row]:
    """The stored rows, by the id of the row that each can stand in for. Later ones are newer."""
    if not reuse_any:
        return dict(stored)
    return {
        _row_id(call_id(row.task, row.parameters, row.seed, row.data), code): row
        for row in stored.values()
    }


def _row_id(call: str, code: str) -> str:
    """The id of the row that this release makes for a call, with this code."""
    return hashed(call, __version__, code)


def check_cluster(workers: int | None, scheduler: object, device: str | None) -> None:
    """Refuse a cluster that cannot be had. A scheduler's workers check for their own devices."""
    if device is not None:
        checks.choice("device", device, devices.KINDS)
        if scheduler is None:
            devices.of_kind(device)
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if workers is not None:
        limits.WORKERS.check(checks.integer("workers", workers, 1), "join a scheduler")
    if workers is not None or scheduler is not None:
        extras.require("dask", "distributed")


@dataclass(frozen=True)
class _TaskCall:
    """One call of a task. `parameters` are JSON, and `data` and `code` are hashes."""

    task: Task
    name: str
    parameters: str
    seed: int
    data: str | None
    device: str | None
    code: str

    @property
    def id(self) -> str:
        return call_id(self.name, json.loads(self.parameters), self.seed, self.data)

    @property
    def row_id(self) -> str:
        return _row_id(self.id, self.code)

    def run(self, data: object) -> Row:
        """Call the task. Its seed comes from its id, so no order, release or code changes it."""
        arguments = json.loads(self.parameters)
        if self.data is not None:
            arguments["data"] = data
        if "seed" in inspect.signature(self.task).parameters:
            arguments["seed"] = int(self.id[:8], 16)  # 32 bits, which every library accepts
        on_device = nullcontext() if self.device is None else devices.on_device(self.device)
        try:
            with on_device, devices.recording() as usage:
                result = self.task(**arguments)
        except Exception as error:
            error.add_note(f"in the task {self.name} with parameters {self.parameters}")
            raise
        if not isinstance(result, Mapping):
            raise InputError(f"a task must return a dict, got {checks.shown(result)}")
        # Through JSON, so that a fresh row equals the same row read from a store.
        result = json.loads(as_json("a task's result", dict(result)))
        parameters = json.loads(self.parameters)
        device = usage.names.get("gpu", "cpu")  # a task that used a GPU at all names that GPU
        environment = {**_versions(), "device": device, "code_hash": self.code}
        return Row(self.row_id, self.name, parameters, self.seed, self.data, result, environment)


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"qsim-dpc": __version__, "python": platform.python_version(), **libraries}


def _rows_as_they_finish(
    calls: Sequence[_TaskCall], data: object, workers: int | None, scheduler: object
) -> Generator[Row, None, None]:
    if calls and (workers is not None or scheduler is not None):
        from qsim_dpc.experiments.sweeps.on_dask import run_all

        yield from run_all([call.run for call in calls], data, workers, scheduler)
    else:
        yield from (call.run(data) for call in calls)


def task_name(task: Callable[..., object], name: str | None, stored: bool) -> str:
    """What identifies the task in a store."""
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


def _parameters_of_calls(parameters: object, data: object) -> list[str]:
    """Each call's parameters, as JSON."""
    way_out = "do more in each task"
    if isinstance(parameters, Mapping):
        for key, values in parameters.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"parameters[{key!r}] must be a list, got {checks.shown(values)}")
        names = list(parameters)
        axes = [limits.TASKS.listed(values, way_out) for values in parameters.values()]
        parameters = (dict(zip(names, entry, strict=True)) for entry in itertools.product(*axes))
    entries: Iterable[Any] = parameters if isinstance(parameters, Iterable) else [parameters]
    listed = limits.TASKS.listed(entries, way_out)
    for entry in listed:
        if not isinstance(entry, Mapping):
            raise InputError(f"parameters must be dicts, got {checks.shown(entry)}")
        if "seed" in entry or ("data" in entry and data is not None):
            raise InputError(
                "seed and data are passed by the sweep, and cannot be parameters; "
                'to repeat a task, add a parameter such as "run"'
            )
    return [as_json("parameters", dict(entry)) for entry in listed]


def _data_of_an_oracle(value: object) -> list[object] | None:
    """What counts of an oracle in a task's fingerprint: its data, and not what it has cached."""
    if isinstance(value, Oracle):
        return [value.values, evaluation_of(value)]
    return [source_in(value)] if isinstance(value, DistanceOracle) else None
