"""Samples drawn as dots."""

import math

import numpy as np
from scipy.spatial import KDTree

from fmt_viewer._limits import MAX_POINTS_DRAWN
from fmt_viewer._scene.description import Points


def thinned(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples, or a fixed random choice of them if there are too many to draw."""
    if len(points) <= MAX_POINTS_DRAWN:
        return points, values
    some = np.random.default_rng(0).choice(len(points), MAX_POINTS_DRAWN, replace=False)
    return points[some], values[some]


def one_in_each_voxel(points: np.ndarray) -> np.ndarray:
    """The rows of some samples that are spread evenly over where the samples are."""
    rows = np.random.default_rng(0).permutation(len(points))[:MAX_POINTS_DRAWN]
    some = points[rows] - points[rows].min(axis=0)
    voxels = np.floor(63.9 * some / np.where(some.any(axis=0), some.max(axis=0), 1))
    return rows[np.unique(voxels @ (1, 64, 64**2), return_index=True)[1]]


def dots(positions: np.ndarray, values: np.ndarray, colours: np.ndarray) -> Points:
    size = float(np.clip(260 / math.sqrt(len(positions)), 2.5, 9))
    return Points(positions, colours, size, values)


def lie_flat(points: np.ndarray) -> bool:
    """Whether most samples have their neighbours in a plane, as on a surface or a line."""
    probes = points[:: len(points) // 500 + 1]
    neighbours = points[KDTree(points).query(probes, range(1, min(len(points), 16) + 1))[1]]
    offsets = neighbours - neighbours.mean(axis=1, keepdims=True)
    spread = np.linalg.eigvalsh(offsets.transpose(0, 2, 1) @ offsets)
    return bool(np.mean(spread[:, 0] <= 0.3**2 * spread[:, 2]) > 0.5)
