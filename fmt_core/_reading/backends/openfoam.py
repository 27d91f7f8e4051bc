"""OpenFOAM's small files: probes, and rows with vectors in brackets. VTK reads whole cases."""

import re
from dataclasses import replace

import numpy as np

from fmt_core._reading.backends.words import CUT_SHORT, numbers_of
from fmt_core._reading.files.source import File, Series, series_of, single
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._reading.text.reader import read_text
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import counted

_NUMBER = r"[-+]?\.?[0-9][-+.0-9eE]*+"
_VECTOR = re.compile(rf"\(\s*+{_NUMBER}(?:[ \t]++{_NUMBER}){{2,8}}[ \t]*\)")
_ROW = re.compile(rf"(?m)^(?:[ \t]*+(?:{_NUMBER}|{_VECTOR.pattern}))++[ \t]*$")
_PROBE = re.compile(r"(?m)^# *Probe +([0-9]+) +\(([^()\n]*)\)(.*)")
_OLD_PROBES = re.compile(r"\A# +x +(.*)\n# +y +(.*)\n# +z +(.*)\n# +Time")
_LIST = re.compile(r"\A\s*(?:([0-9]+)\s*)?\((?=\s*\()")
# A probe outside the mesh reports this, or less in double precision.
_NOT_FOUND = -0.99e37


def is_probes(file: File) -> bool:
    return bool(_PROBE.match(file.head) or _OLD_PROBES.match(file.head))


def read_probes(file: File) -> Series:
    """The positions are in the comments, and each row is a time."""
    text = file.text()
    if old := _OLD_PROBES.match(text):
        places = [list(place) for place in zip(*map(str.split, old.groups()), strict=False)]
    else:
        probes = _PROBE.findall(text)
        heading = re.search(r"(?m)^# *(?:Probe|Time)((?:[ \t]+[0-9]+)+)[ \t]*$", text)
        known = {number: place.split() for number, place, _ in probes}
        places = [known.get(number, []) for number in (heading[1].split() if heading else known)]
    rows = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    if not rows or {len(place) for place in places} != {3}:
        raise ValueError("these OpenFOAM probes lack positions or values; check that it is whole")
    points = numbers_of([word for place in places for word in place]).reshape(-1, 3)
    name = unique_names([re.sub(r"(?i)^probes?[-_.]", "", file.path.name.split(".")[0])])[0]
    name = f"{name} values" if name in ("x", "y", "z") else name

    def at(position: int) -> Table:
        values = numbers_of(re.sub(r"[()]", " ", rows[position]).split())[1:]
        first = _VECTOR.search(rows[position])
        width = len(first[0].strip("() \t").split()) if first else 1
        if len(values) != width * len(points):
            raise ValueError(CUT_SHORT)
        values = np.where(values > _NOT_FOUND, values, np.nan).reshape(len(points), width)
        columns = dict(zip("xyz", points.T, strict=True))
        return Table(columns | {name: values[:, 0] if width == 1 else values})

    times = numbers_of([row.split(None, 1)[0] for row in rows])
    return series_of(at, np.nan_to_num(times).tolist(), "time")


def _uncommented(text: str) -> str:
    """Without C's comments and OpenFOAM's header, but on the same lines."""
    pattern = r"(?s)/\*.*?(?:\*/|\Z)|//[^\n]*|FoamFile\s*\{[^}]*\}?"
    return re.sub(pattern, lambda found: "\n" * found[0].count("\n"), text)


def has_brackets(file: File) -> bool:
    if not _VECTOR.search(file.head):
        return False
    text = _uncommented(file.head)
    rows = _ROW.findall(text)
    return bool(_LIST.match(text)) or 2 * sum("(" in row for row in rows) > max(len(rows), 1)


def read_brackets(file: File) -> Series:
    text = _uncommented(file.text())
    if start := _LIST.match(text):
        body = text[start.end() :].rstrip("; \t\n")
        if not body.endswith(")"):
            raise ValueError(CUT_SHORT)
        text = body[:-1]
        if start[1] and len(_VECTOR.findall(text)) == int(start[1]):  # A short list is on one line.
            text = re.sub(r"\)[ \t]*\(", ")\n(", text)
    rows = [row for row in _ROW.findall(text) if "(" in row]
    lines = [
        line for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")
    ]
    if not rows:
        raise ValueError("its brackets hold no rows of numbers; write each point as (x y z)")
    cells = re.findall(r"\([^()]*\)|[^\s()]+", rows[0])
    widths = [len(cell.strip("()").split()) for cell in cells]
    if start and (len(rows) != len(lines) or len(rows) != int(start[1] or len(rows))):
        raise ValueError(CUT_SHORT)

    above = [line.lstrip("#% \t").split() for line in text[: text.find(rows[0])].split("\n")]
    names = next((words for words in reversed(above) if len(words) == len(cells)), None)
    if start or names is None:
        return single(_unnamed(text, widths, file))
    heading = " ".join(
        name if width == 1 else " ".join(f"{name}[{index}]" for index in range(width))
        for name, width in zip(names, widths, strict=True)
    )
    plain = re.sub(r"[()]", " ", text[text.find(rows[0]) :])
    return single(read_text(f"{heading}\n{plain}".encode(), file.request.missing.words))


def _unnamed(text: str, widths: list[int], file: File) -> Table:
    table = read_text(re.sub(r"[()]", " ", text).encode(), file.request.missing.words)
    names = list(table.columns)
    if (
        len(names) != sum(widths)
        or 3 not in widths
        or not all(n.startswith("column ") for n in names)
    ):
        return table
    if re.search(r"(?:^|[\W_])(?:U|V|velocity)(?:$|[\W_])", file.path.name) and len(widths) == 1:
        raise ValueError(
            f"it is an OpenFOAM list of {counted(len(table.columns[names[0]]), 'vector')} with no "
            "coordinates; paste each after its point, or rename the file if they are points"
        )
    first = sum(widths[: widths.index(3)])
    axes = dict(zip(names[first : first + 3], "xyz", strict=True))
    return replace(
        table,
        columns={axes.get(name, name): column for name, column in table.columns.items()},
        faults={axes.get(name, name): fault for name, fault in table.faults.items()},
        notes=(
            Diagnostic(
                "first-vector-as-position", "The first vector in brackets is taken as x, y and z."
            ),
            *(note for note in table.notes if note.code != "columns-numbered"),
        ),
    )
