"""The shapes of tetrahedra and of the triangles on their outside, and a tree that finds them.

An element is a row of four corners. A triangle repeats its last, and stands for a slab that widens
outwards from it. Samples in a plane have triangles alone. Elements are cut into buckets, under a
complete binary tree as in `search`.
"""

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.vectors import Vector, between, cross, dot, scaled

BUCKET = 8
#: An element reaches this far past each face, in its barycentric coordinates.
OVERLAP = 0.15
#: In lengths of the triangle: how far its slab reaches out, and in. It widens by half its height.
HEIGHT, DEPTH = 0.5, 0.004


@tight
def edges_of(points: np.ndarray, corners: np.ndarray, e: int) -> tuple[Vector, Vector, Vector]:
    """From the first corner to the others. A triangle's third is its normal, of its own length."""
    first = corners[e, 0]
    a, b = between(points, first, corners[e, 1]), between(points, first, corners[e, 2])
    if corners[e, 3] != corners[e, 2]:
        return a, b, between(points, first, corners[e, 3])
    normal = cross(a, b)
    return a, b, scaled(normal, 1.0 / (np.sqrt(np.sqrt(dot(normal, normal))) + 1e-300))


@compiled
def bound_elements(
    points: np.ndarray, corners: np.ndarray, bounds: np.ndarray, slabs: np.ndarray
) -> None:
    """Fill `bounds` (nodes, 2, 3), and each bucket's slab: a direction, and its range along it.

    Flat elements at a slant have boxes that overlap by the hundred, but their slabs do not.
    """
    first = len(bounds) // 2
    for node in range(len(bounds) - 1, 0, -1):
        for axis in range(3):
            bounds[node, 0, axis], bounds[node, 1, axis] = np.inf, -np.inf
            if node < first:
                bounds[node, 0, axis] = min(
                    bounds[2 * node, 0, axis], bounds[2 * node + 1, 0, axis]
                )
                bounds[node, 1, axis] = max(
                    bounds[2 * node, 1, axis], bounds[2 * node + 1, 1, axis]
                )
        start = (node - first) * BUCKET
        if not 0 <= start < len(corners):
            continue
        a, b, c = edges_of(points, corners, start)
        normal = cross(a, b)
        for other in (cross(b, c), cross(c, a)):
            normal = other if dot(other, other) > dot(normal, normal) else normal
        low, high = np.inf, -np.inf
        for e in range(start, min(start + BUCKET, len(corners))):
            a, b, c = edges_of(points, corners, e)
            flat = corners[e, 3] == corners[e, 2]
            # The corners of the element's reach, in coordinates along its edges.
            least = -OVERLAP - 0.5 * HEIGHT * flat
            most = 1.0 - (2.0 if flat else 3.0) * least
            for k in range(6 if flat else 4):
                u, v = most if k % 3 == 0 and k < 3 + flat else least, most if k % 3 == 1 else least
                w = (HEIGHT if k < 3 else -DEPTH) if flat else (most if k == 2 else least)
                along = 0.0
                for axis in range(3):
                    x = points[corners[e, 0], axis] + u * a[axis] + v * b[axis] + w * c[axis]
                    bounds[node, 0, axis] = min(bounds[node, 0, axis], x)
                    bounds[node, 1, axis] = max(bounds[node, 1, axis], x)
                    along += x * normal[axis]
                low, high = min(low, along), max(high, along)
        for axis in range(3):
            slabs[node - first, axis] = normal[axis]
        slabs[node - first, 3], slabs[node - first, 4] = low, high


@tight
def next_bucket(bounds: np.ndarray, slabs: np.ndarray, node: int, at: Vector) -> int:
    """The node of the next bucket that may reach `at`, after `node`; 0 starts and ends the walk."""
    first, skip = len(bounds) // 2, node > 0
    node = max(node, 1)
    while True:
        if not skip:
            inside = True
            for axis in range(3):
                inside &= (bounds[node, 0, axis] <= at[axis]) & (at[axis] <= bounds[node, 1, axis])
            if inside and node < first:
                node *= 2
                continue
            if inside:
                s = node - first
                along = dot(at, (slabs[s, 0], slabs[s, 1], slabs[s, 2]))
                if slabs[s, 3] <= along <= slabs[s, 4]:
                    return node
        while node & 1:
            node >>= 1
        if not node:
            return 0
        node, skip = node + 1, False
