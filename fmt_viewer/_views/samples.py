"""A user's samples, as coloured dots."""

from fmt_viewer._scene.description import View
from fmt_viewer._scene.dots import thinned
from fmt_viewer._views.drawing import Drawing


def samples_view(drawing: Drawing) -> View:
    fields = drawing.fields

    def compute() -> View:
        points, values = thinned(*drawing.fields.samples)
        count = f"{len(points):,} of " * (len(points) < len(fields.samples[0]))
        subtitle = f"{count}{len(fields.samples[0]):,} points"
        bar = drawing.value_scale.bar(fields.field_name)
        return View("reference", "Samples", subtitle, bar, points=drawing.dots(points, values))

    return fields.of_source("reference view", drawing.frame.exaggeration, compute)
