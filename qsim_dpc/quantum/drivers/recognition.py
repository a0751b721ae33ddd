"""Telling whether a user's algorithm is one that has been compiled before.

A kernel is reused exactly when the algorithm traces to the same program as before. Its identity
would miss a changed attribute, and would tell apart two objects that do the same.

The arrays of an algorithm that is a pytree are arguments of its kernel, so that new values need no
new one. All else that it reads, such as a plain number or a global variable, is a constant of the
program.

Tracing takes far longer than a short run. So a pytree is not traced again while it keeps its
fingerprint, a hash of its code and of every value that the code reads, if there can be one.
"""

import functools
import threading
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from typing import Any, NamedTuple, cast

import cachetools
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Literal, subjaxprs

from qsim_dpc._base import checks, compiling
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.fingerprint import sure_fingerprint
from qsim_dpc.quantum.drivers import trial as steps
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.trial import Task, Trial
from qsim_dpc.quantum.protocol import AnyAlgorithm, PyTree, Traits

_METHODS = ("init", "ask", "marks", "tell", "done")


class _Skeleton(NamedTuple):
    """A pytree without its arrays: its structure, and its leaves with `None` for each array."""

    structure: Any
    leaves: list[Any]

    def unflatten(self, arrays: list[Any]) -> Any:
        """The pytree with these arrays in the empty places."""
        remaining = iter(arrays)
        leaves = [next(remaining) if leaf is None else leaf for leaf in self.leaves]
        return self.structure.unflatten(leaves)


def _is_array(leaf: object) -> bool:
    return isinstance(leaf, np.ndarray | jax.Array)


class _TracedProgram:
    """Stands for one traced program, and has the latest algorithm that gave it.

    Attributes:
        algorithm: The latest algorithm, or its `_Skeleton` if its arrays are arguments.
        is_self_contained: Whether its kernel needs nothing more of the algorithm: no function to
            call back, and no large constant, whose memory it may share.
    """

    algorithm: Any
    is_self_contained = False
    traits = Traits()


_by_fingerprint = cachetools.LRUCache[object, _TracedProgram](compiling.MOST_KEPT)
_lock = threading.Lock()


@jax.tree_util.register_pytree_node_class
class _Recognised:
    """A user's algorithm as a pytree whose structure is its program."""

    def __init__(self, program: _TracedProgram, arrays: list[Array]) -> None:
        self._program, self._arrays = program, arrays

    def __getattr__(self, method: str) -> Any:
        if method not in _METHODS:
            raise AttributeError(method)
        known = self._program.algorithm
        return getattr(known.unflatten(self._arrays) if self._arrays else known, method)

    @property
    def traits(self) -> Traits:
        return self._program.traits

    def tree_flatten(self) -> tuple[list[Array], _TracedProgram]:
        return self._arrays, self._program

    @classmethod
    def tree_unflatten(cls, program: _TracedProgram, arrays: list[Array]) -> "_Recognised":
        return cls(program, list(arrays))


def recognised(algorithm: AnyAlgorithm, batch: Batch) -> AnyAlgorithm:
    """A user's algorithm in the form that a compiled kernel takes."""
    for method in _METHODS:
        if not callable(getattr(algorithm, method, None)):
            raise InputError(f"algorithm must have a method {method}: {checks.shown(algorithm)}")
    leaves, structure = jax.tree.flatten(algorithm)
    if arrays := [leaf for leaf in leaves if _is_array(leaf)]:
        # Tracing fails if the algorithm needs its arrays' values, as for a shape. They are then
        # made constants below, where a real fault shows too.
        with suppress(*compiling.FAILURES_TO_TRACE):
            skeleton = _Skeleton(structure, [None if _is_array(leaf) else leaf for leaf in leaves])
            shapes = [str(jax.typeof(array)) for array in arrays]
            code = sure_fingerprint(algorithm, (_nodes_of(structure), skeleton.leaves, shapes))
            return _paired(_program_by(code, skeleton, arrays, batch), skeleton, arrays)
    is_pytree = not (jax.tree_util.treedef_is_leaf(structure) and leaves)
    code = sure_fingerprint(algorithm, algorithm) if is_pytree and not arrays else None
    return _paired(_program_by(code, algorithm, [], batch), algorithm, [])


def _nodes_of(structure: Any) -> object:
    """The type and the static data of each node of a pytree's structure."""
    return structure.node_data(), *map(_nodes_of, structure.children())


def _paired(program: _TracedProgram, known: Any, arrays: list[Array]) -> AnyAlgorithm:
    """`program` with its `arrays`, and with `known` as the algorithm to trace for a new kernel."""
    program.algorithm = known
    return cast(AnyAlgorithm, _Recognised(program, arrays))


def _program_by(code: str | None, known: Any, arrays: list[Array], batch: Batch) -> _TracedProgram:
    """`_traced`, unless an algorithm with the fingerprint `code` was traced for such a table."""
    key = code, batch.size, batch.tables.dtype
    with _lock:
        if key in _by_fingerprint:
            return _by_fingerprint[key]
    program = _traced(known, arrays, batch)
    if code is not None and program.is_self_contained:
        with _lock:
            _by_fingerprint[key] = program
    return program


def _traced(known: Any, arrays: list[Array], batch: Batch) -> _TracedProgram:
    """The program that one step of the algorithm `known` traces to."""

    def begin(arrays: list[Array], key: Array, tables: Array) -> Trial:
        return steps.begin(known.unflatten(arrays) if arrays else known, key, Task.on(tables))

    def one_step(
        arrays: list[Array], key: Array, trial: Trial, tables: Array, index: Array
    ) -> PyTree:
        algorithm, task = known.unflatten(arrays) if arrays else known, Task.on(tables)
        request, marked, _ = steps.mark(algorithm, trial, task)
        told = steps.charge(algorithm, trial, task, request, index)[0]
        return begin(arrays, key, tables), request, marked, told, algorithm.done(trial.state)

    key, tables = jax.random.key(0), jax.ShapeDtypeStruct((1, batch.size), batch.tables.dtype)
    trial = jax.eval_shape(begin, arrays, key, tables)
    traced = jax.jit(one_step, keep_unused=True).trace(arrays, key, trial, tables, np.int32(0))
    lowered = traced.lower()
    text = lowered.as_text()
    digest = sha256(text.encode())
    if "jax.const" in text:  # from JAX 0.12 on, the text has only the shapes of large constants
        for constant in _constants(traced.jaxpr):
            digest.update(_bytes_of(constant))
    calls_back = "callback" in text  # the text does not show which Python function that calls
    program = _TracedProgram() if calls_back else _program_for(digest.digest(), lowered.out_tree)
    program.is_self_contained = not calls_back and "jax.const" not in text
    request = lowered.out_info[1]
    is_complex = request.initial is not None and request.initial.dtype.kind == "c"
    program.traits = Traits(has_phases=is_complex or request.phases is not None)
    return program


@functools.lru_cache(maxsize=compiling.MOST_KEPT)
def _program_for(digest: bytes, results: object) -> _TracedProgram:
    """The one `_TracedProgram` for this digest and structure of results, the cache's key."""
    return _TracedProgram()


def _constants(program: Any) -> Iterator[Array]:
    """The values that a traced program, or one inside it, has closed over."""
    yield from getattr(program, "consts", ())
    jaxpr = getattr(program, "jaxpr", program)
    used = [*jaxpr.outvars, *(each for equation in jaxpr.eqns for each in equation.invars)]
    yield from (each.val for each in used if isinstance(each, Literal))
    for inner in subjaxprs(jaxpr):
        yield from _constants(inner)


def _bytes_of(constant: Any) -> bytes:
    """The bytes of a constant. A kernel may share a NumPy array's memory, so its address counts."""
    if isinstance(constant, jax.Array) and jnp.issubdtype(constant.dtype, jax.dtypes.prng_key):
        constant = jax.random.key_data(constant)
    array = np.asarray(constant)
    may_change = array.ndim > 0 and not isinstance(constant, jax.Array)
    return array.tobytes() + str(array.ctypes.data if may_change else "").encode()
