"""Where a scene's points fall in a view."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fmt_viewer._scene.description import Scene

# In units: the room for an axis's ticks and title, and for each character of a tick.
_BELOW, _BESIDE, _CHARACTER = 36, 28, 7


@dataclass(frozen=True)
class Projection:
    """A parallel projection onto `width` × `height` units of the layout."""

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

    @cached_property
    def _placing(self) -> tuple[float, np.ndarray]:
        """The magnification at zoom 1, and where the focus falls, which make room for the ticks."""
        axes = self.scene.axes
        reach = np.abs(self.basis[:2]) @ [axis.half for axis in axes]
        longest = max((len(tick.label) for axis in axes for tick in axis.ticks), default=0)
        beside = _BESIDE + _CHARACTER * longest
        before, after = np.array([beside, _BELOW]), np.array([0.3 * beside, 6])
        size = np.array([self.width, self.height])
        room = np.maximum(size - before - after, 0.4 * size)
        most = size.min() / (2 * self.radius)
        fit = (room / (2 * np.maximum(reach, 1e-9))).min()
        magnification = min(most, fit)
        if self.scene.fitted and reach.max() > 1e-6:
            # The zoom that looks along an axis then fills the view, and no more.
            magnification = fit * min(1, reach.max() / (0.85 * self.radius))
        shift = np.clip(before + magnification * reach - size / 2, 0, 0.2 * size)
        return float(magnification), size / 2 + shift

    @property
    def magnification(self) -> float:
        """Units of the layout for each of the scene."""
        return self.scene.camera.zoom * self._placing[0]

    @property
    def centre(self) -> np.ndarray:
        """A point of the scene that falls in the middle of the view."""
        offset = (self.width / 2, self.height / 2) - self._placing[1]
        return self.focus + offset / self.magnification @ self.basis[:2]

    def __call__(self, points: ArrayLike) -> np.ndarray:
        """Units from the view's lower left corner."""
        flat = (np.asarray(points) - self.focus) @ self.basis[:2].T
        return flat * self.magnification + self._placing[1]
