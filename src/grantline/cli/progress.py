"""Progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import sys
import threading
import time
from contextlib import suppress
from typing import Any

from grantline.cli.output import note
from grantline.providers.protocol import Progress
from grantline.render.escape import inert

_BAR_AFTER = 0.5
_LINE_EVERY = 15.0


class Meter(Progress):
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bar: Any = None
        self._started: dict[str, float] = {}
        self._shown = time.monotonic()

    def update(self, label: str, done: int, total: int, seconds_left: float | None = None) -> None:
        """`seconds_left` is what the rate limit alone will take. The pace so far may say more."""
        with self._lock:
            now = time.monotonic()
            spent = now - self._started.setdefault(label, now)
            left = max(seconds_left or 0, spent * (total - done) / max(done, 1))
            if self._bar or (sys.stderr.isatty() and max(now - self._shown, left) > _BAR_AFTER):
                self._draw(label, done, total, now + left)
            elif now - self._shown > _LINE_EVERY:
                self._shown = now
                note(f"{label}: {done:,} of {total:,}, about {_Countdown(now + left)} left")

    def note(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe must not be taken for a fault of the request in hand
            if bar := self._bar:  # its console puts the line above the bar
                bar.console.out(inert(text), highlight=False)
            else:
                note(text)

    def close(self) -> None:
        with self._lock:
            if self._bar:
                self._bar.stop()
            self._bar, self._shown = None, time.monotonic()
            self._started.clear()

    def _draw(self, label: str, done: int, total: int, end: float) -> None:
        if self._bar is None:
            from rich import console, progress  # slow to import, and most runs are over before it is needed

            columns = "{task.description}", progress.BarColumn(), progress.MofNCompleteColumn()
            left = "{task.fields[left]} left"
            self._bar = progress.Progress(
                *columns, left, console=console.Console(stderr=True), transient=True
            )
            self._bar.add_task(label, completed=done, total=total, left=_Countdown(end))
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, description=label, completed=done, total=total, left=_Countdown(end))


class _Countdown:
    """It goes on counting while the client waits for the rate limit."""

    def __init__(self, end: float) -> None:
        self.end = end

    def __str__(self) -> str:
        return "{}:{:02}".format(*divmod(max(round(self.end - time.monotonic()), 0), 60))
