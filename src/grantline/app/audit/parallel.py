"""Spreads long, independent pieces of work over the machine's cores."""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

#: Work that is shorter than this does not repay starting processes.
WORTH_SECONDS = 3.0
_MAX_PROCESSES = 8


def map_in_order(work: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> Iterator[_Result]:
    """As `map`. The first task runs here, and its time decides whether the rest go to other processes."""
    started = time.monotonic()
    first = [work(task) for task in tasks[:1]]
    expected, done = (time.monotonic() - started) * (len(tasks) - 1), 1
    yield from first
    processes = min(_cores(), len(tasks) - 1, _MAX_PROCESSES)
    if processes > 1 and expected >= WORTH_SECONDS:
        # Where processes cannot be started, or one is killed, what is left is done here.
        with suppress(OSError, NotImplementedError, BrokenProcessPool):
            context = multiprocessing.get_context("spawn")
            pool = ProcessPoolExecutor(processes, context, _prepare, (gc.get_threshold(),))
            try:
                for result in pool.map(work, tasks[1:]):
                    done += 1
                    yield result
            finally:
                pool.shutdown(cancel_futures=True)
    yield from map(work, tasks[done:])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(thresholds: tuple[int, int, int]) -> None:
    gc.set_threshold(*thresholds)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the parent answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
