"""Compiling the kernels: `jax.jit` with the options that suit them, and a bound on those kept."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from qsim_dpc._base.types import Numbers

Tree = TypeVar("Tree")

MOST_KEPT = 64  # a kernel holds up to 20 MB, and the calls of one program seldom need twenty

# Given to each compilation, since JAX's global settings are the user's. A GPU ignores them.
_WIDE_VECTORS = {"xla_cpu_prefer_vector_width": 512}  # XLA stops at 256 bits, even with AVX-512
_ON_ONE_CORE = {
    "xla_cpu_experimental_ynn_fusion_type": "",  # one function cannot call XLA's libraries
    # The first keeps sums from being vectorised. The second would make a function of each loop.
    "xla_disable_hlo_passes": "tree_reduction_rewriter,small-while-loop-hoisting",
}

# How code written for NumPy fails on a tracer. JAX's own errors are of the first two kinds.
FAILURES_TO_TRACE = (
    TypeError,
    IndexError,
    ValueError,
    AttributeError,
    NotImplementedError,
    OverflowError,
    AssertionError,
)

_cache_lock = threading.Lock()


class Compiled:
    """A jitted function. Each value of the `static` arguments gets a compilation of its own.

    The memory of the argument named `donated` is reused for the result. Of all kernels together,
    the latest `MOST_KEPT` stay compiled.

    Attributes:
        traceable: The form without options, which alone can be called under a user's `jit`.
    """

    def __init__(self, function: Callable[..., Any], *static: str, donated: str = "") -> None:
        self._function, self._static, self._donated = function, static, donated.split()
        self.traceable = self._jitted(None)

    def __call__(self, *arguments: Any, on_one_core: bool = False) -> Any:
        """Run the kernel. `on_one_core` adds the options that tiles and `one_function` need."""
        return self._kernel_for(arguments, on_one_core)(*arguments)

    def bound(self, *arguments: Any, on_one_core: bool = False) -> Any:
        """The kernel for arguments like these, to call many times without the static ones."""
        return self._kernel_for(arguments, on_one_core).lower(*arguments).compile()

    def _kernel_for(self, arguments: tuple[Any, ...], on_one_core: bool) -> Any:
        """The kept jitted copy for the static values and the shapes of these arguments."""
        names = self._function.__code__.co_varnames
        signature = tuple(
            argument if name in self._static else _shapes(argument)
            for name, argument in zip(names, arguments, strict=False)
        )
        with _cache_lock:  # so that threads share one compilation, and do not each begin their own
            return _kept(self, on_one_core, signature)

    def _jitted(self, options: dict[str, Any] | None) -> Any:
        """A new jitted copy of the function. JAX keeps a kernel as long as its function lives."""

        @functools.wraps(self._function)
        def copy(*arguments: Any, **named: Any) -> Any:
            return self._function(*arguments, **named)

        return jax.jit(
            copy,
            static_argnames=self._static,
            donate_argnames=self._donated,
            compiler_options=options,
            keep_unused=True,  # so that results are always placed as the arguments are
        )


@functools.lru_cache(maxsize=MOST_KEPT)
def _kept(kernel: Compiled, on_one_core: bool, signature: Hashable) -> Any:
    """The cached jitted copy of `kernel` for one `signature` of static values and shapes."""
    return kernel._jitted(options_for(on_one_core))


def options_for(on_one_core: bool = False) -> dict[str, Any] | None:
    """The options that XLA is given for a kernel."""
    options = _WIDE_VECTORS | (_ON_ONE_CORE if on_one_core else {})
    return options if _options_are_known() else None


def _shapes(argument: object) -> Hashable:
    """The structure of a pytree, with the shape and type of each leaf."""
    leaves, structure = jax.tree.flatten(argument)
    return structure, *((getattr(leaf, "shape", ()), getattr(leaf, "dtype", 0)) for leaf in leaves)


def compiled(*static: str, donated: str = "") -> Callable[[Callable[..., Any]], Compiled]:
    """`Compiled` as a decorator."""
    return lambda function: Compiled(function, *static, donated=donated)


def padded(array: Numbers, length: int, axis: int = -1) -> Numbers:
    """`array` with zeros after it up to this length, so that shorter ones share its kernel."""
    shape = list(array.shape)
    if shape[axis] == length:
        return array
    shape[axis] = length
    longer = np.zeros(shape, array.dtype)
    longer[tuple(map(slice, array.shape))] = array
    return longer


def capacity_for(count: int, least: int) -> int:
    """The first of `least`, 4·`least`, 16·`least`, … that is at least `count`."""
    return least if count <= least else capacity_for(count, 4 * least)


def rounded_up(count: int, bits: int) -> int:
    """The next number that has only this many significant bits."""
    unit = 1 << max(count.bit_length() - bits, 0)
    return -(-count // unit) * unit


def one_function(function: Callable[..., Any]) -> Callable[..., Any]:
    """Ask XLA to turn `function`, loops and all, into a single piece of code for one CPU core.

    It would otherwise dispatch each small operation apart, which can take longer than the work.
    """

    def using_all(*arguments: Any) -> tuple[Array, Any]:
        """A flag that reads every argument, and the results.

        XLA aborts the process if such a function has an operand that it does not read.
        """
        leaves = (leaf.ravel()[0] for leaf in jax.tree.leaves(without_keys(arguments)) if leaf.size)
        witness = functools.reduce(
            lax.bitwise_xor, (leaf != 0 for leaf in leaves), jnp.bool_(False)
        )
        return witness, function(*arguments)

    def marked(*arguments: Any) -> Any:
        witness, results = jax.jit(using_all)(*arguments)
        witness = set_xla_metadata(witness, inlineable="false", xla_cpu_small_call="true")
        return lax.optimization_barrier((witness, results))[1]

    return marked if _options_are_known() else function


def branch(condition: Array, if_true: Callable[[], Tree], otherwise: Tree) -> Tree:
    """`if_true()` if `condition` holds. A GPU calls it anyway: a branch makes its host wait."""
    result: Tree = lax.platform_dependent(
        cpu=lambda: lax.cond(condition, if_true, lambda: otherwise),
        default=lambda: select(condition, if_true(), otherwise),
    )
    return result


def select(condition: Array | bool, if_true: Tree, otherwise: Tree) -> Tree:
    """`jnp.where` for each leaf."""
    selected: Tree = jax.tree.map(functools.partial(jnp.where, condition), if_true, otherwise)
    return selected


def without_keys(tree: Any) -> Any:
    """`tree` with each random key replaced by its raw words."""

    def plain(leaf: Array) -> Array:
        is_key = jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)
        return jax.random.key_data(leaf) if is_key else leaf

    return jax.tree.map(plain, tree)


@functools.cache
def _options_are_known() -> bool:
    """Whether XLA still takes our options. Without them results are the same, only slower."""
    try:
        jax.jit(lambda: 0, compiler_options=_WIDE_VECTORS | _ON_ONE_CORE).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True
