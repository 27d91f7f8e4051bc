"""Choosing which columns are the coordinates."""

from collections.abc import Callable, Sequence

import numpy as np

from fmt_core._reading.errors import about_option
from fmt_core._reading.meaning.angles import is_latitude, is_longitude
from fmt_core._reading.meaning.guess import guess_coordinates
from fmt_core._reading.meaning.names import (
    angle_in,
    are_placeholders,
    find_name,
    hints_at_vertical,
    letters_of,
    names_points,
    names_pressure,
    names_radius,
    spelled_axes,
    unit_of,
    without_unit,
)
from fmt_core._reading.meaning.piles import are_piled, n_distinct
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal
from fmt_core._system.phrases import listed, quoted

Columns = str | Sequence[str | int]

_POLAR = ("theta", "th", "θ", "polar", "colat", "colatitude", "zenith")


def choose_coordinates(
    table: Table, coords: Columns | None, notes: list[Diagnostic]
) -> tuple[tuple[str, ...], np.ndarray]:
    """The coordinates' names, and the points (N, 3). The choice is added to `notes`."""
    if coords is None and table.points is not None:
        return (), table.points
    with about_option("coords"):
        if coords is not None:
            names, how = _given(table, coords), "as given"
        elif table.coords:
            names, how = table.coords, "as the source says"
        elif names := named_coordinates(table, notes):
            how = "found by name"
        else:
            names, how = guess_coordinates(table, notes)
        for name in names:
            if name in table.faults:
                raise ValueError(table.faults[name])
            if table.columns[name].dtype.kind not in "iuf":
                raise refusal(
                    "coordinate-not-real",
                    "{name} does not hold real numbers; {remedy}",
                    name=quoted(name),
                    remedy=remedies.PASS_COORDS_TO_CHOOSE,
                )
        columns = [table.columns[name] for name in names]
        width = sum(int(np.prod(column.shape[1:])) for column in columns)
        if width not in (2, 3) or len(set(names)) < len(names):
            raise refusal(
                "wrong-coordinate-count",
                "the coordinates are given as {names}; {remedy}",
                names=listed(names) or "nothing",
                remedy=remedies.pass_instead("three different columns, or two for a plane"),
            )
    if width == 2:
        columns.append(np.zeros(len(columns[0])))
    plane = ", with z = 0" if width == 2 else ""
    notes.insert(
        0,
        Diagnostic(
            "coordinates-chosen",
            "Coordinates are {names}, {how}{plane}.",
            names=listed(names),
            how=how,
            plane=plane,
        ),
    )
    return names, np.vstack([column.T for column in columns], dtype=float).T


def _given(table: Table, coords: Columns) -> tuple[str, ...]:
    if isinstance(coords, str):
        coords = [coords] if coords in table.columns else coords.split(",")
    return tuple(find_name(each, list(table.columns)) for each in coords)


def named_coordinates(table: Table, notes: list[Diagnostic]) -> tuple[str, ...]:
    """The columns whose names make them coordinates, in their system's order; or none."""
    usable = table.numeric.keys() | table.faults.keys()
    names = [name for name, column in table.columns.items() if name in usable and column.ndim == 1]
    meant = spelled_axes(map(table.meaning, names))
    spelled = {name: meant[table.meaning(name)] for name in names if table.meaning(name) in meant}
    initials = {without_unit(name).upper(): name for name in names}
    if {axis for axis, _ in spelled.values()} == {2} and {"E", "N"} <= initials.keys():
        spelled |= {initials["E"]: (0, 0), initials["N"]: (1, 0)}  # As surveyors write them.
    axes = sorted({axis for axis, _ in spelled.values()})
    real = [name for name in names if table.columns[name].dtype.kind in "iuf"]
    if len(axes) < 3:
        for width in (3, 2) if not axes else (3,):
            arrays = [name for name, array in table.numeric.items() if array.shape[1:] == (width,)]
            if named := [name for name in arrays if names_points(name)]:
                return (_only(table, named, "the points"),)
        if curved := _curved(
            table, [n for n in names if n in real or n in table.faults], spelled, notes
        ):
            return curved
    if len(axes) < 2:
        return ()

    # Three names of one spelling beat a surer name from another: in "East, North, Elevation, z",
    # z is a field.
    ranks = sorted({rank for _, rank in spelled.values()})
    whole = [rank for rank in ranks if all((axis, rank) in spelled.values() for axis in axes)]
    chosen: list[str] = []
    for axis in axes:
        rank = whole[0] if whole else min(r for a, r in spelled.values() if a == axis)
        rivals = [name for name, found in spelled.items() if found == (axis, rank)]
        if axis == 2 and len(rivals) > 1 and set(chosen + rivals) <= set(real):
            rivals = _most_separating(table, chosen, rivals)
        chosen.append(_only(table, rivals, "xyz"[axis]))
    if axes[:2] == [0, 1] and set(chosen) <= set(real):
        others = [name for name in real if name not in chosen]
        chosen[2:] = _vertical(table, chosen, others, spelled, notes)
    if len(chosen) == 2:
        _doubt_plane(table, chosen, real, axes == [0, 1] or bool(whole), notes)
    if others := [name for name in spelled if name not in chosen]:
        notes.append(
            Diagnostic(
                "other-coordinates",
                "{names} could also be meant as coordinates; {remedy} if so.",
                names=listed(others),
                remedy=remedies.PASS_COORDS,
            )
        )
    return tuple(chosen)


def _only(table: Table, rivals: list[str], role: str) -> str:
    first = table.columns[rivals[0]]
    if not all(np.array_equal(first, table.columns[name]) for name in rivals[1:]):
        raise refusal(
            "rival-coordinates",
            "{names} could each be {role}; {remedy}",
            names=listed(rivals),
            role=role,
            remedy=remedies.PASS_COORDS_TO_CHOOSE,
        )
    return rivals[0]


def _most_separating(table: Table, plane: list[str], rivals: list[str]) -> list[str]:
    """Those of `rivals` that come near the best in keeping the samples apart."""
    columns = [table.columns[name] for name in plane]
    counts = [n_distinct(*columns, table.columns[name]) for name in rivals]
    return [name for name, count in zip(rivals, counts, strict=True) if count > 0.8 * max(counts)]


def _vertical(
    table: Table,
    chosen: list[str],
    others: list[str],
    spelled: dict[str, tuple[int, int]],
    notes: list[Diagnostic],
) -> list[str]:
    """The third coordinate, if any. A depth that is the sea floor's leaves a cast on one point."""
    rivals = [name for name in others if spelled.get(name, (0,))[0] == 2]
    rivals += [name for name in others if hints_at_vertical(table.meaning(name))]
    if is_longitude(table.meaning(chosen[0])):
        rivals += [name for name in others if names_pressure(table.meaning(name))]
    if not rivals or not are_piled(*(table.columns[name] for name in chosen)):
        return chosen[2:]
    better = _most_separating(table, chosen[:2], chosen[2:] + rivals)
    plane = [table.columns[name] for name in chosen[:2]]
    if better[0] in chosen or n_distinct(*plane, table.columns[better[0]]) < 1.2 * n_distinct(
        *plane
    ):
        return chosen[2:]
    if chosen[2:]:
        notes.append(
            Doubt(
                "vertical-replaced",
                "{taken} is taken as the vertical, since {rejected} puts unlike samples on one "
                "point; {remedy}.",
                taken=quoted(better[0]),
                rejected=quoted(chosen[2]),
                remedy=remedies.PASS_COORDS_TO_CHOOSE,
            )
        )
    return better[:1]


def _doubt_plane(
    table: Table, chosen: list[str], real: list[str], alike: bool, notes: list[Diagnostic]
) -> None:
    """Two named coordinates are a plane, unless something suggests a third that has no name."""
    others = [name for name in real if name not in chosen]
    order = list(table.columns)
    first, last = sorted(map(order.index, chosen))
    thirds = [name for name in others if first < order.index(name) < last][:1]
    if others[1:]:  # Otherwise it is the field.
        thirds += [
            name
            for name in others
            if hints_at_vertical(name)
            or letters_of(name).startswith("z")
            or (are_placeholders([name]) and order.index(name) == last + 1)
        ]
    if thirds or not alike:
        third = f", though {listed(thirds[:3])} could be a third coordinate" if thirds else ""
        notes.append(
            Doubt(
                "taken-as-plane",
                "{names} are taken as a plane{third}; {remedy}.",
                names=listed(chosen),
                third=third,
                remedy=remedies.PASS_COORDS_TO_CHOOSE,
            )
        )


def _span(table: Table, name: str) -> float:
    return float(np.fmax.reduce(table.columns[name]) - np.fmin.reduce(table.columns[name]))


def _curved(
    table: Table, names: list[str], spelled: dict[str, tuple[int, int]], notes: list[Diagnostic]
) -> tuple[str, ...]:
    """A radius with the angles or the axis that go with it."""

    def those(test: Callable[[str], object]) -> list[str]:
        return [name for name in names if test(table.meaning(name))]

    def reach(name: str) -> float:
        if name in table.faults:
            raise ValueError(table.faults[name])
        return float(np.fmax.reduce(np.abs(table.columns[name]), initial=0))

    # Beside "r", "rho" is the density.
    radii = sorted(those(names_radius), key=lambda name: letters_of(name).startswith(("rho", "ρ")))
    if not radii:
        return ()
    radius, longitudes, latitudes = radii[0], those(is_longitude), those(is_latitude)
    may_be_density = letters_of(radius) in ("rho", "ρ") and "m" not in unit_of(radius)[-1:]
    if longitudes and latitudes:
        return () if may_be_density else (radius, latitudes[0], longitudes[0])
    angles = [name for name in those(angle_in) if reach(name) <= 720]
    along = sorted(spelled, key=lambda name: spelled[name][1])
    if len({axis for axis, _ in spelled.values()}) > 1:
        return ()
    if along and angles and letters_of(along[0]).startswith("elev"):
        return ()  # A radar's elevation is an angle, and a survey's a height.
    if angles and may_be_density:
        notes.append(
            Doubt(
                "taken-as-radius",
                "{name} is taken as a radius; {remedy} if it is none.",
                name=quoted(radius),
                remedy=remedies.PASS_COORDS,
            )
        )
    if angles and along:
        if angles[1:]:
            notes.append(
                Doubt(
                    "rival-angles",
                    "{names} could each be the angle; {remedy}.",
                    names=listed(angles),
                    remedy=remedies.PASS_COORDS_TO_CHOOSE,
                )
            )
        return radius, angles[0], along[0]
    if len(angles) > 1:
        polar, azimuth = sorted(angles[:2], key=lambda n: angle_in(table.meaning(n)) not in _POLAR)
        half = 1.01 * (180 if max(reach(polar), reach(azimuth)) > 6.4 else np.pi)
        wide = [
            name for name in (polar, azimuth) if reach(name) > half or _span(table, name) > half
        ]
        if wide == [polar]:  # Mathematicians swap the physicists' letters.
            polar, azimuth = azimuth, polar
        elif wide != [azimuth]:
            notes.append(
                Doubt(
                    "angles-assigned",
                    "{polar} is taken as the angle from the pole, and {azimuth} as the azimuth; "
                    "{remedy} in that order to swap them.",
                    polar=quoted(polar),
                    azimuth=quoted(azimuth),
                    remedy=remedies.PASS_COORDS,
                )
            )
        return radius, polar, azimuth
    if angles:
        return radius, angles[0]
    return (radius, along[0]) if along and not may_be_density else ()
