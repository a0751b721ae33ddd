"""Text for a terminal."""

from collections.abc import Sequence


def printable(text: object) -> str:
    """The text with its control characters escaped, so that a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Columns under their names, the first flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in (header, *rows)
    ]


def on_trust(assumptions: Sequence[str]) -> str:
    """The words that follow a bound on failure which rests on these assumptions, if on any."""
    listed = ", and that ".join(map(printable, assumptions))
    return f", taking on trust that {listed}" if assumptions else ""
