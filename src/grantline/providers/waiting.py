"""Every wait, such as for a rate limit. A long one is announced, and Ctrl-C or SIGTERM ends it."""

import math
import threading
import time
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager

from grantline.model import PlatformError
from grantline.providers.protocol import Progress

#: A wait of this many seconds is announced.
LONG_WAIT = 2.0
#: The flag is polled because a signal handler cannot safely take the lock that waking a thread needs.
POLL_SECONDS = 0.05
#: Zeotap's second limit. It is raised only as far as a higher limit for the minute needs.
PER_SECOND = 20


class StoppedError(PlatformError):
    """The user has asked to stop, so a request was not sent."""

    def __init__(self, message: str = "the run was interrupted") -> None:
        super().__init__(message, reason="interrupted")


class Waiter:
    """Threads share one, so that a wait which they have in common is announced once."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._announced_until = 0.0
        self._lock = threading.Lock()
        self._finishing = False

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """For cleaning up, which a request to stop must not cut short. A second Ctrl-C still does."""
        if self._progress.interrupted:
            self._progress.note("Cleaning up before stopping. Another Ctrl-C would cut that short.")
        self._finishing = True
        try:
            yield
        finally:
            self._finishing = False

    def stop_if_interrupted(self) -> None:
        if self._progress.interrupted and not self._finishing:
            raise StoppedError

    def announce(self, seconds: float, cause: str, at_least: float = LONG_WAIT) -> None:
        """Tell of a wait, if it lasts `at_least` seconds beyond the last one announced."""
        with self._lock:
            now = time.monotonic()
            unannounced = seconds - max(0.0, self._announced_until - now)
            if unannounced >= at_least and seconds and (self._finishing or not self._progress.interrupted):
                self._announced_until = now + seconds
                self._progress.note(f"{cause} Waiting {seconds:.0f} s.")

    def sleep(self, seconds: float, cause: str) -> None:
        """Raises StoppedError instead of waiting any longer, once the run is interrupted."""
        self.announce(seconds, cause)
        end = time.monotonic() + seconds
        while seconds > 0:
            self.stop_if_interrupted()
            time.sleep(min(seconds, POLL_SECONDS))
            seconds = end - time.monotonic()


class Pacer:
    """Keeps requests within a rate limit, without wasting any of it.

    A request counts from when it starts until a whole window after it ends. The server saw it at some
    moment in between, so no window of the server's can hold too many.
    """

    def __init__(self, per_minute: int) -> None:
        burst = max(PER_SECOND, math.ceil(per_minute / 60))
        self._limits = [(per_minute, 60.0), (burst, 1.0)] if per_minute else []
        self._cause = f"The limit of {per_minute:,} requests a minute is reached."
        self._ended: list[float] = []
        self._running = 0
        self._held_until = 0.0
        self._changed = threading.Condition()

    @contextmanager
    def slot(self, waiter: Waiter) -> Iterator[None]:
        with self._changed:
            self.wait_for_room(1, waiter)
            self._running += 1
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._ended.append(time.monotonic())
                del self._ended[: bisect_right(self._ended, self._ended[-1] - 60)]
                self._changed.notify_all()

    def wait_for_room(self, requests: int, waiter: Waiter) -> None:
        """Wait until so many requests can go one after another, or as many as the limit ever allows."""
        requests = min([requests, *(most for most, _ in self._limits)])
        with self._changed:
            while (wait := self.seconds_until(requests)) > 0:
                waiter.stop_if_interrupted()
                waiter.announce(wait, self._cause)
                self._changed.wait(min(wait, POLL_SECONDS))

    def hold(self, seconds: float) -> float:
        """Start nothing for a while. Returns how much that adds to a hold already in force."""
        with self._changed:
            now = time.monotonic()
            added = max(0.0, now + seconds - max(self._held_until, now))
            self._held_until = max(self._held_until, now + seconds)
            return added

    def seconds_until(self, requests: int) -> float:
        """The least time before the last of so many more requests may start."""
        with self._changed:
            now = time.monotonic()
            waits = [0.0, self._held_until - now]
            for most, window in self._limits:
                first = bisect_right(self._ended, now - window)
                excess = len(self._ended) - first + self._running + requests - most
                if excess > 0:
                    windows, index = divmod(excess - 1, most)
                    freed = self._ended[first + index] if first + index < len(self._ended) else now
                    waits.append(freed - now + (windows + 1) * window)
            return max(waits)
