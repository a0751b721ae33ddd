"""Standard output and error, which may be full or closed. Neither may cost a command its files."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO

from qsim_dpc._base.errors import InputError

CLOSED_PIPE_EXIT_CODE = 141  # as the shell gives for SIGPIPE


class ClosedPipeError(Exception):
    """The reader of standard output has left, as `head` does."""


def write(stream: TextIO | None, text: str) -> OSError | None:
    """Write at once, and give the error if that fails."""
    if stream is not None and text:
        try:
            stream.write(text)
            stream.flush()
        except OSError as error:
            # Python would otherwise try again as it exits, and complain.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
            return error
    return None


@contextmanager
def holding_output() -> Iterator[None]:
    """Hold back what is printed until it is flushed or the block ends, and so until after files.

    If a file cannot be written after all, the result is still printed.
    """
    held = _HeldOutput(sys.stdout)
    with redirect_stdout(held):
        try:
            yield
        except BaseException:
            with suppress(InputError, ClosedPipeError):  # the first error is the one to report
                held.flush()
            raise
        held.flush()


class _HeldOutput(io.StringIO):
    """Text that reaches `stream` only on `flush`, which raises if that write fails."""

    def __init__(self, stream: TextIO | None) -> None:
        super().__init__()
        self._stream = stream

    def fileno(self) -> int:
        return super().fileno() if self._stream is None else self._stream.fileno()

    def flush(self) -> None:
        text = self.getvalue()
        self.truncate(self.seek(0))
        if isinstance(error := write(self._stream, text), BrokenPipeError):
            raise ClosedPipeError
        if error is not None:
            raise InputError(f"cannot write to standard output: {error.strerror}")
