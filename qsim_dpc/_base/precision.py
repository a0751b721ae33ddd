"""64-bit arithmetic for the length of one call, leaving JAX's global settings alone."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

P = ParamSpec("P")
R = TypeVar("R")


def in_64_bits(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with JAX's 64-bit types enabled.

    It must return NumPy values, because a JAX array is truncated silently once it is used outside.
    The setting belongs to one thread, so a worker thread has to enter it for itself.
    """

    @functools.wraps(function)
    def scoped(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return scoped
