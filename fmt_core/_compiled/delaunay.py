"""Delaunay tetrahedra, by Bowyer and Watson's insertion of one point at a time.

SciPy's Qhull takes minutes for a million nodes of a mesh, nearly all of which tie, and cannot be
cancelled. Here the caller shakes the points out of their ties, and inserts a run at a time.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.predicates import in_sphere, offset, orientation

# The corners of the face opposite each corner, in the order that is positive from inside.
FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])


class Triangulation(NamedTuple):
    points: np.ndarray  # (n + 4, 3): the last four enclose the rest
    corners: np.ndarray  # (room, 4) int32; the first is −1 in a spare row
    across: np.ndarray  # (room, 4) int32: 4 × the tetrahedron past each face + its face, or −1
    seen: np.ndarray  # (room,) int32: twice the last point tested, + 1 if it was in the sphere
    state: np.ndarray  # the rows used, the first spare row or −1, and the newest tetrahedron


@tight
def _locate(mesh: Triangulation, at: tuple[float, float, float]) -> int:
    """Walk from the newest tetrahedron to the one that holds `at`."""
    points, corners, across = mesh.points, mesh.corners, mesh.across
    cell, came_by = mesh.state[2], -1
    for _ in range(mesh.state[0]):
        leaves_by = -1
        for face in range(4):
            if face != came_by:
                a = offset(points, corners[cell, FACES[face, 0]], at)
                b = offset(points, corners[cell, FACES[face, 1]], at)
                if orientation(a, b, offset(points, corners[cell, FACES[face, 2]], at)) < 0.0:
                    leaves_by = face
                    break
        if leaves_by < 0:
            break
        cell, came_by = across[cell, leaves_by] >> 2, across[cell, leaves_by] & 3
    return cell


@compiled
def insert_points(mesh: Triangulation, order: np.ndarray, scratch: np.ndarray) -> int:
    """Insert the points in `order`. Returns how many went in before the rows or `scratch` ran out.

    `scratch` (8, a power of two) starts as zeros, and is kept between calls.
    """
    points, corners, across, seen, state = mesh
    cavity, outside, ends, keys, owners = (
        scratch[0],
        scratch[1],
        scratch[2:5],
        scratch[5],
        scratch[6],
    )
    room = scratch.shape[1] // 8
    for done in range(len(order)):
        point = order[done]
        at = points[point, 0], points[point, 1], points[point, 2]
        # The tetrahedra whose spheres hold the point make a cavity, which is walled by `outside`.
        state[3] += 2
        stamp, n_cavity, n_walls, step = state[3], 1, 0, 0
        cavity[0] = _locate(mesh, at)
        seen[cavity[0]] = stamp + 1
        while step < n_cavity:
            if max(n_cavity, n_walls) > room or state[0] + n_walls + 4 > len(corners):
                return done
            cell = cavity[step]
            step += 1
            for face in range(4):
                other = across[cell, face] >> 2
                if other >= 0 and seen[other] < stamp:
                    a, b = (
                        offset(points, corners[other, 0], at),
                        offset(points, corners[other, 1], at),
                    )
                    c, d = (
                        offset(points, corners[other, 2], at),
                        offset(points, corners[other, 3], at),
                    )
                    seen[other] = stamp + in_sphere(a, b, c, d)
                    cavity[n_cavity] = other
                    n_cavity += seen[other] - stamp
                if other < 0 or seen[other] == stamp:
                    outside[n_walls] = across[cell, face]
                    for k in range(3):
                        ends[k, n_walls] = corners[cell, FACES[face, k]]
                    n_walls += 1
        for k in range(n_cavity):
            corners[cavity[k], 0], corners[cavity[k], 1], state[1] = -1, state[1], cavity[k]
        # Each wall is joined to the point. New tetrahedra meet at the walls' edges, found by hash.
        mask = 63
        while mask < 3 * n_walls:
            mask = 2 * mask + 1
        for k in range(mask + 1):
            keys[k] = -1
        for wall in range(n_walls):
            if state[1] >= 0:
                cell, state[1] = state[1], corners[state[1], 1]
            else:
                cell, state[0] = state[0], state[0] + 1
            corners[cell, 0], across[cell, 0], state[2] = point, outside[wall], cell
            if outside[wall] >= 0:
                across[outside[wall] >> 2, outside[wall] & 3] = 4 * cell
            for k in range(3):
                corners[cell, 1 + k] = ends[k, wall]
                one, two = ends[(k + 1) % 3, wall], ends[(k + 2) % 3, wall]
                key, face = (min(one, two) << 31) + max(one, two), 4 * cell + 1 + k
                slot = (one * two * 40503 + (one + two) * 2654435761 >> 9) & mask
                while keys[slot] >= 0 and keys[slot] != key:
                    slot = (slot + 1) & mask
                if keys[slot] == key:
                    across[cell, 1 + k], across[owners[slot] >> 2, owners[slot] & 3] = (
                        owners[slot],
                        face,
                    )
                keys[slot], owners[slot] = key, face
    return len(order)
