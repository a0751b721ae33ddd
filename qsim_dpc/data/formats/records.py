"""What DIMACS, QUBO and edge lists share: lines of words, and counts that a header declares."""

import re
from collections.abc import Iterator, Sequence

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

Line = tuple[int, list[str]]  # a line's number and its words

COUNT = "([0-9]{1,18})"


def lines_of(text: str) -> Iterator[Line]:
    """The lines that are neither empty nor comments."""
    for number, line in enumerate(re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", text.rstrip("\x1a")), 1):
        words = line[1].split()
        if words and not words[0].startswith(("c", "C", "#", "%")):
            yield number, words


def fields(line: Line, pattern: str, form: str) -> tuple[str, ...]:
    """The groups of `pattern` in a line, or an error that shows the `form` that it must have."""
    number, text = line[0], " ".join(line[1])
    if not (match := re.fullmatch(pattern, text, re.IGNORECASE)):
        raise InputError(f"line {number} must be `{form}`, got {checks.shown(text)}")
    return match.groups()


def check_count(
    thing: str, lines: Sequence[int], declared: int, header: int, cause: str = "it is cut short"
) -> None:
    """Refuse unless `lines`, one for each `thing`, are as many as line `header` has `declared`."""
    if len(lines) > declared:
        raise InputError(
            f"line {lines[declared]} has {thing} {declared + 1:,} of {len(lines):,}, but "
            f"line {header} declares {declared:,}"
        )
    if len(lines) < declared:
        raise InputError(
            f"line {header} declares {declared:,} {thing}s, but the file has {len(lines):,}; "
            + cause
        )
