"""The views: one module for each, which makes it from a `Drawing`.

An unchanged view is the same object as before, so that it is not sent again.
"""

from collections.abc import Callable

from fmt_viewer._compute.body import dimension_of
from fmt_viewer._scene.description import View
from fmt_viewer._views.body import body_view
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.error import error_view
from fmt_viewer._views.octree import octree_of
from fmt_viewer._views.samples import samples_view
from fmt_viewer._views.slice import slice_view
from fmt_viewer._views.streamlines import streamlines_view
from fmt_viewer._views.target import target_view
from fmt_viewer._views.values import interpolant_view, native_view

#: What makes each of `VIEW_NAMES`.
_MAKERS: dict[str, Callable[[Drawing], View]] = {
    "body": body_view,
    "interpolant": interpolant_view,
    "reference": lambda d: native_view(d) if d.fields.function else samples_view(d),
    "octree": lambda drawing: octree_of(drawing).view,
    "error": error_view,
    "slice": slice_view,
    "streamlines": streamlines_view,
    "target": target_view,
}


def possible_views(drawing: Drawing) -> tuple[str, ...]:
    """A saved model has no samples, and labels have neither a tree nor a size of error."""
    fields = drawing.fields
    absent = {"reference"} if fields.saved else set()
    absent |= {"octree", "error"} if fields.labels else set()
    absent |= {"target"} if drawing.settings._target is None else set()
    absent |= set() if dimension_of(fields) else {"body"}
    return tuple(name for name in _MAKERS if name not in absent)


def chosen_views(drawing: Drawing) -> tuple[View, ...]:
    names = [name for name in drawing.settings.views if name in possible_views(drawing)]
    if "body" in drawing.settings.views and "body" not in names and "interpolant" not in names:
        names.insert(0, "interpolant")
    views = []
    for name in names or ["interpolant"]:
        drawing.fields.job.report("Drawing")
        views.append(_MAKERS[name](drawing))
    return tuple(views)
