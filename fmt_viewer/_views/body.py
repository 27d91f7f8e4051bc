"""A mesh in its true shape, coloured by the field."""

from dataclasses import replace

import numpy as np

from fmt_core._front_ends import mesh_blocks
from fmt_viewer._compute.body import body_of, dimension_of
from fmt_viewer._scene.description import Camera, View
from fmt_viewer._scene.skin import Skin
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.painting import contours_of, image_of
from fmt_viewer._views.solids import capped, on_skin, outline_of, outside, skin_key
from fmt_viewer._views.values import interpolant_of

# A wall is dull if the field varies over most of it by less than this share of what it does inside.
_DULL = 0.25
# A box with a shorter side than this share of its longest is a plate or a beam.
_ROOMY = 0.15


def _seen_of(skin: Skin, camera: Camera) -> np.ndarray:
    """Places all over what `camera` sees of the skin: the nearest in each square of the picture."""
    rng = np.random.default_rng(0)
    some = rng.choice(len(skin.areas), 40_000, p=skin.areas / skin.areas.sum())
    shares = rng.dirichlet((1, 1, 1), len(some))
    places = np.einsum("nk,nki->ni", shares, skin.vertices[skin.triangles[some]])
    places = places[np.argsort(-places @ camera.direction)]
    flat = places @ np.array([np.cross(camera.up, camera.direction), camera.up]).T
    return places[np.unique(np.floor(40 * flat) @ (1000, 1), return_index=True)[1]]


def _is_a_region(drawing: Drawing, skin: Skin) -> bool:
    """Whether it is a grid that fills a roomy box, whose walls are then no object's."""
    table, half = drawing.fields.table, drawing.frame.half
    blocks = [] if table is None else mesh_blocks(table)
    if not blocks or any(block.IsA("vtkUnstructuredGrid") for block, _ in blocks):
        return False
    on_walls = (np.abs(skin.vertices) > half * (1 - 1e-4)).any(axis=1).all()
    return bool(on_walls and half.min() > _ROOMY * half.max())


def _has_dull_wall(drawing: Drawing) -> bool:
    fields, s = drawing.fields, drawing.settings
    if dimension_of(fields) < 3 or fields.labels or s.clip or s.edges or s.hidden_parts:
        return False

    def compute() -> bool:
        skin = outside(drawing)
        if not skin.areas.sum() > 0:
            return False
        if _is_a_region(drawing, skin):
            return True
        wall = drawing.frame.to_real(_seen_of(skin, s._dataset.first_picture["camera"]))
        on_wall, within = (
            np.ptp(np.quantile(fields.values(places), [0.02, 0.98]))
            for places in (wall, fields.places())
        )
        return bool(on_wall < _DULL * within)

    return fields.of_model("dull wall", drawing.frame.exaggeration, compute)


def body_view(drawing: Drawing) -> View:
    fields, s, scalar = drawing.fields, drawing.settings, interpolant_of(drawing)
    inputs = skin_key(drawing), drawing.colour_key, s.edges, drawing.isovalues

    def sliced() -> View:
        image = image_of(drawing, scalar, drawing.plane)
        lines = *contours_of(image, scalar), outline_of(drawing, outside(drawing))
        subtitle = f"at {drawing.plane_text}, inside its outline"
        return View("body", "Body", subtitle, scalar.bar, lines=lines, slices=(image,))

    def whole() -> View:
        count, hidden = body_of(fields).n_parts, len(s.hidden_parts or ())
        parts = f"{count - hidden:,} of " * bool(hidden) + f"{count:,} parts"
        return on_skin(drawing, View("body", "Body", parts if count > 1 else "its surface"), scalar)

    if _has_dull_wall(drawing):
        return fields.of_model("sliced body", (inputs, drawing.masked, drawing.plane.key), sliced)
    view = fields.of_model("body view", inputs, whole)
    if not drawing.clips:
        return view
    cut = replace(view, subtitle=f"cut at {drawing.plane_text}")
    return fields.of_model(
        "capped body", (inputs, drawing.plane.key), lambda: capped(drawing, cut, scalar)
    )
