"""The one Panel component. `frontend/src/main.jsx` draws what its parameters hold."""

from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import param
from panel.custom import JSComponent

BUNDLE = Path(__file__).with_name("page.bundle.js")


def require_bundle() -> None:
    if not BUNDLE.is_file():
        raise FileNotFoundError(
            "the viewer's JavaScript has not been built; install the package with "
            "`pip install -e .`, or run `npm ci && npm run build` in fmt_viewer/frontend"
        )


def plain(value: Any) -> Any:
    """Dataclasses and named tuples as dicts. Arrays stay arrays, and so travel as binary."""
    if is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: plain(part) for name, part in value.items()}
    if isinstance(value, tuple | list):
        return [plain(part) for part in value]
    return np.ascontiguousarray(value) if isinstance(value, np.ndarray) else value


class Page(JSComponent):
    """Python writes these parameters and never reads them back. The browser sends messages."""

    controls = param.String(doc="JSON: the controls, and the settings that the browser applies.")
    status = param.Dict(default={}, doc="Whether work is going on, and how far it is.")
    notices = param.List(doc="Errors and warnings.")
    summary = param.Dict(default={}, doc="The scene apart from its views, and the figures.")
    study = param.Dict(default={}, doc="The convergence study so far.")

    # One for each view, so that only what changed is sent.
    view_interpolant = param.Dict(default={})
    view_reference = param.Dict(default={})
    view_octree = param.Dict(default={})
    view_error = param.Dict(default={})
    view_slice = param.Dict(default={})

    _bundle = BUNDLE

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        require_bundle()
        super().__init__(**params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)

    def send(self, kind: str, **content: Any) -> None:
        self._send_msg(plain({"kind": kind, **content}))
