"""The interpolant and the native function, by their contours."""

from dataclasses import replace

import numpy as np

from fmt_viewer._functions import Function
from fmt_viewer._scene.colours import VALUES, banded_bar
from fmt_viewer._scene.description import ColourBar, View
from fmt_viewer._scene.dots import lie_flat, thinned
from fmt_viewer._scene.isosurfaces import isolines, isosurfaces, within_budget
from fmt_viewer._views.drawing import SPARSE_COVER, Drawing


def contoured(
    drawing: Drawing, view: View, lattice: np.ndarray, levels: tuple[float, ...], bar: ColourBar
) -> View:
    """`view` with the isosurfaces of `lattice`, or with its contour lines if it is a plane."""
    if drawing.flat.sum() > 1:
        return view
    if drawing.flat.any():
        return replace(view, lines=isolines(lattice, drawing.frame.half, levels, drawing.covered()))
    drawn = within_budget(lattice, levels)
    surfaces = isosurfaces(drawn, drawing.frame.half, levels, bar.colours, drawing.covered())
    subtitle = view.subtitle
    if not any(len(surface.triangles) for surface in surfaces):
        subtitle = "no surface at these values"
    elif drawn is not lattice:
        subtitle = f"too intricate: drawn at resolution {drawn.shape[0]}"
    return replace(view, subtitle=subtitle, surfaces=surfaces, colour_bar=bar)


def _values(drawing: Drawing, view: View, lattice: np.ndarray, function: Function) -> View:
    """A view of values: by contours, and also by colour where there is no volume to fill."""
    name, scale = drawing.fields.field_name, drawing.value_scale
    view = contoured(
        drawing, view, lattice, drawing.isovalues, banded_bar(name, VALUES, drawing.isovalues)
    )
    if drawing.flat.sum() == 1:
        plane = drawing.plane
        image = plane.image(scale.colours(function(plane.points())), drawing.visible(plane))
        return replace(view, slice=image, colour_bar=scale.bar(name))
    if drawing.flat.any() or (drawing.masked and _fills_no_volume(drawing)):
        points = thinned(*drawing.fields.samples)[0]
        return replace(
            view,
            subtitle="at the samples, which fill no volume",
            points=drawing.dots(points, function(points)),
            colour_bar=scale.bar(name),
        )
    return view


def _fills_no_volume(drawing: Drawing) -> bool:
    few = drawing.fields.covered_lattice().mean() < SPARSE_COVER
    return bool(few) and lie_flat(thinned(*drawing.fields.samples)[0])


def interpolant_view(drawing: Drawing) -> View:
    fields, s = drawing.fields, drawing.settings

    def compute() -> View:
        subtitle = "the paper's method" if s.method == "paper" else "blended method"
        if not s.scoped:
            subtitle += ", unscoped"
        elif fields.model is not fields.fit().model:
            subtitle += f", to level {fields.model.depth}"
        view = View("interpolant", "Interpolant", subtitle)
        return _values(drawing, view, fields.lattice(), fields.model)

    return fields.of_model("interpolant view", drawing.contour_inputs, compute)


def native_view(drawing: Drawing) -> View:
    fields, function = drawing.fields, drawing.settings.function or "franke"

    def compute() -> View:
        own = not isinstance(function, str)
        name = getattr(function, "__name__", "") if own else function.capitalize()
        view = View("reference", "Native function", name.removeprefix("<lambda>"))
        lattice = fields.native_lattice(drawing.settings.resolution)
        return _values(drawing, view, lattice, fields.native)

    return fields.of_source("reference view", drawing.contour_inputs, compute)
