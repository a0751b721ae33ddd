"""A hash of what a task computes: its code, and the code and values that it refers to.

The hash is made from the compiled code that will run, and not from a file that may have been edited
since. So comments, docstrings and line numbers do not count. A library's function counts by its
name, and any other object by what the pickle protocol says that it holds.

Pickling libraries themselves do not fit: they take a module's functions by name, and a notebook's
with their line numbers and the name of their cell.
"""

import contextlib
import dis
import functools
import hashlib
import importlib.util
import inspect
import itertools
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

Essence = Callable[[object], list[object] | None]
"""The parts that alone count of an object, such as one that keeps caches; `None` if all do."""

_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
)
_OUR_PACKAGES = ("qsim_dpc", "qsim_dpc_hardware")
_PURE_LIBRARY = re.compile(
    r"(jax\w*|ml_dtypes|qsim_dpc|numpy(?!\.random)|c?math|_?operator|_?functools|itertools|typing|_?abc"
    r"|_?collections|namedtuple_\w+|dataclasses|reprlib|enum|copyreg|builtins|types)\b"
)
_IMPURE_NAMES = frozenset(
    ["IMPORT_NAME", "open", "input", "eval", "globals", "load", "loadtxt", "genfromtxt", "fromfile"]
)
_MOST_WORK = (
    5000  # objects, and their bytes in units of 128; hashing more would take longer than tracing
)
_PLAIN_TYPES = (bool, int, float, complex, str, type(None))
_LOADS_OF_VARIABLES = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_FROM_DICT_OR_GLOBALS")


def fingerprint(task: object, essence: Essence = lambda _: None) -> str:
    """16 hexadecimal digits that change when the task's code does, or a value that it reads."""
    return _Fingerprinter(task, essence).hash_of(task)[:16]


def sure_fingerprint(task: object, parts: object) -> str | None:
    """A hash of these `parts` of a task, or `None` if the task may read what no hash can cover.

    That is a module as a value, a library with state, or a file. Much data also gives `None`.
    """
    fingerprinter = _WaryFingerprinter(task, lambda _: None)
    with contextlib.suppress(_UnsureError):
        digest = fingerprinter.hash_of(parts)
        return None if fingerprinter.names >= {"numpy", "random"} else digest
    return None


class _UnsureError(Exception):
    """A task reaches something that can change unseen."""


class _Fingerprinter:
    """Visits a task, and each function, class and value that the task reaches."""

    def __init__(self, task: object, essence: Essence) -> None:
        self._essence = essence
        # A task may be the user's function, or an object or a partial function that holds it.
        itself = task if callable(task) else type(task)
        held = [itself, getattr(task, "func", None), *getattr(task, "__dict__", {}).values()]
        self._home_modules = {getattr(part, "__module__", None) for part in held if callable(part)}
        self._home_modules.discard(functools.__name__)

    def hash_of(self, root: object, visited: Mapping[int, tuple[int, object]] | None = None) -> str:
        """SHA-256 of `root` and all that it holds. A value in `visited` counts by its number."""
        visited = dict(visited or {})  # holding a value keeps its id its own
        digest, waiting = hashlib.sha256(), [root]
        while waiting:
            value: Any = waiting.pop()
            parts: list[object] = []
            if type(value) in _PLAIN_TYPES:
                token = hex(value) if type(value) is int else ascii(value)
            elif type(value) in (bytes, bytearray):
                token = hashlib.sha256(value).hexdigest()
            elif type(value) is tuple:
                token, parts = f"tuple of {len(value)}", list(value)
            elif id(value) in visited:
                token = f"value {visited[id(value)][0]}"
            else:
                visited[id(value)] = len(visited), value
                if isinstance(value, set | frozenset):  # whose order differs between processes
                    parts = [*sorted(self.hash_of(member, visited) for member in value)]
                else:
                    parts = self._parts(value)
                token = f"object of {len(parts)}"
            digest.update(f"{token}\n".encode())
            waiting += parts
        return digest.hexdigest()

    def _is_users(self, module_name: str | None) -> bool:
        """Whether a module is the task's own, or any other that is not an installed library."""
        if module_name is not None and module_name.partition(".")[0] in _OUR_PACKAGES:
            return False
        file = getattr(sys.modules.get(module_name or ""), "__file__", None)
        return _is_outside_libraries(file) or module_name in (*self._home_modules, "__main__")

    def _parts(self, value: object) -> list[object]:
        """What a function, a class or any other object holds that could change a result."""
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        if not isinstance(value, type):
            return [type(value), *(self._essence(value) or _contents(value))]
        if not self._is_users(value.__module__):
            return [value.__module__, value.__qualname__]
        members = vars(value).items()
        declared = [(name, member) for name, member in members if not name.startswith("__")]
        special = [(name, member) for name, member in members if inspect.isfunction(member)]
        return [value.__bases__, *declared, *special]

    def _parts_of_function(self, function: FunctionType) -> list[object]:
        """A user's function counts by its code, and a library's by its name and what it wraps."""
        module_name = function.__globals__.get("__name__")  # `__module__` may have been copied
        if self._is_users(module_name):
            defaults = function.__defaults__, function.__kwdefaults__
            return [function.__code__, defaults, vars(function), *self._variables(function)]
        name = function.__code__.co_qualname
        is_importable = getattr(sys.modules.get(module_name or ""), name, None) is function
        return [module_name, name, *([] if is_importable else _enclosed(function).values())]

    def _variables(self, function: FunctionType) -> Iterator[tuple[str, object]]:
        """The outer variables that a user's function reads, also those of the user's modules."""
        steps = list(_instructions(function.__code__))
        names = dict.fromkeys(step.argval for step in steps if isinstance(step.argval, str))
        scope = function.__globals__ | _enclosed(function)
        variables = {name: scope[name] for name in _names_read(steps, scope)}
        if "globals" in names:  # any function may be called by its name
            variables |= {name: value for name, value in scope.items() if inspect.isfunction(value)}
        yield from variables.items()
        modules = [*filter(inspect.ismodule, variables.values()), *_imported(steps)]
        for module in modules:  # which grows by the submodules that are named
            if self._is_users(module.__name__):
                members = {name: vars(module)[name] for name in names if name in vars(module)}
                yield from members.items()
                submodules = filter(inspect.ismodule, members.values())
                modules += [submodule for submodule in submodules if submodule not in modules]


class _WaryFingerprinter(_Fingerprinter):
    """Gives up at anything but the user's code, a little data, and libraries of pure functions.

    Attributes:
        names: The modules, variables and attributes that the visited code names.
    """

    def __init__(self, task: object, essence: Essence) -> None:
        super().__init__(task, essence)
        self.names: set[str] = set()
        self._work = 0

    def _parts(self, value: Any) -> list[object]:
        if isinstance(value, ModuleType):
            module, is_users = value.__name__, False
            self.names.add(module)
        else:
            module = str(getattr(value, "__module__", None) or type(value).__module__)
            is_users = self._is_users(module)
        if isinstance(value, CodeType):
            self.names.update(step.opname for step in _own_instructions(value))
            self.names.update(value.co_names)
        self._work += 1 + sys.getsizeof(value) // 2**7
        is_pure = is_users or (
            _PURE_LIBRARY.match(module) and getattr(value, "__name__", "") not in _IMPURE_NAMES
        )
        if not is_pure or self._work > _MOST_WORK or not self.names.isdisjoint(_IMPURE_NAMES):
            raise _UnsureError
        return super()._parts(value)


def _contents(value: Any) -> list[object]:
    """What an object holds, if it is neither a function nor a class."""
    if isinstance(value, CodeType):
        steps = [  # Python 3.11 does not look up the keywords of a call
            (
                step.opname,
                value.co_consts[step.arg or 0] if step.opname == "KW_NAMES" else step.argval,
            )
            for step in _own_instructions(value)
        ]
        return [value.co_varnames, *steps]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if type(value) in (list, dict):
        return list(value.items() if isinstance(value, dict) else value)
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, property | functools.cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    with contextlib.suppress(Exception):  # a lock, a file or a generator holds nothing to hash
        return [value.__wrapped__] if hasattr(value, "__wrapped__") else _pickled_parts(value)
    return []


def _pickled_parts(value: Any) -> list[object]:
    """The arguments, state and items from which pickle would build `value` again."""
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    parts = [tuple(part) if isinstance(part, Iterator) else part for part in reduced]
    if len(parts) > 2 and isinstance(parts[2], dict):
        parts[2] = {
            name: attribute
            for name, attribute in parts[2].items()
            if not isinstance(getattr(type(value), str(name), None), functools.cached_property)
        }
    return parts


def _names_read(steps: list[dis.Instruction], scope: Mapping[str, object]) -> Iterator[str]:
    """The names in `scope` whose values these instructions read. Appending to a list reads none."""
    for step, following in itertools.pairwise(steps):
        if step.opname in _LOADS_OF_VARIABLES and step.argval in scope:
            is_appended_to = type(scope[step.argval]) is list and following.argval == "append"
            if not is_appended_to:
                yield step.argval


def _enclosed(function: FunctionType) -> dict[str, object]:
    """The variables of a function's closure that have a value."""
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            variables[name] = cell.cell_contents
    return variables


def _imported(steps: list[dis.Instruction]) -> Iterator[ModuleType]:
    """The user's modules that these instructions import. Each is imported now."""
    for name in [step.argval for step in steps if step.opname == "IMPORT_NAME"]:
        with contextlib.suppress(ImportError, ValueError):  # the task will say so, if it gets there
            package = name.partition(".")[0]
            spec = importlib.util.find_spec(package)
            file = spec.origin if spec and spec.has_location else None
            if package not in _OUR_PACKAGES and _is_outside_libraries(file):
                yield importlib.import_module(name)


def _is_outside_libraries(file: str | None) -> bool:
    """Whether there is a file, and it is in no folder of installed libraries."""
    return file is not None and not file.startswith(_LIBRARY_FOLDERS)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions of some code, and of the functions and comprehensions within it."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return itertools.chain(_own_instructions(code), *map(_instructions, inner))


@functools.lru_cache(maxsize=256)
def _own_instructions(code: CodeType) -> list[dis.Instruction]:
    """The instructions of some code alone. Taking it apart is most of the time of a fingerprint."""
    return list(dis.get_instructions(code))
