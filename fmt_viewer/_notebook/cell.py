"""Showing an explorer in a cell, and finding it again when a browser shows that cell's output."""

import asyncio
import json
import uuid
from typing import Any

from fmt_viewer._notebook.channel import Channel
from fmt_viewer._notebook.keeper import BatchKeeper, Keeper, still_of
from fmt_viewer._notebook.kernel import needs_widget, this_run
from fmt_viewer._notebook.still import UNFINISHED, still_output
from fmt_viewer._packing import CELL_BUNDLE, require_bundle
from fmt_viewer._page.presenter import NOTEBOOK_HEIGHT, Presenter
from fmt_viewer._results.runner import Runner
from fmt_viewer._settings.declared import Settings

_TARGET = "fmt_viewer"
# PyViz's extension for JupyterLab runs an output of this type, and lets it reach the kernel.
_PYVIZ = "application/vnd.holoviews_exec.v0+json"
# A tab that crashes never says that it has gone.
_MOST_CHANNELS = 4

#: By the cell's identifier, and the place among its outputs.
_shown: dict[str, "_Output"] = {}


def show(shell: Any, settings: Settings, runner: Runner) -> None:
    require_bundle()
    cell, run = this_run(shell)
    for key, output in list(_shown.items()):
        if output.cell == cell and output.run != run:
            _shown.pop(key).close()
    key = f"{cell} {sum(output.cell == cell for output in _shown.values())}"
    _shown[key] = _Output(shell, key, settings, runner)


def _open_channel(comm: Any, opening: dict[str, Any]) -> None:
    greeting = opening["content"]["data"]
    if output := _shown.get(greeting.get("view")):
        output.open(comm, greeting.get("builds", ()))
    else:
        comm.close()


class _Output:
    """Two outputs: the live page, and the picture. Updating one output would rebuild the page."""

    def __init__(self, shell: Any, key: str, settings: Settings, runner: Runner) -> None:
        from IPython.display import display, update_display

        self.cell, self.run = this_run(shell)
        self._settings, self._runner = settings, runner
        self._loop = asyncio.get_running_loop()
        self._channels: list[Channel] = []
        self._widget: Presenter | None = None
        name = f"fmt-{uuid.uuid4().hex}"

        if needs_widget(shell):
            self._widget = Presenter(settings, runner)
            self._widget.page.still = name
            display(self._widget.page)
        else:
            shell.kernel.comm_manager.register_target(_TARGET, _open_channel)
            live = {_PYVIZ: "", "text/html": _cell_html(name, key), "text/plain": ""}
            display(live, raw=True, metadata={_PYVIZ: {"id": name}})
        display(still_output(name, [UNFINISHED]), raw=True, display_id=name)

        def update(output: dict[str, Any]) -> None:
            update_display(output, raw=True, display_id=name)

        runner.current()
        # Only a program that runs a whole notebook says that nobody is there to type.
        attended = shell.kernel.get_parent().get("content", {}).get("allow_stdin", True)
        self._keeper = (
            Keeper(name, settings, runner, update, self._ask)
            if attended
            else BatchKeeper(shell, settings, lambda: update(still_of(name, settings, runner)))
        )

    def open(self, comm: Any, builds: Any) -> None:
        """A kernel may take a comm's messages on another thread, so they are passed to ours."""
        post, opened = self._loop.call_soon_threadsafe, list[Channel]()

        def start() -> None:
            presenter = Presenter(self._settings, self._runner)
            opened.append(Channel(comm, presenter, builds, self._keeper.take))
            self._channels = [each for each in (*self._channels, *opened) if not each.closed]
            if len(self._channels) > _MOST_CHANNELS:
                self._channels.pop(0).close()

        def receive(data: dict[str, Any]) -> None:
            for channel in opened:
                channel.receive(data)

        comm.on_msg(lambda message: post(receive, message["content"]["data"]))
        comm.on_close(lambda _: post(receive, {}))
        post(start)

    def _ask(self, number: int) -> bool:
        newest = next((each for each in reversed(self._channels) if not each.closed), None)
        if newest is not None:
            newest.ask_for_still(number)
        return newest is not None

    def close(self) -> None:
        for part in (*self._channels, self._widget, self._keeper):
            if part is not None:
                part.close()


def _cell_html(name: str, key: str) -> str:
    names = json.dumps({"output": name, "view": key, "height": NOTEBOOK_HEIGHT})
    script = CELL_BUNDLE.read_text(encoding="utf-8")
    names = names.replace("<", r"\u003c")
    # An output can be shown twice, so the holder is looked for beside the script if that is known.
    find = f'querySelector("#{name}")'
    holder = f"document.currentScript?.parentNode?.{find} ?? document.{find}"
    start = f"(() => {{{script}cell.show({holder}, {names})}})()"
    return f'<div id="{name}"></div><script>{start}</script>'
