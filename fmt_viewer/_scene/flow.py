"""A vector field as arrows on a plane, and as streamlines. All of it is in scene coordinates."""

from collections.abc import Callable

import numpy as np

from fmt_viewer._scene.slices import Plane

#: Gives the vectors at points, with NaN where there are none.
Flow = Callable[[np.ndarray], np.ndarray]

_ARROWS_ACROSS = 22
_STEP, _MOST_STEPS = 0.008, 220


def arrow_places(plane: Plane) -> tuple[np.ndarray, float]:
    """Evenly spaced points on the part of `plane` that is in the domain, and their spacing."""
    sides = np.linalg.norm(plane.rectangle[1:], axis=1)
    spacing = float(sides.max()) / _ARROWS_ACROSS
    points, inside = plane.grid(*np.maximum(np.rint(sides / spacing), 1).astype(int))
    return points[inside], spacing


def arrows(middles: np.ndarray, shafts: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Three segments for each arrow, (3 n, 2, 3). The heads lie flat across `normal`."""
    tips, sideways = middles + shafts / 2, 0.2 * np.cross(normal, shafts)
    starts = [tips - shafts, tips - 0.36 * shafts + sideways, tips - 0.36 * shafts - sideways]
    ends = np.stack([np.stack([start, tips], axis=1) for start in starts], axis=1)
    return ends.reshape(-1, 2, 3).astype(np.float32)


def streamlines(flow: Flow, seeds: np.ndarray) -> np.ndarray:
    """Segments (n, 2, 3) that point downstream, traced both ways from `seeds` by Runge–Kutta.

    A line ends where the flow does, where it turns back on itself as at a sink, or when it closes.
    """
    starts = np.concatenate([seeds, seeds])
    points, signs = starts, np.repeat([[1.0], [-1.0]], len(seeds), axis=0)

    def heading(at: np.ndarray) -> np.ndarray:
        vectors = flow(at)
        return signs * vectors / np.hypot.reduce(vectors, axis=1, keepdims=True)

    segments = [np.empty((0, 2, 3))]
    for count in range(_MOST_STEPS):
        if not len(points):
            break
        slopes = [heading(points)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(heading(points + share * _STEP * np.nan_to_num(slopes[-1])))
        step = (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
        going = np.linalg.norm(step, axis=1) > 0.8
        ahead = points + _STEP * step
        pairs = np.stack([points, ahead], axis=1)
        segments.append(np.where(signs[:, None] > 0, pairs, pairs[:, ::-1])[going])
        if count > 3:
            going &= np.linalg.norm(ahead - starts, axis=1) > 0.6 * _STEP
        points, signs, starts = ahead[going], signs[going], starts[going]
    return np.concatenate(segments).astype(np.float32)
