"""Writing a file whole or not at all."""

import errno
import os
import secrets
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qsim_dpc._base.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse now what could not be written later. This leaves nothing behind."""
    with _explained(path):
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist")
        if not _is_a_stream(path):
            with tempfile.TemporaryFile(dir=target.parent, buffering=0) as probe:
                probe.write(b"\0")  # a full disk may still have room for an empty file


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a draft that takes the place of `path`, with its mode, only once it is complete."""
    with _explained(path), path.open("wb") if _is_a_stream(path) else _draft(path) as stream:
        yield stream


@contextmanager
def _draft(path: Path) -> Iterator[BinaryIO]:
    """Open a hidden file beside `path`, which replaces `path` if the block ends without error."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            with suppress(OSError):  # the file is new, or its file system has no modes
                old = target.stat()
                draft.chmod(stat.S_IMODE(old.st_mode))
                if hasattr(os, "chown"):  # the mode means something else in another group
                    os.chown(draft, -1, old.st_gid)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):  # a read-only mount refuses even to remove what is not there
            draft.unlink()


def _is_a_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, which is written to and never replaced.

    A folder is refused, and so is a protected file, which a draft could otherwise replace.
    """
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    if stat.S_ISDIR(mode):
        raise OSError(errno.EISDIR, "it is a folder")
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return not stat.S_ISREG(mode)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn an `OSError` inside this block into an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
