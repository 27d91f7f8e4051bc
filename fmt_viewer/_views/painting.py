"""Showing a scalar field: by surfaces or slices in a volume, as a map, or where the samples are."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter, zoom

from fmt_core._system.workers import Workers
from fmt_viewer._compute.body import dimension_of
from fmt_viewer._scene.colours import Palette, ink_on
from fmt_viewer._scene.description import Lines, Slice, Surface, View
from fmt_viewer._scene.dots import dots, thinned
from fmt_viewer._scene.isosurfaces import isolines, isosurface, nested, within_budget
from fmt_viewer._scene.slices import PIXELS, Plane
from fmt_viewer._views.arrows import with_arrows
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.scalar import Scalar
from fmt_viewer._views.solids import on_skin, on_tiles

# Three slices share a view, so each needs fewer pixels. An estimate is asked at every fourth.
_OF_THREE, _ESTIMATE_STEP = 256, 4


def _coarsely(drawing: Drawing, scalar: Scalar, plane: Plane, shown: np.ndarray) -> np.ndarray:
    """At the plane's pixels, from one of the `shown` ones in each square of them."""
    step, side = _ESTIMATE_STEP, math.isqrt(len(shown))
    numbers = np.arange(len(shown)).reshape(side // step, step, -1, step).swapaxes(1, 2)
    squares = np.roll(numbers, -(step // 2), (2, 3)).reshape(side // step, -1, step**2)
    asked = np.take_along_axis(squares, shown[squares].argmax(axis=2)[..., None], axis=2)[..., 0]
    known, values = shown[asked], np.zeros(asked.shape)
    values[known] = scalar.at(drawing.frame.to_real(plane.grid(side, side)[0][asked[known]]))
    sums, weights = (
        zoom(each, step, order=1, mode="nearest", grid_mode=True) for each in (values, 1.0 * known)
    )
    return np.where(shown, (sums / np.maximum(weights, 1e-9)).ravel(), np.nan)


def image_of(
    drawing: Drawing, scalar: Scalar, plane: Plane, side: int = PIXELS, coarse: bool = False
) -> Slice:
    """`scalar` on `plane`, with holes outside the domain and where it is hidden."""
    points, shown = plane.grid(side, side)
    if (keep := drawing.covered) is not None:
        shown[shown] = keep(points[shown])
    if coarse:
        values = _coarsely(drawing, scalar, plane, shown)
    elif shown.all():
        values = scalar.at(drawing.frame.to_real(points))
    else:
        values = np.full(len(points), np.nan)
        values[shown] = scalar.at(drawing.frame.to_real(points[shown]))
    return plane.image(values, scalar.scale.colours(values))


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
    return replace(isosurface(inside, drawing.frame.half, 0.58, drawing.covered), value=label)


def _surfaces(drawing: Drawing, view: View, scalar: Scalar) -> View:
    lattice = scalar.lattice()
    drawn = within_budget(lattice, scalar.levels)
    colours = scalar.scale.colours(np.array(scalar.levels))
    if isinstance(scalar.scale, Palette):
        regions = [_region(drawing, drawn, label) for label in scalar.levels]
        surfaces = tuple(replace(each, thickness=2.0) for each in nested(regions, colours))
    else:
        contour = partial(isosurface, drawn, drawing.frame.half, keep=drawing.covered)
        with Workers(None) as workers:
            surfaces = nested(list(workers.map(contour, scalar.levels)), colours)
    subtitle = view.subtitle
    if not any(len(surface.triangles) for surface in surfaces):
        subtitle = "no surface at these values"
    elif drawn is not lattice:
        subtitle = f"too intricate: drawn at resolution {drawn.shape[0]}"
    return replace(view, subtitle=subtitle, surfaces=surfaces)


def _telling_plane(drawing: Drawing, axis: int) -> Plane:
    """The middle one, unless the field shows far less there, as on a plane of symmetry."""

    def shows(plane: Plane) -> float:
        points, keep = plane.grid(24, 24)[0], drawing.covered
        values = drawing.fields.values(
            drawing.frame.to_real(points[keep(points)] if keep else points)
        )
        return float(len(values) and np.abs(values - np.median(values)).sum())

    middle, *others = (Plane.across(drawing.frame, axis, at) for at in (0.5, 0.4, 0.6, 0.3, 0.7))
    best = max(others, key=shows)
    return best if shows(best) > 3 * shows(middle) else middle


def _crossings(drawing: Drawing, planes: tuple[Plane, ...]) -> Lines:
    """Where three slices meet, which shows their shape where they are of one colour."""
    middle = sum(plane.offset * plane.normal for plane in planes)
    steps = np.linspace(-1, 1, 201)[:, None, None] * drawing.frame.half
    points = np.where(np.eye(3, dtype=bool), steps, middle)
    ends = np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 3)
    if (keep := drawing.covered) is not None:
        ends = ends[keep(ends.mean(axis=1))]
    return Lines(ends.astype(np.float32), (128, 136, 148), 0.75, name="outline")


def _three_slices(drawing: Drawing, view: View, scalar: Scalar) -> View:
    inputs = drawing.frame.exaggeration, drawing.masked
    planes = drawing.fields.of_model(
        "three planes", inputs, lambda: tuple(_telling_plane(drawing, axis) for axis in range(3))
    )
    images = [image_of(drawing, scalar, each, _OF_THREE, scalar.is_estimate) for each in planes]
    if not any(image.pixels[..., 3].any() for image in images):
        return _surfaces(drawing, view, scalar)
    return replace(view, slices=tuple(images), lines=(_crossings(drawing, planes),))


def _at_samples(drawing: Drawing, view: View, scalar: Scalar) -> View:
    if drawing.settings.draw_as != "surfaces":
        if dimension_of(drawing.fields):
            return on_skin(drawing, view, scalar)
        if not drawing.flat.any() and (tiles := on_tiles(drawing, scalar)):
            return replace(view, subtitle="on the surface that the samples make", solids=(tiles,))
    if not drawing.flat.any():
        view = _surfaces(drawing, view, scalar)
    points = thinned(*drawing.fields.samples)[0]
    values = scalar.at(points)
    drawn = dots(drawing.frame.to_scene(points), values, scalar.scale.colours(values))
    return replace(view, subtitle="at the samples, which fill no volume", points=drawn)


def painted(drawing: Drawing, view: View, scalar: Scalar) -> View:
    """`view` with `scalar` in it, in the way that suits the shape of the domain."""
    view = replace(view, colour_bar=scalar.bar)
    if drawing.flat.sum() == 1:
        image = image_of(drawing, scalar, drawing.plane)
        lines = () if scalar.is_estimate else contours_of(image, scalar)
        view = replace(view, slices=(image,), lines=lines)
        return with_arrows(drawing, view) if view.name == "interpolant" else view
    if drawing.fills_no_volume():
        return _at_samples(drawing, view, scalar)
    if drawing.flat.any():
        return view
    slices = drawing.prefers_slices(scalar.is_estimate)
    return (_three_slices if slices else _surfaces)(drawing, view, scalar)
