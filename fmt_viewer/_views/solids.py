"""A scalar on something opaque: a mesh's skin, the cut through it, or tiles at the samples."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from fmt_viewer._compute.body import body_key, body_of, dimension_of
from fmt_viewer._scene.clipping import clipped
from fmt_viewer._scene.description import Lines, Solid, View
from fmt_viewer._scene.dots import thinned
from fmt_viewer._scene.skin import Skin, cut_through, outside_of
from fmt_viewer._scene.tiles import tiles_at
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.scalar import Scalar

_EDGE, _CREASE = (40, 44, 52), (120, 128, 140)
# Where parts touch, a vertex is asked this share of the way to the centre of its own cell.
_INWARDS = 1e-4


def skin_key(drawing: Drawing) -> Hashable:
    return body_key(drawing.fields), drawing.settings.hidden_parts, drawing.frame.exaggeration


def _blocks(drawing: Drawing) -> list[object]:
    body, hidden = body_of(drawing.fields), drawing.settings.hidden_parts or ()
    if max(hidden, default=0) > body.n_parts:
        raise ValueError(
            f"there is no part {max(hidden)} to hide; they are numbered 1 to {body.n_parts}"
        )
    if body.parts is None and hidden:
        return []
    return drawing.fields.of_source("blocks", skin_key(drawing), lambda: body.without(hidden))


def outside(drawing: Drawing) -> Skin:
    return drawing.fields.of_source(
        "skin", skin_key(drawing), lambda: outside_of(_blocks(drawing), drawing.frame)
    )


def places_on(drawing: Drawing, skin: Skin) -> np.ndarray:
    """Where each vertex takes its value from."""
    places, centres = drawing.frame.to_real(skin.vertices), body_of(drawing.fields).centres
    if centres is None:
        return places
    cells = np.empty(len(places), int)
    cells[skin.triangles] = skin.cells[:, None]
    return places + _INWARDS * (centres[cells] - places)


def outline_of(drawing: Drawing, skin: Skin) -> Lines:
    """Every cell's edges if they are wanted, or else the creases and the parts' borders."""
    if drawing.settings.edges:
        return Lines(skin.edges(skin.cells), _EDGE, 0.6, name="edges")
    parts = body_of(drawing.fields).parts
    groups = 0 * skin.cells if parts is None else parts[skin.cells]
    return Lines(skin.edges(groups), _CREASE, 0.8, name="edges")


def _solid(
    vertices: np.ndarray,
    normals: np.ndarray,
    triangles: np.ndarray,
    colours: np.ndarray,
    values: np.ndarray,
) -> Solid:
    lengths = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    packed = np.rint(127 * np.nan_to_num(normals / lengths)).astype(np.int8)
    return Solid(vertices.astype(np.float32), packed, triangles.astype(np.uint32), colours, values)


def _coloured(drawing: Drawing, skin: Skin, scalar: Scalar) -> tuple[Solid, ...]:
    if not len(skin.triangles):
        return ()
    skin = skin.refined()
    values = scalar.at(places_on(drawing, skin))
    colours = scalar.scale.colours(values)
    return (_solid(skin.vertices, skin.normals, skin.triangles, colours, values),)


def on_skin(drawing: Drawing, view: View, scalar: Scalar) -> View:
    skin = outside(drawing)
    solids, lines = _coloured(drawing, skin, scalar), (outline_of(drawing, skin),)
    return replace(view, solids=solids, lines=lines, colour_bar=scalar.bar)


def capped(drawing: Drawing, view: View, scalar: Scalar) -> View:
    """A view of the skin, clipped, with the cut closed."""
    view = clipped(view, drawing.plane)
    if dimension_of(drawing.fields) < 3:
        return view
    cut = cut_through(_blocks(drawing), drawing.plane)
    solids = *view.solids, *_coloured(drawing, cut, scalar)
    return replace(view, solids=solids, lines=(*view.lines, outline_of(drawing, cut)))


def on_tiles(drawing: Drawing, scalar: Scalar) -> Solid | None:
    """None if the samples make no surface."""
    fields, frame = drawing.fields, drawing.frame
    points = thinned(*fields.samples)[0]
    found = fields.of_source("tiles", frame.exaggeration, lambda: tiles_at(frame.to_scene(points)))
    if found is None:
        return None
    corners, normals = found
    values = scalar.at(points).repeat(4)
    triangles = (4 * np.arange(len(points))[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)
    colours = scalar.scale.colours(values)
    return _solid(corners.reshape(-1, 3), normals.repeat(4, axis=0), triangles, colours, values)
