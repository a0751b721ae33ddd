"""A file's content: its bytes after decompression, and their text."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from qsim_dpc._base.errors import InputError

MAX_BYTES = 2**30

_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a plain, gzip, bzip2, xz or zip file, recognised by its first bytes."""
    try:
        with path.open("rb") as raw:
            content = _decompressed(raw).read(MAX_BYTES + 1)
    except (EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"it is damaged, cut short or encrypted ({error})") from None
    except OSError as error:
        raise InputError(error.strerror or f"it is damaged ({error})") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            "it holds more than 1 GiB, counted after decompression, which is the limit"
        )
    return content


def decode(content: bytes) -> str:
    """The text, in the encoding that its byte-order mark names, or UTF-8, or Windows-1252."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    for encoding in (next(marked, "utf-8-sig"), "cp1252", "latin-1"):
        try:
            text = content.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    if "\0" in text:
        raise InputError("it is neither text nor a .npy array; save it as CSV in UTF-8")
    return text


def _decompressed(raw: io.BufferedReader) -> IO[Any] | io.BufferedIOBase:
    start = raw.peek(10)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(raw)
    if start.startswith(b"BZh") and start[3:4].isdigit():
        return bz2.open(raw)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.open(raw)
    if start.startswith(b"PK\x03\x04"):
        return _only_member(zipfile.ZipFile(raw))
    return raw


def _only_member(archive: zipfile.ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if len(names) != 1:
        raise InputError(
            f"it is a workbook or an archive of {len(names)} files; save the table alone as CSV"
        )
    return archive.open(names[0])
