"""Where a scene's points fall in a view."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fmt_viewer._scene.description import Scene

# The share of a view's shorter side that the domain's sphere spans; the rest is for the ticks.
_FILL = 0.9


@dataclass(frozen=True)
class Projection:
    """A parallel projection onto `width` × `height` pixels."""

    scene: Scene
    width: float
    height: float

    @property
    def radius(self) -> float:
        return math.hypot(*(axis.half for axis in self.scene.axes)) or 0.5

    @property
    def basis(self) -> np.ndarray:
        """Rows are the directions to the right, up the screen, and towards the eye."""
        camera = self.scene.camera
        return np.array([np.cross(camera.up, camera.direction), camera.up, camera.direction])

    @property
    def focus(self) -> np.ndarray:
        return np.array(self.scene.camera[3:])

    @property
    def pixels_per_unit(self) -> float:
        return _FILL * self.scene.camera.zoom * min(self.width, self.height) / (2 * self.radius)

    def __call__(self, points: ArrayLike) -> np.ndarray:
        """Pixels from the view's lower left corner."""
        flat = (np.asarray(points) - self.focus) @ self.basis[:2].T
        return flat * self.pixels_per_unit + (self.width / 2, self.height / 2)
