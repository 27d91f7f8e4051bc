"""Between one page and its explorer: news goes out to the browser, and requests come in."""

import asyncio
import itertools
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import urlencode

import numpy as np
import panel as pn

from fmt_viewer._compute.jobs import Job, Progress, explain
from fmt_viewer._compute.result import Result
from fmt_viewer._compute.runner import News, Runner
from fmt_viewer._dataset import Dataset, dataset_of_upload
from fmt_viewer._limits import MAX_PICTURE_SIDE, MAX_UPLOAD_BYTES
from fmt_viewer._page.component import Page, packed
from fmt_viewer._page.controls import Controls
from fmt_viewer._page.downloads import DOWNLOADS, download
from fmt_viewer._page.errands import Errands
from fmt_viewer._page.presets import PRESETS
from fmt_viewer._page.setting_text import OWN_FUNCTION, SAMPLES, SETTABLE, decode, encode
from fmt_viewer._page.snippet import python_for
from fmt_viewer._page.study import STUDY_CONTROLS, Study
from fmt_viewer._page.upload import PIECE_BYTES, Upload
from fmt_viewer._scene.description import VIEW_NAMES, View
from fmt_viewer._scene.octree import describe_leaf
from fmt_viewer._settings import FOR_SAMPLES, PUBLIC, Settings, shows_samples
from fmt_viewer._summary import advice, figures, scene_of, source_name

_NOTEBOOK_HEIGHT = 660
# An upload or a download of more than this waits its turn with the long fits.
_HEAVY_BYTES = 20e6

# These were chosen for one set of values or one domain.
_TIED_TO_SOURCE = ("isovalues", "exaggeration", "level", "depths", "bounds")


def _add_on_loop(loop: Any, document: Any, callback: Callable[[], None]) -> None:
    def add() -> None:
        with suppress(AttributeError, RuntimeError):  # The session may have ended meanwhile.
            document.add_next_tick_callback(callback)

    getattr(loop, "asyncio_loop", loop).call_soon_threadsafe(add)


def _event_loop() -> Callable[[Callable[[], None]], object]:
    """A function by which any thread can have a callback run where the page lives."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        # Added from another thread, a callback is lost if Panel is just then flushing held events.
        server: Any = document.session_context.server_context
        loop = getattr(getattr(server, "application_context", None), "io_loop", None)
        if loop is not None:
            return partial(_add_on_loop, loop, document)
        return document.add_next_tick_callback
    try:
        return asyncio.get_running_loop().call_soon_threadsafe
    except RuntimeError:
        return lambda callback: callback()


class Presenter:
    """Every method but `_hear` runs on the page's event loop."""

    def __init__(self, settings: Settings, runner: Runner) -> None:
        self.page = Page(self._receive, sizing_mode="stretch_width", height=_NOTEBOOK_HEIGHT)
        self._settings, self._runner, self._later = settings, runner, _event_loop()
        self._closed = False
        self._state = "busy"
        self._job: Job | None = None
        self._errands = Errands(self._post, self._show_errand)
        self._result: Result | None = None
        self._last_final: Result | None = None
        self._sent: dict[str, tuple[View | None, int]] = dict.fromkeys(VIEW_NAMES, (None, 0))
        self._serials = itertools.count(1)
        self._notices: dict[str, str] = {}
        self._stamp = 0
        self._own_function: dict[str, Any] = {}
        self._upload = Upload()
        self._study = Study(self._show_study, self._post)
        self._link_defaults: dict[str, str] | None = None
        self._on_leave: Callable[[], None] | None = None
        self._link_for_upload: dict[str, Any] = {}
        self._watcher = settings.param.watch(self.refresh, [*PUBLIC, "_dataset"])
        runner.listeners.append(self._hear)

    def own_the_window(self, query: Mapping[str, str], on_leave: Callable[[], None]) -> None:
        """Fill the window, take settings from its URL's `query`, and keep them there."""
        self.page.param.update(sizing_mode="stretch_both", height=None, margin=0)
        self._link_defaults, self._on_leave = self._texts(), on_leave
        texts = {name: text for name, text in query.items() if name in SETTABLE}
        needs_file = texts.get("function") == SAMPLES and SAMPLES not in self._sources()
        values, complaints = decode(
            texts, self._sources() | ({SAMPLES: None} if needs_file else {})
        )
        if complaints:
            self._notices["link"] = f"Some of the link was ignored: {'; '.join(complaints)}."
        if needs_file:
            self._link_for_upload, values = values, {}
            self._notices["link"] = "This link shows an uploaded file. Drop that file here again."
        self._settings.param.update(values)
        self.refresh()

    def close(self) -> None:
        self._closed = True
        self._settings.param.unwatch(self._watcher)
        self._runner.listeners.remove(self._hear)
        self._stop_work()

    def _stop_work(self) -> None:
        self._errands.cancel()
        self._study.cancel()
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
        settings = self._settings
        if callable(settings.function):
            self._own_function = {"function": settings.function, "bounds": settings.bounds}
        job = self._runner.current()
        changes: dict[str, Any] = {}
        if job is not self._job:
            self._job, self._state, changes = job, "busy", {"progress": {}}
        self._show(**changes)
        if self._state == "busy" and job.outcome.done():
            self._take(job, job.news)

    def _take(self, job: Job, news: News) -> None:
        if job.cancelled:
            return
        if isinstance(news, Progress):
            self.page.put(progress=news._asdict())
        elif isinstance(news, Result):
            self._notices.pop("fit", None)
            if news.final:
                self._last_final, self._state = news, "current"
            self._show(**self._picture(news))
        else:
            kept = self._last_final
            self._notices["fit"], self._state = explain(news), "failed"
            self._show(**(self._picture(kept) if kept else {}))

    def _picture(self, result: Result) -> dict[str, Any]:
        self._result, scene = result, scene_of(result, self._settings)
        views = {view.name: view for view in scene.views}
        changes = {}
        for name in VIEW_NAMES:
            if (view := views.get(name)) is not self._sent[name][0]:
                serial = next(self._serials)
                self._sent[name] = view, serial
                changes[f"view_{name}"] = packed(vars(view) | {"serial": serial} if view else {})
        summary = {
            "views": [self._sent[name][1] for name in views],
            "axes": scene.axes,
            "caption": scene.caption,
            "metadata": scene.metadata,
            "source": source_name(result.settings),
            "figures": figures(result),
            "advice": advice(result),
            "notes": result.table.notes if result.table else (),
            "warnings": result.fitted.model.warnings,
        }
        return changes | {"summary": packed(summary)}

    def _sources(self) -> dict[str, Any]:
        sources: dict[str, Any] = {SAMPLES: None} if self._settings._dataset else {}
        if self._own_function:
            sources[OWN_FUNCTION] = self._own_function["function"]
        return sources

    def _texts(self) -> dict[str, str]:
        return {name: encode(name, getattr(self._settings, name)) for name in SETTABLE}

    def _show(self, **changes: Any) -> None:
        """Send `changes` to the page, with the controls and notices as they now are."""
        s, query = self._settings, None
        if self._link_defaults is not None:
            changed = dict(self._texts().items() - self._link_defaults.items())
            query = urlencode(sorted(changed.items()), safe=",")
        controls = Controls(s, self._result, self._sources())
        description = {
            "main": controls.main(),
            "data": controls.data(),
            "display": controls.display(),
            "error": controls.error(),
            "octree": controls.octree(),
            "picture": controls.picture(),
            "study": STUDY_CONTROLS,
            "presets": [(preset.label, preset.help) for preset in PRESETS],
            "downloads": [(name, file.label, file.help) for name, file in DOWNLOADS.items()],
            "samples": shows_samples(s),
            "python": python_for(s),
            "query": query,
            "camera": s.camera,
            "opacity": float(s.opacity),
            "theme": s.theme,
            "stamp": self._stamp,
            "state": self._state,
            "errand": self._errands.text,
            "limits": {"upload": MAX_UPLOAD_BYTES, "piece": PIECE_BYTES, "side": MAX_PICTURE_SIDE},
        }
        self.page.put(
            **changes,
            notices=[list(notice) for notice in self._notices.items()],
            interface=json.dumps(description, default=vars),
        )

    def _show_errand(self, complaint: str | None) -> None:
        if complaint is not None:
            self._notices["request"] = complaint
        self._show()

    def _show_study(self, study: dict[str, Any]) -> None:
        self.page.put(study=packed(study))

    # From the browser to the explorer.

    def _receive(self, message: Any) -> None:
        handlers: dict[str, Callable[[dict[str, Any]], object]] = {
            "set": self._set,
            "preset": lambda m: self._change(PRESETS[int(m["index"])].settings | {"bounds": None}),
            "pick": self._pick,
            "upload": self._take_piece,
            "download": self._download,
            "study": lambda m: self._study.start(self._settings, m["options"]),
            "stop study": lambda _: self._study.cancel(),
            "dismiss": lambda m: self._notices.pop(m["topic"], None),
            "leave": self._leave,
            "mounted": self.refresh,
        }
        before = dict(self._notices), self._stamp
        try:
            self._stamp = int(message.get("stamp", self._stamp))
            if message["kind"] != "mounted":
                self._notices.pop("request", None)
            handlers[message["kind"]](message)
        except ValueError as error:
            self._notices["request"] = str(error)
        except (LookupError, TypeError, AttributeError, OverflowError):
            self._notices["request"] = "The page sent a request that was not understood; reload it."
        if before != (self._notices, self._stamp):
            self._show()

    def _leave(self, _: object) -> None:
        """Bokeh keeps a closed tab's session for a while, but its work can stop now."""
        if self._on_leave is not None:
            self._stop_work()
            self._on_leave()

    def _set(self, message: dict[str, Any]) -> None:
        values, complaints = decode(message["settings"], self._sources())
        if complaints:
            raise ValueError(f"{complaints[0]}.")
        self._change(values)

    def _change(self, values: dict[str, Any]) -> None:
        """Apply `values`, and with a new source, the settings that suit it."""
        s, suited = self._settings, {}
        function = values.get("function", s.function)
        if function != s.function:
            suited = dict.fromkeys(_TIED_TO_SOURCE)
            if function is None:
                suited |= FOR_SAMPLES
            elif s.function is None:
                suited |= {name: Settings.param[name].default for name in FOR_SAMPLES}
            if callable(function):
                suited |= self._own_function
        if s.field in (values.get("coords") or ()):
            suited["field"] = None
        s.param.update(suited | values)

    def _pick(self, message: dict[str, Any]) -> None:
        result, index = self._result, int(message["index"])
        if result is None or result.octree is None:
            return
        # The tree may have changed while the click was on its way.
        cells = result.octree.view.cells
        assert cells is not None
        if 0 <= index < len(cells.bounds) and np.allclose(cells.bounds[index], message["bounds"]):
            leaf = result.octree.drawn[index]
            self.page.send(
                "leaf", rows=describe_leaf(result.octree.leaves, leaf, result.axis_names)
            )

    def _take_piece(self, message: dict[str, Any]) -> None:
        try:
            name, data = self._upload.add(message)
        except ValueError:
            self.page.send("piece", accepted=False)
            raise
        self.page.send("piece", accepted=True)
        if data is not None:
            self._errands.start(
                "upload",
                f"Reading {name}",
                lambda _: dataset_of_upload(data, name),
                self._open,
                heavy=len(data) > _HEAVY_BYTES,
            )

    def _open(self, dataset: Dataset) -> None:
        fresh = dict.fromkeys((*_TIED_TO_SOURCE, "field", "coords", "missing"))
        fresh["views"] = Settings.views
        linked, self._link_for_upload = self._link_for_upload, {}
        self._notices.clear()
        self._settings.param.update(fresh | FOR_SAMPLES | linked, _dataset=dataset)
        self.page.send("opened")

    def _download(self, message: dict[str, Any]) -> None:
        file, result = DOWNLOADS[message["name"]], self._last_final
        if result is None:
            raise ValueError("There is nothing to download until the first fit is finished.")

        def send(data: bytes) -> None:
            self.page.send("file", name=file.name, data=np.frombuffer(data, np.uint8))

        def write(job: Job) -> bytes:
            return download(file, self._runner.views_of(result, job))

        heavy = max(8 * result.settings.resolution**3, result.model.nbytes) > _HEAVY_BYTES
        self._errands.start(file.name, f"Writing {file.name}", write, send, heavy=heavy)
