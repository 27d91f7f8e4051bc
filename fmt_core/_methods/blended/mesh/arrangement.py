"""Telling how samples are arranged: scattered, in rows or planes, or as a full lattice."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fmt_core._compiled.neighbourhood import nearest_offsets
from fmt_core._compiled.search import SampleIndex

_N_TESTED, _N_NEIGHBOURS = 256, 13
# Among random samples, fewer than one in fifty has its nearest neighbour so straight opposite
# another, or its neighbours' variance so uneven. Past this share, it is not chance.
_STRAIGHT, _FLAT, _SHARE = -0.998, 0.02, 0.1
# In a plane, chance lines up far more of them.
_STRAIGHT_IN_PLANE = -0.99995
# Rounding may spread a lattice's plane by this much in the fit's units, and by this share of a gap.
_ROUNDING, _OF_GAP = 1e-4, 0.05


def in_rows_or_planes(index: SampleIndex, root: np.ndarray) -> bool:
    if len(index.rows) < 8 or not root[1].any():
        return False
    samples = np.random.default_rng(0).integers(len(index.rows), size=_N_TESTED)
    steps = np.zeros((_N_TESTED, 2 * _N_NEIGHBOURS, 3))
    nearest_offsets(index, root, samples, steps)
    lengths = np.linalg.norm(steps, axis=2)
    lengths[lengths == 0] = np.inf
    directions = steps / lengths[:, :, None]
    nearest = directions[np.arange(_N_TESTED), lengths.argmin(axis=1)]
    cosines = np.einsum("nka,na->nk", directions, nearest).min(axis=1)
    steps = steps[:, :, root[1] > 0]
    spread = np.linalg.eigvalsh(steps.transpose(0, 2, 1) @ steps)
    straight = cosines < (_STRAIGHT if steps.shape[2] == 3 else _STRAIGHT_IN_PLANE)
    return bool((straight | (spread[:, 0] < _FLAT * spread[:, -1])).mean() > _SHARE)


@dataclass(frozen=True)
class Grid:
    """A lattice's geometry: a point's coordinates along it are `frame` times the point."""

    frame: np.ndarray  # (3, 3)
    ticks: list[np.ndarray]
    rounding: list[float]  # how far samples lie from their ticks: the RMS along each axis
    order: np.ndarray  # (nx, ny, nz): the sample at each node


def find_grid(points: np.ndarray) -> Grid | None:
    """The lattice of a plane or a volume that `points` fill: graded, turned or sheared."""
    grid = _grid_along(points, np.eye(3))
    if grid is None and (frame := _frame_of_corners(points)) is not None:
        grid = _grid_along(points, frame)
    return grid


def _grid_along(points: np.ndarray, frame: np.ndarray) -> Grid | None:
    ticks, rounding, node = [], [], np.zeros(len(points), np.int64)
    for direction in frame:
        along = points @ direction
        found = _planes(np.sort(along))
        if found is None:
            return None
        ticks.append(found)
        plane = np.searchsorted(0.5 * (found[1:] + found[:-1]), along)
        rounding.append(float(np.std(along - found[plane])))
        node = node * len(found) + plane
    shape = [len(each) for each in ticks]
    if math.prod(shape) != len(points) or sorted(shape)[1] == 1:
        return None
    order = np.full(len(points), -1)
    order[node] = np.arange(len(points))
    return Grid(frame, ticks, rounding, order.reshape(shape)) if order.min() >= 0 else None


def _planes(along: np.ndarray) -> np.ndarray | None:
    """Where sorted coordinates fall into equal runs with clear gaps between: the most such runs."""
    n = len(along)
    small = np.flatnonzero(n % np.arange(1, math.isqrt(n) + 1) == 0) + 1
    for size in np.union1d(small, n // small)[1:]:
        planes = along.reshape(-1, size)
        spread, gaps = planes[:, -1] - planes[:, 0], planes[1:, 0] - planes[:-1, -1]
        clear = np.maximum(spread[1:], spread[:-1]) + 1e-14 < _OF_GAP * gaps
        if spread.max() <= _ROUNDING and clear.all():
            return planes[:, 0] + (planes - planes[:, :1]).mean(axis=1)
    return None


def _frame_of_corners(points: np.ndarray) -> np.ndarray | None:
    """If the points' hull is a slanted box, the normals of its faces.

    Scaled to a variance of 1 in every direction, a lattice is upright again. Its corners are then
    the points that are most often the farthest in a random direction.
    """
    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(np.linalg.qr(centred, mode="r"))
    rank = int((spread > 1e-6 * spread[0]).sum())
    if rank < 2:
        return None
    upright = centred @ (axes[:rank].T / spread[:rank])
    directions = np.random.default_rng(0).normal(size=(96, rank))
    found, votes = np.unique([(upright @ each).argmax() for each in directions], return_counts=True)
    corners = found[np.argsort(-votes, kind="stable")[: 2**rank]]
    if len(corners) < 2**rank:
        return None
    steps = upright[corners[1:]] - upright[corners[0]]
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    square = max(
        itertools.combinations(range(len(steps)), rank),
        key=lambda some: abs(np.linalg.det(steps[list(some)])),
    )
    edges = np.vstack([points[corners[1:][list(square)]] - points[corners[0]], axes[rank:]])
    frame = np.linalg.pinv(edges).T
    lengths = np.linalg.norm(frame, axis=1, keepdims=True)
    return frame / lengths if np.linalg.matrix_rank(frame) == 3 else None
