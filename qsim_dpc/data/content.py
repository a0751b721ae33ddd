"""A file's content: its bytes after decompression, and their text."""

import io
import math
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from xopen import xopen

from qsim_dpc._base.errors import InputError

MAX_BYTES = 2**30
STANDARD_INPUT = "-"

_MOST_LAYERS = 3  # of compression, as in a .gz file inside a .zip file
# The lowest wins. Left to choose, the library takes µs and °C for Chinese, or for Âµs and Â°C.
_PREFERENCE = {
    "utf_8": 0,
    "cp1252": 1,
    "latin_1": 2,
    "utf_32": 3,
    "utf_16": 4,
    "utf_16_le": 5,
    "utf_16_be": 5,
}


def read_bytes(source: str) -> bytes:
    """The content of a file or of standard input, decompressed whatever its name is."""
    try:
        content = _read_raw(source)
    except FileNotFoundError:
        raise InputError("there is no file of this name") from None
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    for _ in range(_MOST_LAYERS):
        with refusing_damage("compressed file"), _decompressing(content) as stream:
            content = _read_within_limit(stream)
    return content


def check_size(size: int, counted: str = "after decompression") -> None:
    """Refuse content of more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise InputError(f"it holds more than 1 GiB, counted {counted}, which is the limit")


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file of this `kind` into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"it is not a readable {kind}: damaged, cut short or encrypted ({cause})"
        ) from None


def members(content: bytes) -> list[str]:
    """The names of the files in a zip archive, such as a workbook. Other content has none."""
    if not content.startswith(b"PK\x03\x04"):
        return []
    with refusing_damage("archive"):
        entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
    check_size(sum(entry.file_size for entry in entries))
    names = (entry.filename for entry in entries if not entry.filename.endswith("/"))
    return [name for name in names if not name.startswith("__MACOSX/")]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """A file's text and its encoding: the one given, or else Unicode or a Western European one."""
    import charset_normalizer  # slow to load, and a generated set does without

    readings: Iterable[tuple[str, str]]
    if encoding is not None:
        try:
            readings = [(content.decode(encoding), encoding)]
        except (LookupError, ValueError) as error:
            raise InputError(f"it is no text in the encoding {encoding!r}: {error}") from None
    else:  # a table is not prose, so no share of digits and signs rules an encoding out
        matches = charset_normalizer.from_bytes(
            content, cp_isolation=[*_PREFERENCE], threshold=math.inf
        )
        readings = (
            (str(m), m.encoding) for m in sorted(matches, key=lambda m: _PREFERENCE[m.encoding])
        )
    for text, name in readings:
        # Text with a stray NUL can pass for UTF-16, but then loses its digits.
        if "\0" not in text and (b"\0" not in content or re.search("[0-9].*[0-9]", text, re.S)):
            return text.replace("\ufeff", ""), name
    line = content.count(b"\n", 0, content.find(b"\0")) + 1
    raise InputError(
        f"line {line} holds a NUL byte, so it is neither text that is whole, nor an .xlsx, .mat, "
        ".npy, .npz or Parquet file; save it as one of these, or as CSV in UTF-8"
    )


def _read_raw(source: str) -> bytes:
    if source == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in")
        return _read_within_limit(sys.stdin.buffer)
    with Path(source).open("rb") as stream:
        check_size(Path(source).stat().st_size)
        return _read_within_limit(stream)


def _read_within_limit(stream: IO[bytes]) -> bytes:
    content = bytearray()
    while piece := stream.read(2**24):
        content += piece
        check_size(len(content))
    return bytes(content)


def _decompressing(content: bytes) -> IO[bytes]:
    """A stream of `content` with one layer of compression taken off, if it has one."""
    if len(names := members(content)) == 1 and not names[0].endswith(".npy"):
        return zipfile.ZipFile(io.BytesIO(content)).open(names[0])
    return xopen(io.BytesIO(content), "rb", threads=0)
