"""An explorer's errors as parameters, which follow its fits."""

import math
import threading
import warnings
import weakref
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import param
from param.parameterized import batch_call_watchers

from fmt_viewer._compute.jobs import Job
from fmt_viewer._page.event_loop import event_loop
from fmt_viewer._results.result import Result
from fmt_viewer._results.runner import Runner
from fmt_viewer._settings.declared import STATE, Settings

_NAMES = ("e_rms", "e_max")


class Measured(param.Number):
    """Read-only. Reading it waits for the fit, or a loop would get the last settings' value."""

    __slots__: list[str] = []

    def __init__(self, label: str, doc: str) -> None:
        super().__init__(default=None, allow_None=True, constant=True, label=label, doc=doc)

    def __get__(self, owner: Any, kind: Any = None) -> Any:
        if (runner := getattr(owner, "_runner", None)) is not None:
            try:
                runner.result()
            except ValueError as error:  # Panel reads every parameter, and must not fail for it.
                warnings.warn(f"{self.name} is NaN: {error}", stacklevel=2)
                return math.nan
        return super().__get__(owner, kind)


class MeasuringRunner(Runner):
    """Gives each finished job's errors to the explorer, and keeps up if they are watched."""

    def __init__(self, explorer: Settings) -> None:
        super().__init__(explorer)
        self._explorer = explorer
        self._followed: weakref.WeakSet[Job] = weakref.WeakSet()
        self._publishing = threading.RLock()
        self._published: object = None
        explorer.param.watch(self._keep_up, list(STATE), precedence=1)

    def _keep_up(self, *_: object) -> None:
        watchers = self._explorer.param.watchers
        if any(watchers.get(name, {}).get("value") for name in _NAMES):
            self.current()

    def current(self) -> Job:
        job = super().current()
        if job not in self._followed:
            self._followed.add(job)
            later = event_loop()

            def done(outcome: "Future[Result]") -> None:
                with suppress(AttributeError, RuntimeError):  # The page may have gone.
                    later(lambda: self._publish_if_current(outcome))

            job.outcome.add_done_callback(done)
        return job

    def result(self) -> Result:
        result = super().result()
        self._publish(result.errors)
        return result

    def _publish_if_current(self, outcome: "Future[Result]") -> None:
        with self._publishing:
            if (job := self._job) is not None and job.outcome is outcome:
                self._publish(None if outcome.exception() else outcome.result().errors)

    def _publish(self, errors: tuple[float, float] | None) -> None:
        values = [float(error) for error in errors or (math.nan,) * 2]
        with self._publishing:
            if str(values) == self._published:  # As text, NaN equals itself.
                return
            self._published = str(values)
            with batch_call_watchers(self._explorer):
                for name, value in zip(_NAMES, values, strict=True):
                    # Unlike `edit_constant`, this does not make their widgets editable meanwhile.
                    parameter = self._explorer.param[name]
                    object.__setattr__(parameter, "constant", False)
                    setattr(self._explorer, name, value)
                    object.__setattr__(parameter, "constant", True)
