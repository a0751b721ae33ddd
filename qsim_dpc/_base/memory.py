"""Refusing work that cannot fit in memory, before any of it is allocated."""

from collections.abc import Callable
from pathlib import Path

import psutil

from qsim_dpc._base.errors import InputError

# A container's limit (cgroup v2, then v1), which psutil does not see.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 2**24  # asking the system would take longer than work this small


def available_bytes() -> int:
    """The memory that this process can still expect to get."""
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):  # no such file, or the word "max"
            continue
    return max(0, min(limits))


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
