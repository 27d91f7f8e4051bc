"""LAMMPS's dumps: a table of atoms for each time step."""

import re
from dataclasses import replace

import numpy as np

from fmt_core._reading.backends.words import CUT_SHORT, numbers_of
from fmt_core._reading.files.source import File, Series, series_of
from fmt_core._reading.tables.table import Table
from fmt_core._reading.text.reader import read_text
from fmt_core._system.diagnostic import Diagnostic


def recognises(file: File) -> bool:
    return file.head.lstrip().startswith("ITEM: ") and "ITEM: TIMESTEP" in file.head[:200]


def _item(frame: str, name: str) -> list[str]:
    """The rest of the item's own line, and the lines below it."""
    if not (found := re.search(rf"ITEM: {name}(.*\n)((?:(?!ITEM:).*\n?)*+)", frame)):
        raise ValueError(f"a step of this LAMMPS dump has no {name}; dump atoms, and all of a step")
    return list(found.groups())


def _unscaled(table: Table, frame: str) -> Table:
    """Scaled coordinates are fractions of the box's edges."""
    spellings = ([a + s for a in axes] for axes in ("xyz", "xy") for s in ("s", "su"))
    names = next((each for each in spellings if set(each) <= set(table.numeric)), [])
    if not names or {"x", "xu"} & table.columns.keys():
        return table
    kind, bounds = _item(frame, "BOX BOUNDS")
    box = numbers_of(bounds.split())
    if len(box) not in (6, 9) or "abc" in kind:
        raise ValueError("the box of this LAMMPS dump is not read; dump x, y and z")
    low, high, (xy, xz, yz) = np.c_[box.reshape(3, -1), np.zeros(3)].T[:3]
    # A tilted box is given by the upright one around it.
    low = low - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = high - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    edges = np.diag(high - low) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    n = len(names)
    points = low[:n] + np.column_stack([table.columns[name] for name in names]) @ edges[:n, :n]
    rest = {name: column for name, column in table.columns.items() if name not in names}
    table = replace(table, columns=dict(zip("xyz", points.T, strict=False)) | rest)
    return table.noting(
        Diagnostic(
            "coordinates-unscaled", "The scaled coordinates are turned into those of the box."
        )
    )


def read(file: File) -> Series:
    frames = file.text().split("ITEM: TIMESTEP")[1:]
    times = numbers_of([(frame[:100].split() or ["0"])[0] for frame in frames])
    if not frames:
        raise ValueError(CUT_SHORT)

    def at(position: int) -> Table:
        names, rows = _item(frames[position], "ATOMS")
        table = read_text(f"{names}{rows}".encode(), file.request.missing.words)
        count = numbers_of(_item(frames[position], "NUMBER OF ATOMS")[1].split())
        if count.tolist() != [len(next(iter(table.columns.values()), ()))]:
            raise ValueError(CUT_SHORT)
        return _unscaled(replace(table, stacked=False), frames[position])

    return series_of(at, np.nan_to_num(times).tolist(), "time step")
