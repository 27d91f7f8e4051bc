"""MCNP's mesh tallies, in columns. Each tally, and each of its bins, is a data set."""

import re

import numpy as np

from fmt_core._reading.backends.words import CUT_SHORT, numbers_of
from fmt_core._reading.files.source import File, Series, series_of
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._reading.text.cells import SPACES, split
from fmt_core._system.diagnostic import Doubt

_TALLY = re.compile(r"(?m)^ *Mesh Tally Number +([0-9]+)")
_HEADING = re.compile(
    r"(?m)^ *((?:Cell +)?(?:Energy +)?(?:Time +)?[XR] +[YZ] +(?:Z|Th) +Result.*)\n"
)
_PLACE = re.compile(r"origin at(.{20,60}?)axis in(.{20,60}?)direction(?:, VEC direction(.*))?")
_BINS = ("Cell", "Energy", "Time")
_TOTAL = np.inf


def recognises(file: File) -> bool:
    return _TALLY.search(file.head) is not None


def _sets(number: str, text: str) -> dict[str, Table]:
    if not (heading := _HEADING.search(text)):
        raise ValueError(
            f"MCNP mesh tally {number} is not in columns, and is not read; run it with OUT=COL"
        )
    names = unique_names(re.findall(r"Rel Error|Rslt \* Vol|\S+", heading[1]))
    body = text[heading.end() :].replace("Total", "1e999")
    rows = [split(line, SPACES) for line in body.split("\n") if line.strip()]
    if {len(row) for row in rows} != {len(names)}:
        raise ValueError(CUT_SHORT)
    values = numbers_of([word for row in rows for word in row]).reshape(len(rows), -1)
    binned = [name for name in names[:3] if name in _BINS]
    notes = []
    if place := _PLACE.search(text[: heading.start()]):
        frame = numbers_of(" ".join(filter(None, place.groups())).replace(",", " ").split())
        if frame.tolist() != [0, 0, 0, 0, 0, 1, 1, 0, 0][: len(frame)]:
            notes.append(
                Doubt("tally-frame", "The coordinates are about the tally's own origin and axis.")
            )

    keys, owners = np.unique(
        np.nan_to_num(values[:, : len(binned)], posinf=_TOTAL), axis=0, return_inverse=True
    )
    members = np.split(
        np.argsort(owners.ravel(), kind="stable"), np.cumsum(np.bincount(owners.ravel()))[:-1]
    )
    sets = {}
    for index in sorted(range(len(keys)), key=lambda index: -np.sum(keys[index] == _TOTAL)):
        bins = [
            f"{name.lower()} total" if key == _TOTAL else f"{name.lower()} {key:g}"
            for name, key in zip(binned, keys[index], strict=True)
        ]
        columns = dict(zip(names, values[members[index]].T, strict=True))
        sets[", ".join([f"tally {number}", *bins] if len(keys) > 1 else [f"tally {number}"])] = (
            Table(
                {name: column for name, column in columns.items() if name not in binned},
                tuple(notes),
                meanings={"Th": "theta [revolutions]"},
            )
        )
    return sets


def read(file: File) -> Series:
    parts = _TALLY.split(file.text())
    sets = [
        each
        for number, text in zip(parts[1::2], parts[2::2], strict=True)
        for each in _sets(number, text).items()
    ]
    if not sets:
        raise ValueError(CUT_SHORT)
    return series_of(lambda position: sets[position][1], [label for label, _ in sets], "data set")
