"""Results go to standard output. Notes and progress go to standard error."""

import dataclasses
import json
import math
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from qsim_dpc._base.progress import Advance

if TYPE_CHECKING:
    from qsim_dpc.data.dataset import Dataset
    from qsim_dpc.experiments.statistics import Estimate

FORMAT_VERSION = 1  # of JSON and CSV results
_SECONDS_BEFORE_A_BAR = 0.5


def note(text: str) -> None:
    """Say one line on standard error."""
    print(printable(text), file=sys.stderr)


def printable(text: object) -> str:
    """With its control characters escaped, so that a user's file cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def origins(dataset: "Dataset", points: Sequence[int], sampled: bool) -> str:
    """What the user's data call these points, in brackets, if that is not their numbers."""
    known = {"row": dataset.rows if sampled else None, "id": dataset.ids}
    parts = [
        f"{name}{'s' * (len(points) > 1)} " + " and ".join(printable(values[p]) for p in points)
        for name, values in known.items()
        if values is not None
    ]
    return f" ({'; '.join(parts)})" if parts else ""


def print_fields(fields: Sequence[tuple[str, str]]) -> None:
    """Names and values in two columns."""
    width = max(len(name) for name, _ in fields)
    for name, value in fields:
        print(f"{name:<{width}}  {value}".rstrip())


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Columns under their names, the first flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    for name, *cells in (header, *rows):
        print("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip())


def print_json(*parts: Any) -> None:
    print(as_json(*parts, device_key()))


def device_key() -> dict[str, str]:
    """The kinds of device that the command has used. A sweep has them in its rows."""
    from qsim_dpc._base import devices

    usage = devices.recorded()
    return {} if usage is None else {"device": usage.device}


def device_field() -> tuple[str, str]:
    """The devices that the command has used, for `print_fields`."""
    from qsim_dpc._base import devices

    usage = devices.recorded() or devices.Usage()
    names = [kind if kind == name else f"{kind} ({name})" for kind, name in usage.names.items()]
    ticks = f", in ticks: {usage.asked / usage.applied:.0%} useful" if usage.applied else ""
    return "Computed on", (" and ".join(names) or "cpu") + ticks


def as_json(*parts: Any, indent: int | None = None) -> str:
    """One JSON object with the attributes of all `parts`, and `null` for ∞."""
    merged: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for part in parts:
        merged |= plain(part)
    return json.dumps(merged, allow_nan=False, indent=indent)


def plain(value: Any) -> Any:
    """`value` in the types of JSON. The rows behind a sweep are left to its store."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr]
        names += ["calls"] if hasattr(value, "calls") else []
        value = {name: getattr(value, name) for name in names}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def count(values: Any) -> str:
    """One trial's count, or the mean over many."""
    return f"{values:,}" if isinstance(values, int) else f"{values.mean():,.1f}"


def multiple(ratio: float) -> str:
    return f"{ratio:,.1f}" if ratio >= 10 else f"{ratio:.3g}"


def with_margin(mean: "Estimate", digits: int) -> str:
    """A mean, and half of its interval if it has one."""
    margin = mean.high - mean.value
    return f"{mean.value:,.{digits}f}" + (f" ± {margin:,.{digits}f}" if margin < math.inf else "")


def with_interval(estimate: "Estimate") -> str:
    return f"{estimate.value:#.3g} ({estimate.low:#.3g} to {estimate.high:#.3g})"


def ledger_line(ledger: Any) -> str:
    """The four counts, as means if there are many trials."""
    return ", ".join(f"{count(value)} {name}" for name, value in vars(ledger).items())


def failure_bound(bound: float | None, budget: str | int) -> str:
    if bound is not None:
        return f"at most {bound:.3g}"
    if isinstance(budget, str):
        return "unknown: ε holds only without noise"
    return "no bound is claimed for a number of calls"


class ProgressBars:
    """Shows a bar for each task that has lasted long enough to need one, on a terminal only."""

    def __init__(self) -> None:
        self._display: Any = None

    @contextmanager
    def __call__(self, description: str, total: int | None) -> Iterator[Advance]:
        began, done, bar = time.monotonic(), 0, None
        lock = threading.Lock()  # trials report from the threads that run them
        with ExitStack() as cleanup:

            def advance(amount: int) -> None:
                nonlocal done, bar
                with lock:
                    done += amount
                    if bar is not None:
                        self._display.update(bar, completed=done)
                    elif time.monotonic() - began > _SECONDS_BEFORE_A_BAR and done != total:
                        bar = cleanup.enter_context(self._bar(description, total, done))

            yield advance

    @contextmanager
    def _bar(self, description: str, total: int | None, done: int) -> Iterator[Any]:
        from rich import progress
        from rich.console import Console

        if self._display is None:
            console = Console(stderr=True)
            self._display = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                console=console,
                transient=True,
                redirect_stdout=False,
                disable=not console.is_terminal,
            )
        bar = self._display.add_task(description, total=total, completed=done)
        self._display.start()
        try:
            yield bar
        finally:
            self._display.remove_task(bar)
            if not self._display.tasks and not self._display.disable:
                self._display.stop()
