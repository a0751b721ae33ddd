"""A file's content: its bytes after decompression, and their text."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from qsim_dpc._base.errors import InputError

MAX_BYTES = 2**30
STANDARD_INPUT = "-"

_MOST_LAYERS = 3
_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(source: str) -> bytes:
    """The content of a file or of standard input, unpacked if its first bytes ask for that."""
    try:
        content = _raw(source)
    except FileNotFoundError:
        raise InputError("there is no file of this name") from None
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    for _ in range(_MOST_LAYERS):
        with refusing_damage("compressed file"):
            if (stream := _unpacking(content)) is None:
                break
            content = _all_of(stream)
    return content


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            "it holds more than 1 GiB, counted after decompression, which is the limit"
        )


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Around a library's reader. On a damaged file they raise errors of every type there is."""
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
    """The files in a zip archive, which a workbook and an .npz file are too. Otherwise none."""
    if not content.startswith(b"PK\x03\x04"):
        return []
    with refusing_damage("archive"):
        entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
    check_size(sum(entry.file_size for entry in entries))
    names = (entry.filename for entry in entries if not entry.filename.endswith("/"))
    return [name for name in names if not name.startswith("__MACOSX/")]


def decode(content: bytes) -> str:
    """The text, in the encoding that its byte-order mark names, or UTF-8, or Windows-1252."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)][:1]
    for encoding in marked or _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "")
    raise InputError(
        "it is neither text that is whole, nor an .xlsx, .mat, .npy or .npz file; "
        "save it as one of these, or as CSV in UTF-8"
    )


def _likely_encodings(content: bytes) -> list[str]:
    """In UTF-16, every other byte of a table of numbers is zero."""
    for encoding, high_bytes in (("utf-16-le", content[1:400:2]), ("utf-16-be", content[:400:2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return [encoding]
    return ["utf-8", "cp1252", "latin-1"]


def _raw(source: str) -> bytes:
    if source == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in")
        return _all_of(sys.stdin.buffer)
    with Path(source).open("rb") as stream:
        check_size(Path(source).stat().st_size)
        return _all_of(stream)


def _all_of(stream: IO[Any] | io.BufferedIOBase) -> bytes:
    content = bytearray()
    while piece := stream.read(2**24):
        content += piece
        check_size(len(content))
    return bytes(content)


def _unpacking(content: bytes) -> IO[Any] | io.BufferedIOBase | None:
    if content.startswith(b"\x1f\x8b"):
        return gzip.open(io.BytesIO(content))
    if content.startswith(b"BZh") and content[3:4].isdigit():
        return bz2.open(io.BytesIO(content))
    if content.startswith(b"\xfd7zXZ"):
        return lzma.open(io.BytesIO(content))
    if len(names := members(content)) == 1 and not names[0].endswith(".npy"):
        return zipfile.ZipFile(io.BytesIO(content)).open(names[0])
    return None
