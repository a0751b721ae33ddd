"""The `qsim-dpc` process. The commands are imported only once Ctrl-C is taken care of."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from qsim_dpc.cli import interrupts

_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000, 20, 20  # in the terms of `gc.set_threshold`


def main() -> NoReturn:
    """The entry point."""
    with interrupts.ending_the_process():
        from qsim_dpc.cli import cache

        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # not every terminal can show ρ and δ
                stream.reconfigure(errors="replace")
        # Otherwise JAX takes 75% of a GPU at once, even if this process only directs workers.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
        cache.keep_compilations()
        # Loading JAX and SciPy makes half a million objects that stay. Looking for garbage among
        # them again and again, and once more at the exit, would take a fifth of a short command.
        gc.set_threshold(*_ALLOCATIONS_BETWEEN_COLLECTIONS)
        code = run()
        gc.freeze()
        sys.exit(code)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. Bad input gives one line and the code 2."""
    from qsim_dpc.cli import commands

    return commands.run(arguments)
