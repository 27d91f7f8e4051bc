"""A result as the page's parameters. Only the views that have changed are sent."""

import itertools
from typing import Any

from fmt_core._system.diagnostic import Diagnostic, as_diagnostic, remedy_options
from fmt_viewer._numerals import spell
from fmt_viewer._packing import packed
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._results.result import Result
from fmt_viewer._results.summary import (
    about_errors,
    about_next_samples,
    figures,
    scene_of,
    source_name,
)
from fmt_viewer._scene.description import VIEW_NAMES, View
from fmt_viewer._scene.frame import flat_axes
from fmt_viewer._settings.declared import Settings

_CHOICE_BUTTONS = {
    "coords": "Choose the columns",
    "system": "Choose the system",
    "time": "Choose the time",
}


class Pictures:
    """Knows which views one browser has, each by a serial number."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sent: dict[str, tuple[View | None, int]] = dict.fromkeys(VIEW_NAMES, (None, 0))
        self._serials = itertools.count(1)

    def changes_for(self, result: Result) -> dict[str, Any]:
        scene = scene_of(result, self._settings)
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
            "markers": scene.markers,
            "segment": scene.segment,
            "caption": scene.caption,
            "metadata": scene.metadata,
            "source": source_name(result.settings),
            "figures": figures(result),
            "about_errors": about_errors(result),
            "about_next": about_next_samples(result),
            "fitted": scene.fitted,
            "held_out": result.accuracy and result.accuracy.split,
            "charts": result.line_charts,
            "validation": result.validation,
            "probe": result.probe,
            "plane": _plane(result),
            "corners": result.frame.box.tolist(),
        }
        return changes | {"summary": packed(summary | _remarks(result))}


def _plane(result: Result) -> dict[str, Any] | None:
    """What the browser needs to drag the slice plane, and the view in which it may."""
    s, plane, names = result.settings, result.plane, [view.name for view in result.views]
    sliced = [view.name for view in result.views if view.name == "body" and view.slices]
    holders = ["slice", *sliced, *names[: s.clip], *["octree"] * s.cut_away]
    holder = next((name for name in holders if name in names), None)
    if holder is None or flat_axes(result.frame.box).any():
        return None
    return {
        "view": holder,
        "centre": plane.centre.tolist(),
        "normal": plane.normal.tolist(),
        "scale": (result.frame.scale / result.frame.scale.max()).tolist(),
        "side": 1 if s.slice_normal is not None else float(plane.normal.sum()),
    }


def _remedy(doubt: Diagnostic) -> dict[str, Any]:
    """A button, with the settings that it makes or the section that it opens."""
    if doubt.code == "missing-mark":
        mark = doubt.arguments["mark"]
        button = f"Treat {spell(mark, 7).replace('-', '−')} as missing"
        return {"button": button, "settings": {"missing": repr(mark)}}
    for option in remedy_options(doubt):
        if option in _CHOICE_BUTTONS:
            return {"button": _CHOICE_BUTTONS[option], "section": "Data"}
    return {}


def _remarks(result: Result) -> dict[str, Any]:
    """`notes` are in groups. `warnings` stand over the picture, some with a way out."""
    s, table, model = result.settings, result.table, result.fitted.model
    doubts = dict.fromkeys((*(table.doubts if table else ()), *result.doubts))
    read = table.notes if table else s._dataset.notes if result.saved else ()
    groups = {
        "What was read": [note for note in read if note not in doubts],
        "How it was fitted": model.notes,
        "What is in doubt": doubts if table else (),
    }
    notes = [
        (title, [in_page_words(note) for note in group]) for title, group in groups.items() if group
    ]
    warnings = [{"text": in_page_words(doubt)} | _remedy(as_diagnostic(doubt)) for doubt in doubts]
    if result.suggests_log:
        settings = {"log": "true", "colour_scale": "log"}
        text = f"{result.field_name} spans decades, so its logarithm may fit better."
        warnings.append({"text": text, "button": "Fit the logarithm", "settings": settings})
    return {"notes": notes, "warnings": warnings}
