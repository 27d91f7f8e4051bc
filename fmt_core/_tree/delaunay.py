"""Delaunay triangulations.

`triangulate` is our own, for the mesh that answers queries: it is exact, can be cancelled, and
gives up before it fills the memory. Qhull serves in a plane, and where the samples are few or
SciPy's point location is wanted, as it has nothing to compile.
"""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from fmt_core._compiled.delaunay import Triangulation, insert_points
from fmt_core._system.workers import Workers

# In the fit's units: how far points are shaken, and the step that they are then rounded to, so
# that their differences are exact.
_SHAKE, _STEP = 2.0**-38, 2.0**-45
_ENCLOSING = 64.0 * np.array([[1, 1, 1], [-1, 1, -1], [1, -1, -1], [-1, -1, 1]])
_RUN = 2**13
# Rows allowed: for each point, and besides. Most samples make about seven each.
_MOST_EACH, _MOST_BESIDES = 24, 2**20


def triangulate(points: np.ndarray, workers: Workers) -> tuple[np.ndarray, np.ndarray] | None:
    """The corners (T, 4) of each tetrahedron, and the one past each face, or −1 on the hull.

    `points` should lie along a space-filling curve, which keeps each walk short. None if there
    are too many tetrahedra, as between a few long, skew lines.
    """
    n, rng = len(points), np.random.default_rng(0)
    shaken = np.round((points + _SHAKE * rng.uniform(-1, 1, (n, 3))) / _STEP) * _STEP
    mesh = Triangulation(
        points=np.vstack([shaken, _ENCLOSING]),
        corners=np.full((7 * n + 64, 4), -1, np.int32),
        across=np.full((7 * n + 64, 4), -1, np.int32),
        seen=np.zeros(7 * n + 64, np.int32),
        state=np.array([1, -1, 0, 0]),
    )
    mesh.corners[0] = n + np.arange(4)
    # Rounds of random points, each four times the last, keep the early tetrahedra few.
    order = np.argsort(-rng.geometric(0.75, n), kind="stable")
    scratch = np.zeros((8, 2**12), np.int64)
    while len(order):
        done = insert_points(mesh, order[:_RUN], scratch)
        if done < len(order[:_RUN]):
            if len(mesh.seen) > min(_MOST_EACH * n + _MOST_BESIDES, 2**28):
                return None
            if mesh.state[0] + scratch.shape[1] > len(mesh.seen):
                mesh = _enlarged(mesh)
            else:
                scratch = np.zeros((8, 2 * scratch.shape[1]), np.int64)
        order = order[done:]
        workers.report()
    real = (mesh.corners[:, 0] >= 0) & (mesh.corners.max(axis=1) < n)
    number = np.where(real, np.cumsum(real, dtype=np.int32) - 1, -1)
    return mesh.corners[real], number[mesh.across[real] >> 2]


def by_qhull(points: np.ndarray, shake: np.ndarray | float = 0.0) -> Delaunay:
    """Qhull is slow on lattices, whose points lie on common spheres, unless each has a `shake`."""
    try:
        return Delaunay(points + shake * np.random.default_rng(0).normal(size=points.shape))
    except QhullError:  # Its own shaking always succeeds, but blurs the finest cells.
        return Delaunay(points, qhull_options="QJ Qbb")


def triangulate_plane(points: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The triangles of `points` (n, 2), each with its last corner twice; and who is on the hull."""
    try:
        found = Delaunay(points)
    except QhullError:  # They lie in one line.
        return None
    return np.ascontiguousarray(found.simplices[:, [0, 1, 2, 2]], np.int32), found.convex_hull


def _enlarged(mesh: Triangulation) -> Triangulation:
    more = len(mesh.seen) // 2 + 2**12
    return mesh._replace(
        corners=np.pad(mesh.corners, ((0, more), (0, 0)), constant_values=-1),
        across=np.pad(mesh.across, ((0, more), (0, 0))),
        seen=np.pad(mesh.seen, (0, more)),
    )
