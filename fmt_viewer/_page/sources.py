"""Changing settings from the page, and with a new source, those that suit it."""

from typing import Any

from fmt_viewer._page.controls import toggled
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._page.presets import PRESETS
from fmt_viewer._page.wording import about_setting
from fmt_viewer._scene.frame import flat_axes
from fmt_viewer._settings.declared import FITTING, READING, Settings, defaults_tied_to, opening_for
from fmt_viewer._settings.text import OWN_FUNCTION, SAMPLES, decode
from fmt_viewer._sources.dataset import Dataset

_MOVE_POINTS = ("coords", "system")
_REVOLVED = {"camera": Settings.camera, "views": ("interpolant", "reference", "error")}


class Sources:
    """Remembers a function that was passed in Python, so that it can be chosen again."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._settings = desk, desk.settings
        self._own_function: dict[str, Any] = {}
        #: A link's settings, which wait for its file to be uploaded again.
        self.awaiting_upload: dict[str, Any] = {}

    def remember(self) -> None:
        s = self._settings
        if callable(s.function):
            self._own_function = {"function": s.function, "bounds": s.bounds}

    def offered(self) -> dict[str, Any]:
        """What `function` may be besides the test functions, by its text."""
        sources: dict[str, Any] = {SAMPLES: None} if self._settings._dataset else {}
        if self._own_function:
            sources[OWN_FUNCTION] = self._own_function["function"]
        return sources

    def set(self, message: Message) -> None:
        values, complaints = decode(message["settings"], self.offered())
        if complaints:
            raise ValueError(f"{about_setting(complaints[0])}.")
        self._change(values)

    def preset(self, message: Message) -> None:
        self._change(PRESETS[int(message["index"])].settings | {"bounds": None})

    def _change(self, values: dict[str, Any]) -> None:
        s, suited = self._settings, {}
        function = values.get("function", s.function)
        if function != s.function:
            suited = defaults_tied_to("source", "field")
            if None in (function, s.function):
                suited |= opening_for(s._dataset if function is None else None)
            if callable(function):
                suited |= self._own_function
        if s.field in (values.get("coords") or ()):
            suited["field"] = None
        if "slice_axis" in values:
            suited["slice_normal"] = None
        if any(values.get(name, getattr(s, name)) != getattr(s, name) for name in _MOVE_POINTS):
            suited |= {"probe": None, "line": None}
        if "axisymmetric" in {values.get("system", s.system)} ^ {s.system}:
            is_revolved = values["system"] == "axisymmetric"
            suited |= opening_for(s._dataset) | (_REVOLVED if is_revolved else {})
            suited = {name: value for name, value in suited.items() if name not in FITTING}
        if "parts" in values:
            suited["hidden_parts"] = None
        has_plane = "slice" in s.views or (self._is_flat() and "interpolant" in s.views)
        if values.get("arrows") and not has_plane:
            suited["views"] = toggled(s, "slice")
            suited["slice_shows"] = "value"
        s.param.update(suited | values)

    def _is_flat(self) -> bool:
        return self._desk.result is not None and bool(flat_axes(self._desk.result.frame.box).any())

    def open(self, dataset: Dataset) -> None:
        fresh = defaults_tied_to("source", "field") | dict.fromkeys(("field", *READING))
        linked, self.awaiting_upload = self.awaiting_upload, {}
        self._settings.param.update(
            fresh | opening_for(dataset) | linked | dict(dataset.options), _dataset=dataset
        )
