"""Checking all of a command's files before any work: each can be written, and destroys no other."""

import io
import itertools
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from qsim_dpc._base import files
from qsim_dpc._base.errors import InputError

# By the names of the commands' parameters. Of those written, the first two keep earlier work.
_READ = ("data", "new", "file", "result", "pairs", "parameters", "replay")
_WRITTEN = ("store", "journal", "out", "save_parameters", "plot")
_SUFFIXES = {"out": ".csv .json", "save_parameters": ".json", "plot": ".png .svg .pdf"}


def check(arguments: Mapping[str, object]) -> None:
    """Refuse the paths among a command's arguments, if writing one would fail or do harm."""
    written = {name: path for name in _WRITTEN if isinstance(path := arguments.get(name), Path)}
    sources = [str(path) for name in _READ if isinstance(path := arguments.get(name), str | Path)]
    suffixes = _SUFFIXES | ({"out": ".csv"} if "store" in written else {})
    for name, path in written.items():
        if name in suffixes and path.suffix.lower() not in (allowed := suffixes[name].split()):
            raise InputError(f"{_flag(name)} must end in {' or '.join(allowed)}, got {path}")
        if any(_is_read(path, source) for source in sources):
            raise InputError(f"{_flag(name)} would overwrite the input file {path}")
        if os.path.isfile(path) and _is_redirected(sys.stdout, path):
            raise InputError(f"{_flag(name)} and standard output are the same file, {path}")
    for (first, path), (second, other) in itertools.combinations(written.items(), 2):
        if _is_same_file(path, other):
            kept = f"the {first}" if first not in suffixes else f"the file of {_flag(first)},"
            raise InputError(f"{_flag(second)} would overwrite {kept} {path}")
    for name, path in written.items():
        if not (name == "store" and os.path.isfile(path)):  # a finished one is only read
            files.check_writable(path)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_read(path: Path, source: str) -> bool:
    """Whether `path` is the file that the argument `source` reads, which may be `-`."""
    if not os.path.isfile(path):
        return False
    if source == "-":
        return _is_redirected(sys.stdin, path) or _is_piped_in(path)
    return _is_same_file(path, Path(source))


def _is_same_file(path: Path, other: Path) -> bool:
    """Whether two paths are one file, through any link, or will be once it is made."""
    with suppress(OSError):
        return path.samefile(other)
    return os.path.realpath(path) == os.path.realpath(other)


def _is_redirected(stream: TextIO | None, path: Path) -> bool:
    """Whether the shell has redirected `stream` from or to this file."""
    with suppress(OSError, ValueError):
        return stream is not None and os.path.samestat(os.fstat(stream.fileno()), path.stat())
    return False


def _is_piped_in(path: Path) -> bool:
    """Whether standard input is a pipe that starts with the bytes of this file.

    A pipe has no name to compare. Its bytes stay unread.
    """
    pipe = getattr(sys.stdin, "buffer", None)
    if isinstance(pipe, io.BufferedReader) and not pipe.isatty():
        with suppress(OSError), path.open("rb") as stream:
            start = pipe.peek()
            return bool(start) and stream.read(len(start)) == start
    return False
