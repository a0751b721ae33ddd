"""A hash of what a task computes: its code, and the user's code and constants that it refers to.

It is made from the compiled code that will run, and not from a file that may have been edited
since. So comments, docstrings and line numbers do not count. Installed libraries count by name.

Pickling libraries do not fit: they take a module's functions by name, and a notebook's with their
line numbers and the name of their cell.
"""

import contextlib
import dataclasses
import dis
import functools
import inspect
import itertools
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from qsim_dpc.experiments.sweeps.hashes import digest, hashed
from qsim_dpc.quantum.oracle import Oracle, evaluation_of

_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
)
_OUR_PACKAGES = ("qsim_dpc", "qsim_dpc_hardware")
_PLAIN = (int, float, complex, str, bytes, range, slice, PurePath, Enum, type(None))
_CHANGING_METHODS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}
_CHANGING_INSTRUCTIONS = ("STORE_", "DELETE_")


def fingerprint(task: object) -> str:
    """16 hexadecimal digits that change when the task's code does."""
    return _Walk(task).hash()[:16]


class _Walk:
    """Visits a task, and each function, class and constant of the user's that it reaches."""

    def __init__(self, task: object) -> None:
        # A task may be the user's function, or an object or a partial function that holds it.
        held = [task, getattr(task, "func", None), *getattr(task, "__dict__", {}).values()]
        self._home_modules = {getattr(each, "__module__", None) for each in held if callable(each)}
        self._home_modules.discard(functools.__name__)
        self._task = task
        self._visited: dict[int, tuple[int, object]] = {}  # holding a value keeps its id its own
        self._state_names: set[str] = set()

    def hash(self) -> str:
        """The first pass finds the variables that the code changes, and the second omits them.

        Those are logs, counters and caches, whose contents say nothing of what a task computes.
        """
        self._described(self._task)
        self._visited.clear()
        return hashed(self._described(self._task))

    def _is_users(self, module_name: str | None) -> bool:
        """Whether a module is the task's own, or any other that is not an installed library."""
        if module_name is not None and module_name.partition(".")[0] in _OUR_PACKAGES:
            return False
        file = getattr(sys.modules.get(module_name or ""), "__file__", None)
        is_loose = file is not None and not file.startswith(_LIBRARY_FOLDERS)
        return is_loose or module_name in (*self._home_modules, "__main__")

    def _described(self, value: Any) -> object:
        """A value in the types of JSON."""
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple | frozenset | set):
            items = list(map(self._described, value))
            if not isinstance(value, tuple):
                return sorted(items, key=repr)
            return [items, self._described(type(value))]
        if id(value) in self._visited:
            return self._visited[id(value)][0]
        self._visited[id(value)] = len(self._visited), value
        if inspect.isfunction(value) or inspect.isclass(value):
            return self._definition(value)
        return [self._described(type(value)), list(map(self._described, self._contents(value)))]

    def _contents(self, value: object) -> list[object]:
        """What a value holds. For an object of a user's class, that includes its attributes."""
        is_users = self._is_users(type(value).__module__)
        return [*_known_contents(value), getattr(value, "__dict__", None) if is_users else None]

    def _definition(self, value: FunctionType | type) -> object:
        """A function or a class: a library's by its name, and the user's by its code."""
        if not self._is_users(value.__module__):
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, FunctionType):
            self._state_names.update(_changed_names(value.__code__))
            used = [
                (name, variable)
                for name, variable in _variables(value, self._is_users)
                if name not in self._state_names
            ]
            return self._described((value.__code__, value.__defaults__, value.__kwdefaults__, used))
        members = [
            (name, member)
            for name, member in vars(value).items()
            if callable(member) or not name.startswith("__")
        ]
        return self._described((value.__bases__, members))


def _known_contents(value: Any) -> list[object]:
    """What a value of a well-known type holds that could change a result."""
    if isinstance(value, CodeType):
        steps = [(step.opname, step.argval) for step in dis.get_instructions(value)]
        return [value.co_varnames, *steps]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, Mapping | list):
        return list(value.items() if isinstance(value, Mapping) else value)
    if isinstance(value, Oracle):
        return [digest(value.values), evaluation_of(value)]
    if hasattr(type(value), "__array__"):
        return [digest(value)]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    # A decorated function, a method or a property.
    inner = [getattr(value, name, None) for name in ("__wrapped__", "__func__", "fget", "func")]
    return [*inner, value.__self__ if inspect.ismethod(value) else None]


def _variables(
    function: FunctionType, is_users: Callable[[str], bool]
) -> Iterator[tuple[str, object]]:
    """The global and enclosed variables that a function reads, also in the user's modules."""
    code = function.__code__
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # the variable has no value yet
            yield name, cell.cell_contents
    module = None
    for step in _instructions(code):
        is_attribute = step.opname in ("LOAD_ATTR", "LOAD_METHOD") and module is not None
        scope = vars(module) if is_attribute else function.__globals__
        module = None
        if (is_attribute or step.opname == "LOAD_GLOBAL") and step.argval in scope:
            value = scope[step.argval]
            module = value if inspect.ismodule(value) and is_users(value.__name__) else None
            yield step.argval, value


def _changed_names(code: CodeType) -> set[str]:
    """The outer variables that this code assigns to, or changes in place.

    An expression such as `cache[key]` or `log.append` begins where its variable does.
    """
    steps = list(_instructions(code))
    changes = {
        _start(step)
        for step in steps
        if step.opname.startswith(_CHANGING_INSTRUCTIONS)
        or (step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _CHANGING_METHODS)
    }
    return {
        step.argval
        for step in steps
        if step.opname.endswith("_GLOBAL")
        or (step.opname.endswith("_DEREF") and step.argval in code.co_freevars)
        if _start(step) in changes
    }


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions of some code, and of the functions and comprehensions within it."""
    inner = (_instructions(each) for each in code.co_consts if isinstance(each, CodeType))
    return itertools.chain(dis.get_instructions(code), *inner)


def _start(step: dis.Instruction) -> object:
    """The line and column at which an instruction's expression begins."""
    return step.positions and (step.positions.lineno, step.positions.col_offset)
