"""One task with its parameters, and running it wherever it is sent."""

import functools
import inspect
import json
import platform
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from qsim_dpc import __version__
from qsim_dpc._base import checks, devices
from qsim_dpc._base.errors import InputError
from qsim_dpc.experiments.sweeps.identity import as_json, hashed
from qsim_dpc.experiments.sweeps.rows import Row

Task = Callable[..., Mapping[str, Any]]


@dataclass(frozen=True)
class Job:
    """A call of a task. `parameters` are JSON, and `data` is the data's hash."""

    task: Task
    name: str
    parameters: str
    seed: int
    data: str | None
    device: str | None

    @property
    def id(self) -> str:
        return hashed(self.name, json.loads(self.parameters), self.seed, self.data)

    def run(self, data: Any) -> Row:
        """Call the task. Its seed comes from its id, so it is the same in any sweep or order."""
        with nullcontext() if self.device is None else devices.on_device(self.device):
            return self._row(data)

    def _row(self, data: Any) -> Row:
        arguments = json.loads(self.parameters)
        if self.data is not None:
            arguments["data"] = data
        if "seed" in inspect.signature(self.task).parameters:
            arguments["seed"] = int(self.id[:8], 16)  # 32 bits, which every library accepts
        try:
            with devices.recording() as usage:
                result = self.task(**arguments)
        except Exception as error:
            error.add_note(f"in the task {self.name} with parameters {self.parameters}")
            raise
        if not isinstance(result, Mapping):
            raise InputError(f"a task must return a dict, got {checks.shown(result)}")
        # Through JSON, so that a fresh row equals the same row read from a store.
        result = json.loads(as_json("a task's result", dict(result)))
        parameters = json.loads(self.parameters)
        return Row(
            self.id, self.name, parameters, self.seed, self.data, result, _environment(usage)
        )


def _environment(usage: devices.Usage) -> dict[str, str]:
    """A task that used a GPU at all names that."""
    return {**_versions(), "device": usage.names.get("gpu", "cpu")}


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    return {"qsim-dpc": __version__, "python": platform.python_version(), **libraries}
