"""What is drawn, as PyVista meshes in real coordinates."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from pyvista import CellType, MultiBlock, PolyData, UnstructuredGrid

from fmt_core import Leaves
from fmt_viewer._results.result import Result
from fmt_viewer._scene.description import Lines, Points, Slice, Surface, View
from fmt_viewer._scene.frame import Frame

# Where in a leaf's six bounds each corner of a VTK hexahedron finds its x, y and z.
_CORNERS = [(x, y, z) for z in (4, 5) for x, y in ((0, 2), (1, 2), (1, 3), (0, 3))]


def meshes_of(result: Result) -> MultiBlock:
    blocks = MultiBlock({view.name: _parts_of(view, result) for view in result.views})
    if (proposed := result.next_samples) is not None and len(proposed.points):
        blocks["next_samples"] = places = PolyData(proposed.points)
        places.point_data["estimated error"] = proposed.errors
    return blocks


def _parts_of(view: View, result: Result) -> MultiBlock:
    """Values are named as the view's colour bar is: for the field, or the error."""
    frame, parts = result.frame, MultiBlock()
    name = view.colour_bar.title if view.colour_bar else result.field_name
    if any(len(surface.triangles) for surface in view.surfaces):
        parts["isosurfaces"] = surfaces_mesh(view.surfaces, frame, name)
    names = ["slice"] if len(view.slices) == 1 else [f"slice {axis}" for axis in "xyz"]
    for part, image in zip(names, view.slices, strict=False):
        if image.pixels[..., 3].any():
            parts[part] = _slice_mesh(image, frame, name)
    for part, solid in zip(("surface", "cut"), view.solids, strict=False):
        if len(solid.triangles):
            mesh = PolyData.from_regular_faces(frame.to_real(solid.vertices), solid.triangles)
            mesh.point_data[name] = np.array(solid.values)
            parts[part] = mesh
    if view.points is not None and len(view.points.positions):
        parts["points"] = _points_mesh(view.points, frame, name)
    drawn = sorted((lines for lines in view.lines if len(lines.ends)), key=lambda each: each.name)
    for kind, group in groupby(drawn, lambda each: each.name):
        parts[kind] = lines_mesh(list(group), frame, name)
    if view.name == "octree" and result.octree is not None and len(result.octree.shown):
        parts["leaves"] = leaves_mesh(result.octree.leaves, result.octree.shown)
    return parts


def surfaces_mesh(surfaces: Sequence[Surface], frame: Frame, name: str) -> PolyData:
    counts = [len(surface.vertices) for surface in surfaces]
    starts = np.cumsum([0, *counts[:-1]])
    mesh = PolyData.from_regular_faces(
        frame.to_real(np.concatenate([surface.vertices for surface in surfaces])),
        np.concatenate([s.triangles + n for s, n in zip(surfaces, starts, strict=True)]),
    )
    mesh.point_data[name] = np.repeat(np.array([s.value for s in surfaces], float), counts)
    return mesh


def lines_mesh(sets: Sequence[Lines], frame: Frame, name: str) -> PolyData:
    ends = frame.to_real(np.concatenate([lines.ends for lines in sets]).reshape(-1, 3))
    pairs = np.arange(len(ends)).reshape(-1, 2)
    mesh = PolyData(ends, lines=np.insert(pairs, 0, 2, axis=1).ravel())
    if all(lines.value is not None for lines in sets):
        counts = [2 * len(lines.ends) for lines in sets]
        mesh.point_data[name] = np.repeat(np.array([lines.value for lines in sets], float), counts)
    return mesh


def _points_mesh(dots: Points, frame: Frame, name: str) -> PolyData:
    mesh = PolyData(frame.to_real(dots.positions))
    if dots.values is not None:
        mesh.point_data[name] = np.array(dots.values)
    return mesh


def _slice_mesh(image: Slice, frame: Frame, name: str) -> PolyData:
    """A vertex at the centre of each pixel that is shown, joined to its neighbours."""
    shown = image.pixels[..., 3] > 0
    rows, columns = np.nonzero(shown)
    steps = (np.column_stack([columns, rows]) + 0.5) / shown.shape[::-1]
    points = frame.to_real(image.origin + steps @ np.array([image.u, image.v]))
    number = np.where(shown, np.cumsum(shown).reshape(shown.shape) - 1, -1)
    corners = number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]
    quads = np.stack(corners, axis=-1).reshape(-1, 4)
    quads = quads[(quads >= 0).all(axis=1)]
    mesh = PolyData.from_regular_faces(points, quads) if len(quads) else PolyData(points)
    if image.values is not None:
        mesh.point_data[name] = image.values.reshape(shown.shape)[shown]
    return mesh


def leaves_mesh(leaves: Leaves, chosen: np.ndarray | slice = slice(None)) -> UnstructuredGrid:
    bounds = leaves.bounds[chosen]
    in_space = np.pad(bounds, ((0, 0), (0, 6 - bounds.shape[1])))  # A 2-D model lies at z = 0.
    corners = in_space[:, _CORNERS].reshape(-1, 3)
    grid = UnstructuredGrid({CellType.HEXAHEDRON: np.arange(len(corners)).reshape(-1, 8)}, corners)
    for name in ("residual", "depth", "n_samples", "patch", "stop"):
        grid.cell_data[name] = np.array(getattr(leaves, name)[chosen])
    return grid
