"""Text tables, and the habits of two programs that a table's own look does not give away."""

import re
from dataclasses import replace

import numpy as np

from fmt_core._reading.files.source import File, Series, single
from fmt_core._reading.tables.table import Table
from fmt_core._reading.text.reader import read_text_file

_DAVIS = re.compile(r"#DaVis[^\n]{0,40}? ([23])D-(vector|image|scalar)")
_ODV = re.compile(r'(?m)^"?Cruise"?[\t;,]"?Station"?[\t;,]')


def read(file: File) -> Series:
    table = read_text_file(file.path, file.limit, file.request.missing_words)
    if davis := _DAVIS.match(file.head):
        table = _with_davis_coordinates(table, int(davis[1]))
    elif _ODV.search(file.head):
        table = _with_stations_filled(table)
    return single(table)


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
    return replace(table, columns=columns).noting("A row with no station is of the station above.")
