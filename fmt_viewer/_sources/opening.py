"""The views and the camera that suit a dataset."""

from typing import Any

import numpy as np

from fmt_core import Samples
from fmt_viewer._scene.description import Camera
from fmt_viewer._scene.frame import Frame, box_of
from fmt_viewer._sources.cells import cell_dimension
from fmt_viewer._sources.saved_model import SavedModel

# Data are a sheet if their least spread is under this share of the next.
_SHEET = 0.35


def _towards(points: np.ndarray) -> Camera:
    """The usual camera, turned most of the way to face `points` if they make a sheet."""
    if len(points) <= 3:
        return Camera()
    variances, directions = np.linalg.eigh(np.cov(points.T))
    if not variances[0] < _SHEET**2 * variances[1]:
        return Camera()
    usual, normal = np.array(Camera().direction), directions[:, 0]
    x, y, z = usual + 0.8 * np.copysign(1, normal @ usual) * normal
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round()
    return Camera(float(azimuth), float(elevation))


def first_picture(content: Samples | SavedModel) -> dict[str, Any]:
    plain = {"views": ("interpolant", "reference", "error"), "camera": Camera()}
    if isinstance(content, SavedModel):
        box = box_of(content.model.bounds)
        return plain | {"camera": Frame.around(box, None).facing() or Camera()}
    if content.system.name == "axisymmetric":
        return plain
    points = content.system.to_cartesian(content.points[:: len(content.points) // 100_000 + 1])
    box, dimension = np.array([points.min(axis=0), points.max(axis=0)]), cell_dimension(content)
    frame = Frame.around(box, (1.0, 1.0, 1.0) if dimension else None)
    if of_map := frame.facing():
        return plain | {"camera": of_map}
    picture = plain | {"camera": _towards(frame.to_scene(points))}
    if dimension == 3:
        return picture | {"views": ("body", "interpolant", "error"), "slice_position": 0.5}
    return picture | ({"views": ("body", "reference", "error")} if dimension else {})
