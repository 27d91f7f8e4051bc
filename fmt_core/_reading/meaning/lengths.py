"""What a source says of its axes: their units of length, and which way the vertical runs."""

import re
from collections.abc import Sequence

import numpy as np

from fmt_core._data.axes import Axes, are_lengths
from fmt_core._data.systems import CoordinateSystem, Cylindrical
from fmt_core._reading.meaning.names import (
    axis_of,
    letters_of,
    names_pressure,
    names_radius,
    unit_of,
)
from fmt_core._system.length_units import unit_symbol

_SUFFIX = re.compile(r"(?i)(?:[_/ ](?:in[_ ])?|^[xyzr](?=[cmkun]m$))([^\W\d_]+)$")
_DOWNWARD = re.compile(r"dep|tvd|tiefe|prof|深度")
_UPWARD = re.compile(r"elev|alt|height|hgt|höhe|hoehe|cota|^rl")


def length_unit(name: str) -> str:
    """As in "x [mm]" or "x_mm". A unit that is not known comes as it is written."""
    if stated := unit_of(name):
        return unit_symbol(stated) or unit_symbol(stated.split()[0]) or stated
    return unit_symbol(suffix[1]) if (suffix := _SUFFIX.search(name[:200])) else ""


def points_down(name: str, values: np.ndarray) -> bool:
    """Some write depths as negative heights."""
    named = _DOWNWARD.search(letters_of(name)) or names_pressure(name)
    return bool(named and (not len(values) or values.mean() >= 0))


def axes_of(names: Sequence[str], points: np.ndarray, system: CoordinateSystem, told: bool) -> Axes:
    """`names` mean the columns of `points`. `told` is whether the caller named the system."""
    names = [*names, "", ""][:3] if len(names) > 1 else [*names, ""][:1] * 3
    lengths = zip(names, are_lengths(system), strict=True)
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
