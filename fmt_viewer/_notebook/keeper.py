"""Keeping a cell's saved picture up to date."""

import asyncio
import base64
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from fmt_viewer._compute.jobs import Job, explain
from fmt_viewer._figure.render import DrawingError
from fmt_viewer._notebook.still import compact, drawn, lines_of, still_output
from fmt_viewer._results.result import Result
from fmt_viewer._results.runner import News, Runner
from fmt_viewer._results.summary import scene_of
from fmt_viewer._scene.description import Scene
from fmt_viewer._settings.declared import STATE, Settings

_REST_SECONDS = 0.3
_BROWSER_SECONDS = 2.0


def still_of(name: str, settings: Settings, runner: Runner) -> dict[str, Any]:
    """Wait for the result, and draw it in the kernel."""
    try:
        result = runner.result()
    except (ValueError, OSError, MemoryError) as error:
        return _failure(name, error)
    scene = scene_of(result, settings)
    return _drawn_output(name, lines_of(result, scene), scene)


def _failure(name: str, error: BaseException) -> dict[str, Any]:
    return still_output(name, [f"There is no picture: {explain(error)}"])


def _drawn_output(name: str, lines: list[str], scene: Scene) -> dict[str, Any]:
    try:
        return still_output(name, lines, compact(drawn(scene)))
    except (DrawingError, OSError) as error:
        return still_output(name, [*lines, f"No picture is saved with this notebook: {error}."])


class Keeper:
    """Calls `update` with a new output whenever the view comes to rest.

    A browser has drawn the picture already, so `ask(number)` asks for that, and says whether there
    is one to ask. Otherwise the kernel draws it. All but `_hear` runs on the kernel's event loop.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        runner: Runner,
        update: Callable[[dict[str, Any]], None],
        ask: Callable[[int], bool],
    ) -> None:
        self._name, self._settings, self._runner = name, settings, runner
        self._update, self._ask = update, ask
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._closed = self._drawing = False
        #: Counts the changes, so that a picture of an earlier state is known as one.
        self._number = 0
        self._wanted: tuple[list[str], Scene] | None = None
        self._watcher = settings.param.watch(self._changed, list(STATE))
        runner.listeners.append(self._hear)
        self._changed()

    def close(self) -> None:
        self._closed = True
        self._settings.param.unwatch(self._watcher)
        self._runner.listeners.remove(self._hear)
        self._restart()

    def _post(self, callback: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # The kernel is stopping.
            self._loop.call_soon_threadsafe(callback)

    def _changed(self, *_: object) -> None:
        self._post(self._restart)

    def _hear(self, job: Job, _: News) -> None:
        if job.outcome.done() and not job.cancelled:
            self._changed()

    def _after(self, seconds: float, callback: Callable[[], None]) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = None if self._closed else self._loop.call_later(seconds, callback)

    def _restart(self) -> None:
        self._number, self._wanted = self._number + 1, None
        self._after(_REST_SECONDS, self._at_rest)

    def _at_rest(self) -> None:
        job = self._runner.current()
        if not job.outcome.done():
            return
        if not isinstance(result := job.news, Result):
            self._update(_failure(self._name, result))
            return
        scene = scene_of(result, self._settings)
        self._wanted = lines_of(result, scene), scene
        self._after(_BROWSER_SECONDS * self._ask(self._number), self._draw)

    def take(self, number: Any, png: Any) -> None:
        """A browser's answer, which is None if it has no picture."""
        if number == self._number and self._wanted and isinstance(png, str):
            with suppress(ValueError, OSError):
                picture = compact(base64.b64decode(png))
                self._finish(number, still_output(self._name, self._wanted[0], picture))

    def _draw(self) -> None:
        if self._wanted is None:
            return
        if self._drawing:
            self._after(_REST_SECONDS, self._draw)
            return
        self._drawing, number, (lines, scene) = True, self._number, self._wanted
        Job(
            lambda _: _drawn_output(self._name, lines, scene),
            on_done=lambda job: self._post(partial(self._drew, number, job)),
        ).start()

    def _drew(self, number: int, job: Job) -> None:
        self._drawing, news = False, job.news
        self._finish(number, news if isinstance(news, dict) else _failure(self._name, news))

    def _finish(self, number: int, output: dict[str, Any]) -> None:
        if number == self._number and self._wanted:
            self._wanted = None
            self._update(output)


class BatchKeeper:
    """For a notebook that a program runs, such as nbconvert, which heeds only a running cell.

    So a cell that shows or changes the view waits for its picture.
    """

    def __init__(self, shell: Any, settings: Settings, draw: Callable[[], None]) -> None:
        self._shell, self._settings, self._draw = shell, settings, draw
        self._stale = True
        self._watcher = settings.param.watch(self._changed, list(STATE))
        shell.events.register("post_execute", self._catch_up)

    def _changed(self, *_: object) -> None:
        self._stale = True

    def _catch_up(self) -> None:
        if self._stale:
            self._stale = False
            self._draw()

    def take(self, number: Any, png: Any) -> None:
        """No browser is asked."""

    def close(self) -> None:
        self._settings.param.unwatch(self._watcher)
        self._shell.events.unregister("post_execute", self._catch_up)
