"""Cells for bare samples, within which interpolation is linear."""

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.forms import QUAD, TETRA, TRIANGLE
from fmt_core._cells.from_vtk import cells_of_one_kind
from fmt_core._system.limits import require_memory
from fmt_core._tree.delaunay import by_qhull

# Samples lie in a plane, or on a line, if they leave it by less than this in the fit's units. That
# is a little more than the rounding of coordinates which were held in single precision.
_FLAT = 1e-6
# Qhull is very slow on a lattice, unless its points are shaken by about this much.
_SHAKE = 1e-9
# The shake makes slivers of points that lie in one plane, as a lattice's faces do. A simplex is
# such a sliver if it is thinner than the first of these, and than the second times its length.
_THINNEST, _FLATTEST = 100 * _SHAKE, 1e-5
# An axis that is shorter than this is stretched to it, so that it is not lost in the shake. It may
# be short only because it has another unit than the rest.
_SHORTEST_AXIS = 1e-3
_BYTES_PER_SAMPLE = 3000


def simplices_between(points: np.ndarray) -> tuple[Cells, np.ndarray]:
    """The Delaunay cells of distinct `points` in the fit's units, and the point at each node.

    They are tetrahedra, or triangles if the points lie in a plane. Points on a line get a ribbon
    that has the line as one edge, and so does a single point, since every cell must have an area.
    """
    require_memory(
        _BYTES_PER_SAMPLE * len(points),
        f"triangulating {len(points):,} samples",
        "use fewer, or another method",
    )
    sides = np.ptp(points, axis=0)
    stretched = points * np.maximum(1, _SHORTEST_AXIS / np.where(sides > 0, sides, 1))
    offsets = stretched - stretched.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets)[1].T[::-1]
    dimension = int((np.ptp(offsets @ axes.T, axis=0) > _FLAT).sum())
    if dimension < 2:
        return _ribbon(points, axes)
    places = stretched if dimension == 3 else offsets @ axes[:2].T
    if len(places) == dimension + 1:
        corners = np.arange(len(places))[None]
    else:
        corners = by_qhull(places, _SHAKE).simplices
    corners = corners[~_are_slivers(places[corners[:, 1:]] - places[corners[:, :1]])]
    cells = cells_of_one_kind(points, corners, TETRA if dimension == 3 else TRIANGLE)
    return cells.selected(np.arange(len(cells)))


def _are_slivers(edges: np.ndarray) -> np.ndarray:
    """Marks the simplices that have no thickness, given the `edges` from a corner of each."""
    length = np.linalg.norm(edges, axis=2).max(axis=1)
    base = length
    if edges.shape[1] == 3:
        base = np.linalg.norm(np.cross(edges, np.roll(edges, 1, axis=1)), axis=2).max(axis=1)
    volume = np.abs(np.linalg.det(edges))
    return np.asarray(volume <= base * np.minimum(_THINNEST, _FLATTEST * length))


def _ribbon(points: np.ndarray, axes: np.ndarray) -> tuple[Cells, np.ndarray]:
    """Rectangles between the points along the first of `axes`, with a width along the second."""
    rows = np.argsort(points @ axes[0])
    line = points[rows]
    if np.ptp(line @ axes[0]) <= _FLAT:
        rows, line = rows[[0, 0]], line[0] + np.outer([0, 1], axes[0])
    count, starts = len(line), np.arange(len(line) - 1)
    corners = np.column_stack([starts, starts + 1, count + starts + 1, count + starts])
    nodes = np.vstack([line, line + axes[1]])
    return cells_of_one_kind(nodes, corners, QUAD), np.tile(rows, 2)
