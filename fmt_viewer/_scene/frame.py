"""The map between real coordinates and scene coordinates, and the axes that show it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.ticker import MaxNLocator

from fmt_viewer._numerals import digits_apart, spell
from fmt_viewer._scene.description import Axis, Camera, Tick

# A side shorter than the first share of the longest is stretched to about the second.
_THIN, _STRETCHED = 0.08, 0.3


def box_of(bounds: tuple[float, ...]) -> np.ndarray:
    """The low and the high corner of a model's bounds. One of two coordinates lies at z = 0."""
    return np.array([*bounds, 0.0, 0.0][:6]).reshape(3, 2).T


def flat_axes(box: np.ndarray) -> np.ndarray:
    sides = box[1] - box[0]
    return sides <= 1e-9 * sides.max()


def round_numbers(low: float, high: float, most: int) -> list[float]:
    """Up to about `most` round numbers from `low` to `high`."""
    if not high > low:
        return [float(low)]
    slack = 1e-9 * (high - low)
    found = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    inside = [float(x) for x in found if low - slack <= x <= high + slack]
    return [0.0 if abs(x) < slack else x for x in inside] or [float(low), float(high)]


def _automatic_exaggeration(box: np.ndarray) -> tuple[float, ...]:
    sides = box[1] - box[0]
    thin = ~flat_axes(box) & (sides < _THIN * sides.max())
    return tuple(
        float(f"{_STRETCHED * sides.max() / side:.1g}") if is_thin else 1.0
        for side, is_thin in zip(sides, thin, strict=True)
    )


@dataclass(frozen=True, eq=False)
class Frame:
    """`box` (2, 3) holds the domain's low and high corner. The centre is taken off in float64."""

    box: np.ndarray
    exaggeration: tuple[float, ...]

    @classmethod
    def around(cls, box: np.ndarray, exaggeration: tuple[float, ...] | None) -> "Frame":
        return cls(box, exaggeration or _automatic_exaggeration(box))

    @cached_property
    def scale(self) -> np.ndarray:
        """Scene units for each real one, along each axis."""
        longest = ((self.box[1] - self.box[0]) * self.exaggeration).max()
        return np.array(self.exaggeration) / (longest or 1.0)

    @cached_property
    def half(self) -> np.ndarray:
        """The high corner of the box in scene coordinates."""
        return (self.box[1] - self.box[0]) / 2 * self.scale

    def to_scene(self, points: np.ndarray) -> np.ndarray:
        return ((points - self.box.mean(axis=0)) * self.scale).astype(np.float32)

    def to_real(self, points: np.ndarray) -> np.ndarray:
        real = np.array(points, float)
        # One axis at a time, as numpy is slow along a last axis of three.
        for axis, (low, high) in enumerate(self.box.T):
            real[..., axis] = np.clip(
                real[..., axis] / self.scale[axis] + (low + high) / 2, low, high
            )
        return real

    def bounds_to_scene(self, bounds: np.ndarray) -> np.ndarray:
        corners = bounds.reshape(-1, 3, 2).transpose(0, 2, 1)
        return self.to_scene(corners).transpose(0, 2, 1).reshape(-1, 6)

    def facing(self) -> Camera | None:
        """The camera that shows a flat domain as a map, filling the view."""
        flat = flat_axes(self.box)
        if flat.sum() != 1:
            return None
        azimuth, elevation = ((0.0, 0.0), (-90.0, 0.0), (-90.0, 90.0))[flat.argmax()]
        return Camera(azimuth, elevation, round(0.85 * math.hypot(*self.half / self.half.max()), 2))

    def axes(self, names: tuple[str, ...]) -> tuple[Axis, ...]:
        axes = []
        for axis, name in enumerate(names):
            low, high = self.box[:, axis]
            half, factor = float(self.half[axis]), self.exaggeration[axis]
            values = round_numbers(low, high if half > 1e-8 else low, 2 + math.floor(4 * half))
            positions = (np.array(values) - (low + high) / 2) * self.scale[axis]
            # Seven figures keep map coordinates whole: 512200, not 5.122e5.
            labels = [spell(value, max(digits_apart(values), 7)) for value in values]
            ticks = tuple(map(Tick, positions.tolist(), labels))
            axes.append(Axis(name if factor == 1 else f"{name} (×{spell(factor)})", half, ticks))
        return tuple(axes)
