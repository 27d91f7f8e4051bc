"""Where the samples support a result: a ball around each, as wide as the local spacing."""

import numpy as np
from scipy.spatial import KDTree

_MAX_ANCHORS = 2**15
_NEIGHBOURS = 16
_SEARCHED_FOR_GAPS = 400
_FLAT = 0.2


def anchors_of(rows: np.ndarray) -> np.ndarray:
    """The samples' points, or if there are many, a subset that stands for them all."""
    step = -(-len(rows) // _MAX_ANCHORS)
    starts = np.arange(0, len(rows), step)
    # Equal steps would pick whole planes out of a lattice.
    picks = starts + np.random.default_rng(0).integers(step, size=len(starts))
    return rows[np.minimum(picks, len(rows) - 1), :3]


class Coverage:
    """The union of the balls, cut off just outside the anchors' box."""

    def __init__(self, anchors: np.ndarray) -> None:
        anchors = np.unique(anchors, axis=0)
        tree = KDTree(anchors)
        distance, neighbours = tree.query(anchors, range(1, min(_NEIGHBOURS + 1, len(anchors)) + 1))
        reach = np.maximum(distance[:, -1], 1e-9)
        _bridge_gaps(tree, anchors[neighbours], reach)
        margin = max(np.median(distance[:, min(1, len(anchors) - 1)]), 1e-9)
        self._box = anchors.min(axis=0) - margin, anchors.max(axis=0) + margin
        # The nearest anchor need not be the one that reaches, unless their reaches are alike.
        size = np.floor(np.log(reach / reach.max()) / -np.log(1.3))
        self._groups = [(KDTree(anchors[size == s]), reach[size == s]) for s in np.unique(size)]
        self._groups.sort(key=lambda group: -np.sum(group[1] ** 3))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        covered = np.zeros(len(points), bool)
        unsure = np.flatnonzero(((points >= self._box[0]) & (points <= self._box[1])).all(axis=1))
        for tree, reach in self._groups:
            distance, nearest = tree.query(points[unsure], distance_upper_bound=reach.max())
            within = distance <= reach[np.minimum(nearest, len(reach) - 1)]
            covered[unsure[within]] = True
            unsure = unsure[~within]
        return covered


def _bridge_gaps(tree: KDTree, neighbours: np.ndarray, reach: np.ndarray) -> None:
    """Where samples lie in lines or planes, let them reach to the next one, if it is near.

    The space between drillholes is what people interpolate. The space around a lone surface is not.
    """
    offsets = neighbours - neighbours.mean(axis=1, keepdims=True)
    spread, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    thin = spread < _FLAT**2 * spread[:, 2:]
    # Such reaches span many samples, so a few anchors spread through the tree are enough.
    flat = tree.indices[thin[tree.indices, 0]][::6]
    count = range(1, min(_SEARCHED_FOR_GAPS, tree.n) + 1)
    for some in np.array_split(flat, len(flat) // 512 + 1):
        distance, found = tree.query(tree.data[some], count)
        across = (tree.data[found] - tree.data[some, None]) @ (axes[some] * thin[some, None])
        off = np.linalg.norm(across, axis=2) > 0.8 * distance
        gap = distance[np.arange(len(some)), off.argmax(axis=1)]
        reach[some] = np.maximum(reach[some], gap)
