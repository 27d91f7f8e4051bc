"""Samples on a surface, as tiles that close up into it."""

import numpy as np
from scipy.spatial import KDTree

_NEIGHBOURS = 12
# Neighbours are also taken among every so many samples, to reach the next row where rows are dense.
_STRIDES = (1, 8, 64)
_OVERLAP = 1.4
# A side this many times longer than the other, and than the spacing, is past the rim.
_AT_RIM = 4
# Tiles that are typically longer than this in the scene would join lines that are far apart.
_LONGEST = 0.04


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


def _reaches(offsets: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """How far back and forth along `direction` a sample is nearer than its neighbours: (n, 2)."""
    along, squares = np.einsum("nki,ni->nk", offsets, direction), np.square(offsets).sum(axis=2)
    # What lies nearly abreast says little: on a curved row, it is the row itself.
    is_ahead = np.square(along) > 0.1 * squares
    halfway = np.where(is_ahead, squares / (2 * np.where(is_ahead, np.abs(along), 1)), np.inf)
    found = np.column_stack([np.where(s * along > 0, halfway, np.inf).min(axis=1) for s in (-1, 1)])
    typical = np.sqrt(np.median(squares[:, 1:7], axis=1, keepdims=True)) / 2
    least = found.min(axis=1, keepdims=True)
    found = np.where(found > _AT_RIM * np.maximum(least, typical), 0.5 * least, found)
    return np.where(np.isfinite(found), found, np.nan)


def tiles_at(points: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """A rectangle's corners (n, 4, 3) and its normal at each point; None if they are no surface."""
    order = np.random.default_rng(0).permutation(len(points))
    subsets = [points[order[::step]] for step in _STRIDES if len(points) > step * _NEIGHBOURS]
    if not subsets:
        return None
    near = [some[KDTree(some).query(points, _NEIGHBOURS + 1)[1]] for some in subsets]
    offsets = np.concatenate(near, axis=1) - points[:, None]
    directions = _unit(offsets[:, : 2 * _NEIGHBOURS + 2])
    normals = np.linalg.eigh(directions.transpose(0, 2, 1) @ directions)[1][:, :, 0]
    nearest = offsets[np.arange(len(points)), offsets.any(axis=2).argmax(axis=1)]
    across = _unit(np.cross(normals, nearest))
    along = np.cross(across, normals)
    lengths, widths = (_OVERLAP * _reaches(offsets, side) for side in (along, across))
    if not np.mean(widths.max(axis=1) < _LONGEST) > 0.5:
        return None
    lengths = np.nan_to_num(lengths).clip(0, _LONGEST)[:, [0, 1, 1, 0]] * (-1, 1, 1, -1)
    widths = np.nan_to_num(widths).clip(0, _LONGEST)[:, [0, 0, 1, 1]] * (-1, -1, 1, 1)
    sides = lengths[..., None] * along[:, None] + widths[..., None] * across[:, None]
    return points[:, None] + sides, normals
