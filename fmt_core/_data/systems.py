"""Coordinates that are not Cartesian, and their true shape."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS = 6371.0  # km


@dataclass(frozen=True)
class CoordinateSystem:
    """What the three columns of `Samples.points` mean. This one is Cartesian."""

    #: Whether there are only two coordinates, and the third column is 0.
    flat: bool = False

    name = "cartesian"
    #: The columns that are angles.
    _angles: ClassVar[tuple[int, ...]] = ()

    @property
    def axes(self) -> tuple[str, ...]:
        """Titles for the axes of `to_cartesian`."""
        return ("x", "y", "z")

    @property
    def period(self) -> tuple[float | None, ...] | None:
        """`FMTInterpolator`'s argument, for a fit in the source's own coordinates."""
        return None

    @property
    def scale(self) -> tuple[float, ...] | None:
        """`FMTInterpolator`'s argument, for a fit in the source's own coordinates."""
        return None

    def to_cartesian(self, points: ArrayLike) -> np.ndarray:
        """Where `points` (..., 3) truly are. A fit there has no seam and no pole."""
        return np.asarray(points, float)

    def from_cartesian(self, points: ArrayLike) -> np.ndarray:
        """The inverse of `to_cartesian`."""
        return np.asarray(points, float)

    def _factors_to(self, other: "CoordinateSystem") -> np.ndarray:
        """For each coordinate, what turns an angle into `other`'s unit, if both are of one kind."""
        factors = np.ones(3)
        if isinstance(self, _Angular) and isinstance(other, _Angular) and self.name == other.name:
            factors[list(self._angles)] = other.turn / self.turn
        return factors

    def _basis(self, points: np.ndarray) -> np.ndarray:
        """Shape (M, 3, 3): at each of `points`, a row for the direction of each coordinate."""
        return np.broadcast_to(np.eye(3), (len(points), 3, 3))

    def _drawn_basis(self, places: np.ndarray) -> np.ndarray:
        """The same in the frame of `to_cartesian`, at `places` in that frame."""
        return self._basis(self.from_cartesian(places))


@dataclass(frozen=True)
class _Angular(CoordinateSystem):
    #: A whole turn in the angles' unit, and the angle at which the source's turn starts.
    turn: float = 360.0
    start: float = 0.0
    #: A typical distance from the axis.
    radius: float = 1.0

    @property
    def _radian(self) -> float:
        return self.turn / (2 * np.pi)

    def _angle(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        nudge = 1e-12 * self.turn  # Rounding must not send the first angle round to the last.
        angle = np.arctan2(y, x) * self._radian
        return angle - self.turn * np.floor((angle - self.start + nudge) / self.turn)


def _columns(points: ArrayLike) -> np.ndarray:
    return np.moveaxis(np.asarray(points, float), -1, 0)


def _direction(longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], -1)


def _compass(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, ...]:
    """East, north and up, each (M, 3)."""
    east = _direction(longitude + np.pi / 2, 0 * latitude)
    return east, _direction(longitude, latitude + np.pi / 2), _direction(longitude, latitude)


@dataclass(frozen=True)
class Cylindrical(_Angular):
    """Radius, angle, and the distance along `axis`."""

    axis: int = 2

    name = "cylindrical"
    _angles = (1,)

    @property
    def period(self) -> tuple[float | None, ...]:
        return (None, self.turn, None)

    @property
    def scale(self) -> tuple[float, ...]:
        return (1.0, self.radius / self._radian, 1.0)

    def to_cartesian(self, points: ArrayLike) -> np.ndarray:
        r, angle, along = _columns(points)
        parts = [r * np.cos(angle / self._radian), r * np.sin(angle / self._radian), along]
        return np.roll(np.stack(parts, -1), self.axis - 2, -1)

    def from_cartesian(self, points: ArrayLike) -> np.ndarray:
        x, y, along = np.roll(_columns(points), 2 - self.axis, 0)
        return np.stack([np.hypot(x, y), self._angle(y, x), along], -1)

    def _basis(self, points: np.ndarray) -> np.ndarray:
        east, north, up = _compass(points[:, 1] / self._radian, 0 * points[:, 1])
        return np.roll(np.stack([up, east, north], 1), self.axis - 2, -1)


@dataclass(frozen=True)
class Axisymmetric(CoordinateSystem):
    """Radius, and the distance along `axis`, of a field that is the same all round that axis."""

    axis: int = 2

    name = "axisymmetric"

    def to_cartesian(self, points: ArrayLike) -> np.ndarray:
        """In one half plane."""
        r, along, _ = _columns(points)
        places = np.zeros((*r.shape, 3))
        places[..., int(self.axis == 0)], places[..., self.axis] = r, along
        return places

    def from_cartesian(self, points: ArrayLike) -> np.ndarray:
        r, _, along = _columns(Cylindrical(axis=self.axis).from_cartesian(points))
        return np.stack([r, along, 0 * r], -1)

    def _drawn_basis(self, places: np.ndarray) -> np.ndarray:
        """Outwards, round the axis, and along it."""
        return Cylindrical(axis=self.axis)._drawn_basis(places)

    def _revolved(self, box: np.ndarray) -> np.ndarray:
        """The box (2, 3) of all that a box in these coordinates sweeps."""
        whole = np.outer([-1, 1], [np.abs(box[:, 0]).max()] * 3)
        whole[:, self.axis] = box[:, 1]
        return whole


@dataclass(frozen=True)
class Spherical(_Angular):
    """Radius, the angle from the pole (or else from the equator), and the azimuth."""

    from_equator: bool = False

    name = "spherical"
    _angles = (1, 2)

    @property
    def period(self) -> tuple[float | None, ...]:
        return (None, None, self.turn)

    @property
    def scale(self) -> tuple[float, ...]:
        return (1.0, self.radius / self._radian, self.radius / self._radian)

    def to_cartesian(self, points: ArrayLike) -> np.ndarray:
        r, polar, azimuth = _columns(points)
        latitude = polar if self.from_equator else self.turn / 4 - polar
        return r[..., None] * _direction(azimuth / self._radian, latitude / self._radian)

    def from_cartesian(self, points: ArrayLike) -> np.ndarray:
        x, y, z = _columns(points)
        latitude = np.arctan2(z, np.hypot(x, y)) * self._radian
        polar = latitude if self.from_equator else self.turn / 4 - latitude
        return np.stack([np.hypot(np.hypot(x, y), z), polar, self._angle(y, x)], -1)

    def _basis(self, points: np.ndarray) -> np.ndarray:
        latitude = points[:, 1] if self.from_equator else self.turn / 4 - points[:, 1]
        east, north, up = _compass(points[:, 2] / self._radian, latitude / self._radian)
        return np.stack([up, north if self.from_equator else -north, east], 1)


@dataclass(frozen=True)
class Geographic(_Angular):
    """Longitude, latitude and a vertical, on a spherical Earth.

    A region becomes a map in km, true in distance and bearing from its `middle`. Samples with no
    `middle` reach too far round for that, and become a globe.
    """

    #: Longitude and latitude, in radians.
    middle: tuple[float, float] | None = None
    #: The km that one unit of the vertical is drawn as, negative for a depth; and where 0 km is.
    lift: float = 1.0
    level: float = 0.0

    name = "geographic"
    _angles = (0, 1)

    @property
    def axes(self) -> tuple[str, ...]:
        if self.middle is None:
            return ("x [km]", "y [km]", "z [km]")
        return ("east [km]", "north [km]", "up [km, scaled]")

    @property
    def period(self) -> tuple[float | None, ...]:
        return (self.turn, None, None)

    @property
    def scale(self) -> tuple[float, ...]:
        return (self.radius / self._radian, EARTH_RADIUS / self._radian, abs(self.lift))

    def _frame(self) -> np.ndarray:
        """East, north and up at the middle, as rows."""
        return np.array(_compass(*np.array(self.middle or (0.0, 0.0))))

    def to_cartesian(self, points: ArrayLike) -> np.ndarray:
        longitude, latitude, vertical = _columns(points)
        direction = _direction(longitude / self._radian, latitude / self._radian)
        height = self.lift * (vertical - self.level)
        if self.middle is None:
            return (EARTH_RADIUS + height)[..., None] * direction
        east, north, up = _columns(direction @ self._frame().T)
        length = EARTH_RADIUS / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
        return np.stack([length * east, length * north, height], -1)

    def from_cartesian(self, points: ArrayLike) -> np.ndarray:
        x, y, z = _columns(points)
        if self.middle is None:
            height = np.hypot(np.hypot(x, y), z) - EARTH_RADIUS
        else:
            height, arc = z, np.hypot(x, y) / EARTH_RADIUS
            across = np.sinc(arc / np.pi) / EARTH_RADIUS
            x, y, z = _columns(np.stack([across * x, across * y, np.cos(arc)], -1) @ self._frame())
        latitude = np.arctan2(z, np.hypot(x, y)) * self._radian
        return np.stack([self._angle(y, x), latitude, height / self.lift + self.level], -1)

    def _basis(self, points: np.ndarray) -> np.ndarray:
        return np.stack(_compass(*(points[:, :2].T / self._radian)), 1)

    def _drawn_basis(self, places: np.ndarray) -> np.ndarray:
        basis = self._basis(self.from_cartesian(places))
        if self.middle is None:
            return basis
        # On the map, north is where a short step northwards leads.
        x, y, z = _columns(basis[:, 2] + 1e-6 * basis[:, 1])
        ahead = np.c_[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), 0 * x] * self._radian
        steps = (self.to_cartesian(ahead) - places)[:, :2]
        bearing = np.arctan2(steps[:, 0], steps[:, 1])
        east, north = _direction(-bearing, 0 * x), _direction(np.pi / 2 - bearing, 0 * x)
        return np.stack([east, north, np.cross(east, north)], 1)


SYSTEMS = {
    each.name: each for each in (CoordinateSystem, Cylindrical, Axisymmetric, Spherical, Geographic)
}
