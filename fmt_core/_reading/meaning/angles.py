"""Recognising a coordinate system, and its angles' unit, from the columns' names and values."""

import re
from collections.abc import Sequence

import numpy as np

from fmt_core._data.systems import (
    EARTH_RADIUS,
    Axisymmetric,
    CoordinateSystem,
    Cylindrical,
    Geographic,
    Spherical,
)
from fmt_core._reading.errors import ReadError
from fmt_core._reading.meaning.lengths import length_unit, points_down
from fmt_core._reading.meaning.names import (
    GEOGRAPHIC,
    angle_in,
    axis_of,
    names_radius,
    unit_of,
)
from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.length_units import METRES
from fmt_core._system.phrases import quoted

_SYSTEM = re.compile(
    r"cartesian|axisymmetric|(?:cylindrical|spherical|geographic)(?:-degrees|-radians)?"
)
_TURNS = {"degrees": 360.0, "radians": 2 * np.pi, "revolutions": 1.0}
# Rounding may take an angle a little past the end of its range.
_SLACK = 1.01
# A map of everything within this angle of its middle is true to about a tenth.
_MAP_RADIANS = np.pi / 4
# A layer thinner than this share of its width is stretched to it: oceans and atmospheres change
# as much through their depth as across their width.
_THICKNESS = 0.25
# So many samples show a region's extent as well as all of them.
_ENOUGH = 20_000


def checked_system(system: object) -> str | None:
    if system is not None and not (isinstance(system, str) and _SYSTEM.fullmatch(system.lower())):
        remedy = remedies.pass_one_of(
            "'cartesian', 'axisymmetric', 'cylindrical', 'spherical' and 'geographic', the last "
            "three with '-degrees' or '-radians' if need be"
        )
        raise ReadError(bad_value("system", repr(system), remedy), "system")
    return system.lower() if isinstance(system, str) else None


def is_longitude(name: str) -> bool:
    return axis_of(name) == (0, GEOGRAPHIC) or unit_of(name).lower() == "degrees_east"


def is_latitude(name: str) -> bool:
    return axis_of(name) == (1, GEOGRAPHIC) or unit_of(name).lower() == "degrees_north"


def _kind_of(names: Sequence[str]) -> str:
    if len(names) < 2:
        return "cartesian"
    if is_longitude(names[0]) and is_latitude(names[1]):
        return "geographic"
    if names_radius(names[0]) and (angle_in(names[1]) or is_latitude(names[1])):
        round_too = len(names) == 3 and (angle_in(names[2]) or is_longitude(names[2]))
        return "spherical" if round_too else "cylindrical"
    return "cartesian"


def system_of(
    names: Sequence[str], points: np.ndarray, system: str | None, notes: list[Diagnostic]
) -> CoordinateSystem:
    """The system of finite `points`, whose columns mean `names`. The choice is added to `notes`."""
    kind, _, unit = (system or _kind_of(names)).partition("-")
    flat = len(names) == 2
    if kind == "axisymmetric":
        return _axisymmetric(names, points, notes)
    if kind == "cartesian" or not len(points):
        angular = any(is_latitude(name) or angle_in(name) for name in names)
        if angular and not system:
            notes.append(
                Diagnostic(
                    "angle-as-number",
                    "An angle is taken as a plain number; for the true shape, {remedy} in the "
                    "order radius, angle, z, or longitude, latitude, vertical.",
                    remedy=remedies.PASS_COORDS,
                )
            )
        elif len({length_unit(name) for name in names} - {""}) > 1:
            notes.append(
                Diagnostic(
                    "units-differ",
                    "The coordinates' units differ, and are fitted so; scale evens them out.",
                )
            )
        return CoordinateSystem(flat)
    names = [*names, *"xyz"[len(names) :]] if len(names) > 1 else list("xyz")
    if kind == "geographic":
        return _geographic(names, points, unit, flat, bool(system), notes)

    around = 1 if kind == "cylindrical" else 2
    unit = unit or _stated_unit(names[around]) or _stated_unit(names[1])
    unit = unit or _guessed_unit(names[around], points[:, 1 : around + 1], notes)
    notes.append(
        Diagnostic(
            "system-chosen",
            "The coordinates are {kind}, in {unit}; {remedy}.",
            kind=kind,
            unit=unit,
            remedy=remedies.PASS_SYSTEM_TO_CHANGE,
        )
    )
    turn, radius = _TURNS[unit], float(np.abs(points[:, 0]).mean()) or 1.0
    start = _start(points[:, around], turn)
    if kind == "spherical":
        from_equator = is_latitude(names[1]) or bool(points[:, 1].min() < -1e-6 * turn)
        if from_equator:
            notes.append(
                Diagnostic(
                    "angle-from-equator",
                    "{name} is taken as the angle from the equator.",
                    name=quoted(names[1]),
                )
            )
        return Spherical(flat, turn, start, radius, from_equator)
    if len({length_unit(names[0]), length_unit(names[2])} - {""}) > 1:
        notes.append(
            Doubt(
                "radius-and-axis-units-differ",
                "The radius and the axis differ in their units, and are fitted so.",
            )
        )
    along = axis_of(names[2])
    return Cylindrical(flat, turn, start, radius, along[0] if along else 2)


def _axisymmetric(
    names: Sequence[str], points: np.ndarray, notes: list[Diagnostic]
) -> CoordinateSystem:
    """A mesh has no names. Its x is the radius and its y the axis, as Ansys and Abaqus have it."""
    if points[:, 2].any() or (points[:, 0] < -1e-6 * np.abs(points).max(initial=0)).any():
        raise ReadError(
            Diagnostic(
                "not-axisymmetric",
                "axisymmetric samples lie in a plane, on one side of the axis, and these do not; "
                "{remedy} the radius and the axis",
                remedy=remedies.PASS_COORDS_AS,
            ),
            "system",
        )
    axis = (axis_of(names[1]) or (2,))[0] if names[1:] else 1
    notes.append(
        Diagnostic(
            "samples-revolved",
            "The samples are revolved about {axis}, with their first coordinate as r.",
            axis="xyz"[axis],
        )
    )
    return Axisymmetric(True, axis)


def _start(angles: np.ndarray, turn: float) -> float:
    """The start of the turn that has these angles in its middle."""
    return float(angles.min() + angles.max() - turn) / 2


def _stated_unit(name: str) -> str:
    text = name.casefold()
    for unit, mark in (("degrees", "deg|°|º"), ("radians", "rad"), ("revolutions", r"\brev")):
        if re.search(mark, text):
            return unit
    return ""


def is_unit_stated(names: Sequence[str], found: CoordinateSystem, system: str | None) -> bool:
    """Whether the angles' unit in `found` is from `names` or `system`, and so is no guess."""
    stated = (_stated_unit(name) for axis, name in enumerate(names) if axis in found._angles)
    return "-" in (system or "") or any(stated)


def _guessed_unit(name: str, angles: np.ndarray, notes: list[Diagnostic]) -> str:
    largest = np.abs(angles).max()
    if largest > 2 * np.pi * _SLACK:
        if largest < 4 * np.pi * _SLACK and (angles % 0.25).any():
            notes.append(_unit_doubt(name, "degrees"))
        return "degrees"
    unit = "radians" if (angles % 0.25).any() else "degrees"
    if largest > 0 and (unit == "degrees" or largest < 1.5):
        notes.append(_unit_doubt(name, unit))
    return unit


def _unit_doubt(name: str, unit: str) -> Doubt:
    return Doubt(
        "angle-unit-guessed",
        "{name} has no unit, and is taken to be in {unit}; {remedy}.",
        name=quoted(name),
        unit=unit,
        remedy=remedies.PASS_SYSTEM_TO_SAY_WHICH,
    )


def _geographic(
    names: list[str],
    points: np.ndarray,
    unit: str,
    flat: bool,
    given: bool,
    notes: list[Diagnostic],
) -> CoordinateSystem:
    longitude, latitude, vertical = points.T
    largest = np.array([max(column.max(), -column.min()) for column in (longitude, latitude)])
    if not (unit := unit or _stated_unit(names[0])):
        unit = "degrees"
        within = largest <= np.array([2, 0.5]) * np.pi * _SLACK
        if within.all() and np.ptp(longitude) > 1.5 * np.pi and (latitude % 0.25).any():
            unit = "radians"
            notes.append(_unit_doubt(names[0], unit))
    turn = _TURNS[unit]
    if largest[1] > _SLACK * turn / 4 or largest[0] > 2 * turn:
        fault = f"{quoted(names[0])} and {quoted(names[1])} go beyond the globe, in {unit}"
        if given:
            raise ReadError(
                Diagnostic(
                    "beyond-globe",
                    "{fault}; {remedy} longitude, latitude and vertical",
                    fault=fault,
                    remedy=remedies.PASS_COORDS_AS,
                ),
                "system",
            )
        notes.append(
            Doubt(
                "beyond-globe-as-numbers",
                "{fault}, so they are taken as plain numbers.",
                fault=fault,
            )
        )
        return CoordinateSystem(flat)

    radian = turn / (2 * np.pi)
    ends = [pick(column) for column in (longitude, latitude) for pick in (np.argmin, np.argmax)]
    some = np.r_[points[:: 1 + len(points) // _ENOUGH], points[ends]]
    directions = Geographic(turn=turn, lift=0).to_cartesian(some) / EARTH_RADIUS
    x, y, z = centre = directions.min(axis=0) + directions.max(axis=0)
    cosine = (directions @ centre).min() / max(float(np.linalg.norm(centre)), 1e-300)
    reach = float(np.arccos(np.clip(cosine, -1, 1)))
    is_map = reach < _MAP_RADIANS
    middle = (float(np.arctan2(y, x)), float(np.arctan2(z, np.hypot(x, y)))) if is_map else None

    thickness = float(np.ptp(vertical))
    least = _THICKNESS * EARTH_RADIUS * min(2 * reach, 1)
    true = 1e-3 * (METRES | {"dbar": 1.0}).get(length_unit(names[2]), 0.0)
    lift = (max(true, least / thickness) if thickness else true) or 1.0
    down = points_down(names[2], vertical)
    level = 0.0 if is_map else float(vertical.min() if down else vertical.max())
    scaled = (
        f" One unit of {quoted(names[2])} counts as {lift:.3g} km {'down' if down else 'up'}."
        if thickness
        else ""
    )
    notes.append(
        Diagnostic(
            "geographic-chosen",
            "The coordinates are longitude and latitude, in {unit}; {remedy}.{scaled}",
            unit=unit,
            scaled=scaled,
            remedy=remedies.PASS_SYSTEM_TO_CHANGE,
        )
    )
    ring = EARTH_RADIUS * max(float(np.cos(some[:, 1] / radian).mean()), 1e-6)
    start = _start(longitude, turn)
    return Geographic(flat, turn, start, ring, middle, -lift if down else lift, level)
