"""The one Panel component. `frontend/src/main.jsx` draws what its parameters hold."""

import zlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
import param
from panel.custom import JSComponent

from fmt_viewer._scene.description import VIEW_NAMES

BUNDLE = Path(__file__).with_name("page.bundle.js")


def require_bundle() -> None:
    if not BUNDLE.is_file():
        raise FileNotFoundError(
            "the viewer's JavaScript has not been built; install the package with "
            "`pip install -e .`, or run `npm ci && npm run build` in fmt_viewer/frontend"
        )


def _plain(value: Any, block: bytearray) -> Any:
    if is_dataclass(value):
        sent = (part.name for part in fields(value) if part.metadata.get("sent", True))
        value = {name: getattr(value, name) for name in sent}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: _plain(part, block) for name, part in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(part, block) for part in value]
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == np.uint32 and value.max(initial=0) < 2**16:
        value = value.astype(np.uint16)
    block.extend(bytes(-len(block) % value.itemsize))
    place = {"dtype": value.dtype.name, "dimensions": list(value.shape), "offset": len(block)}
    block.extend(value.tobytes())
    return place


def packed(value: Any) -> dict[str, Any]:
    """`value` as plain containers, with all its arrays in one block of bytes.

    Each array would otherwise cost two websocket messages. `unpacked` in server.js undoes this.
    """
    block = bytearray()
    content = _plain(value, block)
    return {"content": content, "block": np.frombuffer(block, np.uint8) if block else None}


class Page(JSComponent):
    """Python writes these parameters and never reads them back. The browser sends messages."""

    interface = param.String(doc="JSON: the controls, and the state of the page.")
    notices = param.List(doc="Errors, each with its topic.")
    progress = param.Dict(default={}, doc="What the work is doing, and how far it is.")

    # The rest are `packed`.
    summary = param.Dict(default={}, doc="The scene apart from its views, and the figures.")
    study = param.Dict(default={}, doc="The convergence study so far.")

    # One for each view, so that only what changed is sent.
    vars().update({f"view_{name}": param.Dict(default={}) for name in VIEW_NAMES})

    _bundle = BUNDLE

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        require_bundle()
        super().__init__(**params)
        self._receive = receive
        self._held_back: dict[str, Any] | None = {}

    @classmethod
    def _component_resource_path(cls, esm_path: Any, compiled: Any) -> str:
        """Name the build, or browsers go on using a cached one after an upgrade."""
        build = zlib.crc32(BUNDLE.read_bytes())
        return f"{super()._component_resource_path(esm_path, compiled)}?v={build:x}"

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
        self._send_msg({"kind": kind, **packed(content)})
