"""Where the samples support a result: near them, and in the gaps of their own pattern."""

import threading

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from fmt_core._tree.gaps import Neighbourhoods, bridged_boxes, is_sheet, spreads
from fmt_core._tree.outline import NO_OUTLINE, in_outline, points_of
from fmt_core._tree.turned_boxes import TurnedBoxes

MAX_ANCHORS = 2**15
_NEIGHBOURS = 16
# Samples lie in a plane, or on a line, if they leave it by less than this share of their extent.
_FLAT = 1e-5
_ROUNDING = 1e-9
# Planes that are farther apart than this many times their width are too slender to triangulate.
_SLENDER = 300
# Bridges are cut off along this many of the hull's largest faces, this share of its width outside.
_FACES, _BEYOND_FACES = 24, 0.03


def anchors_of(rows: np.ndarray) -> np.ndarray:
    """The samples' points, or if there are many, a subset that stands for them all."""
    step = -(-len(rows) // MAX_ANCHORS)
    starts = np.arange(0, len(rows), step)
    # Equal steps would pick whole planes out of a lattice.
    picks = starts + np.random.default_rng(0).integers(step, size=len(starts))
    return rows[np.minimum(picks, len(rows) - 1), :3]


class Coverage:
    """A ball round each anchor, as wide as the local spacing, and the bridges between them.

    Both are cut off just outside the samples' box. An outline, if there is one, gives the anchors,
    and its boxes count too.
    """

    def __init__(self, anchors: np.ndarray, outline: np.ndarray = NO_OUTLINE) -> None:
        corners = anchors
        if len(outline):
            corners, anchors = points_of(outline[:, ::2]).reshape(-1, 3), points_of(outline[:, 1])
        self._outline, self._tree = outline, KDTree(np.unique(anchors, axis=0))
        self._near = _neighbourhoods(self._tree)
        margin = max(np.median(self._near.nearest), 1e-6 if len(outline) else _ROUNDING)
        self._margin = margin
        self._box = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        # The nearest anchor need not be the one that reaches, unless their reaches are alike.
        anchors, reach = self._tree.data, self._near.reach
        size = np.floor(np.log(reach / reach.max()) / -np.log(1.3))
        self._groups = [(KDTree(anchors[size == s]), reach[size == s]) for s in np.unique(size)]
        self._groups.sort(key=lambda group: -np.sum(group[1] ** 3))
        self._lock = threading.Lock()
        self._bridges: list[TurnedBoxes] | None = None
        self._faces = np.empty((0, 4))
        # Samples are slender when their units differ, as metres and seconds do: so along an axis.
        extents = np.ptp(anchors, axis=0)
        width, length = np.sort(extents)[1:]
        self._widened = None
        if 0 < width < length / _SLENDER:
            self._widening = np.where(extents < length, 2 * length / (_SLENDER * width), 1.0)
            self._widened = Coverage(anchors * self._widening)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        covered = np.zeros(len(points), bool)
        unsure = np.flatnonzero(((points >= self._box[0]) & (points <= self._box[1])).all(axis=1))
        for tree, reach in self._groups:
            distance, nearest = tree.query(points[unsure], distance_upper_bound=1.01 * reach.max())
            within = distance <= reach[np.minimum(nearest, len(reach) - 1)]
            covered[unsure[within]] = True
            unsure = unsure[~within]
        if len(self._outline):
            within = in_outline(self._outline, points[unsure])
            covered[unsure[within]] = True
            unsure = unsure[~within]
        if len(unsure) and self._widened is not None:
            covered[unsure] = self._widened(points[unsure] * self._widening)
            return covered
        bridges = self._found_bridges() if len(unsure) else []
        for face in self._faces if bridges else ():
            unsure = unsure[np.einsum("ni,i->n", points[unsure], face[:3]) <= face[3]]
        for hold in (TurnedBoxes.likeliest_holds, TurnedBoxes.nearest_hold):
            for boxes in bridges:
                within = hold(boxes, points[unsure])
                covered[unsure[within]] = True
                unsure = unsure[~within]
        return covered

    def _found_bridges(self) -> list[TurnedBoxes]:
        """Finding them takes a triangulation, so it waits for a query that needs them."""
        with self._lock:
            if self._bridges is None:
                anchors = self._tree.data
                offsets = anchors - anchors.mean(axis=0)
                axes = np.linalg.eigh(offsets.T @ offsets)[1]
                extents = np.ptp(offsets @ axes, axis=0)
                axes = axes[:, extents > _FLAT * extents.max()]
                wanted = axes.shape[1] > 1 and len(anchors) > _NEIGHBOURS
                if wanted and is_sheet(self._tree, anchors[::16], 3 - axes.shape[1]).any():
                    self._faces = _faces(anchors, axes, self._margin)
                    self._bridges = bridged_boxes(anchors, self._near, axes)
                else:
                    self._bridges = []
            return self._bridges


def _faces(points: np.ndarray, axes: np.ndarray, margin: float) -> np.ndarray:
    """Rows of an outward normal, and how far along it bridges may reach."""
    hull = ConvexHull(points @ axes, qhull_options="QJ")
    sides = hull.points[hull.simplices[:, 1:]] - hull.points[hull.simplices[:, :1]]
    areas = np.sqrt(np.abs(np.linalg.det(sides @ sides.transpose(0, 2, 1))))
    normals, face = np.unique(hull.equations[:, :-1].round(3), axis=0, return_inverse=True)
    normals = normals[np.argsort(-np.bincount(face.ravel(), areas))[:_FACES]] @ axes.T
    along = points @ normals.T
    return np.c_[normals, along.max(axis=0) + margin + _BEYOND_FACES * np.ptp(along, axis=0)]


def _neighbourhoods(tree: KDTree) -> Neighbourhoods:
    distance, found = tree.query(tree.data, range(1, min(_NEIGHBOURS + 1, tree.n) + 1))
    offsets = tree.data[found] - tree.data[:, None]
    return Neighbourhoods(
        nearest=distance[:, min(1, tree.n - 1)],
        reach=np.maximum(distance[:, -1], _ROUNDING),
        spread=spreads(offsets),
        between=(np.einsum("nkj,nj->nk", offsets, offsets[:, -1]) < 0).any(axis=1),
        rows=found,
    )
