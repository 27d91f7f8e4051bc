"""The measure and the centroid of what two cells share.

A cell is cut into simplices, and those of one cell are clipped by the planes of the other. One that
a plane cuts is split along an edge, again and again, so nothing has to be sorted or closed, and no
tie matters. On surfaces, the planes stand upright on the edges.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, lean, tight
from fmt_core._compiled.locating import BoxTree
from fmt_core._compiled.shape_functions import (
    CellArrays,
    corner_of,
    middle_of_cell,
    middle_of_face,
)
from fmt_core._compiled.vectors import Vector, cross, dot, minus, moved, row_of, scaled, unit

# What is this close to a plane, as a share of the cell's depth behind it, is on it.
_ON_PLANE = 1e-9
# So is what is this close, in the fit's units: the corner that a split makes is not split again.
_ROUNDING = 1e-14
# Each plane splits a simplex at most this many times in a row.
_SPLITS = 5
# Two meshes of a surface lie within this share of a cell of each other, and turn by less than 60°.
_APART, _TURNED = 0.25, 0.5


class Shared(NamedTuple):
    """A row for each pair of cells that overlap."""

    targets: np.ndarray
    sources: np.ndarray
    measures: np.ndarray
    centroids: np.ndarray


@tight
def _put(array: np.ndarray, row: int, point: Vector) -> None:
    array[row, 0], array[row, 1], array[row, 2] = point


@tight
def _side(
    cells: CellArrays, cell: int, hub: Vector, normal: Vector, first: int, stop: int
) -> float:
    """How far the corners from `first` to `stop` lie in front of a plane, at most."""
    most = 0.0
    for corner in range(first, stop):
        most = max(most, dot(minus(corner_of(cells, cell, corner), hub), normal))
    return most


@tight
def _area_vector(cells: CellArrays, cell: int, face: int, hub: Vector) -> Vector:
    first, stop, total = cells.first_corner[face], cells.first_corner[face + 1], (0.0, 0.0, 0.0)
    for corner in range(first, stop):
        after = corner_of(cells, cell, corner + 1 if corner + 1 < stop else first)
        total = moved(
            total, cross(minus(corner_of(cells, cell, corner), hub), minus(after, hub)), 1.0
        )
    return total


@tight
def _measure(simplices: np.ndarray, at: int, n: int) -> tuple[float, Vector]:
    """Of the simplex whose `n` corners start at the row `at`; and its centroid."""
    origin = row_of(simplices, at)
    a, b = minus(row_of(simplices, at + 1), origin), minus(row_of(simplices, at + 2), origin)
    normal, total = cross(a, b), moved(a, b, 1.0)
    if n == 3:
        return 0.5 * np.sqrt(dot(normal, normal)), moved(origin, total, 1 / 3)
    c = minus(row_of(simplices, at + 3), origin)
    return abs(dot(normal, c)) / 6, moved(origin, moved(total, c, 1.0), 0.25)


@lean
def _cut_up(cells: CellArrays, cell: int, out: np.ndarray, planes: np.ndarray) -> tuple[int, int]:
    """Put the cell's simplices in `out`, four rows each, and if it is convex its `planes`.

    Returns the numbers of both. A plane is two rows: a place on it, and its outward normal.
    """
    form, centre = cells.form[cell], middle_of_cell(cells, cell)
    faces = cells.first_face[form], cells.first_face[form + 1]
    corners = cells.first_corner[faces[0]], cells.first_corner[faces[1]]
    is_solid, n_planes = cells.dimension[form] == 3, 0
    is_convex = is_solid or corners[1] - corners[0] == 3
    for face in range(faces[0], faces[1] if is_solid else faces[0]):
        hub = middle_of_face(cells, cell, face)
        normal = _area_vector(cells, cell, face, hub)
        depth = dot(minus(hub, centre), normal)
        if dot(normal, normal) > 1e-24 * dot(minus(hub, centre), minus(hub, centre)) ** 2:
            normal = scaled(normal, np.sign(depth))
            slack = _ON_PLANE * abs(depth)
            is_convex = is_convex and _side(cells, cell, hub, normal, *corners) < slack
            _put(planes, 2 * n_planes, hub)
            _put(planes, 2 * n_planes + 1, normal)
            n_planes += 1
    # A convex cell needs no centres. Otherwise its faces are cut as its neighbours cut them.
    n, apex = 0, corner_of(cells, cell, corners[0]) if is_convex else centre
    for face in range(faces[0], faces[1]):
        first, stop = cells.first_corner[face], cells.first_corner[face + 1]
        is_fan = is_convex or stop - first == 3
        hub = corner_of(cells, cell, first) if is_fan else middle_of_face(cells, cell, face)
        for corner in range(first + is_fan, stop - is_fan):
            _put(out, 4 * n, hub)
            _put(out, 4 * n + 1, corner_of(cells, cell, corner))
            _put(out, 4 * n + 2, corner_of(cells, cell, corner + 1 if corner + 1 < stop else first))
            _put(out, 4 * n + 3, apex)
            a, b = minus(row_of(out, 4 * n + 1), hub), minus(row_of(out, 4 * n + 2), hub)
            c = minus(apex, hub) if is_solid else unit(cross(a, b))
            n += dot(cross(a, b), c) ** 2 > 1e-26 * dot(a, a) * dot(b, b) * dot(c, c)
    return n, n_planes if is_convex and is_solid else 0


@tight
def _planes_of(simplices: np.ndarray, at: int, n: int, planes: np.ndarray) -> None:
    origin = row_of(simplices, at)
    up = cross(minus(row_of(simplices, at + 1), origin), minus(row_of(simplices, at + 2), origin))
    for far in range(n):
        place = row_of(simplices, at + (far + 1) % n)
        along = minus(row_of(simplices, at + (far + 2) % n), place)
        normal = cross(along, minus(row_of(simplices, at + (far + 3) % n), place) if n == 4 else up)
        _put(planes, 2 * far, place)
        inward = dot(minus(row_of(simplices, at + far), place), normal)
        _put(planes, 2 * far + 1, scaled(normal, -np.sign(inward)))


@tight
def _is_outside(
    points: np.ndarray, start: int, stop: int, planes: np.ndarray, n_planes: int
) -> bool:
    """Whether one of the planes has all the `points` from `start` to `stop` in front of it."""
    for plane in range(n_planes):
        place, normal, row = row_of(planes, 2 * plane), row_of(planes, 2 * plane + 1), start
        while row < stop and dot(minus(row_of(points, row), place), normal) >= 0.0:
            row += 1
        if row == stop:
            return True
    return False


@tight
def _clip(
    stack: np.ndarray, next_plane: np.ndarray, n: int, planes: np.ndarray, n_planes: int
) -> tuple[float, Vector]:
    """The measure and the first moment of what the planes leave of the simplex atop `stack`."""
    measure, moment, top, next_plane[0] = 0.0, (0.0, 0.0, 0.0), 0, 0
    while top >= 0:
        at, plane = 4 * top, next_plane[top]
        if plane == n_planes:
            own, centroid = _measure(stack, at, n)
            measure, moment, top = measure + own, moved(moment, centroid, own), top - 1
            continue
        place, normal = row_of(planes, 2 * plane), row_of(planes, 2 * plane + 1)
        inner_row = outer_row = at
        least, most = np.inf, -np.inf
        for row in range(at, at + n):
            height = dot(minus(row_of(stack, row), place), normal)
            if height < least:
                least, inner_row = height, row
            if height > most:
                most, outer_row = height, row
        slack = _ON_PLANE * (most - least) + _ROUNDING * np.sqrt(dot(normal, normal))
        if least >= -slack:
            top -= 1
        elif most <= slack or top + 1 == len(next_plane):
            next_plane[top] += 1
        else:
            start = row_of(stack, inner_row)
            cut = moved(start, minus(row_of(stack, outer_row), start), least / (least - most))
            for row in range(at, at + n):
                _put(stack, row + 4, row_of(stack, row))
            _put(stack, inner_row, cut)
            _put(stack, outer_row + 4, cut)
            top += 1
            next_plane[top] = plane
    return measure, moment


@tight
def _faces(ours: np.ndarray, at: int, theirs: np.ndarray, other: int, side: Vector) -> bool:
    """Whether two triangles are of one surface, whose normal is like `side`."""
    origin, start = row_of(ours, at), row_of(theirs, other)
    a, b = minus(row_of(ours, at + 1), origin), minus(row_of(ours, at + 2), origin)
    c, d = minus(row_of(theirs, other + 1), start), minus(row_of(theirs, other + 2), start)
    normal, own = unit(cross(a, b)), unit(cross(c, d))
    size = np.sqrt(max(dot(a, a), dot(b, b), dot(c, c), dot(d, d)))
    gap = dot(minus(_measure(theirs, other, 3)[1], origin), normal)
    return abs(dot(normal, own)) > _TURNED and abs(gap) < 2 * _APART * size and dot(own, side) >= 0


@compiled
def measure_cells(
    cells: CellArrays, room: int, measures: np.ndarray, centroids: np.ndarray, normals: np.ndarray
) -> None:
    """`room` is the most corners that a cell's faces have. `normals` are those of surfaces."""
    simplices, planes = np.empty((4 * room + 4, 3)), np.empty((2 * room + 8, 3))
    for cell in range(len(measures)):
        centre, total, moment = middle_of_cell(cells, cell), 0.0, (0.0, 0.0, 0.0)
        form = cells.form[cell]
        for simplex in range(_cut_up(cells, cell, simplices, planes)[0]):
            own, centroid = _measure(simplices, 4 * simplex, max(cells.dimension[form], 2) + 1)
            total, moment = total + own, moved(moment, minus(centroid, centre), own)
        measures[cell] = total
        _put(centroids, cell, moved(centre, moment, 1.0 / total if total > 0.0 else 0.0))
        _put(normals, cell, unit(_area_vector(cells, cell, cells.first_face[form], centre)))


@compiled
def share_cells(
    target: CellArrays,
    chosen: np.ndarray,
    boxes: np.ndarray,
    sides: np.ndarray,
    source: CellArrays,
    tree: BoxTree,
    room: int,
    out: Shared,
) -> tuple[int, int]:
    """Returns how many of the `chosen` cells were done before `out` was full, and its rows.

    On a surface, a cell only takes from those whose normals are like its entry in `sides`.
    """
    ours, theirs = np.empty((4 * room + 4, 3)), np.empty((4 * room + 4, 3))
    planes, unused = np.empty((2 * room + 8, 3)), np.empty((2 * room + 8, 3))
    next_plane = np.empty(_SPLITS * (room + 4), np.intp)
    stack, nodes = np.empty((4 * len(next_plane), 3)), np.empty(64, np.intp)
    n_leaves, n_rows = len(tree.boxes) // 2, 0
    for done, cell in enumerate(chosen):
        dimension, first_row = target.dimension[target.form[cell]], n_rows
        n, (n_ours, n_planes) = dimension + 1, _cut_up(target, cell, ours, planes)
        nodes[0], height = 1, 1
        while height:
            height -= 1
            node, meets = nodes[height], True
            for axis in range(3):
                meets &= tree.boxes[node, axis] <= boxes[cell, 3 + axis]
                meets &= tree.boxes[node, 3 + axis] >= boxes[cell, axis]
            if meets and node < n_leaves:
                nodes[height], nodes[height + 1], height = 2 * node + 1, 2 * node, height + 2
            if not meets or node < n_leaves:
                continue
            other = tree.items[node - n_leaves]
            if source.dimension[source.form[other]] != dimension:
                continue
            n_theirs = _cut_up(source, other, theirs, unused)[0]
            measure, moment = 0.0, (0.0, 0.0, 0.0)
            for piece in range(1 if n_planes else n_ours):
                if not n_planes:
                    _planes_of(ours, 4 * piece, n, planes)
                count = n_planes or n
                if _is_outside(theirs, 0, 4 * n_theirs, planes, count):
                    continue
                for at in range(0, 4 * n_theirs, 4):
                    if _is_outside(theirs, at, at + n, planes, count) or (
                        n == 3 and not _faces(ours, 4 * piece, theirs, at, row_of(sides, cell))
                    ):
                        continue
                    for row in range(n):
                        _put(stack, row, row_of(theirs, at + row))
                    own, more = _clip(stack, next_plane, n, planes, count)
                    measure, moment = measure + own, moved(moment, more, 1.0)
            if measure > 0.0:
                if n_rows == len(out.measures):
                    return done, first_row
                out.targets[n_rows], out.sources[n_rows] = cell, other
                out.measures[n_rows] = measure
                _put(out.centroids, n_rows, scaled(moment, 1.0 / measure))
                n_rows += 1
    return len(chosen), n_rows
