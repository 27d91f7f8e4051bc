"""Running compiled work on threads, with progress and cancellation."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

import numpy as np

from fmt_core._system.serial_blas import worker_initializer

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float], object]

# Multiplications in one task: a few milliseconds, which hides the cost of handing it over.
_TASK_COST = 5e7
_REPORT_SECONDS = 0.1
_THREADS = "fmt_core worker"


class FitCancelled(Exception):
    """The `progress` callback returned False."""


def default_workers() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Threads for one job. How work is cut up never depends on their number, nor do results."""

    def __init__(self, count: int | None, progress: Progress | None = None) -> None:
        self._count = count or default_workers()
        self._progress = progress
        self._fraction = 0.0
        self._pool = ThreadPoolExecutor(self._count, _THREADS, worker_initializer())
        # A small job that is itself one task of another needs no thread of its own.
        self._is_in_a_task = count == 1 and threading.current_thread().name.startswith(_THREADS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # Tasks are short, but the first one may be compiling, and Ctrl-C should not wait for that.
        self._pool.shutdown(wait=kind is not KeyboardInterrupt, cancel_futures=True)

    def report(self, fraction: float = 0.0) -> None:
        self._fraction = max(self._fraction, float(fraction))
        if self._progress is not None:
            answer = self._progress(self._fraction)
            if answer is False or answer is np.False_:
                raise FitCancelled("the fit was cancelled by its progress callback")

    def map(
        self, task: Callable[[Item], Result], items: Sequence[Item], until: float = 0.0
    ) -> Iterator[Result]:
        """Yield `task(item)` in order, while progress moves on to the fraction `until`."""
        if self._is_in_a_task:
            yield from map(task, items)
            return
        start = self._fraction
        pending: deque[Future[Result]] = deque()
        for done in range(len(items)):
            ahead = items[done + len(pending) : done + 4 * self._count]
            pending.extend(self._pool.submit(task, item) for item in ahead)
            while not wait([pending[0]], _REPORT_SECONDS).done:
                self.report()
            yield pending.popleft().result()
            self.report(start + (until - start) * (done + 1) / len(items))

    def run(self, task: Callable[[Item], object], items: Sequence[Item], until: float = 0) -> None:
        deque(self.map(task, items, until), maxlen=0)


def passing_on(
    callback: Callable[[Result], object] | None, convert: Callable[[Any], Result]
) -> Callable[[Any], object] | None:
    """A callback that converts its argument for another `callback`, or None if there is none."""
    return None if callback is None else lambda item: callback(convert(item))


def batches(cells: np.ndarray, cost: np.ndarray | float) -> list[np.ndarray]:
    """Cut `cells` into runs that are each worth a task, given their cost in multiplications."""
    spent = np.cumsum(np.broadcast_to(cost, cells.shape), dtype=float) // _TASK_COST
    return np.split(cells, np.flatnonzero(np.diff(spent)) + 1) if len(cells) else []


def spans(start: int, stop: int, length: int) -> list[slice]:
    return [slice(low, min(low + length, stop)) for low in range(start, stop, length)]
