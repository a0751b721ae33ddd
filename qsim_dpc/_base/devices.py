"""Which devices compute, and how much memory they have."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import jax

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError

KINDS = ("cpu", "gpu")

_chosen: ContextVar[str | None] = ContextVar("device", default=None)


@dataclass
class Usage:
    """What has computed within a `recording` block.

    Attributes:
        names: The model of each kind of device that was used.
        asked: The iterations that were asked for, of work that ran in ticks.
        applied: The iterations that the lanes of that work went through, idle ones included.
    """

    names: dict[str, str] = field(default_factory=dict)
    asked: int = 0
    applied: int = 0

    @property
    def device(self) -> str:
        """`"cpu"`, `"gpu"` or `"cpu+gpu"`."""
        return "+".join(sorted(self.names)) or "cpu"


_recordings: ContextVar[tuple[Usage, ...]] = ContextVar("recordings", default=())


@contextmanager
def on_device(kind: str) -> Iterator[None]:
    """Compute on the `"cpu"` or the `"gpu"` inside this block. A missing GPU is an error.

    Trials are spread over all devices of that kind. Outside such a block, small work runs on the
    CPU, and large work on a GPU if JAX finds one.

    Args:
        kind: `"cpu"` or `"gpu"`.

    Returns:
        A context manager.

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
        remedy = '; run pip install ".[cuda]", or ".[cuda13]", and check with nvidia-smi'
        raise InputError(
            f"device {kind} was asked for, but JAX finds none ({' '.join(str(error).split())})"
            + (remedy if kind == "gpu" else "")
        ) from None


def chosen_kind() -> str | None:
    """The kind that the enclosing `on_device` names. Threads and processes do not inherit it."""
    return _chosen.get()


def _default_device() -> Any:
    """The device or platform that the user has chosen through JAX, or `None`."""
    return jax.config.jax_default_device  # type: ignore[attr-defined]


def in_use() -> list[Any]:
    """The devices to compute on. One that the user chose through JAX is used alone."""
    default = _default_device()
    if (kind := chosen_kind()) is not None:
        return of_kind(kind)
    return [default] if isinstance(default, jax.Device) else jax.local_devices(backend=default)


def for_work(*, large: bool) -> list[Any]:
    """The devices for one piece of work. Unless the user has chosen, small work gets the CPU."""
    devices = in_use()
    is_free = chosen_kind() is None and _default_device() is None
    if is_free and not large and devices[0].platform != "cpu":
        with suppress(InputError):  # JAX_PLATFORMS may rule the CPU out
            devices = of_kind("cpu")
    for usage in _recordings.get():
        usage.names[devices[0].platform] = devices[0].device_kind
    return devices


@contextmanager
def recording() -> Iterator[Usage]:
    """Note which devices compute inside this block."""
    usage = Usage()
    token = _recordings.set((*_recordings.get(), usage))
    try:
        yield usage
    finally:
        _recordings.reset(token)


def recorded() -> Usage | None:
    """What the innermost `recording` block has noted so far."""
    return next(reversed(_recordings.get()), None)


def note_ticks(*, asked: int, applied: int) -> None:
    """Add to the counts of `Usage`."""
    for usage in _recordings.get():
        usage.asked, usage.applied = usage.asked + asked, usage.applied + applied


def free_bytes(device: Any) -> int:
    """The memory that can still be had on a device."""
    statistics = device.memory_stats() or {}
    if "bytes_limit" not in statistics:  # the CPU keeps no account of its own
        return memory.available_bytes()
    return int(statistics["bytes_limit"] - statistics["bytes_in_use"])


def require_memory(needed: int, what: str, way_out: str) -> None:
    """Refuse work that does not fit on each device in use."""
    memory.require(needed, what, way_out, available=lambda: min(map(free_bytes, in_use())))
