"""A second fit round each pole of a globe, where longitude and latitude fail."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmt_core._data.domain import Domain
from fmt_core._data.frame import Frame
from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted, Wrapper
from fmt_core._engines.samples import PlainSamples
from fmt_core._tree.smoothstep import smoothstep, smoothstep_slope

# As shares of the way from the pole to the equator: where a cap of scattered samples starts to
# fade, where it ends, and how far its samples reach.
_INNER, _OUTER, _REACH = 2 / 9, 3 / 9, 4 / 9
# A cap beside a grid only closes the gap in that, from the samples within so many spacings more.
_SPACINGS = 14
# So many places surround a pole. If they are over so many spacings off, there is a hole.
_AROUND, _HOLE = 12, 5


def _on_polar_map(points: np.ndarray, pole: float) -> np.ndarray:
    """Where longitudes, latitudes and heights are on a map that is true from this latitude."""
    away, angle = np.abs(pole - points[:, 1]), points[:, 0] * np.pi / (2 * abs(pole))
    return np.c_[away * np.cos(angle), away * np.sin(angle), points[:, 2]]


@dataclass(frozen=True)
class Cap:
    """A fit on the polar map, which answers alone within `inner` of the `pole`.

    It has faded out by `outer`. All three are in the latitudes' unit.
    """

    fit: Interpolant
    pole: float
    inner: float
    outer: float

    def lay_over(self, answer: Answer, points: np.ndarray, wanted: Wanted) -> None:
        """Blend what the cap gives into the `answer` at `points`, as far as it reaches them."""
        rows = np.flatnonzero(np.abs(self.pole - points[:, 1]) < self.outer)
        if not len(rows):
            return
        near, north = points[rows], np.sign(self.pole)
        own = self.fit.answer(Places(_on_polar_map(near, self.pole)), wanted)
        away = np.abs(self.pole - near[:, 1])
        if wanted.gradients:
            radian = np.pi / (2 * abs(self.pole))
            cos, sin = np.cos(near[:, :1] * radian), np.sin(near[:, :1] * radian)
            x, y, z = np.moveaxis(own.gradients, -1, 0)
            eastward = away[:, None] * radian * (y * cos - x * sin)
            own.gradients = np.stack([eastward, -north * (x * cos + y * sin), z], axis=-1)
        width = self.outer - self.inner
        inward = ((self.outer - away) / width).clip(0, 1)
        answer.fade_to(rows, own, smoothstep(inward), 1, smoothstep_slope(inward) * north / width)
        if wanted.covered:
            answer.covered[rows] |= own.covered


@dataclass(frozen=True, eq=False)
class WithCaps(Wrapper):
    """Wraps an interpolant in longitude and latitude, so that each pole has one value."""

    caps: tuple[Cap, ...]

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        answer = self.inner.answer(places, wanted)
        for cap in self.caps:
            cap.lay_over(answer, places.points, wanted)
        return answer


def near_a_pole(frame: Frame, points: np.ndarray) -> np.ndarray:
    """Marks the `points`, in a geographic `frame`, that may call for a cap."""
    quarter = _quarter(frame)
    return np.asarray(quarter - np.abs(points[:, 1]) < _REACH * quarter)


def _quarter(frame: Frame) -> float:
    """The latitude of the north pole."""
    return ((frame.system.period or (0.0,))[0] or 0.0) / 4


def with_caps(
    inner: Interpolant,
    domain: Domain,
    samples: PlainSamples,
    fit: Callable[[PlainSamples], Interpolant],
) -> Interpolant:
    """`inner`, with a cap at each pole that the `samples` of this `domain` surround.

    `fit` makes the interpolant of a cap's own samples.
    """
    if not domain.frame.is_geographic:
        return inner
    poles = _quarter(domain.frame), -_quarter(domain.frame)
    caps = tuple(filter(None, (_cap(domain, samples, pole, fit) for pole in poles)))
    return WithCaps(inner, caps) if caps else inner


def _surround(longitudes: np.ndarray, turn: float) -> bool:
    angles = np.sort(longitudes % turn)
    return bool(np.diff(angles, append=angles[0] + turn).max() < turn / 2)


def _cap(
    domain: Domain, samples: PlainSamples, pole: float, fit: Callable[[PlainSamples], Interpolant]
) -> Cap | None:
    points, quarter = samples.points, abs(pole)
    away = np.abs(pole - points[:, 1])
    places = np.unique(points[away < _REACH * quarter, :2], axis=0)
    if len(places) < _AROUND:
        return None
    distances = np.abs(pole - places[:, 1])
    nearest, spacing = distances.min(), distances.max() * np.sqrt(np.pi / len(places))
    around = np.sort(distances)[_AROUND - 1]
    is_ring = np.count_nonzero(distances <= nearest * (1 + 1e-6)) > 3
    is_land = (np.abs(pole - domain.missing_points[:, 1]) <= nearest).any()
    if is_land or nearest > _HOLE * spacing or (is_ring and nearest < 1e-6 * quarter):
        return None
    if not _surround(places[distances <= around * (1 + 1e-6), 0], 4 * quarter):
        return None
    inner, outer = _INNER * quarter, _OUTER * quarter
    rows, on_map = np.flatnonzero(away < _REACH * quarter), _on_polar_map(points, pole)
    if is_ring or domain.has_cells:
        inner, outer = (0.8 * nearest, nearest) if is_ring else (around, 1.5 * around)
        rows = np.flatnonzero(away < outer + _SPACINGS * spacing)
        # A grid's samples crowd together towards the pole, and one of each crowd will do.
        crowds = np.c_[np.floor(on_map[rows, :2] / spacing), on_map[rows, 2]]
        rows = rows[np.unique(crowds, axis=0, return_index=True)[1]]
    scale = samples.settings.scale[[1, 1, 2]]  # Both axes of the map are in the latitudes' unit.
    settings = replace(
        samples.settings, method="blended", box=None, period=np.zeros(3), scale=scale
    )
    own = replace(samples.at(rows), points=on_map[rows], settings=settings)
    return Cap(fit(own), pole, float(inner), float(outer))
