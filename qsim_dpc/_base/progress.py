"""Progress of long work. The library is silent unless a front end installs a reporter."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[int], None]
Reporter = Callable[[str, int | None], AbstractContextManager[Advance]]

_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


def task(description: str, total: int | None) -> AbstractContextManager[Advance]:
    """Open a piece of work of `total` units. Call the value it yields with each amount done."""
    reporter = _reporter.get()
    return nullcontext(lambda _: None) if reporter is None else reporter(description, total)


@contextmanager
def reporting(reporter: Reporter) -> Iterator[None]:
    """Send the tasks opened inside this block to `reporter`."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)
