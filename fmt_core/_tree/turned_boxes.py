"""Boxes of about one size, each with axes of its own, and whether a point is in one of them."""

import numpy as np
from scipy.spatial import KDTree

_TRIED = 4


class TurnedBoxes:
    """Round each of `points`, the box of its `edges` (n, k, 3) with `room` (n,) to spare."""

    def __init__(self, points: np.ndarray, edges: np.ndarray, room: np.ndarray) -> None:
        self._frames = np.linalg.eigh(edges.transpose(0, 2, 1) @ edges)[1]
        along = edges @ self._frames
        self._low = along.min(axis=1, initial=0.0) - room[:, None]
        self._high = along.max(axis=1, initial=0.0) + room[:, None]
        self._farthest = np.linalg.norm(np.maximum(-self._low, self._high), axis=1).max()
        self._tree = KDTree(points)
        sides = self._frames * (self._high - self._low)[:, None] / self._farthest
        variances, turn = np.linalg.eigh(np.einsum("nik,njk->ij", sides, sides) / len(sides))
        self._squeeze = turn / np.sqrt(np.maximum(variances, 1e-12)) / self._farthest
        middles = np.einsum("nij,nj->ni", self._frames, 0.5 * (self._low + self._high))
        self._squeezed = KDTree((points + middles) @ self._squeeze)

    def likeliest_holds(self, points: np.ndarray) -> np.ndarray:
        """A quick first try, with space squeezed until the usual box is a unit cube."""
        found = self._squeezed.query(points @ self._squeeze, [1], eps=1, distance_upper_bound=2)[1]
        return self._hold(points, found)

    def nearest_hold(self, points: np.ndarray) -> np.ndarray:
        """Try the boxes of the nearest few points, which are slow to find from afar."""
        found = self._tree.query(points, _TRIED, distance_upper_bound=self._farthest)[1]
        return self._hold(points, found)

    def _hold(self, points: np.ndarray, found: np.ndarray) -> np.ndarray:
        held = np.zeros(len(points), bool)
        for candidates in found.T:
            rows = np.flatnonzero(~held & (candidates < self._tree.n))
            boxes = candidates[rows]
            offsets = points[rows] - self._tree.data[boxes]
            along = np.einsum("ni,nij->nj", offsets, self._frames[boxes])
            held[rows] = ((along >= self._low[boxes]) & (along <= self._high[boxes])).all(axis=1)
        return held
