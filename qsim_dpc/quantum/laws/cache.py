"""A cache of the results used last, which is bounded in bytes and not in entries."""

import functools
import threading
from collections.abc import Callable
from operator import itemgetter
from typing import TypeVar, cast

import cachetools

Function = TypeVar("Function", bound=Callable[..., object])

BYTES_OF_AN_INTEGER = 40  # with its place in a list
_BYTES_OF_AN_ENTRY = 2**11  # its key, and the Python objects around its arrays and lists
_MOST_BYTES = 2**22  # of each cache: three laws at N = 2²⁰, or a thousand budgets or lists


def cached(bytes_of: Callable[..., int]) -> Callable[[Function], Function]:
    """Cache a function of hashable arguments. A result can take `bytes_of(result, *arguments)`.

    A result that is too large counts as the whole cache, so that the newest one is always kept.
    """

    def decorate(function: Function) -> Function:
        cache = cachetools.LRUCache[object, tuple[object, int]](_MOST_BYTES, itemgetter(1))

        @cachetools.cached(cache, lock=threading.Lock())
        def with_its_bytes(*arguments: object, **options: object) -> tuple[object, int]:
            result = function(*arguments, **options)
            return result, min(_BYTES_OF_AN_ENTRY + bytes_of(result, *arguments), _MOST_BYTES)

        @functools.wraps(function)
        def result_of(*arguments: object, **options: object) -> object:
            return with_its_bytes(*arguments, **options)[0]

        vars(result_of)["cache_clear"] = with_its_bytes.cache_clear
        return cast(Function, result_of)

    return decorate
