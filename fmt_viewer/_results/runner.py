"""Keeping one job going for the newest settings, and none for older ones."""

import threading
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from typing import Any

from fmt_core import FitCancelled
from fmt_viewer._compute.cache import Memo
from fmt_viewer._compute.fields import Fields
from fmt_viewer._compute.jobs import Job, Progress
from fmt_viewer._results.result import Result, compute_result
from fmt_viewer._settings.declared import COSMETIC, STATE, Settings, snapshot
from fmt_viewer._views.drawing import Drawing

News = Progress | Result | BaseException
Listener = Callable[[Job, News], None]

_INPUTS = tuple(name for name in STATE if name not in COSMETIC)


class Runner:
    """`listeners` are called on the job's thread, and must ignore a job that is `cancelled`."""

    def __init__(self, settings: Settings, memo: Memo | None = None) -> None:
        self.listeners: list[Listener] = []
        self._settings, self._memo = settings, memo or Memo()
        self._lock = threading.RLock()
        self._job: Job | None = None
        self._inputs: list[Any] = []

    def for_settings(self, settings: Settings) -> "Runner":
        """A runner for a variant of the settings, which starts from what this one has computed."""
        self.result()
        return Runner(settings, self._memo)

    def current(self) -> Job:
        """The job for the settings as they are now, which is started if need be."""
        with self._lock:
            inputs = [getattr(self._settings, name) for name in _INPUTS]
            inputs.append(type(self._settings.time))  # 2 may be a position, and 2.0 is a time.
            if self._job is None or inputs != self._inputs:
                self.cancel()
                work = partial(self._work, snapshot(self._settings), self._memo)
                job = Job(work, self._tell, lambda done: self._tell(done, done.news))
                self._job, self._inputs = job, inputs
                job.start()
            return self._job

    def fields_of(self, result: Result, job: Job) -> Fields:
        """The stages behind `result`, for `job` to take more from."""
        return Fields(result.settings, self._memo, job)

    def views_of(self, result: Result, job: Job) -> Drawing:
        return Drawing(self.fields_of(result, job))

    def _work(self, settings: Settings, memo: Memo, job: Job) -> Result:
        preview = partial(self._tell, job) if self.listeners else None
        return compute_result(settings, memo, job, preview)

    def _tell(self, job: Job, news: News) -> None:
        for listener in list(self.listeners):
            listener(job, news)

    def result(self) -> Result:
        """Wait for the newest settings' result, or raise what went wrong with them."""
        while True:
            job = self.current()
            try:
                while not wait([job.outcome], 0.1).done:  # Windows only sees Ctrl-C between waits.
                    pass
                return job.outcome.result()
            except FitCancelled:
                if job is self._job:
                    raise
            except KeyboardInterrupt:
                if not self.listeners:
                    self.cancel()
                raise

    def cancel(self) -> None:
        with self._lock:
            if self._job is not None:
                self._job.cancel()
            self._job = None

    def close(self) -> None:
        """Stop, and let go of everything that was computed for this explorer alone."""
        with self._lock:
            job, memo, self._memo = self._job, self._memo, Memo()
            self.cancel()
        if job is None:
            memo.forget()
        else:
            job.outcome.add_done_callback(lambda _: memo.forget())
