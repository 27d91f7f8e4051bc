"""One page's parameters and messages over a Jupyter comm, in place of a Bokeh document."""

import zlib
from collections.abc import Callable, Container
from typing import Any

from fmt_viewer._packing import PAGE_BUNDLE
from fmt_viewer._page.presenter import Presenter


class Channel:
    """The kernel's side of `frontend/src/notebook/`. `builds` are the bundles that the tab has."""

    def __init__(
        self,
        comm: Any,
        presenter: Presenter,
        builds: Container[str],
        on_still: Callable[[Any, Any], None],
    ) -> None:
        self._comm, self._presenter, self._on_still = comm, presenter, on_still
        self.closed = False
        page, script = presenter.page, PAGE_BUNDLE.read_bytes()
        presenter.refresh()
        build = f"{zlib.crc32(script):x}"
        state = {name: getattr(page, name) for name in page.state_names()}
        self._send_changes(state, [] if build in builds else [script], build=build, script=0)
        page.param.watch(self._changed, list(state))
        page.carrier = self._send_message

    def _changed(self, *events: Any) -> None:
        self._send_changes({event.name: event.new for event in events}, [])

    def _send_changes(self, changes: dict[str, Any], buffers: list[Any], **more: Any) -> None:
        plain = {name: _without_block(value, buffers) for name, value in changes.items()}
        self._comm.send({"changes": plain, **more}, buffers=buffers)

    def _send_message(self, message: dict[str, Any]) -> None:
        buffers: list[Any] = []
        self._comm.send({"message": _without_block(message, buffers)}, buffers=buffers)

    def ask_for_still(self, number: int) -> None:
        self._comm.send({"still": number})

    def receive(self, data: dict[str, Any]) -> None:
        if self.closed:
            return
        if "request" in data:
            self._presenter.page._handle_msg(data["request"])
        elif "still" in data:
            self._on_still(data["still"], data.get("png"))
        else:
            self.close()

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._presenter.close()
            self._comm.send({"gone": True})
            self._comm.close()


def _without_block(value: Any, buffers: list[Any]) -> Any:
    """`value`, but if it is packed, with its block moved to `buffers`."""
    if not (isinstance(value, dict) and value.get("block") is not None):
        return value
    buffers.append(memoryview(value["block"]))
    return value | {"block": len(buffers) - 1}
