"""Compiling the kernels: `jax.jit` with the options that suit them."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata

# Given to each compilation, since JAX's global settings are the user's. A GPU ignores them.
_WIDE_VECTORS = {"xla_cpu_prefer_vector_width": 512}  # XLA stops at 256 bits, even with AVX-512
_FOR_ONE_FUNCTION = {
    "xla_cpu_experimental_ynn_fusion_type": "",  # it cannot hold calls of XLA's libraries
    "xla_disable_hlo_passes": "tree_reduction_rewriter",  # which keeps sums from being vectorised
}


class Compiled:
    """A jitted function. Each value of the `static` arguments gets a compilation of its own.

    The memory of the argument named `donated` is reused for the result.

    Attributes:
        traceable: The form without options, which alone can be called under a user's `jit`.
    """

    def __init__(self, function: Callable[..., Any], *static: str, donated: str = "") -> None:
        self._jit = functools.partial(
            jax.jit, function, static_argnames=static, donate_argnames=donated.split()
        )
        self._tuned: dict[bool, Callable[..., Any]] = {}
        self.traceable = self._jit()

    def __call__(self, *arguments: Any, has_one_function: bool = False) -> Any:
        """Run it. The flag tells of a `one_function` inside, which needs further options."""
        if has_one_function not in self._tuned:
            options = _WIDE_VECTORS | (_FOR_ONE_FUNCTION if has_one_function else {})
            known = options if _options_are_known() else None
            self._tuned[has_one_function] = self._jit(compiler_options=known)
        return self._tuned[has_one_function](*arguments)


def compiled(*static: str, donated: str = "") -> Callable[[Callable[..., Any]], Compiled]:
    """`Compiled` as a decorator."""
    return lambda function: Compiled(function, *static, donated=donated)


def one_function(function: Callable[..., Any]) -> Callable[..., Any]:
    """Ask XLA to turn `function`, loops and all, into a single piece of code for one CPU core.

    It would otherwise dispatch each small operation apart, which can take longer than the work.
    """

    def marked(*arguments: Any) -> Any:
        (first, *others), tree = jax.tree.flatten(jax.jit(function)(*arguments))
        first = set_xla_metadata(first, inlineable="false", xla_cpu_small_call="true")
        return jax.tree.unflatten(tree, [first, *others])

    return marked if _options_are_known() else function


@functools.cache
def _options_are_known() -> bool:
    """XLA does not promise to keep its options. Without them all is as right, only slower."""
    try:
        jax.jit(lambda: 0, compiler_options=_WIDE_VECTORS | _FOR_ONE_FUNCTION).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True
