"""A plane through the domain: its pixels, its image, what it cuts, and what lies behind it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmt_viewer._scene.description import BOX_CORNERS, BOX_EDGES, Camera, Lines, Slice
from fmt_viewer._scene.frame import Frame

#: Along each side. Cell faces down to depth 7 fall between pixels, so the jumps there stay sharp.
PIXELS = 384

_EDGES_OF_FACES = np.array(
    [np.flatnonzero((BOX_EDGES >> k & 1 == end).all(axis=1)) for k in range(3) for end in (0, 1)]
)
# A plane that lies in a face is moved this far, so that it cuts the cells on one side of it.
_NUDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Plane:
    """The scene's points p with p · `normal` = `offset`. The unit normal points to its front."""

    frame: Frame
    normal: np.ndarray
    offset: float

    @classmethod
    def at(cls, frame: Frame, normal: tuple[float, ...], position: float) -> "Plane":
        """`position` runs from 0 to 1 across the box, along a `normal` in real coordinates."""
        unit = np.array(normal) / np.abs(normal).max() / (frame.scale / frame.scale.min())
        unit /= np.linalg.norm(unit)
        return cls(frame, unit, (2 * position - 1) * float(np.abs(unit) @ frame.half))

    @classmethod
    def across(cls, frame: Frame, axis: int, position: float) -> "Plane":
        """Its front is the side that the opening camera sees."""
        side = 1.0 if Camera().direction[axis] > 0 else -1.0
        return cls(frame, side * np.eye(3)[axis], side * (2 * position - 1) * frame.half[axis])

    @property
    def key(self) -> tuple[float, ...]:
        return (*self.normal.tolist(), self.offset, *self.frame.exaggeration)

    @property
    def axis(self) -> int | None:
        """The axis that it cuts squarely, if any."""
        return int(np.abs(self.normal).argmax()) if np.count_nonzero(self.normal) == 1 else None

    def heights(self, points: np.ndarray) -> np.ndarray:
        """How far in front of it each of the scene's `points` is."""
        return points @ self.normal - self.offset

    @cached_property
    def rim(self) -> np.ndarray:
        """The segments (n, 2, 3) in which it meets the faces of the domain."""
        half = np.maximum(self.frame.half, 2 * _NUDGE)
        return self._crossings(np.column_stack([-half, half]).reshape(1, 6))

    @property
    def centre(self) -> np.ndarray:
        return self.rim.mean(axis=(0, 1))

    @cached_property
    def directions(self) -> np.ndarray:
        """Two unit vectors in it, at right angles."""
        if self.axis is not None:
            return np.delete(np.eye(3), self.axis, axis=0)
        level = np.cross((0, 0, 1), self.normal)
        level /= np.linalg.norm(level)
        return np.array([level, np.cross(self.normal, level)])

    @cached_property
    def rectangle(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A corner and two sides of the rectangle that holds its part of the domain."""
        spread = self.rim.reshape(-1, 3) @ self.directions.T
        low, high = spread.min(axis=0), spread.max(axis=0)
        u, v = self.directions * (high - low)[:, None]
        return self.offset * self.normal + low @ self.directions, u, v

    def grid(self, across: int = PIXELS, up: int = PIXELS) -> tuple[np.ndarray, np.ndarray]:
        """The pixels' centres in the scene, row by row, and which of them are in the domain."""
        origin, u, v = self.rectangle
        columns, rows = (((np.arange(count) + 0.5) / count)[:, None] for count in (across, up))
        points = ((origin + rows * v)[:, None] + columns * u).reshape(-1, 3)
        inside = np.ones(len(points), bool)
        if self.axis is None:
            for coordinates, half in zip(points.T, self.frame.half, strict=True):
                inside &= np.abs(coordinates) <= half + 4 * _NUDGE
        return points, inside

    def image(self, values: np.ndarray, colours: np.ndarray) -> Slice:
        """The slice with a value and a colour for each of a square `grid()`. NaN leaves a hole."""
        pixels = np.empty((len(colours), 4), np.uint8)
        pixels[:, :3], pixels[:, 3] = colours, np.where(np.isnan(values), 0, 255)
        origin, u, v = (tuple(part.tolist()) for part in self.rectangle)
        shape = (math.isqrt(len(values)),) * 2
        return Slice(origin, u, v, pixels.reshape(*shape, 4), values.reshape(shape))

    def _extent(self, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest height in each of the scene's boxes."""
        middle = self.heights((bounds[:, ::2] + bounds[:, 1::2]) / 2) - self._nudge
        reach = (bounds[:, 1::2] - bounds[:, ::2]) @ np.abs(self.normal) / 2
        return middle - reach, middle + reach

    @property
    def _nudge(self) -> float:
        return -_NUDGE if self.offset > 0 else _NUDGE

    def reaches(self, bounds: np.ndarray) -> np.ndarray:
        """Which of the cells with these real `bounds` are on the plane or behind it."""
        return self._extent(self.frame.bounds_to_scene(bounds))[0] <= 0

    def _crossings(self, bounds: np.ndarray) -> np.ndarray:
        ends = bounds[:, BOX_CORNERS][:, BOX_EDGES].astype(float)
        heights = self.heights(ends) - self._nudge
        crossed = (heights[..., 0] > 0) != (heights[..., 1] > 0)
        share = heights[..., :1] / np.where(crossed[..., None], -np.diff(heights), 1)
        points = ends[:, :, 0] + share * (ends[:, :, 1] - ends[:, :, 0])
        # A plane crosses two of a face's edges, or none.
        return points[:, _EDGES_OF_FACES][crossed[:, _EDGES_OF_FACES]].reshape(-1, 2, 3)

    def outlines(self, bounds: np.ndarray, colour: tuple[int, int, int]) -> Lines:
        """The faces of the cells with these real `bounds`, where the plane cuts them."""
        boxes = self.frame.bounds_to_scene(bounds)
        boxes += np.where(self.frame.half > 0, 0, 2 * _NUDGE).repeat(2) * np.tile((-1, 1), 3)
        least, most = self._extent(boxes)
        ends = self._crossings(boxes[(least <= 0) & (most >= 0)])
        return Lines(ends.astype(np.float32), colour, 0.75, name="cells")

    def outline(self) -> Lines:
        return Lines(self.rim.astype(np.float32), (128, 136, 148), 1.25, name="outline")
