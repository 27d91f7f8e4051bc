"""From a table to samples: choosing fields, and dropping what is missing."""

import numpy as np

from fmt_core._files.reading.coordinates import Columns, choose_coordinates
from fmt_core._files.reading.missing import Missing, sentinel_note, stands_apart
from fmt_core._files.reading.names import find_name
from fmt_core._files.reading.samples import Samples
from fmt_core._files.reading.table import Table, counted, listed, quoted


def select_samples(
    table: Table, coords: Columns | None, fields: Columns | None, missing: Missing
) -> Samples:
    notes: list[str] = []
    chosen, points = choose_coordinates(table, coords, notes)
    notes += table.notes
    placed = _placed(points, missing, notes)

    def cleaned(name: str) -> np.ndarray:
        column = table.columns[name][placed]
        values = column.astype(complex if column.dtype.kind == "c" else float)
        absent = ~np.isfinite(values) | missing.found_in(values)
        values[absent if values.ndim == 1 else absent.any(axis=1)] = np.nan
        return values

    numeric = table.numeric
    everything = Samples(
        np.ascontiguousarray(points[placed]), {n: cleaned(n) for n in numeric if n not in chosen}
    )
    if fields is None:
        found = dict(everything.fields)
        _note_left_out(table, bool(found), notes)
    else:
        found = {}
        for wanted in [fields] if isinstance(fields, str) else fields:
            name = _column_named(wanted, table, everything)
            found[name] = cleaned(name) if name in numeric else everything._column(name)[1]

    for name, values in list(found.items()):
        absent = int(np.isnan(values).reshape(len(values), -1)[:, 0].sum())
        if absent == len(values):
            if fields is not None:
                raise ValueError(f"every value of {quoted(name)} is missing; choose another field")
            notes.append(f"{quoted(name)} has no values, and is left out.")
            del found[name]
            continue
        if absent:
            notes.append(
                f"{quoted(name)} is missing in {absent:,} of {len(values):,} samples, which are "
                "dropped for that field alone."
            )
        if note := sentinel_note(quoted(name), values):
            notes.append(note)
    return Samples(everything.points, found, chosen, tuple(numeric), tuple(notes))


def _placed(points: np.ndarray, missing: Missing, notes: list[str]) -> np.ndarray | slice:
    """The rows that have a position. A missing value like −9 may well be a true coordinate."""
    absent = np.zeros(len(points), bool)
    if not len(points):
        raise ValueError("it holds no points; pass a file with at least one")
    for axis, column in zip("xyz", points.T, strict=True):
        absent |= ~np.isfinite(column)
        marked = missing.found_in(column)
        if marked.any() and stands_apart(column[marked][0], column):
            absent |= marked
        elif note := sentinel_note(f"The {axis} coordinate", column, signed=True):
            notes.append(note)
    if absent.all():
        raise ValueError("no row has all three coordinates; pass coords to choose other columns")
    if not absent.any():
        return slice(None)
    notes.append(f"Dropped {counted(int(absent.sum()), 'row')} with a missing coordinate.")
    return ~absent


def _column_named(wanted: str | int, table: Table, everything: Samples) -> str:
    names = list(table.columns)
    if isinstance(wanted, str) and not wanted.isdecimal():
        names += [name for name in everything.scalars if name not in table.columns]
    name = find_name(wanted, names)
    if name in table.faults:
        raise ValueError(table.faults[name])
    if name in table.columns and name not in table.numeric:
        raise ValueError(f"{quoted(name)} holds text; pass one of {listed(everything.fields)}")
    return name


def _note_left_out(table: Table, has_fields: bool, notes: list[str]) -> None:
    for name, fault in table.faults.items():
        if not has_fields:
            raise ValueError(fault)
        notes.append(f"{quoted(name)} is left out: {fault}.")
    kept = table.numeric.keys() | table.faults.keys()
    if labels := [name for name in table.columns if name not in kept]:
        notes.append(f"Text is left out: {listed(labels)}.")
