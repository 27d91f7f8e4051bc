"""The field along a line."""

from dataclasses import dataclass

import numpy as np

from fmt_viewer._compute.fields import Fields

_STEPS = 400
_MOST_FACES = 300
_FEWEST_NEAR, _MOST_NEAR = 30, 2000
_CHUNK = 2**16


@dataclass(frozen=True, eq=False)
class Profile:
    """Arrays along the line, by `distance` from its start. What is not known is None."""

    distance: np.ndarray
    points: np.ndarray
    values: np.ndarray
    covered: np.ndarray
    estimated: np.ndarray | None
    native: np.ndarray | None
    #: The distances at which it passes from one leaf into another.
    faces: np.ndarray
    #: The distances along it, and the values, of the samples within `reach` of it.
    near: tuple[np.ndarray, np.ndarray]
    reach: float


def _faces(bounds: np.ndarray, start: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The shares of `step` at which the line enters or leaves one of the boxes."""
    enter, leave = np.zeros(len(bounds)), np.ones(len(bounds))
    for axis in range(bounds.shape[1] // 2):
        sides = bounds[:, 2 * axis : 2 * axis + 2] - start[axis]
        if step[axis] == 0:
            leave[(sides[:, 0] > 0) | (sides[:, 1] < 0)] = -1
        else:
            shares = sides / step[axis]
            enter, leave = np.maximum(enter, shares.min(1)), np.minimum(leave, shares.max(1))
    crossed = leave - enter > 1e-9
    shares = np.sort(np.concatenate([enter[crossed], leave[crossed]]))
    shares = shares[np.diff(shares, prepend=0) > 1e-9]
    return shares[shares < 1 - 1e-9]


def _beside(points: np.ndarray, start: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each of `points`: its share along the line, and its distance from it if it is beside."""
    shares, gaps = np.empty(len(points)), np.empty(len(points))
    for first in range(0, len(points), _CHUNK):
        rows = slice(first, first + _CHUNK)
        offsets = points[rows] - start
        shares[rows] = offsets @ step / (step @ step)
        gaps[rows] = np.linalg.norm(offsets - shares[rows, None] * step, axis=1)
    return shares, np.where(np.abs(shares - 0.5) <= 0.5 + 1e-9, gaps, np.inf)


def profile_of(fields: Fields, ends: tuple[float, ...]) -> Profile:
    start, end = np.reshape(ends, (2, 3))
    step, length = end - start, float(np.hypot.reduce(end - start))
    faces = _faces(fields.model.leaves.bounds, start, step)
    faces = faces[: len(faces) * (len(faces) <= _MOST_FACES)]
    # A point just to each side of a face shows the jump that the paper's method has there.
    beside_faces = np.concatenate([faces - 1e-9, faces + 1e-9])
    shares = np.unique(np.concatenate([np.linspace(0, 1, _STEPS + 1), beside_faces]))
    points = start + shares[:, None] * step

    native, near, reach = None, (np.empty(0), np.empty(0)), 0.0
    if fields.function is not None:
        slack = 1e-9 * length
        covered = ((fields.box[0] - slack <= points) & (points <= fields.box[1] + slack)).all(1)
        native = np.full(len(points), np.nan)
        native[covered] = fields.native(np.clip(points[covered], *fields.box))
    else:
        covered = fields.covers(points)
        along, gaps = _beside(fields.samples[0], start, step)
        order = np.argsort(gaps)[:_MOST_NEAR]
        if len(order := order[np.isfinite(gaps[order])]):
            reach = float(gaps[order[:_FEWEST_NEAR][-1]])
            order = order[gaps[order] <= reach + 1e-6 * length]
            near = length * along[order], fields.samples[1][order]
    estimated = None if fields.labels else fields.estimated_errors(points)
    values = fields.values(points)
    return Profile(
        length * shares, points, values, covered, estimated, native, length * faces, near, reach
    )
