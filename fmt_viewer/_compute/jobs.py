"""Work on threads: it can be cancelled, reports progress, and takes turns with other tabs."""

import atexit
import logging
import math
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, NamedTuple

from numba.core import event

from fmt_core import FitCancelled
from fmt_core._system.diagnostic import Diagnostic, as_diagnostic
from fmt_core._system.limits import return_freed_memory
from fmt_viewer._compute.compiling import COMPILING, Compiling
from fmt_viewer._limits import MAX_HEAVY_JOBS, MAX_LIGHT_JOBS
from fmt_viewer._timers import gathered

_REPORT_SECONDS = 0.15
_POLL_SECONDS = 0.05
_LIGHT_SECONDS = 4.0
# Memory that is given back at once would have to be faulted in again for the very next change.
_TRIM_SECONDS = 3.0

# Quick work has its own lane, so that it never queues behind somebody's long fit.
_LANES = {True: threading.Semaphore(MAX_HEAVY_JOBS), False: threading.Semaphore(MAX_LIGHT_JOBS)}
_running: set["Job"] = set()

WAITING = "Waiting for other work on this server to finish"


class Progress(NamedTuple):
    text: str
    fraction: float | None = None


class Job:
    """Runs `work(job)` on its own thread. `outcome` gets what it returns or raises.

    Callbacks are handed the job, and must not hold it themselves: a cycle would keep its arrays
    until the next full garbage collection, which may be hundreds of fits away.
    """

    def __init__(
        self,
        work: Callable[["Job"], Any],
        on_progress: Callable[["Job", Progress], None] = lambda *_: None,
        on_done: Callable[["Job"], None] = lambda _: None,
    ) -> None:
        self.outcome: Future[Any] = Future()
        self._work, self._on_progress, self._on_done = work, on_progress, on_done
        self._cancelled = threading.Event()
        self._next_report = time.monotonic() + _REPORT_SECONDS
        self._lane: threading.Semaphore | None = None
        self._light_until = math.inf
        self._idle_seconds = 0.0
        #: When the `clock` passes this, `report` raises TimeoutError.
        self.deadline = math.inf

    def start(self) -> None:
        _running.add(self)
        threading.Thread(target=self._run, name="fmt-viewer job", daemon=True).start()

    def _run(self) -> None:
        try:
            self.outcome.set_result(self._work(self))
        except BaseException as error:  # Even a user's function that calls sys.exit().
            traceback.clear_frames(error.__traceback__)
            self.outcome.set_exception(error.with_traceback(None) if self.cancelled else error)
        del self._work
        _running.discard(self)
        self._on_done(self)
        _trim_soon()

    @property
    def news(self) -> Any:
        """What the finished work returned or raised."""
        return self.outcome.exception() or self.outcome.result()

    def cancel(self) -> None:
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def report(self, text: str, fraction: float | None = None, *, urgent: bool = False) -> None:
        """Say what is going on, a few times a second at most. A cancelled job stops here."""
        if self.cancelled:
            raise FitCancelled("a newer setting took this one's place")
        if text != WAITING and self.clock() > self.deadline:
            raise TimeoutError("the work passed its deadline")
        if time.monotonic() > self._light_until:
            self._enter(heavy=True)
        if urgent or time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + _REPORT_SECONDS
            if text == COMPILING or (_compiling.active and text != WAITING):
                text, fraction = _compiling.text, None
            self._on_progress(self, Progress(text, fraction))

    def wait_for(self, ready: Callable[[float], bool], text: str) -> None:
        """Call `ready(timeout)` until it is true."""
        while not ready(_POLL_SECONDS):
            self.report(text)

    @contextmanager
    def turn(self, heavy: bool) -> Iterator[None]:
        """Hold one of the few places in which work is done.

        Light work that turns out to be long moves to the heavy lane, and may have to wait there.
        """
        try:
            self._enter(heavy)
            yield
        finally:
            self._leave()

    def _enter(self, heavy: bool) -> None:
        self._leave()
        lane = _LANES[heavy]
        with self.off_the_clock():
            self.wait_for(lambda timeout: lane.acquire(timeout=timeout), WAITING)
        self._lane = lane
        if not heavy:
            self._light_until = time.monotonic() + _LIGHT_SECONDS

    def _leave(self) -> None:
        if self._lane is not None:
            self._lane.release()
        self._lane, self._light_until = None, math.inf

    def clock(self) -> float:
        """Seconds, from an arbitrary start, without those spent compiling or `off_the_clock`."""
        return time.perf_counter() - _compiling.seconds - self._idle_seconds

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        stopped_at = self.clock()
        yield
        self._idle_seconds += self.clock() - stopped_at


def _announce_compiling() -> None:
    """A job that is compiling on its own thread cannot report."""
    for job in list(_running):
        job._on_progress(job, Progress(_compiling.text))


_compiling = Compiling(_announce_compiling)
event.register("numba:compile", _compiling)


# Also while jobs run: each thread frees into an arena of its own, which glibc would keep.
_trim_soon = gathered(_TRIM_SECONDS, return_freed_memory)


def explain(error: BaseException) -> Diagnostic:
    """One sentence for the page. What is not the user's doing is also logged in full."""
    if isinstance(error, MemoryError) and not isinstance(error, ValueError):
        return Diagnostic(
            "out-of-memory", "There is not enough memory; lower the grid size or the resolution."
        )
    if isinstance(error, ValueError | OSError):
        return as_diagnostic(error)
    logging.getLogger("fmt_viewer").error("Computing the view failed", exc_info=error)
    return Diagnostic(
        "unexpected-error", "{kind}: {fault}", kind=type(error).__name__, fault=as_diagnostic(error)
    )


def cancel_all() -> None:
    for job in list(_running):
        job.cancel()


# At exit Python waits for a fit's queued tasks before it runs `atexit` functions. This hook, which
# `concurrent.futures` uses too, comes first.
getattr(threading, "_register_atexit", atexit.register)(cancel_all)
