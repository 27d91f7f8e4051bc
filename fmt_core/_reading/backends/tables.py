"""Text tables, and the habits of some programs that a table's own look does not give away."""

import re
from dataclasses import replace

import numpy as np

from fmt_core._reading.files.source import File, Series, single
from fmt_core._reading.meaning.missing import Missing
from fmt_core._reading.meaning.names import axis_of, names_radius, unit_of
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._reading.text.reader import read_text, read_text_file
from fmt_core._system.diagnostic import Diagnostic, Doubt

_DAVIS = re.compile(r"#DaVis[^\n]{0,40}? ([23])D-(vector|image|scalar)")
_ANSYS = re.compile(r'Complex (Vector|Scalar) data "(.*)"')
_GEOSOFT = re.compile(r"(?mi)^[ \t]*(?:line|tie)[ \t]+[\w.:]+[ \t]*$")
_BINS = re.compile(r"(?m)^# (X|Y|Z|R|Phi|Theta) in ([0-9]{1,9}) bins? +of ([0-9][-+.0-9e]*) (\w+)")
# As COMSOL and Opera state it.
_LENGTH_UNIT = re.compile(r"(?m)^% Length unit[:,]\s*(\S+)|^ *0 +\[(\w+)\] *$")
_ODV = re.compile(r'(?m)^"?Cruise"?[\t;,]"?Station"?[\t;,]')


def read(file: File) -> Series:
    if _GEOSOFT.search(file.head) and file.head.lstrip().startswith("/"):
        return single(_geosoft(file))
    table = read_text_file(file.path, file.limit, file.request.missing.words)
    if davis := _DAVIS.match(file.head):
        table = _with_davis_coordinates(table, int(davis[1]))
    elif _ODV.search(file.head):
        table = _with_stations_filled(table)
    elif ansys := _ANSYS.search(file.head[:1000]):
        table = _with_ansys_fields(table, ansys[1] == "Vector", ansys[2])
    elif file.head.startswith("# TOPAS Version") and not file.request.coords:
        table = _with_topas_bins(table, file.head)
    if unit := _LENGTH_UNIT.search(file.head[:4000]):
        table = _in_unit(table, unit[1] or unit[2])
    return single(table)


def _in_unit(table: Table, unit: str) -> Table:
    lengths = [n for n in table.columns if (axis_of(n) or names_radius(n)) and not unit_of(n)]
    return replace(table, meanings={name: f"{name} [{unit}]" for name in lengths} | table.meanings)


def _geosoft(file: File) -> Table:
    """A slash starts a comment, "Line 10" starts a flight line, and * is a missing value."""
    text, dummy = file.text(), re.search(r"(?m)^/DUMMY\s*\n/\s*(\S+)", file.head)
    text = re.sub(r"(?m)^/+", "#", _GEOSOFT.sub("#", text))
    table = read_text(text.encode(), (*file.request.missing.words, "*"))
    marks = Missing.of(dummy and dummy[1])
    columns = {name: marks.blanked(column) for name, column in table.numeric.items()}
    return replace(table, columns=table.columns | columns)


def _with_ansys_fields(table: Table, is_vector: bool, title: str) -> Table:
    """HFSS and Maxwell give each component's real and then its imaginary part, under one title."""
    old, parts = list(table.columns), re.findall(r"<([^<>]+)>", title)
    names = [name.strip() for name in parts[-1].split(",")] if parts else []
    if not is_vector or len(names) != 3:
        stem = title.strip() or "value"
        names = [f"{stem}_{axis}" for axis in "xyz"] if is_vector else [stem]
    if len(old) != 3 + 2 * len(names) or len(table.numeric) < len(old):
        return table
    names, columns = unique_names([*old[:3], *names])[3:], list(table.columns.values())
    fields = {n: columns[3 + 2 * i] + 1j * columns[4 + 2 * i] for i, n in enumerate(names)}
    halves = [f"{half}({name})" for name in names for half in ("Re", "Im")]
    return replace(
        table,
        columns=dict(zip(old[:3], columns, strict=False)) | fields,
        aliases=dict(zip(old, [*old[:3], *halves], strict=True)),
        notes=tuple(note for note in table.notes if note.code != "only-coordinates-named"),
    )


def _with_topas_bins(table: Table, head: str) -> Table:
    """TOPAS numbers its bins, in a component whose middle is the origin."""
    bins, scorer = _BINS.findall(head), re.search(r"(?m)^# (.+?) : (.+)\n(?=[0-9])", head)
    columns = list(table.columns.values())
    if len(bins) != 3 or not scorer or len(columns) != 3 + len(scorer[2].split()):
        raise ValueError(
            "this TOPAS result is not one value for each bin in space; score it without bins of "
            "energy or time"
        )
    named = {}
    for (axis, count, width, unit), numbers in zip(bins, columns, strict=False):
        start = -int(count) / 2 if axis in "XYZ" else 0
        named[f"{axis} [{unit}]"] = (start + numbers + 0.5) * float(width)
    quantity = " ".join(scorer[1].replace("( ", "(").replace(" )", ")").split())
    named |= dict(zip((f"{s} of {quantity}" for s in scorer[2].split()), columns[3:], strict=True))
    note = Diagnostic(
        "bins-centred",
        "The bins' numbers are turned into their centres, about the component's middle.",
    )
    starts = Doubt("bins-start-at-zero", "The bins in radius and angle are taken to start at 0.")
    return Table(named, (note, starts) if bins[0][0] == "R" else (note,))


def _with_davis_coordinates(table: Table, dimensions: int) -> Table:
    """LaVision's DaVis names no column. The coordinates come first, and then the velocity."""
    if len(table.columns) not in ((4,) if dimensions == 2 else (6, 7)):
        raise ValueError(
            "it is a DaVis export that is not a list of vectors; export it as Tecplot .dat"
        )
    columns = {f"column {n}": column for n, column in enumerate(table.columns.values(), 1)}
    if table.faults:
        raise ValueError(next(iter(table.faults.values())))
    return replace(table, columns=columns, coords=tuple(columns)[:dimensions])


def _with_stations_filled(table: Table) -> Table:
    """Ocean Data View gives a station's position on its first row only."""
    names = [name for name in table.numeric if re.match(r"(?i)longitude|latitude", name)]
    if not names:
        return table
    stations = table.columns[list(table.columns)[1]]
    continued = (stations != stations) | (stations == "") if stations.dtype.kind in "Of" else False
    continued &= np.all([np.isnan(table.columns[name]) for name in names], axis=0)
    if not np.any(continued):
        return table
    first = np.maximum.accumulate(np.where(continued, 0, np.arange(len(stations))))
    columns = table.columns | {name: table.columns[name][first] for name in names}
    return replace(table, columns=columns).noting(
        Diagnostic("station-carried-down", "A row with no station is of the station above.")
    )
