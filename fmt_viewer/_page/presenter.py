"""Between one page and its explorer: news goes out to the browser, and requests come in."""

import json
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import panel as pn

from fmt_core._system.diagnostic import as_diagnostic
from fmt_viewer._compute.jobs import Job, Progress, explain
from fmt_viewer._page.component import Page
from fmt_viewer._page.desk import Desk
from fmt_viewer._page.event_loop import event_loop
from fmt_viewer._page.link import Link
from fmt_viewer._page.pictures import Pictures
from fmt_viewer._page.tools import Tools
from fmt_viewer._results.result import Result
from fmt_viewer._results.runner import News, Runner
from fmt_viewer._settings.declared import STATE, Settings
from fmt_viewer._timers import after

NOTEBOOK_HEIGHT = 660
# A page shows its own request at once. Answering it before the picture would delay the picture.
_HUSH_SECONDS = 0.3


def _closing(reference: "weakref.ref[Presenter]", runner: Runner) -> Callable[[Any], None]:
    def close(_: Any) -> None:
        if presenter := reference():
            presenter.close()
        elif not runner.listeners:
            runner.close()

    return close


class Presenter:
    """Every method but `_hear` runs on the page's event loop.

    It follows the explorer from the first `refresh` until Panel stops showing its page, so one that
    a layout has dropped costs nothing.
    """

    def __init__(self, settings: Settings, runner: Runner) -> None:
        self.page = Page(
            self._receive, self._shown, sizing_mode="stretch_width", height=NOTEBOOK_HEIGHT
        )
        self._settings, self._runner, self._later = settings, runner, event_loop()
        self._closed = False
        self._state = "busy"
        self._job: Job | None = None
        self._stamp = 0
        self._hushed = False
        self._desk = Desk(settings, runner, self.page, self._post, self._show)
        self._tools, self._pictures = Tools(self._desk), Pictures(settings)
        self._link: Link | None = None
        self._on_leave: Callable[[], None] | None = None
        self._watcher: Any = None
        document = pn.state.curdoc
        if document is not None and document.session_context is not None:
            pn.state.on_session_destroyed(_closing(weakref.ref(self), runner))

    def own_the_window(self, query: Mapping[str, str], on_leave: Callable[[], None]) -> None:
        """Fill the window, take settings from its URL's `query`, and keep them there."""
        self.page.param.update(sizing_mode="stretch_both", height=None, margin=0)
        self._link, self._on_leave = Link(self._desk), on_leave
        self._link.follow(query, self._tools.sources)
        self.refresh()

    def close(self) -> None:
        self._closed = True
        self._shown(False)
        self._stop_work()

    def prepare(self) -> None:
        """Start the work, and fill the page with what is known, for Panel to show later."""
        self.refresh()
        self._shown(False)

    def _shown(self, shown: bool) -> None:
        if shown:
            self.refresh()
        elif self._watcher is not None:
            self._settings.param.unwatch(self._watcher)
            self._runner.listeners.remove(self._hear)
            self._watcher = None

    def _stop_work(self) -> None:
        self._tools.cancel()
        if not set(self._runner.listeners) - {self._hear}:
            self._runner.close()

    # From the explorer to the browser.

    def _post(self, callback: Callable[[], None]) -> None:
        def run() -> None:
            if not self._closed:
                callback()

        # The session or the loop may end at any moment.
        with suppress(AttributeError, RuntimeError):
            self._later(run)

    def _hear(self, job: Job, news: News) -> None:
        self._post(lambda: self._take(job, news))

    def refresh(self, *_: object) -> None:
        """Show the settings as they are now, and have their result computed."""
        if self._closed:
            return
        if self._watcher is None:
            self._watcher = self._settings.param.watch(self.refresh, list(STATE))
            self._runner.listeners.append(self._hear)
        self._tools.follow_settings()
        job = self._runner.current()
        if job is not self._job:
            self._job, self._state = job, "busy"
            self.page.put(progress={})
        if not self._hushed:
            self._show()
        if self._state == "busy" and job.outcome.done():
            self._take(job, job.news)

    def _take(self, job: Job, news: News) -> None:
        desk = self._desk
        if job.cancelled:
            return
        if isinstance(news, Progress):
            self.page.put(progress=news._asdict())
        elif isinstance(news, Result):
            desk.notices.pop("fit", None)
            if news.final:
                desk.last_final, self._state = news, "current"
            self._show_result(news)
        else:
            desk.notices["fit"], self._state = explain(news), "failed"
            self._show_result(desk.last_final)

    def _show_result(self, result: Result | None) -> None:
        if result is None:
            return self._show()
        self._desk.result = result
        self._tools.follow_result()
        self._show(**self._pictures.changes_for(result))

    def _show(self, **changes: Any) -> None:
        """Send `changes` to the page, with the controls and notices as they now are."""
        description = self._tools.description() | {
            "query": self._link and self._link.query,
            "stamp": self._stamp,
            "state": self._state,
        }
        self.page.put(
            **changes,
            notices=self._desk.worded_notices(),
            interface=json.dumps(description, default=vars),
        )

    # From the browser to the explorer.

    def _receive(self, message: Any) -> None:
        handlers = self._tools.handlers | {"leave": self._leave, "mounted": self.refresh}
        notices = self._desk.notices
        before, stamp, job = dict(notices), self._stamp, self._job
        try:
            self._hushed = message["kind"] == "set"
            self._stamp = int(message.get("stamp", self._stamp))
            if "stamp" in message:
                notices.pop("request", None)
            handlers[message["kind"]](message)
        except ValueError as error:
            notices["request"] = as_diagnostic(error)
        except (LookupError, TypeError, AttributeError, OverflowError):
            notices["request"] = "The page sent a request that was not understood; reload it."
        finally:
            hushed, self._hushed = self._hushed, False
        if hushed and before == notices and self._job is not job:
            after(_HUSH_SECONDS, self._post, self._show_if_busy)
        elif hushed or (before, stamp) != (notices, self._stamp):
            self._show()

    def _show_if_busy(self) -> None:
        if self._state == "busy":
            self._show()

    def _leave(self, _: object) -> None:
        """Bokeh keeps a closed tab's session for a while, but its work can stop now."""
        if self._on_leave is not None:
            self._stop_work()
            self._on_leave()
