"""Answering the pointer: what is known at the place under it."""

from functools import partial

import numpy as np

from fmt_viewer._compute.jobs import Job
from fmt_viewer._compute.probe import Reading, probe
from fmt_viewer._numerals import rounded_place
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._settings.declaring import finite_numbers


class Probing:
    """The browser asks again only once it has its answer, so every question gets one."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._job: Job | None = None

    def ask(self, message: Message) -> None:
        """The `position` is the scene's. With `sample`, it is that of a sample's dot."""
        desk, result = self._desk, self._desk.last_final
        position = finite_numbers("position", message["position"], range(3, 4), "three numbers")
        on_sample, purpose = bool(message["sample"]), str(message["purpose"])[:20]
        if result is None or (purpose == "hover" and result is not desk.result):
            return desk.page.send("reading", purpose=purpose, reading=None)
        point = result.frame.to_real(np.array(position))

        def work(job: Job) -> Reading:
            at = point if on_sample else rounded_place(point, result.frame.box)
            with np.errstate(all="ignore"):
                return probe(desk.runner.fields_of(result, job), at, on_sample)

        self.cancel()
        self._job = Job(work, on_done=lambda job: desk.post(partial(self._answer, job, purpose)))
        self._job.start()

    def _answer(self, job: Job, purpose: str) -> None:
        if job is self._job:
            self._job, reading = None, None if job.outcome.exception() else job.outcome.result()
            self._desk.page.send("reading", purpose=purpose, reading=reading)

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job = None
