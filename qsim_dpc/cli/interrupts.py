"""Ending the process on Ctrl-C: promptly, quietly and with the exit code 130.

Python's `KeyboardInterrupt` is not enough. It waits for a compiled call to return, it is lost if it
is raised in a callback of the garbage collector, and an extension module that is loading turns it
into an `ImportError` or an abort. Tearing the interpreter down while XLA compiles can also crash.
"""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

EXIT_CODE = 128 + signal.SIGINT.value
_SECONDS_TO_UNWIND = 1.3
_SECONDS_BETWEEN_REPEATS = 0.05
_SHOW_CURSOR = b"\x1b[?25h"

_interrupted = False


def happened() -> bool:
    """Whether Ctrl-C was pressed, in which case any later error may be its consequence."""
    return _interrupted


@contextmanager
def ending_the_process() -> Iterator[None]:
    """From here on Ctrl-C ends the process, after this block has had a moment to unwind."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # as in a shell's background job
        yield
        return
    # multiprocessing's tracker removes the semaphores that we leave it, and need not say so.
    filters = (os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning")
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    try:
        signal.signal(signal.SIGINT, _interrupt)
        _start_watchdog()
        yield
    finally:
        try:
            signal.signal(signal.SIGINT, lambda *_: _flush_and_exit())
        finally:
            if _interrupted:
                _flush_and_exit()


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Raise `KeyboardInterrupt`, or wait for the watchdog's next repeat if that would do harm."""
    global _interrupted
    cleaning_up = _interrupted and sys.exception() is not None
    _interrupted = True
    sys.excepthook = sys.unraisablehook = threading.excepthook = _ignore
    if not cleaning_up and not _loading_an_extension(frame):
        raise KeyboardInterrupt


def _loading_an_extension(frame: FrameType | None) -> bool:
    """Whether an extension module is being imported in this frame or in one of its callers.

    jaxlib's modules run Python code as they load, and abort the process if it raises.
    """
    while frame is not None and not frame.f_code.co_qualname.startswith("ExtensionFileLoader."):
        frame = frame.f_back
    return frame is not None


def _ignore(*arguments: object) -> None:
    pass


def _start_watchdog() -> None:
    """Start a thread that hears of Ctrl-C at once, through the signal module's wake-up socket.

    A Python handler would have to wait for the main thread.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reader,), name="Ctrl-C", daemon=True).start()


def _watch(signals: socket.socket) -> NoReturn:
    """Wait for Ctrl-C, repeat it in case it was swallowed, and leave when the time is up."""
    while signal.SIGINT not in signals.recv(64):
        pass
    deadline = time.monotonic() + _SECONDS_TO_UNWIND
    while time.monotonic() < deadline:
        time.sleep(_SECONDS_BETWEEN_REPEATS)
        _thread.interrupt_main()
    _exit_at_once()  # with no flush, which may be what the main thread is waiting for


def _flush_and_exit() -> NoReturn:
    signal.signal(signal.SIGINT, _ignore)
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # the reader of a pipe gets the same Ctrl-C, and may be gone
            stream.flush()
    _exit_at_once()


def _exit_at_once() -> NoReturn:
    """Exit with no teardown, taking along any local workers and undoing a progress bar's cursor."""
    try:
        if os.isatty(2):
            os.write(2, _SHOW_CURSOR)
        if processes := sys.modules.get("multiprocessing"):  # an import here could block
            for worker in processes.active_children():
                worker.kill()
    finally:
        os._exit(EXIT_CODE)
