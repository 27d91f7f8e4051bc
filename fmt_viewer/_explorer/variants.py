"""The scene for a figure: chosen views, or one setting's values side by side."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fmt_viewer._numerals import spell
from fmt_viewer._results.result import Result
from fmt_viewer._results.runner import Runner
from fmt_viewer._results.summary import scene_of
from fmt_viewer._scene.description import Marker, Scene, View
from fmt_viewer._settings.declared import (
    COSMETIC,
    FITTING,
    PUBLIC,
    ROLES,
    Settings,
    applies,
    shows_samples,
    snapshot,
)
from fmt_viewer._settings.text import encode

_MOST_COMPARED = 12
_SYMBOLS = {"l_max": "L_max", "tau": "τ", "n_samples": "N"}


def scene_for(settings: Settings, runner: Runner, views: Any, compare: Any) -> Scene:
    changes = {} if views is None else {"views": views}
    if compare is None:
        results = [_result(runner, snapshot(settings, **changes)) if changes else runner.result()]
    else:
        name, values = _checked(compare, settings)
        variants = [snapshot(settings, **changes | {name: value}) for value in values]
        results = [_result(runner, variant) for variant in variants]
    if changes:
        _require_views(results[0])
    for result in results:
        result.warn(stacklevel=3)
    scenes = [scene_of(result, settings) for result in results]
    return scenes[0] if compare is None else _side_by_side(name, results, scenes)


def _result(runner: Runner, variant: Settings) -> Result:
    return runner.for_settings(variant).result()


def _require_views(result: Result) -> None:
    drawn = [view.name for view in result.views]
    if absent := [name for name in result.settings.views if name not in drawn]:
        raise ValueError(f"this source has no {absent[0]} view; leave it out of views")


def _checked(compare: Any, settings: Settings) -> tuple[str, list[Any]]:
    wanted = f"pass one setting with 2 to {_MOST_COMPARED} values, such as l_max with 6, 10, 14"
    if not (isinstance(compare, Mapping) and len(compare) == 1):
        raise ValueError(f"compare is {compare!r:.60}; {wanted}")
    ((name, values),) = compare.items()
    if name not in PUBLIC:
        raise ValueError(f"there is no setting {name!r:.40} to compare; {wanted}")
    if name in (*COSMETIC, "views"):
        raise ValueError(f"all of a figure's views share {name}, so it cannot be compared")
    is_saved = shows_samples(settings) and settings._dataset.saved is not None
    if not applies(name, settings) or (is_saved and name in FITTING):
        raise ValueError(f"{name} has no effect on this source, so it cannot be compared")
    if isinstance(values, str) or not hasattr(values, "__len__"):
        values = [values]
    if not 2 <= len(values) <= _MOST_COMPARED:
        raise ValueError(f"compare is {compare!r:.60}; {wanted}")
    return name, [value.item() if hasattr(value, "item") else value for value in values]


def _label(name: str, result: Result) -> str:
    value = getattr(result.settings, name)
    if name in ("field", "method", "function", "sampling") and isinstance(value, str):
        return value if name == "field" else value.capitalize()
    text = f"{value:,}" if name == "n_samples" else encode(name, value) or "default"
    if name in ("tau", "noise") and value is not None:
        text = spell(value)
    return f"{_SYMBOLS.get(name, ROLES[name].label)} = {text}"


def _side_by_side(name: str, results: Sequence[Result], scenes: Sequence[Scene]) -> Scene:
    first, labels = scenes[0], [_label(name, result) for result in results]
    names = [view.name for view in first.views]
    if any(s.axes != first.axes or [view.name for view in s.views] != names for s in scenes):
        raise ValueError(
            f"these values of {name} give different axes or views, which one figure cannot show"
        )
    views: list[View] = []
    for row in zip(*(scene.views for scene in scenes), strict=True):
        # What does not depend on the setting comes from the cache, as the same object.
        if all(view is row[0] for view in row):
            views.append(row[0])
            continue
        for index, (view, label, result) in enumerate(zip(row, labels, results, strict=True)):
            subtitle = view.subtitle if view.name != "interpolant" else _error(result, view)
            title = label if view.name == "interpolant" else f"{view.title}, {label}"
            views.append(replace(view, name=f"{view.name} {index}", title=title, subtitle=subtitle))
    caption = " ".join(dict.fromkeys(scene.caption for scene in scenes))
    records = [json.loads(scene.metadata["Settings"]) for scene in scenes]
    metadata = first.metadata | {"Description": caption, "Settings": json.dumps(records)}
    shared = replace(first, markers=_shared_markers(scenes), charts=())
    return replace(shared, views=tuple(views), caption=caption, metadata=metadata)


def _shared_markers(scenes: Sequence[Scene]) -> tuple[Marker, ...]:
    """Markers are drawn in every view, so a probe's value is given only if all agree on it."""
    places = set.intersection(*({each.position for each in scene.markers} for scene in scenes))
    return tuple(
        each if all(each in scene.markers for scene in scenes) else each._replace(label="")
        for each in scenes[0].markers
        if each.position in places
    )


def _error(result: Result, view: View) -> str:
    """The error takes the place of the method's name, but not of a word on what is left out."""
    if "method" not in view.subtitle or result.errors is None:
        return view.subtitle
    return f"E_rms = {spell(result.errors[0])}"
