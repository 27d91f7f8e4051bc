"""Telling apart the data sets that one table holds, such as times or energy bins."""

import re
from dataclasses import replace

import numpy as np

from fmt_core._reading.files.source import Series, Time, series_of, shown
from fmt_core._reading.meaning.names import letters_of, unit_of, without_unit
from fmt_core._reading.meaning.piles import are_piled, n_distinct, row_keys
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.phrases import counted, listed, quoted

_TIME = re.compile(
    r"(?:flow|solution|sim|simulation|physical|step|total)?"
    r"(?:time|zeit|timestep|step|frame|iter|iteration|snapshot|increment)"
    r"(?:value|index|id|number|no|[mun]?s|sec|seconds|min|h|hours|days?|years?)?"
)
# These are as often a field, or the day on which a place was visited.
_LABEL = re.compile(
    r"t|date|datetime|timestamp|year|month|day|hour|epoch|cycle|energy|e|ebin|group|bin|tally|freq"
    r"|frequency|f|wavelength|mode|phase|case|loadcase|run|trial|scenario|member|reali[sz]ation"
)
_LEAST_ROWS = 3
_MANY = 50_000


def _is_time(name: str) -> bool:
    if letters_of(name) == "t":  # A capital is the temperature.
        unit = unit_of(name)
        return unit in ("s", "ms", "sec", "min", "h") if unit else without_unit(name) == "t"
    return _TIME.fullmatch(letters_of(name)) is not None


def names_clock(name: str) -> bool:
    """Whether data sets that this labels follow each other in time."""
    return _is_time(name) or letters_of(name) in ("date", "datetime", "timestamp", "year")


def _codes(column: np.ndarray) -> tuple[np.ndarray, list[Time]]:
    """Each row's set, or −1 if it has none; and the sets' labels, in the order of the rows."""
    import pandas as pd

    is_number = column.dtype.kind in "iuf"
    blank = ~np.isfinite(column) if is_number else column == ""
    codes = np.full(len(column), -1)
    codes[~blank], labels = pd.factorize(column[~blank])
    return codes, [float(str(label)) if is_number else str(label) for label in labels]


def _share_of_box(points: np.ndarray, codes: np.ndarray) -> float:
    """How much of the whole a typical set spans, along the axis where that is least."""
    import pandas as pd

    groups = pd.DataFrame(points).groupby(codes)
    whole = np.fmax.reduce(points) - np.fmin.reduce(points)
    spans = (groups.max() - groups.min()).median().to_numpy()
    return float(np.min(spans[whole > 0] / whole[whole > 0], initial=1))


def split_sets(
    table: Table, points: np.ndarray, spared: set[str], asked: bool
) -> tuple[Series | None, list[Diagnostic]]:
    """The table as a series, if it is one, and any doubt about that.

    `spared` columns are in use as coordinates or fields. If a time was `asked` for, a column of
    times is believed whatever the points look like.
    """
    if not len(points):
        return None, []
    found = {
        name: _codes(column)
        for name, column in table.columns.items()
        if name not in spared
        and column.ndim == 1
        and column.dtype.kind != "c"
        and (_is_time(name) or (_LABEL.fullmatch(letters_of(name)) and without_unit(name) != "T"))
    }
    found = {
        name: found[name]
        for name in sorted(found, key=lambda name: not _is_time(name))
        if found[name][1]
        and ((asked and _is_time(name)) or len(found[name][1]) * _LEAST_ROWS <= len(points))
    }
    if names := _separating(points, {name: codes for name, (codes, _) in found.items()}):
        return _series(table, {name: found[name] for name in names}), []
    for name, (codes, labels) in found.items():
        if asked and (_is_time(name) or len(labels) > 1):
            return _series(table, {name: found[name]}), []
        if not _is_time(name) or len(labels) == 1:
            continue
        # The points move. Either these are snapshots, or one survey took a long time.
        share, counts = _share_of_box(points, codes), np.bincount(codes[codes >= 0])
        if share > 0.5:
            doubt = Doubt(
                "rows-split",
                "The rows are split by {name}, though their points differ; {remedy} if they are "
                "one data set.",
                name=quoted(name),
                remedy=remedies.PASS_TIME_AS_TOGETHER,
            )
            return _series(table, {name: found[name]}), [doubt] if np.ptp(counts) else []
        if share > 0.02:
            return None, [
                Doubt(
                    "rows-not-split",
                    "Rows at {count} values of {name} are taken as one data set; {remedy}.",
                    count=f"{len(labels):,}",
                    name=quoted(name),
                    remedy=remedies.PASS_ONE_TIME,
                )
            ]
    return _repeated_blocks(table, points)


def _separating(points: np.ndarray, codes: dict[str, np.ndarray]) -> list[str]:
    """The columns that tell apart rows at the same point, and that label whole sets of points."""
    if not codes or not are_piled(*points.T):
        return []
    names: list[str] = []
    if len(points) > _MANY:  # All the rows at some of the points will do.
        keys = row_keys(points.T)
        rows = keys < np.uint64(2**64 // len(points) * _MANY)
        if n_distinct(*points[rows].T) > 100:
            points, codes = points[rows], {name: own[rows] for name, own in codes.items()}
    count = n_places = n_distinct(*points.T)
    for name in codes:
        columns = [codes[each] for each in (*names, name)]
        more = n_distinct(*points.T, *columns)
        # A typical set has a good part of all the points; a station's cast has few of them.
        if more > 1.2 * count and more / n_distinct(*columns) > n_places / 4:
            names.append(name)
            count = more
    return names


def _series(table: Table, found: dict[str, tuple[np.ndarray, list[Time]]]) -> Series:
    for name in found.keys() & table.faults.keys():
        raise ValueError(table.faults[name])
    labelled = np.all([codes >= 0 for codes, _ in found.values()], axis=0)
    if not labelled.any():
        raise ValueError(f"no row has all of {listed(found)}; fill them in")
    codes, labels = next(iter(found.values()))
    if len(found) > 1:
        codes = np.full(len(labelled), -1)
        _, firsts, sets = np.unique(
            np.column_stack([each[labelled] for each, _ in found.values()]),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        codes[labelled] = sets.ravel()
        labels = [
            ", ".join(f"{name} {shown(own[each[row]])}" for name, (each, own) in found.items())
            for row in np.flatnonzero(labelled)[firsts]
        ]
    rest = replace(table, columns={n: c for n, c in table.columns.items() if n not in found})
    if lost := int((~labelled).sum()):
        rest = rest.noting(
            Diagnostic(
                "rows-without-label",
                "Dropped {rows} with no {names}.",
                rows=counted(lost, "row"),
                names=listed(found),
            )
        )
    return _by_rows(rest, codes, labels, listed(found) if len(found) == 1 else "data set")


def _by_rows(table: Table, codes: np.ndarray, labels: list[Time], noun: str) -> Series:
    codes = (codes + 1).astype(np.min_scalar_type(len(labels)))  # Small integers sort fastest.
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))[1:]

    def read(position: int) -> Table:
        columns = {name: column[rows[position]] for name, column in table.columns.items()}
        faults = {name: fault for name, fault in table.faults.items() if name in columns}
        return replace(table, columns=columns, faults=faults, stacked=False, layout_at=None)

    return series_of(read, labels, noun)


def _repeated_blocks(table: Table, points: np.ndarray) -> tuple[Series | None, list[Diagnostic]]:
    """The same points, in the same order, again and again, with nothing that names the sets."""
    again = np.flatnonzero(points[1:, 0] == points[:1, 0]) + 1
    again = again[(points[again] == points[0]).all(axis=1)]
    size = int(again[0]) if len(again) else 0
    if size < _LEAST_ROWS or len(points) % size or (points[size:] != points[:-size]).any():
        return None, []
    real = [c for c in table.numeric.values() if c.ndim == 1 and c.dtype.kind != "c"]
    if all(np.array_equal(column[size:], column[:-size], equal_nan=True) for column in real):
        return None, []
    count = len(points) // size
    doubt = Doubt(
        "repeated-blocks",
        "The same {size} points come {count} times, and are taken as that many data sets; {remedy} "
        "if a coordinate is missing, or {other_remedy} to average them.",
        size=f"{size:,}",
        count=f"{count:,}",
        remedy=remedies.PASS_COORDS,
        other_remedy=remedies.PASS_TIME_AS_TOGETHER,
    )
    labels: list[Time] = [float(block) for block in range(count)]
    return _by_rows(table, np.arange(len(points)) // size, labels, "block"), [doubt]
