"""Finding the samples that are nearest to some places."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fmt_core._input.scattered import in_space

# Squares of greater distances would overflow, and no sample is nearer than another from there.
_FAR = 1e100


class NearestSamples:
    """A search among `points` (N, 2 or 3), whose axes may be stretched and may be periodic.

    `period` has a length for each axis, which is 0 where the axis does not repeat.
    """

    def __init__(self, points: np.ndarray, scale: Any = None, period: Any = None) -> None:
        self._place = in_space(points, scale)
        one_turn_on = points[0] + np.outer([0, 1], 0.0 if period is None else period)
        self._turns = np.diff(self._place(one_turn_on), axis=0)[0]
        boxsize = self._turns if self._turns.any() else None
        self._tree = KDTree(self._wrapped(points), boxsize=boxsize)

    def _wrapped(self, points: np.ndarray) -> np.ndarray:
        placed, turning = self._place(points).clip(-_FAR, _FAR), self._turns > 0
        # Twice, because a tiny negative number comes back as a whole turn.
        placed[:, turning] = placed[:, turning] % self._turns[turning] % self._turns[turning]
        return placed

    def nearest(self, places: np.ndarray) -> np.ndarray:
        """The row of the nearest sample, for each of the finite `places`."""
        return np.asarray(self._tree.query(self._wrapped(places))[1])

    def several(self, places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The distances and the rows, both (M, count), of the nearest few samples.

        The distances are in a unit of the search's own. If there are fewer samples than `count`,
        all of them are given.
        """
        ranks = range(1, min(count, self._tree.n) + 1)
        distances, rows = self._tree.query(self._wrapped(places), ranks)
        return distances, rows
