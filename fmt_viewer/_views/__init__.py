"""The views: one module for each, which makes it from a `Drawing`.

An unchanged view is the same object as before, so that it is not sent again.
"""

from collections.abc import Callable

from fmt_viewer._scene.description import View
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.error import error_view
from fmt_viewer._views.octree import octree_of
from fmt_viewer._views.samples import samples_view
from fmt_viewer._views.slice import slice_view
from fmt_viewer._views.values import interpolant_view, native_view


def chosen_views(drawing: Drawing) -> tuple[View, ...]:
    makers: dict[str, Callable[[Drawing], View]] = {
        "interpolant": interpolant_view,
        "reference": samples_view if drawing.fields.function is None else native_view,
        "octree": lambda drawing: octree_of(drawing).view,
        "error": error_view,
        "slice": slice_view,
    }
    if drawing.fields.function is None:
        del makers["error"]
    views = []
    for name in [name for name in drawing.settings.views if name in makers] or ["interpolant"]:
        drawing.fields.job.report("Drawing")
        views.append(makers[name](drawing))
    return tuple(views)
