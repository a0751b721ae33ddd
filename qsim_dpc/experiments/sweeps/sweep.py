"""`sweep`: run a task for many parameters, doing only what its store does not hold.

Two calls are the same task if the hashes of their name, parameters, seed and data are.
"""

import functools
import hashlib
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

import numpy as np

from qsim_dpc._base import checks, devices, extras, limits, progress
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.version import __version__
from qsim_dpc.experiments.sweeps.store import Row, Rows, hashed, opened

Task = Callable[..., Mapping[str, object]]


def sweep(
    task: Task,
    parameters: Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]],
    *,
    data: object = None,
    seed: int = 0,
    name: str | None = None,
    store: str | PathLike[str] | None = None,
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
        name: Identifies the task in the store; by default its module and name. The code is not
            hashed, so change the name when you change what the task computes.
        store: An SQLite file that receives each result as it finishes.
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
    listed = _listed(parameters, data)
    calls = [_TaskCall(task, name, each, seed, data_hash, device) for each in listed]
    with nullcontext() if store is None else opened(store) as kept:
        rows = {} if kept is None else dict(kept.rows)
        missing = list({call.id: call for call in calls if call.id not in rows}.values())
        if missing and kept is not None:
            kept.prepare()
        finishing = closing(_run(missing, data, workers, scheduler))
        with progress.task("Tasks", len(missing)) as advance, finishing as finished:
            for row in finished:
                if kept is not None:
                    kept.add(row)
                rows[row.id] = row
                advance(1)
    return Rows(tuple(rows[call.id] for call in calls), computed=len(missing))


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
    """One call of a task. `parameters` are JSON, and `data` is the data's hash."""

    task: Task
    name: str
    parameters: str
    seed: int
    data: str | None
    device: str | None

    @property
    def id(self) -> str:
        return hashed(self.name, json.loads(self.parameters), self.seed, self.data)

    def run(self, data: object) -> Row:
        """Call the task. Its seed comes from its id, so it is the same in any sweep or order."""
        arguments = json.loads(self.parameters)
        if self.data is not None:
            arguments["data"] = data
        if "seed" in inspect.signature(self.task).parameters:
            arguments["seed"] = int(self.id[:8], 16)  # 32 bits, which every library accepts
        chosen = nullcontext() if self.device is None else devices.on_device(self.device)
        try:
            with chosen, devices.recording() as usage:
                result = self.task(**arguments)
        except Exception as error:
            error.add_note(f"in the task {self.name} with parameters {self.parameters}")
            raise
        if not isinstance(result, Mapping):
            raise InputError(f"a task must return a dict, got {checks.shown(result)}")
        # Through JSON, so that a fresh row equals the same row read from a store.
        result = json.loads(_as_json("a task's result", dict(result)))
        parameters = json.loads(self.parameters)
        # A task that used a GPU at all names that GPU.
        environment = {**_versions(), "device": usage.names.get("gpu", "cpu")}
        return Row(self.id, self.name, parameters, self.seed, self.data, result, environment)


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"qsim-dpc": __version__, "python": platform.python_version(), **libraries}


def _run(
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


def _listed(parameters: object, data: object) -> list[str]:
    """Each call's parameters, as JSON."""
    way_out = "do more in each task"
    if isinstance(parameters, Mapping):
        for key, values in parameters.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"parameters[{key!r}] must be a list, got {checks.shown(values)}")
        names, axes = (
            list(parameters),
            [limits.TASKS.listed(v, way_out) for v in parameters.values()],
        )
        parameters = (dict(zip(names, each, strict=True)) for each in itertools.product(*axes))
    given: Iterable[Any] = parameters if isinstance(parameters, Iterable) else [parameters]
    listed = limits.TASKS.listed(given, way_out)
    for each in listed:
        if not isinstance(each, Mapping):
            raise InputError(f"parameters must be dicts, got {checks.shown(each)}")
        if "seed" in each or ("data" in each and data is not None):
            raise InputError(
                "seed and data are passed by the sweep, and cannot be parameters; "
                'to repeat a task, add a parameter such as "run"'
            )
    return [_as_json("parameters", dict(each)) for each in listed]


def _as_json(what: str, value: object) -> str:
    """`value` as JSON, with NumPy's numbers and arrays as Python's. Floats keep every bit."""

    def plain(item: object) -> object:
        if not hasattr(item, "tolist"):
            raise TypeError(f"got {checks.shown(item)}")
        return item.tolist()

    try:
        return json.dumps(value, default=plain, separators=(",", ":"))
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers, text, lists and dicts only; {error}") from None


def digest(data: Any) -> str:
    """A hash of arrays, tables and plain values, and of lists and dicts of these."""
    if isinstance(data, Mapping):
        return hashed("mapping", sorted((repr(key), digest(item)) for key, item in data.items()))
    if isinstance(data, list | tuple):
        return hashed("sequence", list(map(digest, data)))
    if hasattr(data, "to_dict"):  # from pandas, whose labels are part of the data
        columns = data.items() if data.ndim == 2 else [(data.name, data)]
        return digest([np.asarray(data.index), [(k, np.asarray(v)) for k, v in columns]])
    if not hasattr(data, "__array__"):
        return hashed("value", _as_json("data", data))
    array = np.asarray(data)
    if array.dtype.hasobject:  # its bytes are addresses
        return digest(array.tolist())
    array = array.astype(array.dtype.newbyteorder("<"), copy=False)
    content = hashlib.sha256(array.tobytes()).hexdigest()
    return hashed("array", array.dtype.str, array.shape, content)
