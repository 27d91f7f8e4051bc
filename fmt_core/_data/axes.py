"""The units of a source's coordinates, and which way its vertical runs."""

from dataclasses import dataclass, replace

import numpy as np

from fmt_core._data.systems import Axisymmetric, CoordinateSystem, Cylindrical
from fmt_core._system.length_units import METRES, PASCALS


@dataclass(frozen=True)
class Axes:
    """An entry for each of three coordinates."""

    #: "" where none is stated, and for an angle.
    units: tuple[str, ...] = ("", "", "")
    #: 1 for a height, −1 for a depth, and 0 for any other.
    rising: tuple[int, ...] = (0, 0, 0)
    #: If the first two are a radius and the distance along an axis, which of x, y and z that is.
    revolves: int | None = None

    def stated_as(self, unit: str | None, system: CoordinateSystem) -> "Axes":
        """With the caller's `unit` for each length."""
        if unit is None:
            return self
        return replace(self, units=tuple(unit * is_it for is_it in are_lengths(system)))

    def factors_to(self, other: "Axes") -> tuple[float, ...]:
        """What turns these coordinates into `other`'s, as far as both say."""
        factors = []
        for ours, theirs, *rising in zip(
            self.units, other.units, self.rising, other.rising, strict=True
        ):
            sizes = next((each for each in (METRES, PASCALS) if {ours, theirs} <= each.keys()), {})
            factors.append(
                (sizes[ours] / sizes[theirs] if sizes else 1.0) * (rising[0] * rising[1] or 1)
            )
        return tuple(factors)

    def in_true_shape(self, system: CoordinateSystem) -> "Axes":
        """Those of x, y and z, where `system` has a radius."""
        if not isinstance(system, Cylindrical | Axisymmetric):
            return Axes((self.units[0],) * 3) if system.name == "spherical" else self
        along, are_axis = 2 if isinstance(system, Cylindrical) else 1, np.arange(3) == system.axis
        units = tuple(self.units[along * is_it] for is_it in are_axis.tolist())
        return Axes(units, tuple((self.rising[along] * are_axis).tolist()))


def are_lengths(system: CoordinateSystem) -> tuple[bool, ...]:
    return tuple(axis not in system._angles for axis in range(3))
