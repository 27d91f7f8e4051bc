"""The one Panel component. `frontend/src/main.jsx` draws what its parameters hold."""

import zlib
from collections.abc import Callable
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent
from tornado.process import task_id

from fmt_viewer._packing import PAGE_BUNDLE, packed, require_bundle
from fmt_viewer._scene.description import VIEW_NAMES


def _build() -> str:
    return f"{zlib.crc32(PAGE_BUNDLE.read_bytes()):x}"


class Page(JSComponent):
    """Python writes these parameters and never reads them back. The browser sends messages."""

    interface = param.String(doc="JSON: the controls, and the state of the page.")
    notices = param.List(doc="Errors, each with its topic.")
    progress = param.Dict(default={}, doc="What the work is doing, and how far it is.")

    still = param.String(doc="In a notebook, the saved picture that this hides while it is live.")

    # The rest are `packed`.
    summary = param.Dict(default={}, doc="The scene apart from its views, and the figures.")
    study = param.Dict(default={}, doc="The convergence study so far.")

    # One for each view, so that only what changed is sent.
    vars().update({f"view_{name}": param.Dict(default={}) for name in VIEW_NAMES})

    _bundle = PAGE_BUNDLE

    def __init__(
        self, receive: Callable[[Any], None], on_shown: Callable[[bool], None], **params: Any
    ) -> None:
        """`on_shown` is told when Panel starts to show the page, and when it no longer does."""
        require_bundle()
        super().__init__(**params)
        self._receive, self._on_shown = receive, on_shown
        #: Takes the messages, if the page is shown without Panel.
        self.carrier: Callable[[dict[str, Any]], None] | None = None
        self._held_back: dict[str, Any] | None = {}

    @classmethod
    def _component_resource_path(cls, esm_path: Any, compiled: Any) -> str:
        """Name the build, or browsers go on using a cached one after an upgrade."""
        return f"{super()._component_resource_path(esm_path, compiled)}?v={_build()}"

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        """Of several processes, one that has not yet run the app answers 404 for the script.

        So there it travels with the page, and not by a request of its own.
        """
        properties = super()._get_properties(doc)
        if task_id() is not None:
            properties |= {"bundle": _build(), "esm": PAGE_BUNDLE.read_text("utf-8")}
        return properties

    @classmethod
    def state_names(cls) -> list[str]:
        return [name for name in cls.param if name not in JSComponent.param]

    def _get_model(self, *arguments: Any, **options: Any) -> Any:
        if not self._models:
            self._release()
            self._on_shown(True)
            self._held_back = {}
        return super()._get_model(*arguments, **options)

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        if not self._models:
            self._on_shown(False)

    def put(self, **changes: Any) -> None:
        """Set parameters. Panel loses changes while a page is loading, so those wait for it."""
        if self._models and self._held_back is not None:
            self._held_back |= changes
        else:
            self.param.update(changes)

    def _release(self) -> None:
        changes, self._held_back = self._held_back, None
        self.param.update(changes or {})

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)
        if data != {"kind": "mounted"}:
            return
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.onload(self._release)
        else:
            self._release()

    def send(self, kind: str, **content: Any) -> None:
        (self.carrier or self._send_msg)({"kind": kind, **packed(content)})
