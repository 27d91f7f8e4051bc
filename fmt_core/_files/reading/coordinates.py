"""Choosing which columns are the coordinates."""

from collections.abc import Sequence

import numpy as np

from fmt_core._files.reading.names import axis_of, find_name, names_points, without_unit
from fmt_core._files.reading.table import Table, counts_up, listed, quoted

Columns = str | Sequence[str | int]


def choose_coordinates(
    table: Table, coords: Columns | None, notes: list[str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """The coordinates' names, and the points (N, 3). The choice is added to `notes`."""
    if coords is not None:
        names, how = _given(table, coords), "as given"
    elif table.points is not None:
        return (), table.points
    elif names := _by_name(table, notes):
        how = "found by name"
    else:
        names, how = _by_position(table)
    for name in names:
        if name in table.faults:
            raise ValueError(table.faults[name])
        if table.columns[name].dtype.kind not in "iuf":
            raise ValueError(f"{quoted(name)} does not hold real numbers; pass other coords")
    columns = [table.columns[name] for name in names]
    if len(names) == 2:
        columns.append(np.zeros(len(columns[0])))
        how += ", with z = 0"
    points = np.vstack([column.T for column in columns], dtype=float).T
    if points.shape[1] != 3 or len(set(names)) < len(names):
        raise ValueError(
            f"coords is {listed(names)}; pass three different columns, or two for a plane"
        )
    notes.insert(0, f"Coordinates are {listed(names)}, {how}.")
    units = {name.removeprefix(without_unit(name)).strip("[]() ") for name in names} - {""}
    if len(units) > 1 or any(name.casefold().startswith("lat") for name in names):
        notes.append("The coordinates' units differ, and are not converted; scale evens them out.")
    return names, points


def _given(table: Table, coords: Columns) -> tuple[str, ...]:
    if isinstance(coords, str):
        coords = [coords] if coords in table.columns else coords.split(",")
    return tuple(find_name(each, list(table.columns)) for each in coords)


def _by_name(table: Table, notes: list[str]) -> tuple[str, ...]:
    usable = table.numeric.keys() | table.faults.keys()
    spelled = {
        name: found
        for name, column in table.columns.items()
        if name in usable and column.ndim == 1 and (found := axis_of(name))
    }
    initials = {without_unit(name).upper(): name for name in table.numeric}
    if {axis for axis, _ in spelled.values()} == {2} and {"E", "N"} <= initials.keys():
        spelled |= {initials["E"]: (0, 0), initials["N"]: (1, 0)}  # As surveyors write them.
    axes = {axis for axis, _ in spelled.values()}
    if len(axes) < 3:
        triples = [name for name, array in table.numeric.items() if array.shape[1:] == (3,)]
        if named := [name for name in triples if names_points(name)]:
            return (_only(table, named, "the points"),)
        if len(axes) == 2:
            raise ValueError(
                f"only two coordinates are named ({listed(spelled)}); pass coords with three of "
                f"{listed(table.numeric)}, or with two if the samples lie in a plane"
            )
        return ()

    # Three names of one spelling beat a surer name from another: in "East, North, Elevation, z",
    # z is a field.
    ranks = sorted({rank for _, rank in spelled.values()})
    whole = [rank for rank in ranks if all((axis, rank) in spelled.values() for axis in axes)]
    chosen = []
    for axis in range(3):
        rank = whole[0] if whole else min(r for a, r in spelled.values() if a == axis)
        rivals = [name for name, found in spelled.items() if found == (axis, rank)]
        chosen.append(_only(table, rivals, "xyz"[axis]))
    if others := [name for name in spelled if name not in chosen]:
        notes.append(f"{listed(others)} could also be meant as coordinates; pass coords if so.")
    return tuple(chosen)


def _only(table: Table, rivals: list[str], role: str) -> str:
    first = table.columns[rivals[0]]
    if not all(np.array_equal(first, table.columns[name]) for name in rivals[1:]):
        raise ValueError(f"{listed(rivals)} could each be {role}; pass coords to choose")
    return rivals[0]


def _by_position(table: Table) -> tuple[tuple[str, ...], str]:
    numeric = table.numeric
    names = [name for name in table.columns if name in numeric or name in table.faults]
    advice = "(pass coords to choose others)"
    if names and table.columns[names[0]].shape[1:] == (3,):
        return (names[0],), f"the first array {advice}"
    if len(names) < 3:
        raise ValueError(
            f"three columns of coordinates are needed, and the numeric ones are: "
            f"{listed(names) or 'none'}; add the coordinates to the file"
        )
    if len(names) > 4 and counts_up(table.columns[names[0]]):
        return tuple(names[1:4]), f"the first three numeric columns after the row number {advice}"
    return tuple(names[:3]), f"the first three numeric columns {advice}"
