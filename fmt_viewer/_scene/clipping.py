"""Cutting away what lies in front of a plane."""

from dataclasses import replace

import numpy as np

from fmt_viewer._scene.description import Lines, Points, Slice, Solid, Surface, View
from fmt_viewer._scene.isosurfaces import with_triangles
from fmt_viewer._scene.slices import Plane


def _surface(surface: Surface, plane: Plane) -> Surface:
    """A vertex in front that has a neighbour behind slides along their edge, onto the plane."""
    heights = plane.heights(surface.vertices)
    behind = (heights <= 0)[surface.triangles]
    kept = behind.any(axis=1)
    cut = surface.triangles[kept & ~behind.all(axis=1)]
    order = heights[cut].argsort(axis=1)
    lowest, *others = np.take_along_axis(cut, order, axis=1).T
    vertices = surface.vertices.copy()
    for other in others:
        front = heights[other] > 0
        start, end = lowest[front], other[front]
        share = (heights[start] / (heights[start] - heights[end]))[:, None]
        vertices[end] = (1 - share) * surface.vertices[start] + share * surface.vertices[end]
    return with_triangles(replace(surface, vertices=vertices), kept)


def _solid(solid: Solid, plane: Plane) -> Solid:
    """Cut exactly, so that a cap meets it."""
    heights = plane.heights(solid.vertices)
    behind = (heights <= 0)[solid.triangles]
    cut = solid.triangles[behind.any(axis=1) & ~behind.all(axis=1)]
    low, middle, high = np.take_along_axis(cut, heights[cut].argsort(axis=1), axis=1).T
    is_tip = heights[middle] > 0
    start, end = (
        np.r_[low, np.where(is_tip, low, middle)],
        np.r_[high, np.where(is_tip, middle, high)],
    )
    share = heights[start] / (heights[start] - heights[end])
    first, second = len(heights) + np.arange(len(start)).reshape(2, -1)
    rest = np.column_stack([low, middle, second])[~is_tip]
    whole = solid.triangles[behind.all(axis=1)]
    triangles = np.vstack([whole, np.column_stack([low, first, second]), rest])
    used, triangles = np.unique(triangles, return_inverse=True)

    def extended(known: np.ndarray) -> np.ndarray:
        added = ((1 - share) * known[start].T + share * known[end].T).T
        return np.concatenate([known, added.astype(known.dtype)])[used]

    return Solid(
        extended(solid.vertices),
        extended(solid.normals),
        triangles.reshape(-1, 3).astype(np.uint32),
        extended(solid.colours),
        extended(solid.values),
    )


def _slice(image: Slice, plane: Plane) -> Slice:
    rows, columns = ((np.arange(count) + 0.5) / count for count in image.pixels.shape[:2])
    across, up = np.array([image.u, image.v]) @ plane.normal
    heights = plane.heights(np.array(image.origin)) + rows[:, None] * up + columns * across
    pixels = image.pixels.copy()
    pixels[heights > 1e-6, 3] = 0
    return replace(image, pixels=pixels)


def _lines(lines: Lines, plane: Plane) -> Lines:
    heights = plane.heights(lines.ends)
    kept = heights.min(axis=1, initial=np.inf) <= 0
    ends, heights = lines.ends[kept], heights[kept]
    rows, front = np.nonzero(heights > 0)
    share = heights[rows, front] / (heights[rows, front] - heights[rows, 1 - front])
    ends[rows, front] += share[:, None] * (ends[rows, 1 - front] - ends[rows, front])
    return replace(lines, ends=ends, colours=None if lines.colours is None else lines.colours[kept])


def _points(points: Points, plane: Plane) -> Points:
    kept = plane.heights(points.positions) <= 1e-6
    values = None if points.values is None else points.values[kept]
    return Points(points.positions[kept], points.colours[kept], points.size, values)


def clipped(view: View, plane: Plane) -> View:
    """`view` without what is in front of `plane`, whose rim is added."""
    return replace(
        view,
        surfaces=tuple(_surface(surface, plane) for surface in view.surfaces),
        lines=(*(_lines(lines, plane) for lines in view.lines), plane.outline()),
        solids=tuple(_solid(solid, plane) for solid in view.solids),
        slices=tuple(_slice(image, plane) for image in view.slices),
        points=view.points and _points(view.points, plane),
    )
