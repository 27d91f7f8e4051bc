"""What `exact` adds to a fit: at each sample that it misses, a bump that reaches no other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

# A miss under this, in the fit's units, is rounding.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Corrections:
    """A bump is its height times (1 − r²/radius²)³. None overlaps another."""

    points: np.ndarray  # (n, 3)
    radii: np.ndarray  # (n,)
    heights: np.ndarray  # (n, fields)

    @classmethod
    def of_misses(cls, points: np.ndarray, misses: np.ndarray) -> "Corrections | None":
        missed = (np.abs(misses) > _ROUNDING).any(axis=1)
        if not missed.any():
            return None
        gaps = KDTree(points).query(points[missed], [2])[0][:, 0]
        return cls(points[missed], 0.5 * gaps.clip(1e-150, 2.0), misses[missed])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    def add_to(self, out: np.ndarray, points: np.ndarray) -> None:
        """`out` is (M, fields, 1), or (M, fields, 4) with the gradient after the value."""
        distance, nearest = self._tree.query(points, distance_upper_bound=self.radii.max())
        rows = np.flatnonzero(distance < self.radii[np.minimum(nearest, len(self.radii) - 1)])
        nearest = nearest[rows]
        radii, heights = self.radii[nearest, None], self.heights[nearest]
        left = 1 - (distance[rows, None] / radii) ** 2
        out[rows, :, 0] += heights * left**3
        if out.shape[2] > 1:
            slopes = -6 * left**2 * (points[rows] - self.points[nearest]) / radii**2
            out[rows, :, 1:] += heights[:, :, None] * slopes[:, None]
