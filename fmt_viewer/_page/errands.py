"""Work for one page that is no part of its picture: reading an upload, writing a download."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fmt_viewer._compute.jobs import Job, Progress, explain

Post = Callable[[Callable[[], None]], None]


class Errands:
    """`post` has a callback run on the page's event loop, where `changed` gets any complaint."""

    def __init__(self, post: Post, changed: Callable[[str | None], None]) -> None:
        self._post, self._changed = post, changed
        self._running: dict[str, tuple[Job, str]] = {}

    @property
    def text(self) -> str:
        """What is being done, if anything."""
        return next((text for _, text in self._running.values()), "")

    def start(
        self,
        topic: str,
        text: str,
        work: Callable[[Job], Any],
        then: Callable[[Any], None],
        *,
        heavy: bool,
    ) -> None:
        """Do `work` in place of any earlier errand on `topic`, and give its value to `then`."""

        def run(job: Job) -> Any:
            with job.turn(heavy):
                job.report(text, urgent=True)
                return work(job)

        if topic in self._running:
            self._running[topic][0].cancel()
        job = Job(
            run,
            lambda job, progress: self._post(partial(self._note, topic, job, progress)),
            lambda job: self._post(partial(self._finish, topic, job, then)),
        )
        self._running[topic] = job, text
        job.start()

    def _note(self, topic: str, job: Job, progress: Progress) -> None:
        if not job.cancelled and topic in self._running:
            self._running[topic] = job, progress.text
            self._changed(None)

    def _finish(self, topic: str, job: Job, then: Callable[[Any], None]) -> None:
        if job.cancelled:
            return
        if (error := job.outcome.exception()) is None:
            then(job.outcome.result())
        del self._running[topic]
        self._changed(None if error is None else explain(error))

    def cancel(self) -> None:
        for job, _ in self._running.values():
            job.cancel()
        self._running.clear()
