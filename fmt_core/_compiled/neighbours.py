"""What the edges of tetrahedra tell of each sample: how its neighbours lie, and its gradients."""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.elements import edges_of
from fmt_core._compiled.tetrahedra import HIGH, LOW, SLOPE, VALUE
from fmt_core._compiled.vectors import Vector, between, cross, dot

#: The columns of a sample's layout: the lengths of some of its edges, of which ACROSS is the
#: shortest that is not in line with the shortest; whether one is so; and its nearest neighbour.
SHORTEST, SECOND, MEDIAN, LONGEST, ENCLOSED, ACROSS, IN_ROW, NEAREST, N_LAYOUT = range(9)
# An edge faces another if it reaches this share of its length the opposite way, within 45 degrees
# or so; and continues it if the cosine between them is under this.
_FACING, _STRAIGHT = 0.35, -0.98
# An edge under this share of its ends' next shortest joins twins, which differ only by rounding.
_TWIN = 1e-2
# Past this many edges, a sample has fans of them. One then counts half if it goes along the
# sample's row by this many steps and this share of its own length.
_FANNED, _STEPS, _SLANT = 32, 3.0, 0.1


class Edges(NamedTuple):
    first: np.ndarray  # (n + 1,): where each sample's run of `others` starts
    others: np.ndarray  # int32


@compiled
def find_edges(corners: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    first = np.zeros(n + 2, np.int64)
    for e in range(len(corners)):
        for k in range(4):
            first[corners[e, k] + 2] += 1
    for i in range(n):
        first[i + 2] += first[i + 1]
    touching = np.empty(4 * len(corners), np.int32)
    for e in range(len(corners)):
        for k in range(4):
            touching[first[corners[e, k] + 1]] = e
            first[corners[e, k] + 1] += 1
    starts, seen = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    others, count = np.empty(12 * len(corners), np.int32), 0  # Pages left unused take no memory.
    for i in range(n):
        seen[i] = i + 1
        for place in range(first[i], first[i + 1]):
            for k in range(4):
                j = corners[touching[place], k]
                if seen[j] != i + 1:
                    seen[j], others[count] = i + 1, j
                    count += 1
        starts[i + 1] = count
    return starts, others[:count]


@compiled
def measure_elements(points: np.ndarray, corners: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (3, tetrahedra): six times the volume, the longest edge, the sphere's radius."""
    for e in range(len(corners)):
        a, b, c = edges_of(points, corners, e)
        longest = 0.0
        for i in range(4):
            for j in range(i):
                edge = between(points, corners[e, i], corners[e, j])
                longest = max(longest, dot(edge, edge))
        volume, square = dot(a, cross(b, c)), 0.0
        u, v, w = cross(b, c), cross(c, a), cross(a, b)
        last = dot(c, c) * (corners[e, 3] != corners[e, 2])
        for axis in range(3):
            square += (dot(a, a) * u[axis] + dot(b, b) * v[axis] + last * w[axis]) ** 2
        out[0, e], out[1, e], out[2, e] = volume, np.sqrt(longest), 0.5 * np.sqrt(square) / volume


@compiled
def describe_layout(
    points: np.ndarray, edges: Edges, start: int, stop: int, layout: np.ndarray
) -> None:
    """ENCLOSED gets the longest edge's length if another faces it, and otherwise 0."""
    first, others = edges
    for i in range(start, stop):
        own = others[first[i] : first[i + 1]]
        if not len(own):
            continue
        lengths, nearest, farthest = np.empty(len(own)), own[0], own[0]
        for k in range(len(own)):
            edge = between(points, i, own[k])
            length, place = np.sqrt(dot(edge, edge)), k
            while place and lengths[place - 1] > length:
                lengths[place], place = lengths[place - 1], place - 1
            lengths[place] = length
            nearest, farthest = (
                own[k] if place == 0 else nearest,
                own[k] if place == k else farthest,
            )
        shortest, longest = lengths[0], lengths[len(own) - 1]
        layout[i, SHORTEST], layout[i, SECOND] = shortest, lengths[min(1, len(own) - 1)]
        layout[i, MEDIAN], layout[i, NEAREST] = lengths[len(own) // 2], nearest
        layout[i, LONGEST] = layout[i, ACROSS] = longest
        for j in own:
            edge = between(points, i, j)
            length, back = (
                np.sqrt(dot(edge, edge)),
                -dot(edge, between(points, i, farthest)) / longest,
            )
            if back > max(_FACING * longest, 0.6 * length):
                layout[i, ENCLOSED] = longest
            cosine = dot(edge, between(points, i, nearest)) / (length * shortest)
            if cosine < _STRAIGHT:
                layout[i, IN_ROW] = 1.0
            elif cosine < -_STRAIGHT:
                layout[i, ACROSS] = min(layout[i, ACROSS], length)


@tight
def _unfanned(points: np.ndarray, edges: Edges, layout: np.ndarray, i: int, edge: Vector) -> float:
    """An edge's weight. Skew rows are joined by fans, whose edges skip over the row's samples."""
    if edges.first[i + 1] - edges.first[i] <= _FANNED:
        return 1.0
    row, step = between(points, i, int(layout[i, NEAREST])), layout[i, SHORTEST]
    skipped = max(abs(dot(edge, row)) / step - _STEPS * step, 0.0)
    return 1.0 / (1.0 + (skipped * skipped / (_SLANT**2 * dot(edge, edge))) ** 4)


@compiled
def step_gradients(
    points: np.ndarray,
    edges: Edges,
    layout: np.ndarray,
    nodes: np.ndarray,
    own_share: float,
    start: int,
    stop: int,
    out: np.ndarray,
) -> None:
    """Put in `out` (n, fields, 3) the least-squares change in each gradient.

    The slope along an edge should be the mean of its ends' gradients along it; at first, with an
    `own_share` of 1, it is the sample's own alone. Edges count alike whatever their length, so
    the short ones across a layer do not drown those along it.
    """
    first, others = edges
    normal = np.empty((3, 3))
    for i in range(start, stop):
        normal.fill(0.0)
        out[i].fill(0.0)
        for j in others[first[i] : first[i + 1]]:
            edge = between(points, i, j)
            weight = 1.0 / (
                dot(edge, edge) + (_TWIN * min(layout[i, SECOND], layout[j, SECOND])) ** 2 + 1e-26
            )
            weight *= _unfanned(points, edges, layout, i, edge)
            for field in range(nodes.shape[1]):
                missed = nodes[j, field, VALUE] - nodes[i, field, VALUE]
                for axis in range(3):
                    own, other = nodes[i, field, SLOPE + axis], nodes[j, field, SLOPE + axis]
                    missed -= (own_share * own + (1.0 - own_share) * other) * edge[axis]
                if own_share < 1.0:  # Along short edges, refining would only sharpen noise.
                    missed *= min(dot(edge, edge) / layout[i, MEDIAN] ** 2, 1.0)
                for axis in range(3):
                    out[i, field, axis] += weight * missed * edge[axis]
            for a in range(3):
                for b in range(3):
                    normal[a, b] += weight * edge[a] * edge[b]
        ridge = 1e-12 * (normal[0, 0] + normal[1, 1] + normal[2, 2]) + 1e-30
        x = normal[0, 0] + ridge, normal[0, 1], normal[0, 2]
        y = normal[1, 0], normal[1, 1] + ridge, normal[1, 2]
        z = normal[2, 0], normal[2, 1], normal[2, 2] + ridge
        volume = dot(x, cross(y, z))
        for field in range(nodes.shape[1]):
            right = out[i, field, 0], out[i, field, 1], out[i, field, 2]
            for axis, minors in enumerate((cross(y, z), cross(z, x), cross(x, y))):
                out[i, field, axis] = dot(minors, right) / volume if volume > 0.0 else 0.0


@compiled
def judge_nodes(
    points: np.ndarray,
    edges: Edges,
    layout: np.ndarray,
    nodes: np.ndarray,
    start: int,
    stop: int,
    roughness: np.ndarray,
) -> None:
    """Fill in LOW and HIGH, and the share of the changes along edges that no quadratic explains."""
    first, others = edges
    for i in range(start, stop):
        for field in range(nodes.shape[1]):
            low = high = nodes[i, field, VALUE]
            unexplained, total = 0.0, 1e-28
            for j in others[first[i] : first[i + 1]]:
                edge, change = (
                    between(points, i, j),
                    nodes[j, field, VALUE] - nodes[i, field, VALUE],
                )
                low, high = min(low, nodes[j, field, VALUE]), max(high, nodes[j, field, VALUE])
                here = there = 0.0
                for axis in range(3):
                    here += 0.5 * nodes[i, field, SLOPE + axis] * edge[axis]
                    there += 0.5 * nodes[j, field, SLOPE + axis] * edge[axis]
                weight = min(layout[i, MEDIAN] ** 2 / dot(edge, edge), 1.0) ** 2
                weight *= _unfanned(points, edges, layout, i, edge)
                unexplained += weight * (change - here - there) ** 2
                total += weight * (change * change + (here - there) ** 2)
            nodes[i, field, LOW], nodes[i, field, HIGH] = low, high
            roughness[i, field] = unexplained / (unexplained + total)


@compiled
def average_neighbours(
    points: np.ndarray,
    edges: Edges,
    layout: np.ndarray,
    values: np.ndarray,
    start: int,
    stop: int,
    out: np.ndarray,
) -> None:
    """The mean of `values` (n, columns) over the neighbours, chiefly at the usual distance."""
    first, others = edges
    for i in range(start, stop):
        total = 1e-30
        for column in range(values.shape[1]):
            out[i, column] = total * values[i, column]
        for j in others[first[i] : first[i + 1]]:
            edge = between(points, i, j)
            ratio = np.sqrt(dot(edge, edge)) / layout[i, MEDIAN]
            weight = min(ratio, 1.0 / ratio) * _unfanned(points, edges, layout, i, edge)
            total += weight
            for column in range(values.shape[1]):
                out[i, column] += weight * values[j, column]
        for column in range(values.shape[1]):
            out[i, column] /= total
