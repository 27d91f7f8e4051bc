"""A plane through the domain: where its pixels are, its image, and the cells that it cuts."""

from dataclasses import dataclass

import numpy as np

from fmt_viewer._scene.description import Camera, Lines, Slice
from fmt_viewer._scene.frame import Frame

# Cell faces down to depth 7 fall between pixels, so the jumps there stay sharp.
_PIXELS = 384


@dataclass(frozen=True, eq=False)
class Plane:
    """The plane across `axis` at the real coordinate `position`."""

    frame: Frame
    axis: int
    position: float

    @property
    def _others(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.axis]

    def points(self) -> np.ndarray:
        """The real coordinates of the pixels' centres, row by row."""
        low, high = self.frame.box
        u, v = self._others
        steps = (np.arange(_PIXELS) + 0.5) / _PIXELS
        points = np.full((_PIXELS, _PIXELS, 3), self.position)
        points[:, :, u] = low[u] + steps * (high[u] - low[u])
        points[:, :, v] = low[v] + steps[:, None] * (high[v] - low[v])
        return points.reshape(-1, 3)

    def image(self, colours: np.ndarray, visible: np.ndarray | None = None) -> Slice:
        """The slice with a colour for each of `points()`, and holes where not `visible`."""
        pixels = np.full((len(colours), 4), 255, np.uint8)
        pixels[:, :3] = colours
        if visible is not None:
            pixels[~visible, 3] = 0
        corner = self.frame.box[0].copy()
        corner[self.axis] = self.position
        u, v = np.diag(2 * self.frame.half)[self._others].tolist()
        origin = self.frame.to_scene(corner).tolist()
        return Slice(tuple(origin), tuple(u), tuple(v), pixels.reshape(_PIXELS, _PIXELS, 4))

    def reaches(self, bounds: np.ndarray) -> np.ndarray:
        """Which cells are on the plane or behind it, as the opening camera sees it."""
        if Camera().direction[self.axis] > 0:
            return bounds[:, 2 * self.axis] <= self.position
        return bounds[:, 2 * self.axis + 1] >= self.position

    def cuts(self, bounds: np.ndarray) -> np.ndarray:
        """Which of the cells with these real `bounds` the plane passes through or touches."""
        low, high = bounds[:, 2 * self.axis], bounds[:, 2 * self.axis + 1]
        position = np.clip(self.position, low.min(), high.max())
        return (low <= position) & (position <= high)

    def outlines(self, bounds: np.ndarray, colour: tuple[int, int, int]) -> Lines:
        """The edges of the cells, where the plane cuts them."""
        cut = bounds[self.cuts(bounds)]
        u, v = self._others
        corners = np.full((len(cut), 4, 3), self.position)
        corners[:, :, u] = cut[:, 2 * u + np.array([0, 1, 1, 0])]
        corners[:, :, v] = cut[:, 2 * v + np.array([0, 0, 1, 1])]
        ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
        return Lines(self.frame.to_scene(ends), colour, 0.75)
