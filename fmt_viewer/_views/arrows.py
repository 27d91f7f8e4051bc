"""Arrows on a view's slice."""

from dataclasses import replace

import numpy as np

from fmt_viewer._compute.vectors import vector_field
from fmt_viewer._numerals import spell
from fmt_viewer._scene.colours import ink_on
from fmt_viewer._scene.description import Lines, Slice, View
from fmt_viewer._scene.flow import arrow_places, arrows
from fmt_viewer._views.drawing import Drawing

# Shorter arrows than this share of the longest are specks.
_SHORTEST = 0.12


def _pixels_under(image: Slice, points: np.ndarray) -> np.ndarray:
    sides = np.array([image.u, image.v])
    shares = (points - image.origin) @ sides.T / np.maximum((sides**2).sum(axis=1), 1e-30)
    column, row = (np.clip(shares, 0, 0.9999) * image.pixels.shape[1::-1]).astype(int).T
    return image.pixels[row, column]


def with_arrows(drawing: Drawing, view: View) -> View:
    """Each shows the vector's part in the plane. Lengths go as the root, to span some decades."""
    if not drawing.settings.arrows or not view.slices:
        return view
    plane, frame, image = drawing.plane, drawing.frame, view.slices[0]
    places, spacing = arrow_places(plane)
    places = places[_pixels_under(image, places)[:, 3] > 0]
    if not len(places):
        return view
    name, function = vector_field(drawing.fields)
    vectors = function(frame.to_real(places))
    full = float(np.quantile(np.hypot.reduce(vectors, axis=1), 0.95))
    # The part in the plane is taken in real coordinates, and only then stretched as the axes are.
    across = plane.normal * frame.scale / np.hypot.reduce(plane.normal * frame.scale)
    vectors -= np.outer(vectors @ across, across)
    lengths = np.sqrt(np.minimum(np.hypot.reduce(vectors, axis=1) / (full or 1.0), 1))
    shown = lengths > _SHORTEST
    shafts = vectors[shown] * frame.scale
    shafts *= (0.9 * spacing * lengths[shown] / np.hypot.reduce(shafts, axis=1))[:, None]
    inks = ink_on(_pixels_under(image, places[shown])[:, :3]).repeat(3, axis=0)
    lines = Lines(arrows(places[shown], shafts, plane.normal), (0, 0, 0), 1.2, inks, "arrows")
    note = f"arrows: {name}, longest {spell(full, 2)}"
    if not shown.any():
        note = f"{name} has next to no part in the plane"
    return replace(view, subtitle=f"{view.subtitle}; {note}", lines=(*view.lines, lines))
