"""The three-dimensional Franke function."""

import numpy as np
from numpy.typing import ArrayLike


def franke3d(points: ArrayLike) -> np.ndarray:
    """Evaluate Franke's test function at `points` of shape (N, 3), giving shape (N,).

    This is the form in Challacombe, "A N-Body Solver for Free Mesh Interpolation", which squares
    the y and z parts of the second term. Many published versions do not.

    >>> franke3d([[0.0, 0.0, 0.0], [0.5, 0.5, 0.5]]).round(6)
    array([0.638984, 0.063725])
    """
    points = np.asarray(points, dtype=float)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"points has shape {points.shape}; pass an array of shape (N, 3)")
    x, y, z = 9 * points[:, 0], 9 * points[:, 1], 9 * points[:, 2]
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2 + (z - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) ** 2 / 10 - (z + 1) ** 2 / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2 + (z - 5) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2 - (z - 5) ** 2)
    )
