"""Work that pauses at each quantum operation, so that many trials can share a batch."""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

Answer = TypeVar("Answer")


class Operation(NamedTuple):
    """Work that a trial is waiting for, and that a batch of trials can share.

    Attributes:
        serve: Runs the `arguments` of a batch of operations, and gives their results.
        arguments: What this trial asks for.
        kind: Operations with the same `serve` and `kind` can share a batch.
    """

    serve: Callable[[Sequence[Any]], Sequence[Any]]
    arguments: tuple[Any, ...]
    kind: Hashable = None


Pending = Generator[Operation, Any, Answer]
"""Work that yields each quantum operation that it needs, and is sent that operation's result."""


def at_once(result: Answer) -> Pending[Answer]:
    """Work that needs no operation."""
    yield from ()
    return result


def together(works: Iterable[Pending[Answer]]) -> list[Answer]:
    """Run each work up to its next operation, then those operations in batches, until all end."""
    running, results = dict(enumerate(works)), {}
    replies: dict[int, object] = dict.fromkeys(running)
    while replies:
        batches: dict[Hashable, dict[int, Operation]] = defaultdict(dict)
        for number in sorted(replies):  # a journal holds the rounds of its trials in this order
            try:
                operation = running[number].send(replies[number])
                batches[operation.serve, operation.kind][number] = operation
            except StopIteration as end:
                results[number] = end.value
        replies = {}
        for batch in batches.values():
            serve = next(iter(batch.values())).serve
            arguments = [operation.arguments for operation in batch.values()]
            replies |= zip(batch, serve(arguments), strict=True)
    return [results[number] for number in running]


def in_groups(works: Sequence[Pending[Answer]], width: int) -> list[Answer]:
    """The results of all works, of which at most `width` run `together`."""
    groups = (works[start : start + width] for start in range(0, len(works), width))
    return [result for group in groups for result in together(group)]
