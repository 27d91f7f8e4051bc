"""Choosing the coordinates where no name is known as one, and saying when that is doubtful."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from fmt_core._reading.meaning.names import are_placeholders, letters_of
from fmt_core._reading.meaning.piles import n_distinct
from fmt_core._reading.tables.table import Table, counts_up
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal
from fmt_core._system.phrases import listed

# "Ux" and "x-velocity" are parts of a vector, where "probe x" and "cx" may well be positions.
_QUANTITY = re.compile(
    r"^[^ciprxyz]?$|^[dn][a-z]?$|vel|acc|force|field|flux|disp|deform|stress|strain|shear|mom|grad"
    r"|norm|vort|mag|gyr|curr|load|rot|dir|comp|err|std|size|len|wind|^(?:re|im|real|imag)[a-z]$"
)
_LEVEL = re.compile(r"^(?:z|top|base|bottom|rl)|depth|elev|altitud|height|level")
_ROWS = 20_000
_WIDE = 20


def positions_doubt(names: Iterable[str]) -> Doubt:
    """The warning that the columns which were taken as coordinates may be something else."""
    return Doubt(
        "may-not-be-positions",
        "{names} may not be positions; {remedy}.",
        names=listed(names),
        remedy=remedies.PASS_COORDS_TO_CHOOSE,
    )


def guess_coordinates(table: Table, notes: list[Diagnostic]) -> tuple[tuple[str, ...], str]:
    """The names, and how they were found."""
    numeric = table.numeric
    names = [name for name in table.columns if name in numeric or name in table.faults]
    triples = [name for name in names if table.columns[name].shape[1:] == (3,)]
    if triples and triples[0] == names[0] and are_placeholders(names[:1]):
        return (names[0],), Diagnostic(
            "first-array", "the first array ({remedy})", remedy=remedies.PASS_COORDS_FOR_OTHERS
        )
    if triples := [n for n in triples if len(n) == 1 or not _QUANTITY.search(letters_of(n))]:
        notes.append(positions_doubt(triples[:1]))
        return (triples[0],), "the first array of three columns"
    if triple := next(lettered_triples(names), ()):
        notes.append(positions_doubt(triple))
        return triple, "guessed from their letters"
    if plane := _lettered_pair(names):
        rest = [name for name in numeric if name not in plane and numeric[name].ndim == 1]
        chosen = (*plane, *[name for name in rest if _LEVEL.search(letters_of(name))][:1])
        notes.append(positions_doubt(chosen))
        return chosen, "guessed from their letters"
    unnamed = any(
        are_placeholders(names[start : start + 3]) for start in (0, 1) if names[start + 2 :]
    )
    if not (unnamed or table.titled or are_placeholders(names)):
        raise _no_coordinates(table)
    if len(names) < 3:
        raise refusal(
            "too-few-columns",
            "it has no coordinates, since the numeric columns are: {names}; add the coordinates to "
            "the file, or {remedy} for a plane",
            names=listed(names) or "none",
            remedy=remedies.PASS_TWO_COORDS,
        )

    columns = [table.columns[name][:_ROWS] for name in names]
    if any(column.ndim > 1 or column.dtype.kind not in "iuf" for column in columns[:3]):
        start, doubt = 0, "not all of them are plain numbers"
    else:
        start, doubt = _first_coordinate(columns)
    if not doubt and not re.fullmatch(r"(column|Unnamed:) \d+|\d+", names[start]):
        doubt = "their names do not say so"
    chosen = tuple(names[start : start + 3])
    if doubt:
        notes.append(
            Doubt(
                "coordinates-guessed",
                "{names} are only a guess at the coordinates: {reason}; {remedy}.",
                names=listed(chosen),
                reason=doubt,
                remedy=remedies.PASS_COORDS_TO_CHOOSE,
            )
        )
    after = " after the whole numbers" if doubt else " after the row number"
    return chosen, Diagnostic(
        "first-three-columns",
        "the first three numeric columns{after} ({remedy})",
        after=after if start else "",
        remedy=remedies.PASS_COORDS_FOR_OTHERS,
    )


def _no_coordinates(table: Table) -> ValueError:
    words = {letters_of(name).replace("depth", "").removesuffix("m") for name in table.columns}
    names = listed(table.numeric) or "none"
    if {"to"} <= words and words & {"fro", "from"}:
        return ValueError(
            f"it has no coordinates, only intervals down holes ({names}), which need their "
            "collars and surveys; desurvey them to x, y and z first"
        )
    return refusal(
        "no-coordinate-columns",
        "it has no coordinates, going by its columns' names ({names}); export it with x, y and z, "
        "or {remedy} if they are among these",
        names=names,
        remedy=remedies.PASS_COORDS,
    )


def _lettered_pair(names: list[str]) -> tuple[str, ...]:
    """Two names like "X_Lambert" and "Y_Lambert"."""
    known = {name.casefold(): name for name in names}
    for name, given in known.items():
        other = known.get(f"y{name[1:]}")
        if other and re.match(r"x[\W_]", name) and not _QUANTITY.search(letters_of(name[1:])):
            return given, other
    return ()


def lettered_triples(names: list[str]) -> Iterator[tuple[str, ...]]:
    """Three names that differ only by x, y and z, and that name no other quantity."""
    known = {name.casefold(): name for name in names}
    for name in list(known)[:200]:
        for mark in re.finditer("x", name[:60]):
            before, after = name[: mark.start()], name[mark.end() :]
            triple = [before + axis + after for axis in "xyz"]
            if name.startswith("xx"):
                triple = [2 * axis + name[2:] for axis in "xyz"]
            if known.keys() >= set(triple) and not _QUANTITY.search(letters_of(before + after)):
                yield tuple(known[each] for each in triple)


def _is_whole(column: np.ndarray) -> bool:
    return column.ndim == 1 and column.dtype.kind in "iuf" and not (column > np.floor(column)).any()


def _is_lattice(columns: list[np.ndarray]) -> bool:
    """Whether the rows fill a good part of all the combinations of their values."""
    counts = [n_distinct(column) for column in columns]
    rows = n_distinct(*columns)
    return bool(1.5 * max(counts) <= rows and np.prod(counts, dtype=float) <= 2.5 * rows)


def _goes_round(column: np.ndarray) -> bool:
    values = np.unique(column)
    return len(values) > 3 and 360 in (np.ptp(values), np.ptp(values) + values[1] - values[0])


def _first_coordinate(columns: list[np.ndarray]) -> tuple[int, str]:
    """Where the three coordinates most likely start, and any reason to doubt it."""
    plain = [column.ndim == 1 and column.dtype.kind in "iuf" for column in columns]
    if len(columns) > 4 and plain[3] and counts_up(columns[0]):
        start, doubt = _first_coordinate(columns[1:])
        return start + 1, doubt
    three = columns[:3]
    if len(columns) > _WIDE:
        return 0, f"with {len(columns):,} columns, it may be a grid of values"
    if _is_lattice(three):
        stepped = len(columns) > 4 and plain[3] and n_distinct(columns[0]) == 1
        if stepped and n_distinct(columns[3]) > 1 and _is_lattice(columns[1:4]):
            return 0, "the first is constant, like a time"
        if any(map(_goes_round, three)):
            return 0, "one of them runs through 360, like an angle"
        return 0, ""
    if len(columns) > _WIDE / 2 and all(plain):
        spans = [np.fmax.reduce(column) - np.fmin.reduce(column) for column in columns]
        if max(spans) < 3 * min(spans):
            return 0, "its many columns are so alike that it may be a grid of values"
    whole = [_is_whole(column) for column in columns]
    if whole[0] and not all(whole[:3]):
        for start in range(1, len(columns) - 2):
            if not any(whole[start : start + 3]) and all(plain[start : start + 3]):
                if not _is_lattice(columns[:2]):
                    return start, "the columns before them look like numbers of things"
                break
    if _is_lattice(three[:2]):
        return 0, "the first two form a plane's lattice, so the third may be a value"
    counts = [n_distinct(column) for column in three]
    if sorted(counts)[1] == 1:  # A line along an axis.
        return 0, ""
    if any(whole[:3]) and any(count > 1 for count, w in zip(counts, whole, strict=False) if w):
        return 0, "whole numbers that form no lattice may be numbers of things"
    if len(columns) > 4 and counts[0] < min(counts[1:]) / 4:
        return 0, "the first has few values, like a time"
    if len(three[0]) > 7 and (np.diff(three[0]) > 0).all():
        return 0, "the first only rises, like a time or a distance"
    spans = [np.fmax.reduce(column) - np.fmin.reduce(column) for column in three]
    if max(spans) > 300 * min((span for span in spans if span > 0), default=np.inf):
        return 0, "their ranges are very unlike"
    return 0, ""
