"""What a source says of its axes: their units of length, and which way the vertical runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmt_core._reading.meaning.names import (
    axis_of,
    letters_of,
    names_pressure,
    names_radius,
    unit_of,
)
from fmt_core._reading.meaning.systems import Axisymmetric, CoordinateSystem, Cylindrical

METRES = {"km": 1e3, "m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
METRES |= {"angstrom": 1e-10, "bohr": 5.29177210544e-11, "mil": 2.54e-5, "in": 0.0254}
METRES |= {"ft": 0.3048, "ftus": 1200 / 3937, "yd": 0.9144, "mi": 1609.344, "nmi": 1852.0}
#: A vertical may be a pressure.
PASCALS = {"pa": 1.0, "hpa": 100.0, "mbar": 100.0, "kpa": 1e3, "dbar": 1e4, "bar": 1e5}

_PREFIXES = {"kilo": "k", "": "", "deci": "d", "centi": "c", "milli": "m", "micro": "u"}
_SPELLINGS = {
    **{f"{word}met{end}": f"{mark}m" for word, mark in _PREFIXES.items() for end in ("er", "re")},
    **{"nanometer": "nm", "nanometre": "nm", "μm": "um", "micron": "um", "å": "angstrom"},
    **{"inch": "in", "inches": "in", "feet": "ft", "foot": "ft", "yard": "yd", "mile": "mi"},
    **{"us_survey_foot": "ftus", "usft": "ftus", "masl": "m", "mbsl": "m"},
    **{"mb": "mbar", "millibar": "mbar", "db": "dbar", "decibar": "dbar"},
}
_SUFFIX = re.compile(r"(?i)(?:[_/ ](?:in[_ ])?|^[xyzr](?=[cmkun]m$))([^\W\d_]+)$")
_DOWNWARD = re.compile(r"dep|tvd|tiefe|prof|深度")
_UPWARD = re.compile(r"elev|alt|height|hgt|höhe|hoehe|cota|^rl")


def _known(text: str) -> str:
    """The usual symbol of a unit of length, or of pressure; or ""."""
    word = text.strip().casefold()
    for form in (word, word.removesuffix("s") if len(word) > 3 else ""):
        if (symbol := _SPELLINGS.get(form, form)) in METRES or symbol in PASCALS:
            return symbol
    return ""


def length_unit(name: str) -> str:
    """As in "x [mm]" or "x_mm". A unit that is not known comes as it is written."""
    if stated := unit_of(name):
        return _known(stated) or _known(stated.split()[0]) or stated
    return _known(suffix[1]) if (suffix := _SUFFIX.search(name[:200])) else ""


def checked_unit(option: str, unit: object) -> str | None:
    if unit is not None and not (isinstance(unit, str) and _known(unit) in METRES):
        raise ValueError(f"`{option}` is {unit!r:.40}; pass one of {', '.join(METRES)}")
    return None if unit is None else _known(str(unit))


def points_down(name: str, values: np.ndarray) -> bool:
    """Some write depths as negative heights."""
    named = _DOWNWARD.search(letters_of(name)) or names_pressure(name)
    return bool(named and (not len(values) or values.mean() >= 0))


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
        return replace(self, units=tuple(unit * is_it for is_it in _are_lengths(system)))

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


def _are_lengths(system: CoordinateSystem) -> tuple[bool, ...]:
    return tuple(axis not in system._angles for axis in range(3))


def axes_of(names: Sequence[str], points: np.ndarray, system: CoordinateSystem, told: bool) -> Axes:
    """`names` mean the columns of `points`. `told` is whether the caller named the system."""
    names = [*names, "", ""][:3] if len(names) > 1 else [*names, ""][:1] * 3
    lengths = zip(names, _are_lengths(system), strict=True)
    units = tuple(length_unit(name) * is_length for name, is_length in lengths)
    rising = tuple(
        -1
        if points_down(name, column)
        else int(bool(_UPWARD.search(letters_of(name)) or _DOWNWARD.search(letters_of(name))))
        for name, column in zip(names, points.T, strict=True)
    )
    revolves, along = getattr(system, "axis", None) if system.flat else None, axis_of(names[1])
    if system.name == "cartesian" and system.flat and names_radius(names[0]) and along:
        revolves = None if told or (points[:, 0] < 0).any() else along[0]
    return Axes(units, rising, None if isinstance(system, Cylindrical) else revolves)
