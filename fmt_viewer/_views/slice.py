"""The value or the error on a plane, with its contours or the cells that it cuts."""

from dataclasses import replace

from fmt_viewer._scene.description import Lines, View
from fmt_viewer._views.arrows import with_arrows
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.error import error_of
from fmt_viewer._views.octree import drawable_leaves
from fmt_viewer._views.painting import contours_of, image_of
from fmt_viewer._views.values import interpolant_of


def slice_view(drawing: Drawing) -> View:
    fields, plane, s = drawing.fields, drawing.plane, drawing.settings
    of_error = s.slice_shows == "error" and fields.labels is None
    chosen = s.slice_lines
    if chosen == "auto":
        chosen = "cells" if of_error and fields.function is not None else "contours"

    def compute() -> View:
        scalar = error_of(drawing) if of_error else interpolant_of(drawing)
        image = image_of(drawing, scalar, plane)
        lines: tuple[Lines, ...] = ()
        if chosen == "contours":
            lines = contours_of(image, scalar)
        elif chosen == "cells":
            ink = (205, 225, 235) if of_error else (60, 64, 72)
            lines = (plane.outlines(drawable_leaves(fields).bounds, ink),)
        title = "Error slice" if of_error else "Value slice"
        view = View("slice", title, drawing.plane_text, scalar.bar, lines=lines, slices=(image,))
        view = with_arrows(drawing, view)
        return replace(view, lines=(*view.lines, plane.outline()))

    inputs = plane.key, of_error, chosen, s.arrows, s.vector, drawing.look, drawing.isovalues
    return fields.of_model("slice view", (inputs, s.slice_normal), compute)
