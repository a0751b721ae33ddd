"""Refusing work that cannot fit in memory, before any of it is allocated."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from qsim_dpc._base.errors import InputError

_OWN_CGROUPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_ALWAYS_FITS = 2**24  # asking the system would take longer than work this small


def available_bytes() -> int:
    """The memory that this process can still expect to get."""
    process = psutil.Process()
    used = process.memory_info()
    left = [psutil.virtual_memory().available, *(limit - used.rss for limit in _cgroup_limits())]
    for name, field in (("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")):  # ulimit -v and -d
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) > 0:
            left.append(limit - getattr(used, field))
    return max(0, min(left))


def _cgroup_limits() -> Iterator[int]:
    """The memory limits of this process's cgroup and of all above it, in versions 2 and 1.

    A container has its limit at the top, and SLURM puts a job's limit a few levels down.
    """
    lines = _OWN_CGROUPS.read_text().splitlines() if _OWN_CGROUPS.exists() else []
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or "memory" in controllers.split(","):
            innermost = Path(path.lstrip("/"))
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for group in (innermost, *innermost.parents):
                with suppress(OSError, ValueError):  # no such file, or the word "max"
                    yield int((_CGROUPS / controllers / group / name).read_text())


def require(
    needed: int, what: str, way_out: str, available: Callable[[], int] | None = None
) -> None:
    """Raise an error that gives the size and the remedy, unless `needed` bytes are available."""
    if needed > _ALWAYS_FITS and needed > (free := (available or available_bytes)()):
        raise InputError(
            f"{what} needs {readable(needed)} of memory, but {readable(free)} is "
            f"available; {way_out}"
        )


def readable(size: int) -> str:
    """A number of bytes, in the unit that suits it."""
    for power, unit in ((5, "PiB"), (4, "TiB"), (3, "GiB")):
        if size >= 1024**power:
            return f"{size // 1024**power:,}.{size * 10 // 1024**power % 10} {unit}"
    return f"{size / 1024**2:.1f} MiB"
