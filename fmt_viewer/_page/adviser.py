"""Trying changes to the settings while the user looks at the picture, to advise one that helps."""

import time
from collections.abc import Hashable
from functools import partial
from typing import Any

from fmt_viewer._compute.jobs import Job, explain
from fmt_viewer._page.desk import Desk
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._results.advice import Advice, diagnosis, settled_advice, tried_advice
from fmt_viewer._results.result import Result
from fmt_viewer._results.summary import about_next_samples
from fmt_viewer._settings.text import encode

# Trials wait until the picture has been drawn, and the user has paused.
_PAUSE_SECONDS = 0.7


class Adviser:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._job: Job | None = None
        self._picture_job: Job | None = None
        self._found: tuple[Hashable, Advice] | None = None
        self._key: Hashable = None

    def follow_settings(self) -> None:
        """A new picture comes first. What the trials have found so far is remembered."""
        if self._job is not None and self._desk.runner.current() is not self._picture_job:
            self.cancel()

    def follow_result(self) -> None:
        result = self._desk.result
        if result is not None and settled_advice(result) is None:
            self._key = result.model_key
            if self._advice is None and self._job is None:
                self._start(result, patient=False)

    def look_further(self, _: object) -> None:
        if (result := self._desk.result) is not None and settled_advice(result) is None:
            self._found = None
            self._start(result, patient=True)

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job = self._picture_job = None

    @property
    def _advice(self) -> Advice | None:
        return self._found[1] if self._found and self._found[0] == self._key else None

    def _start(self, result: Result, patient: bool) -> None:
        def work(job: Job) -> Advice:
            until = time.monotonic() + _PAUSE_SECONDS
            while time.monotonic() < until and not (patient or fields.knows("advice", False)):
                time.sleep(0.05)
                job.report("Waiting")
            return fields.of_model("advice", patient, partial(tried_advice, fields, patient))

        self.cancel()
        self._picture_job = self._desk.runner.current()
        self._job = Job(work, on_done=lambda job: self._desk.post(partial(self._finish, job)))
        # The trials must not keep the picture alive.
        fields = self._desk.runner.fields_of(result, self._job)
        self._job.start()

    def _finish(self, job: Job) -> None:
        if job is self._job:
            error, self._job, self._picture_job = job.outcome.exception(), None, None
            advice = Advice(in_page_words(explain(error))) if error else job.outcome.result()
            self._found = self._key, advice
            self._desk.show()

    def description(self) -> dict[str, Any]:
        """The text, and any button with the request that it sends."""
        if (result := self._desk.result) is None:
            return {"text": ""}
        cause, advice = "", settled_advice(result)
        if advice is None:
            cause, advice = diagnosis(result), self._advice
        if advice is None:
            return {"cause": cause, "text": "Trying what would help…", "pending": True}
        texts = {name: encode(name, value) for name, value in advice.changes.items()}
        button, request = advice.button, {"kind": "set", "settings": texts}
        if "next_samples" in advice.changes and result.next_samples is not None:
            return {"cause": cause, "text": about_next_samples(result)}
        if not advice.complete:
            button, request = "Try slower ones", {"kind": "advise"}
        return {"cause": cause, "text": advice.text, "button": button, "request": request}
