"""A cache of the results used last, which is bounded in bytes and not in entries."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

BYTES_OF_AN_INTEGER = 40  # with its place in a list
_BYTES_OF_AN_ENTRY = 2**11  # its key, and the Python objects around its arrays and lists
_MOST_BYTES = 2**22  # of each cache: three laws at N = 2²⁰, or a thousand budgets or lists


class Cached(Generic[Arguments, Value]):
    """A function of hashable arguments. `bytes_of(value, *arguments)` is what a result can take.

    The newest result is kept whatever its size, so that a repeated call is never computed again.
    """

    def __init__(self, function: Callable[Arguments, Value], bytes_of: Callable[..., int]) -> None:
        self._function, self._bytes_of = function, bytes_of
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        key = (arguments, *options.items())
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        value = self._function(*arguments, **options)
        self._keep(key, value, _BYTES_OF_AN_ENTRY + self._bytes_of(value, *arguments))
        return value

    def cache_clear(self) -> None:
        """Forget every result."""
        with self._lock:
            self._entries.clear()
            self._bytes = 0

    def _keep(self, key: Hashable, value: Value, size: int) -> None:
        with self._lock:
            if key not in self._entries:  # another thread may have been faster
                self._entries[key] = value, size
                self._bytes += size
            while self._bytes > _MOST_BYTES and len(self._entries) > 1:
                self._bytes -= self._entries.popitem(last=False)[1][1]


def cached(
    bytes_of: Callable[..., int],
) -> Callable[[Callable[Arguments, Value]], Cached[Arguments, Value]]:
    """`Cached` as a decorator."""
    return lambda function: Cached(function, bytes_of)
