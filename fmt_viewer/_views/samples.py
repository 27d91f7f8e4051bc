"""A user's samples, as coloured dots."""

from fmt_viewer._scene.description import View
from fmt_viewer._scene.dots import dots, thinned
from fmt_viewer._views.drawing import Drawing


def samples_view(drawing: Drawing) -> View:
    fields, scale = drawing.fields, drawing.value_scale

    def compute() -> View:
        points, values = thinned(*fields.samples)
        count = f"{len(points):,} of " * (len(points) < len(fields.samples[0]))
        subtitle = f"{count}{len(fields.samples[0]):,} points"
        if drawing.logarithmic and (values < 0).any():
            subtitle += "; negative ones are grey"
        drawn = dots(drawing.frame.to_scene(points), values, scale.colours(values))
        return View("reference", "Samples", subtitle, drawing.value_bar, points=drawn)

    inputs = drawing.frame.exaggeration, drawing.colour_key
    return drawing.clipped(fields.of_source("reference view", inputs, compute))
