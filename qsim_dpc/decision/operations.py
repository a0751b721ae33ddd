"""Work that pauses at each quantum operation, so that many trials can share a batch."""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Operation(NamedTuple):
    """Quantum work that an inquiry is waiting for.

    Attributes:
        serve: Runs the `arguments` of a batch of operations, and gives their results.
        kind: Operations with the same `serve` and `kind` can share a batch.
    """

    serve: Callable[[Sequence[Any]], Sequence[Any]]
    arguments: tuple[Any, ...]
    kind: Hashable = None


Pending = Generator[Operation, Any, Result]
"""Work that yields each quantum operation that it needs, and is sent that operation's result."""


def at_once(result: Result) -> Pending[Result]:
    """Work that needs no operation."""
    yield from ()
    return result


def together(works: Iterable[Pending[Result]]) -> list[Result]:
    """Run each work up to its next operation, then those operations in batches, until all end."""
    running, results = dict(enumerate(works)), {}
    answers: dict[int, object] = dict.fromkeys(running)
    while answers:
        batches: dict[Hashable, dict[int, Operation]] = defaultdict(dict)
        for number, answer in answers.items():
            try:
                operation = running[number].send(answer)
                batches[operation.serve, operation.kind][number] = operation
            except StopIteration as end:
                results[number] = end.value
        answers = {}
        for batch in batches.values():
            serve = next(iter(batch.values())).serve
            answers |= zip(batch, serve([each.arguments for each in batch.values()]), strict=True)
    return [results[number] for number in running]
