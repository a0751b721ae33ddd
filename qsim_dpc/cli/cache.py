"""Keeping compiled kernels on disk, so that only the first run of a command waits for them."""

import os
from contextlib import suppress
from pathlib import Path

import platformdirs

_MOST_BYTES = 2**28  # JAX drops the entries that were used longest ago


def keep_compilations() -> None:
    """Set JAX's cache up through its environment variables, unless the user has set them.

    That way JAX need not be imported yet, and a local cluster's workers share the cache.
    """
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = platformdirs.user_cache_path("qsim-dpc")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # its entries are run as code
    except OSError:
        return
    if os.access(folder, os.W_OK):
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(_MOST_BYTES))
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")
        has_limit = os.environ["JAX_COMPILATION_CACHE_MAX_SIZE"] != "-1"
        _drop_unfinished(folder, is_dated=has_limit)


def _drop_unfinished(folder: Path, is_dated: bool) -> None:
    """Delete the cache entries that are empty, or with `is_dated` that lack their time of use.

    JAX writes an entry and then its time of use, and Ctrl-C or a full disk can stop either.
    It never writes that entry again, and warns each time that it reads it or writes another.
    """
    for entry in folder.glob("*-cache"):
        date = entry.with_name(entry.name.removesuffix("cache") + "atime")
        with suppress(OSError):
            if _is_missing_or_empty(entry) or (is_dated and _is_missing_or_empty(date)):
                entry.unlink()
                date.unlink()


def _is_missing_or_empty(path: Path) -> bool:
    return not path.exists() or path.stat().st_size == 0
