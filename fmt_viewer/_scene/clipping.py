"""Cutting away what lies in front of a plane."""

from dataclasses import replace

import numpy as np

from fmt_viewer._scene.description import Lines, Points, Surface, View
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


def _lines(lines: Lines, plane: Plane) -> Lines:
    kept = plane.heights(lines.ends.mean(axis=1)) <= 0
    colours = None if lines.colours is None else lines.colours[kept]
    return replace(lines, ends=lines.ends[kept], colours=colours)


def _points(points: Points, plane: Plane) -> Points:
    kept = plane.heights(points.positions) <= 1e-6
    values = None if points.values is None else points.values[kept]
    return Points(points.positions[kept], points.colours[kept], points.size, values)


def clipped(view: View, plane: Plane) -> View:
    """`view` without its surfaces, lines and points in front of `plane`, whose rim is added."""
    return replace(
        view,
        surfaces=tuple(_surface(surface, plane) for surface in view.surfaces),
        lines=(*(_lines(lines, plane) for lines in view.lines), plane.outline()),
        points=view.points and _points(view.points, plane),
    )
