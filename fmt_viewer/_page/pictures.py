"""A result as the page's parameters. Only the views that have changed are sent."""

import itertools
from typing import Any

from fmt_viewer._compute.result import Result
from fmt_viewer._page.component import packed
from fmt_viewer._scene.description import VIEW_NAMES, View
from fmt_viewer._settings import Settings
from fmt_viewer._summary import advice, figures, scene_of, source_name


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
            "caption": scene.caption,
            "metadata": scene.metadata,
            "source": source_name(result.settings),
            "figures": figures(result),
            "advice": advice(result),
            "notes": result.table.notes if result.table else (),
            "warnings": result.fitted.model.warnings,
        }
        return changes | {"summary": packed(summary)}
