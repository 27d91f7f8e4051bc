"""From a table to samples: choosing fields, and dropping what is missing."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fmt_core._data.axes import Axes
from fmt_core._data.systems import CoordinateSystem
from fmt_core._labels import type_for
from fmt_core._reading.errors import ReadError, about_option
from fmt_core._reading.meaning.angles import is_unit_stated, system_of
from fmt_core._reading.meaning.coordinates import Columns, choose_coordinates
from fmt_core._reading.meaning.lengths import axes_of
from fmt_core._reading.meaning.missing import BLANKING, Missing, sentinel_note, suspect_in
from fmt_core._reading.meaning.names import find_name, letters_of, unit_of
from fmt_core._reading.meaning.piles import pile_doubt
from fmt_core._reading.samples import Samples
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal
from fmt_core._system.phrases import counted, listed, quoted

# Rows beyond this share are too many to lose without a warning.
_MANY = 0.2


def select_samples(
    table: Table,
    coords: Columns | None,
    fields: Columns | None,
    missing: Missing,
    system: str | None,
) -> Samples:
    notes: list[Diagnostic] = []
    chosen, points = choose_coordinates(table, coords, notes)
    notes += table.notes
    placed = _placed(points, _blanked(table, notes), missing, notes)
    points = points[placed]
    meaning, axes, states_unit = coordinate_system(table, chosen, points, system, notes)
    points = np.ascontiguousarray(points)

    def cleaned(name: str) -> np.ndarray:
        column = table.columns[name][placed]
        with np.errstate(invalid="ignore"):  # Some bits in a file make a signalling NaN.
            values = column.astype(complex if column.dtype.kind == "c" else float)
        absent = ~np.isfinite(values) | missing.found_in(values)
        values[absent if values.ndim == 1 else absent.any(axis=1)] = np.nan
        return values

    numeric = table.numeric
    everything = Samples(
        points,
        {n: cleaned(n) for n in numeric if n not in chosen},
        chosen,
        system=meaning,
        _axes=axes,
    )
    texts = {
        name: _texts(column[placed], missing)
        for name, column in table.columns.items()
        if name not in numeric and name not in table.faults and column.ndim == 1
    }
    with about_option("fields"):
        if fields is None:
            found = dict(everything.fields)
            _note_left_out(table, bool(found), notes)
        else:
            found = {}
            for wanted in [fields] if isinstance(fields, str) else fields:
                name = _column_named(wanted, table, everything)
                found[name] = cleaned(name) if name in numeric else everything._column(name)[1]
        _drop_empty(found, fields is not None, notes)
    suspects = {
        name: suspect
        for name in found
        for part in everything._made_of(name)
        if part in everything.fields and (suspect := suspect_in(everything.fields[part]))
    }
    if suspects:  # Where no field was chosen, the warning waits for one to be fitted.
        named = {quoted(name): suspect for name, suspect in suspects.items()}
        notes.append(sentinel_note(named, Diagnostic if fields is None else Doubt))
    if not found and fields is None:
        notes.append(
            Diagnostic(
                "no-field",
                "It has points but no field, so it can only be the target of a transfer.",
            )
        )
    if doubt := pile_doubt(points, found, table):
        notes.append(doubt)
    own_points = coords is None or table.points is None
    layout, mesh = (table.layout, table.mesh) if own_points else (None, None)
    if table.layout_at and (layout := table.layout_at(chosen)):
        mesh = layout.as_mesh()
    if layout is not None and not isinstance(placed, slice):
        layout = layout.keeping(placed)
    turning = {name for vector in everything._turning for name, _ in vector.parts}
    spare = {
        name: values
        for name, values in everything.fields.items()
        if name not in found and (name in turning or _is_whole(values))
    }
    samples = Samples(
        points,
        found,
        chosen,
        tuple(table.aliases or numeric),
        tuple(notes),
        doubts=tuple(note for note in notes if isinstance(note, Doubt)),
        system=meaning,
        dtypes={
            name: type_for(values, table.dtypes.get(name, numeric.get(name, values).dtype))
            for name, values in found.items()
        },
        texts=texts,
        mesh=mesh,
        at_cells=table.at_cells,
        _centred=_centred(table, found, coords, missing, everything) if own_points else None,
        _layout=layout,
        _shape=tuple(table.sizes.values()) if isinstance(placed, slice) else (),
        _labels=spare | texts,
        _units={name: unit_of(table.meaning(name)) for name in found},
        _axes=axes,
        _states_unit=states_unit,
        _suspects=suspects,
        _aliases=table.aliases,
    )
    return samples._with_checksums(["", *samples._centred.fields]) if samples._centred else samples


def _is_whole(values: np.ndarray) -> bool:
    return values.ndim == 1 and values.dtype.kind == "f" and not (values % 1 > 0).any()


def coordinate_system(
    table: Table,
    chosen: tuple[str, ...],
    points: np.ndarray,
    system: str | None,
    notes: list[Diagnostic],
) -> tuple[CoordinateSystem, Axes, bool]:
    """The system, its axes, and whether its angles' unit is stated."""
    names = [table.meaning(name) for name in chosen]
    if len(chosen) == 1 and table.columns[chosen[0]].shape[1:] == (2,):
        names = ["x", "y"]
    found = system_of(names, points, system, notes)
    axes = axes_of(names, points, found, told=system is not None)
    return found, axes, is_unit_stated(names, found, system)


def _centred(
    table: Table,
    found: dict[str, np.ndarray],
    coords: Columns | None,
    missing: Missing,
    nodes: Samples,
) -> Samples | None:
    if table.centred is None:
        return None
    cells = select_samples(table.centred, coords, None, missing, "cartesian")
    cells = cells._choosing(list(found))
    return replace(cells, system=nodes.system, _axes=nodes._axes) if cells.fields else None


def _texts(column: np.ndarray, missing: Missing) -> np.ndarray:
    import pandas as pd

    # Most columns are clean as they are, and a pass over a million strings is slow.
    is_clean = all(isinstance(cell, str) and cell == cell.strip() for cell in column[:1000])
    if column.dtype.kind == "O" and is_clean and not missing.words:
        return column
    codes, labels = pd.factorize(
        np.char.decode(column, "utf-8", "replace") if column.dtype.kind == "S" else column
    )
    words = [str(label).strip() for label in labels]
    return np.array([*("" if w in missing.words else w for w in words), ""], object)[codes]


def _drop_empty(found: dict[str, np.ndarray], asked: bool, notes: list[Diagnostic]) -> None:
    for name, values in list(found.items()):
        absent = int(np.isnan(values).reshape(len(values), -1)[:, 0].sum())
        if absent == len(values):
            if asked:
                raise refusal(
                    "field-all-missing",
                    "every value of {name} is missing; choose another field",
                    name=quoted(name),
                )
            notes.append(
                Diagnostic(
                    "empty-field-left-out",
                    "{name} has no values, and is left out.",
                    name=quoted(name),
                )
            )
            del found[name]
            continue
        if absent:
            notes.append(
                Diagnostic(
                    "field-partly-missing",
                    "{name} is missing in {count} of {total} samples, which are dropped for that "
                    "field alone.",
                    name=quoted(name),
                    count=f"{absent:,}",
                    total=f"{len(values):,}",
                )
            )


def _blanked(table: Table, notes: list[Diagnostic]) -> np.ndarray | None:
    hidden = table.hidden
    for name, marks in table.numeric.items():
        word = letters_of(name)
        if marks.ndim > 1 or marks.dtype.kind == "c":
            continue
        if word in BLANKING:
            hidden = BLANKING[word](marks) | (False if hidden is None else hidden)
        elif word in ("chc", "isvalid") and (count := int((marks <= 0).sum())):
            notes.append(
                Doubt(
                    "invalid-vectors-kept",
                    "{name} marks {vectors} as not valid, and they are kept; remove those rows, or "
                    "{remedy}.",
                    name=quoted(name),
                    vectors=counted(count, "vector"),
                    remedy=remedies.SET_MISSING_TO_THEIR_VALUE,
                )
            )
    if hidden is not None and hidden.any():
        notes.append(
            Diagnostic(
                "blanked-left-out",
                "Left out {samples}.",
                samples=counted(int(hidden.sum()), "blanked or ghost sample"),
            )
        )
    return hidden


def _placed(
    points: np.ndarray, hidden: np.ndarray | None, missing: Missing, notes: list[Diagnostic]
) -> np.ndarray | slice:
    """The rows that have a position."""
    absent = np.zeros(len(points), bool)
    if not len(points):
        raise refusal(
            "no-points",
            "it holds no points; {remedy}",
            remedy=remedies.pass_instead("a file with at least one"),
        )
    for axis, column in zip("xyz", points.T, strict=True):
        absent |= ~np.isfinite(column)
        if (marked := missing.in_coordinate(column).found_in(column)).any():
            absent |= marked
        elif suspect := suspect_in(column, signed=True):
            notes.append(sentinel_note({f"The {axis} coordinate": suspect}))
    if absent.all():
        raise ReadError(
            Diagnostic(
                "no-complete-row",
                "no row has all three coordinates; {remedy}",
                remedy=remedies.PASS_COORDS_FOR_OTHER_COLUMNS,
            ),
            "coords",
        )
    if (lost := absent if hidden is None else absent & ~hidden).any():
        kind = Doubt if lost.mean() > _MANY else Diagnostic
        notes.append(
            kind(
                "rows-without-coordinate",
                "Dropped {rows} with a missing coordinate.",
                rows=counted(int(lost.sum()), "row"),
            )
        )
    if hidden is not None and (absent := absent | hidden).all():
        raise refusal(
            "all-blanked",
            "every sample is blanked; {remedy}",
            remedy=remedies.pass_instead("a file in which some are not"),
        )
    return ~absent if absent.any() else slice(None)


def _column_named(wanted: str | int, table: Table, everything: Samples) -> str:
    names = list(table.columns)
    with suppress(ValueError):
        return table.aliases[find_name(wanted, list(table.aliases))]
    if isinstance(wanted, str) and not wanted.isdecimal():
        names += [name for name in everything.scalars if name not in table.columns]
        with suppress(ValueError):
            if (vector := everything._name(wanted)) in everything._gathered:
                return vector
    name = find_name(wanted, names)
    if name in table.faults:
        raise ValueError(table.faults[name])
    if name in table.columns and name not in table.numeric:
        raise refusal(
            "field-holds-text",
            "{name} holds text; {remedy}",
            name=quoted(name),
            remedy=remedies.pass_one_of(listed(everything.fields)),
        )
    return name


def _note_left_out(table: Table, has_fields: bool, notes: list[Diagnostic]) -> None:
    for name, fault in table.faults.items():
        if not has_fields:
            raise ValueError(fault)
        notes.append(
            Diagnostic(
                "faulty-column-left-out",
                "{name} is left out: {fault}.",
                name=quoted(name),
                fault=fault,
            )
        )
    kept = table.numeric.keys() | table.faults.keys()
    if labels := [name for name in table.columns if name not in kept]:
        notes.append(
            Diagnostic("text-left-out", "Text is left out: {names}.", names=listed(labels))
        )
