"""The value or the error on a plane, with the cells that it cuts."""

from fmt_viewer._functions import Function
from fmt_viewer._numerals import spell_apart
from fmt_viewer._scene.colours import ERRORS, Scale
from fmt_viewer._scene.description import View
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.error import ERROR_TITLE


def slice_view(drawing: Drawing) -> View:
    fields, plane = drawing.fields, drawing.plane
    of_error = drawing.settings.slice_shows == "error" and fields.function is not None

    def compute() -> View:
        values: Function
        if of_error:
            # The scale comes from the whole domain, so that it holds still as the plane moves.
            rms = fields.errors()[0]
            scale = Scale.of_decades(ERRORS, rms / 30, rms * 10)
            values, title, outline = drawing.error_at, ERROR_TITLE, (205, 225, 235)
        else:
            scale = drawing.value_scale
            values, title, outline = fields.model, fields.field_name, (60, 64, 72)
        step = (fields.box[1, plane.axis] - fields.box[0, plane.axis]) / 10
        position = spell_apart([plane.position, plane.position + step])[0]
        return View(
            "slice",
            "Error slice" if of_error else "Value slice",
            f"{drawing.axis_names[plane.axis]} = {position}",
            scale.bar(title),
            lines=(plane.outlines(drawing.leaves().bounds, outline),),
            slice=plane.image(scale.colours(values(plane.points())), drawing.visible(plane)),
        )

    inputs = (plane.axis, plane.position, of_error, drawing.frame.exaggeration, drawing.masked)
    return fields.of_model("slice view", inputs, compute)
