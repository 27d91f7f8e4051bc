"""The interpolant and the native function."""

from dataclasses import replace
from functools import partial

from fmt_core import FMTInterpolator
from fmt_viewer._scene.description import View
from fmt_viewer._settings.declared import has_order
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.painting import painted
from fmt_viewer._views.scalar import Scalar


def method_in_words(model: FMTInterpolator) -> str:
    """What gives the values of `model`, for a subtitle or a caption."""
    if model.method == "plain":
        return "plain method: shape functions" if model.uses_cells else "plain method: linear"
    if model.uses_cells:
        return "in the source's own cells"
    return "the paper's method" if model.method == "paper" else f"{model.method} method"


def interpolant_of(drawing: Drawing) -> Scalar:
    fields = drawing.fields
    return Scalar(
        fields.values, fields.lattice, drawing.isovalues, drawing.value_scale, drawing.value_bar
    )


def interpolant_view(drawing: Drawing) -> View:
    fields, s = drawing.fields, drawing.settings

    def compute() -> View:
        subtitle = method_in_words(fields.model)
        if fields.labels is not None:
            count, shown = len(fields.labels.values), len(drawing.isovalues)
            subtitle = f"the commonest {shown} of " * (shown < count) + f"{count} labels"
        elif not s.scoped and has_order(s) and not fields.saved:
            subtitle += ", unscoped"
        elif fields.model is not fields.fit().model:
            subtitle += f", to level {fields.model.depth}"
        view = View("interpolant", "Interpolant", subtitle)
        return painted(drawing, view, interpolant_of(drawing))

    arrows = (s.arrows, s.vector) if drawing.flat.any() else None
    inputs = drawing.look, drawing.isovalues, arrows
    return drawing.clipped(fields.of_model("interpolant view", inputs, compute))


def native_view(drawing: Drawing) -> View:
    fields, function = drawing.fields, drawing.settings.function or "franke"

    def compute() -> View:
        own = not isinstance(function, str)
        name = getattr(function, "__name__", "") if own else function.capitalize()
        view = View("reference", "Native function", name.removeprefix("<lambda>"))
        lattice = partial(fields.native_lattice, drawing.settings.resolution)
        native = replace(interpolant_of(drawing), at=fields.native, lattice=lattice)
        return painted(drawing, view, native)

    inputs = drawing.look, drawing.isovalues
    return drawing.clipped(fields.of_source("reference view", inputs, compute))
