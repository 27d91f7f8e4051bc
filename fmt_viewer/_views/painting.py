"""Showing a scalar field: by surfaces in a volume, by an image on a plane, or at the samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter

from fmt_core._system.workers import Workers
from fmt_viewer._scene.colours import Palette, Scale, ink_on
from fmt_viewer._scene.description import Lines, Slice, Surface, View
from fmt_viewer._scene.dots import dots, thinned
from fmt_viewer._scene.isosurfaces import isolines, isosurface, nested, within_budget
from fmt_viewer._sources.functions import Function
from fmt_viewer._views.arrows import with_arrows
from fmt_viewer._views.drawing import Drawing


@dataclass(frozen=True, eq=False)
class Scalar:
    """A field at real points and on the lattice, with the levels and colours that show it."""

    title: str
    at: Function
    lattice: Callable[[], np.ndarray]
    levels: tuple[float, ...]
    scale: Scale | Palette


def image_of(drawing: Drawing, scalar: Scalar) -> Slice:
    """`scalar` on the slice plane, with holes outside the domain and where it is hidden."""
    points, shown = drawing.plane.grid()
    if (keep := drawing.covered()) is not None:
        shown[shown] = keep(points[shown])
    if shown.all():
        values = scalar.at(drawing.frame.to_real(points))
    else:
        values = np.full(len(points), np.nan)
        values[shown] = scalar.at(drawing.frame.to_real(points[shown]))
    return drawing.plane.image(values, scalar.scale.colours(values))


def contours_of(image: Slice, scalar: Scalar) -> tuple[Lines, ...]:
    """One set of lines for each level: for labels, the edge of each one's region."""
    values, found = image.values, []
    assert values is not None
    inks = ink_on(scalar.scale.colours(np.array(scalar.levels))).tolist()
    for level, ink in zip(scalar.levels, inks, strict=True):
        if isinstance(scalar.scale, Palette):
            ends = isolines(image, np.where(np.isnan(values), np.nan, values == level), 0.5)
            ink = (32, 36, 44)
        else:
            ends = isolines(image, values, level)
        found.append(Lines(ends, tuple(ink), 1.0, value=level))
    return tuple(found)


def _region(drawing: Drawing, lattice: np.ndarray, label: float) -> Surface:
    """The skin of a label's region, a little inside it, so that neighbours' do not coincide."""
    inside = uniform_filter((lattice == label).astype(np.float32), 3, mode="nearest")
    return replace(isosurface(inside, drawing.frame.half, 0.58, drawing.covered()), value=label)


def _surfaces(drawing: Drawing, view: View, scalar: Scalar) -> View:
    lattice = scalar.lattice()
    drawn = within_budget(lattice, scalar.levels)
    colours = scalar.scale.colours(np.array(scalar.levels))
    if isinstance(scalar.scale, Palette):
        regions = [_region(drawing, drawn, label) for label in scalar.levels]
        surfaces = tuple(replace(each, thickness=2.0) for each in nested(regions, colours))
    else:
        contour = partial(isosurface, drawn, drawing.frame.half, keep=drawing.covered())
        with Workers(None) as workers:
            surfaces = nested(list(workers.map(contour, scalar.levels)), colours)
    subtitle = view.subtitle
    if not any(len(surface.triangles) for surface in surfaces):
        subtitle = "no surface at these values"
    elif drawn is not lattice:
        subtitle = f"too intricate: drawn at resolution {drawn.shape[0]}"
    bar = scalar.scale.bar(scalar.title, scalar.levels)
    return replace(view, subtitle=subtitle, surfaces=surfaces, colour_bar=bar)


def painted(drawing: Drawing, view: View, scalar: Scalar) -> View:
    """`view` with `scalar` in it, in the way that suits the shape of the domain."""
    if drawing.flat.sum() == 1:
        image, bar = image_of(drawing, scalar), scalar.scale.bar(scalar.title, scalar.levels)
        view = replace(view, slice=image, lines=contours_of(image, scalar), colour_bar=bar)
        return with_arrows(drawing, view) if view.name == "interpolant" else view
    if not drawing.flat.any():
        view = _surfaces(drawing, view, scalar)
    if not drawing.fills_no_volume():
        return view
    points = thinned(*drawing.fields.samples)[0]
    values = scalar.at(points)
    return replace(
        view,
        subtitle="at the samples, which fill no volume",
        points=dots(drawing.frame.to_scene(points), values, scalar.scale.colours(values)),
        colour_bar=scalar.scale.bar(scalar.title),
    )
