"""A second chart round a pole, where longitude and latitude fail."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from fmt_core._tree.smoothstep import smoothstep, smoothstep_slope
from fmt_core._tree.units import Units

Fitted = TypeVar("Fitted", bound=Any)


def on_polar_map(points: np.ndarray, pole: float) -> np.ndarray:
    """Where longitudes, latitudes and heights are on a map that is true from this latitude."""
    away, angle = np.abs(pole - points[:, 1]), points[:, 0] * np.pi / (2 * abs(pole))
    return np.c_[away * np.cos(angle), away * np.sin(angle), points[:, 2]]


@dataclass(frozen=True)
class Cap(Generic[Fitted]):
    """`model` is fitted on the polar map. It answers alone within `inner` of the `pole`, and fades
    out by `outer`. All three are in the latitudes' unit."""

    model: Fitted
    pole: float
    inner: float
    outer: float

    def _places(self, units: Units, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = points.clip(-1e100, 1e100) * units.length + units.centre
        rows = np.flatnonzero(np.abs(self.pole - places[:, 1]) < self.outer)
        return rows, places[rows]

    def near(self, units: Units, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of `points`, in the whole fit's `units`, it reaches; and those in its own."""
        rows, places = self._places(units, points)
        on_map = on_polar_map(places, self.pole)
        return rows, self.model.fit.units.points_in(on_map) if len(rows) else on_map

    def lay_over(
        self,
        units: Units,
        points: np.ndarray,
        out: np.ndarray,
        answer: Callable[[Fitted, np.ndarray], np.ndarray],
    ) -> None:
        """Blend what it answers into `out` (M, fields, 1), or (M, fields, 4) with the slopes."""
        rows, places = self._places(units, points)
        if not len(rows):
            return
        own, away = (
            answer(self.model, self.near(units, points)[1]),
            np.abs(self.pole - places[:, 1]),
        )
        t = ((self.outer - away) / (self.outer - self.inner)).clip(0, 1)[:, None]
        rise = own[:, :, 0] - out[rows, :, 0]
        if out.shape[2] > 1:
            radian, north = np.pi / (2 * abs(self.pole)), np.sign(self.pole)
            cos, sin = (f(places[:, :1] * radian) for f in (np.cos, np.sin))
            x, y, z = np.moveaxis(own[:, :, 1:] / self.model.fit.units.length, -1, 0)
            along = away[:, None] * radian * (y * cos - x * sin), -north * (x * cos + y * sin), z
            own[:, :, 1:] = np.stack(along, -1) * units.length
        out[rows] += smoothstep(t)[:, :, None] * (own - out[rows])
        if out.shape[2] > 1:
            steepness = north * units.length[1] / (self.outer - self.inner)
            out[rows, :, 2] += smoothstep_slope(t) * steepness * rise
