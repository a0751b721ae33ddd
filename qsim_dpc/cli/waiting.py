"""What a user sees of long work: a bar on a terminal, and anywhere how long it will take."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from qsim_dpc._base.progress import Advance
from qsim_dpc.cli import output

if TYPE_CHECKING:
    from rich.progress import TaskID

_SECONDS_BEFORE_A_BAR = 0.5
_SECONDS_BEFORE_A_FORECAST = 5
_SECONDS_WORTH_A_FORECAST = 60
_SECONDS_IN = {"years": 31_557_600, "days": 86_400, "hours": 3_600, "minutes": 60}


class TimeLeft:
    """Says how long a task will take, if that is long, and again whenever that has doubled.

    The pace is taken from the first report on, since the time before it goes into compiling.
    """

    def __init__(self, description: str, total: int) -> None:
        self._description, self._total = description, total
        self._first: tuple[float, int] | None = None
        self._announced = 0.0

    def update(self, now: float, done: int) -> None:
        self._first = began, before = self._first or (now, done)
        if now - began < _SECONDS_BEFORE_A_FORECAST or done == before:
            return
        left = (self._total - done) * (now - began) / (done - before)
        if left > _SECONDS_WORTH_A_FORECAST and now - began + left > 2 * self._announced:
            self._announced = now - began + left
            output.note(
                f"{self._description}: about {_duration_in_words(left)} to go, at this pace"
            )


def _duration_in_words(seconds: float) -> str:
    for unit, length in _SECONDS_IN.items():
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


class ProgressBars:
    """Forecasts each task, and on a terminal shows a bar once it has lasted long enough for one."""

    def __init__(self) -> None:
        self._display: Any = None

    @contextmanager
    def __call__(self, description: str, total: int | None) -> Iterator[Advance]:
        began, done, bar = time.monotonic(), 0, None
        forecast = None if total is None else TimeLeft(description, total)
        lock = threading.Lock()  # trials report from the threads that run them
        with ExitStack() as cleanup:

            def advance(amount: int) -> None:
                nonlocal done, bar
                with lock:
                    done += amount
                    if forecast is not None:
                        forecast.update(time.monotonic(), done)
                    if bar is not None:
                        self._display.update(bar, completed=done)
                    elif time.monotonic() - began > _SECONDS_BEFORE_A_BAR and done != total:
                        bar = cleanup.enter_context(self._showing_bar(description, total, done))

            yield advance

    @contextmanager
    def _showing_bar(self, description: str, total: int | None, done: int) -> Iterator[TaskID]:
        from rich import console, progress

        if self._display is None:
            terminal = console.Console(stderr=True)
            self._display = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                console=terminal,
                transient=True,
                redirect_stdout=False,
                disable=not terminal.is_terminal,
            )
        bar = self._display.add_task(description, total=total, completed=done)
        self._display.start()
        try:
            yield bar
        finally:
            self._display.remove_task(bar)
            if not self._display.tasks and not self._display.disable:
                self._display.stop()
