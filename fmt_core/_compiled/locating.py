"""Finding the cell that holds a point, or else the one that is nearest to it."""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.shape_functions import CellArrays, find_weights, new_scratch, reach_of
from fmt_core._compiled.vectors import Vector, cross, dot, dual_basis, minus, moved, row_of

#: A place that is this close to a cell, in the fit's units, is in it whatever else is near.
EXACT = 1e-13
#: A place on the boundary, rounded to single precision, is still this close.
ROUNDING = 2e-6
# A curved cell may bulge past its nodes by this share of their box's diagonal.
_BULGE = 0.1
# Another mesh of a curved surface lies off this one by less than this share of a cell.
_OFF_SURFACE = 0.5
# A place that is so much nearer to a cell than to the skin is in a chink between warped faces.
_CHINK = 0.1


class BoxTree(NamedTuple):
    """A complete binary tree: node n has the children 2n and 2n + 1, and a leaf has one item."""

    boxes: np.ndarray  # (2 × leaves, 6) float32: the low and the high corner
    items: np.ndarray  # int32: of the first leaves


class Skin(NamedTuple):
    """The faces that only one cell has, and the cells of surfaces, as triangles."""

    tree: BoxTree
    triangles: np.ndarray  # (n, 3) int32: nodes
    cells: np.ndarray  # (n,) int32


@compiled
def bound_cells(cells: CellArrays, boxes: np.ndarray) -> None:
    for cell in range(len(boxes)):
        low, high = (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf)
        for j in range(cells.first_node[cell], cells.first_node[cell + 1]):
            x, y, z = row_of(cells.points, cells.nodes[j])
            low = min(low[0], x), min(low[1], y), min(low[2], z)
            high = max(high[0], x), max(high[1], y), max(high[2], z)
        sides = minus(high, low)
        margin = ROUNDING + _BULGE * np.sqrt(dot(sides, sides)) * (
            cells.degree[cells.form[cell]] > 1
        )
        for axis in range(3):
            boxes[cell, axis], boxes[cell, 3 + axis] = low[axis] - margin, high[axis] + margin


@compiled
def key_faces(cells: CellArrays, keys: np.ndarray, out: np.ndarray) -> None:
    """Sum the nodes' random `keys` over each face of each cell, so that equal faces match."""
    at = 0
    for cell in range(len(cells.form)):
        form, first = cells.form[cell], cells.first_node[cell]
        for face in range(cells.first_face[form], cells.first_face[form + 1]):
            start, stop = cells.first_corner[face], cells.first_corner[face + 1]
            total, last = 0, cells.nodes[first + cells.corners[stop - 1]]
            for corner in range(start, stop):
                node = cells.nodes[first + cells.corners[corner]]
                total, last = total + keys[node] * (node != last), node  # A collapsed edge.
            out[at] = total
            at += 1


@tight
def _gap(boxes: np.ndarray, node: int, point: Vector) -> float:
    """The square of the distance to a box."""
    total = 0.0
    for axis in range(3):
        gap = max(boxes[node, axis] - point[axis], point[axis] - boxes[node, 3 + axis], 0.0)
        total += gap * gap
    return total


@tight
def _holds(boxes: np.ndarray, node: int, point: Vector) -> bool:
    """With no branch, which the processor could not predict."""
    at, holds = np.uintp(node), True
    for axis in range(3):
        holds &= (boxes[at, axis] <= point[axis]) & (point[axis] <= boxes[at, 3 + axis])
    return holds


@tight
def _on_segment(a: Vector, b: Vector, point: Vector) -> Vector:
    along = minus(b, a)
    share = dot(minus(point, a), along) / max(dot(along, along), 1e-300)
    return moved(a, along, min(max(share, 0.0), 1.0))


@tight
def _distance(a: Vector, b: Vector) -> float:
    offset = minus(a, b)
    return np.sqrt(dot(offset, offset))


@tight
def _on_triangle(a: Vector, b: Vector, c: Vector, point: Vector) -> Vector:
    u, v = minus(b, a), minus(c, a)
    duals = dual_basis(u, v, cross(u, v))
    r, s = dot(duals[0], minus(point, a)), dot(duals[1], minus(point, a))
    if r > 0.0 and s > 0.0 and r + s < 1.0:
        return moved(moved(a, u, r), v, s)
    best = _on_segment(a, b, point)
    for other in (_on_segment(b, c, point), _on_segment(c, a, point)):
        if _distance(other, point) < _distance(best, point):
            best = other
    return best


@compiled
def find_holders(
    cells: CellArrays,
    tree: BoxTree,
    most_nodes: int,
    dimension: int,
    points: np.ndarray,
    order: np.ndarray,
    found: np.ndarray,
    distances: np.ndarray,
) -> None:
    """For each point, the nearest of the cells whose boxes hold it, or −1; and its distance."""
    scratch, stack = new_scratch(most_nodes), np.empty(64, np.intp)
    boxes, n_leaves = tree.boxes, len(tree.boxes) // 2
    for q in order:
        point, least, best = row_of(points, q), np.inf, -1
        stack[0], height = 1, int(_holds(boxes, 1, point))
        while height and least > EXACT:
            height -= 1
            node = stack[height]
            if node < n_leaves:
                for child in (2 * node + 1, 2 * node):
                    stack[height], height = child, height + _holds(boxes, child, point)
                continue
            cell = tree.items[node - n_leaves]
            place, _, in_notch = find_weights(cells, cell, point, False, scratch)
            # A cell under the mesh's `dimension` gives way to one that it lies on.
            distance = _distance(place, point) + 2 * EXACT * (
                cells.dimension[cells.form[cell]] < dimension
            )
            if not in_notch and distance < least:
                least, best = distance, cell
        found[q], distances[q] = best, least


@compiled
def measure_distances(
    cells: CellArrays, most_nodes: int, points: np.ndarray, chosen: np.ndarray, out: np.ndarray
) -> None:
    """From each point to its `chosen` cell, which it is in or close to."""
    scratch = new_scratch(most_nodes)
    for q in range(len(points)):
        point = row_of(points, q)
        out[q] = _distance(find_weights(cells, chosen[q], point, False, scratch)[0], point)


@compiled
def find_nearest(
    cells: CellArrays,
    skin: Skin,
    most_nodes: int,
    is_flat: bool,
    parts: np.ndarray,
    wanted: np.ndarray,
    points: np.ndarray,
    found: np.ndarray,
    distances: np.ndarray,
    anchors: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Better what `find_holders` gave by the skin: only by that of a `wanted` part, unless −1.

    `anchors` get the nearest places on the cells.
    """
    scratch, stack = new_scratch(most_nodes), np.empty(64, np.intp)
    boxes, n_leaves = skin.tree.boxes, len(skin.tree.boxes) // 2
    for q in range(len(points)):
        point, least, best = row_of(points, q), np.inf, -1
        anchor = point
        stack[0], height = 1, int(len(skin.cells) > 0)
        while height:
            height -= 1
            node = stack[height]
            if not _gap(boxes, node, point) < least * least:
                continue
            if node < n_leaves:
                near = 2 * node + (_gap(boxes, 2 * node + 1, point) < _gap(boxes, 2 * node, point))
                stack[height], stack[height + 1], height = near ^ 1, near, height + 2
                continue
            item = skin.tree.items[node - n_leaves]
            cell = skin.cells[item]
            if wanted[q] >= 0 and parts[cell] != wanted[q]:
                continue
            place = _on_triangle(
                row_of(cells.points, skin.triangles[item, 0]),
                row_of(cells.points, skin.triangles[item, 1]),
                row_of(cells.points, skin.triangles[item, 2]),
                point,
            )
            # A face that lies on a solid gives way to it.
            distance = _distance(place, point) + EXACT * (3 - cells.dimension[cells.form[cell]])
            if distance < least:
                least, best, anchor = distance, cell, place
        in_chink = distances[q] < _CHINK * least
        if found[q] >= 0 and (distances[q] <= least or best < 0):
            best, anchor = found[q], point
        found[q], covered[q] = best, False
        if best < 0:
            continue
        place, normal, _ = find_weights(cells, best, anchor, True, scratch)
        anchors[q, 0], anchors[q, 1], anchors[q, 2] = anchor
        distances[q] = distance = _distance(place, point)
        if cells.dimension[cells.form[best]] == 2 and not is_flat:
            # Past an edge between two facets, a place lies as much beside each as above it.
            above = abs(dot(minus(point, place), normal))
            size = reach_of(cells, best, place, normal)[1]
            covered[q] = distance <= ROUNDING + min(2.0 * above, _OFF_SURFACE * size)
        else:
            covered[q] = distance <= ROUNDING or (in_chink and not is_flat)
