"""Which devices compute, and how much memory they have."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError

KINDS = ("cpu", "gpu")

_chosen: ContextVar[str | None] = ContextVar("device", default=None)


@contextmanager
def on_device(kind: str) -> Iterator[None]:
    """Compute on the `"cpu"` or the `"gpu"` inside this block. A missing GPU is an error.

    Trials are spread over all devices of that kind. Outside such a block JAX chooses, and takes a
    GPU if it finds one.

    >>> import qsim_dpc as qd
    >>> with qd.on_device("cpu"):
    ...     qd.find_minimum([5, 3, 1, 2, 4], seed=0).index
    2
    """
    first = of_kind(kind)[0]
    token = _chosen.set(kind)
    try:
        with jax.default_device(first):
            yield
    finally:
        _chosen.reset(token)


def of_kind(kind: str) -> list[Any]:
    """This machine's devices of one kind."""
    kind = checks.choice("device", kind, KINDS)
    try:
        return list(jax.local_devices(backend=kind))
    except RuntimeError as error:
        remedy = '; install the cuda extra (pip install ".[cuda]"), and check with nvidia-smi'
        raise InputError(
            f"device {kind} was asked for, but JAX finds none ({' '.join(str(error).split())})"
            + (remedy if kind == "gpu" else "")
        ) from None


def chosen_kind() -> str | None:
    """That of the enclosing `on_device`, which threads and other processes do not inherit."""
    return _chosen.get()


def in_use() -> list[Any]:
    """The devices to compute on. One that the user chose through JAX is used alone."""
    default = jax.config.jax_default_device  # type: ignore[attr-defined]
    if (kind := chosen_kind()) is not None:
        return of_kind(kind)
    return [default] if isinstance(default, jax.Device) else jax.local_devices(backend=default)


def free_bytes(device: Any) -> int:
    """The memory that can still be had on a device."""
    statistics = device.memory_stats() or {}
    if "bytes_limit" not in statistics:  # the CPU keeps no account of its own
        return memory.available_bytes()
    return int(statistics["bytes_limit"] - statistics["bytes_in_use"])


def require_memory(needed: int, what: str, way_out: str) -> None:
    """Refuse work that does not fit on each device in use."""
    memory.require(needed, what, way_out, available=lambda: min(map(free_bytes, in_use())))
