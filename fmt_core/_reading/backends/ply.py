"""PLY. VTK's reader keeps no property but colours and normals, and rounds to single precision."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmt_core._reading.backends.words import CUT_SHORT, Stream, numbers_of
from fmt_core._reading.files.source import File, Mesh, Series, single
from fmt_core._reading.files.unpacking import check_room
from fmt_core._reading.tables.table import unique_names
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import listed, quoted

_KINDS = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"float": "f4", "double": "f8", "bool": "u1", "float32": "f4", "float64": "f8"},
    **{f"{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)},
}
# Properties that make one field, under the names that VTK gives them.
_GROUPS = (
    ("Normals", ("nx", "ny", "nz")),
    ("RGBA", ("red", "green", "blue", "alpha")),
    ("RGB", ("red", "green", "blue")),
    ("RGB", ("diffuse_red", "diffuse_green", "diffuse_blue")),
    ("TCoords", ("u", "v")),
    ("TCoords", ("texture_u", "texture_v")),
)


@dataclass
class _Element:
    name: str
    count: int
    #: Each property's name, its kind, and for a list the kind of its length.
    properties: list[tuple[str, str, str | None]] = field(default_factory=list)


def recognises(file: File) -> bool:
    return file.suffix == ".ply" or bool(re.match(rb"ply\s+(?:format|comment)", file.start))


def _elements(header: str) -> list[_Element]:
    elements: list[_Element] = []
    for line in header.splitlines():
        match line.split():
            case ["element", name, count] if count.isdecimal():
                elements.append(_Element(name, int(count[:18])))
            case ["property", "list", length, kind, name] if (
                elements and kind in _KINDS and _KINDS.get(length, "f")[0] != "f"
            ):
                elements[-1].properties.append((name, _KINDS[kind], _KINDS[length]))
            case ["property", kind, *name_words] if elements and kind in _KINDS:
                elements[-1].properties.append((" ".join(name_words), _KINDS[kind], None))
            case ["element" | "property", *_]:
                raise ValueError(
                    f"its PLY header has {quoted(line)}, which is not read; save it with standard "
                    "types"
                )
    return elements


def _record(stream: Stream, element: _Element) -> list[np.ndarray]:
    return [
        stream.rows(1, (kind, stream.integers(1, length)[0] if length else 1))[0]
        for _, kind, length in element.properties
    ]


def _runs(stream: Stream, element: _Element) -> list[list[np.ndarray]]:
    """The properties, in runs of records whose lists are of one length. Usually there is one."""
    if not (element.count and element.properties):
        return []
    start, kinds, lengths = stream.at, list[tuple[str, int]](), {}
    for (_, kind, length), first in zip(element.properties, _record(stream, element), strict=True):
        if length:
            lengths[len(kinds)] = first.size
            kinds.append((length, 1))
        kinds.append((kind, first.size))
    stream.at = start
    try:
        parts = stream.rows(element.count, *kinds)
        if all((parts[index] == size).all() for index, size in lengths.items()):
            return [[part for index, part in enumerate(parts) if index not in lengths]]
    except ValueError:
        if not lengths:
            raise
    stream.at = start
    return [_record(stream, element) for _ in range(element.count)]


def _scalars(element: _Element, runs: list[list[np.ndarray]]) -> dict[str, np.ndarray]:
    names = unique_names(name for name, _, _ in element.properties)
    arrays = {}
    for index, (name, (_, kind, length)) in enumerate(zip(names, element.properties, strict=True)):
        if not length:
            values = np.concatenate([run[index] for run in runs])[:, 0]
            with np.errstate(over="ignore"):
                stored = values.astype(kind)
            arrays[name] = stored if np.array_equal(stored, values, equal_nan=True) else values
    for group, parts in _GROUPS:
        if arrays.keys() >= set(parts) and not (parts[0] == "u" and "w" in arrays):
            arrays[group] = np.column_stack([arrays.pop(part) for part in parts])
    return arrays


def _faces(element: _Element, runs: list[list[np.ndarray]], n_points: int) -> Any:
    for index, (name, kind, length) in enumerate(element.properties):
        if length and name.startswith("vertex_ind") and kind[0] != "f":
            lists = [run[index] for run in runs]
            if any(not each.size or each.min() < 0 or each.max() >= n_points for each in lists):
                raise ValueError("a face has no corners, or one that is no vertex; save it again")
            return np.concatenate([np.insert(a, 0, a.shape[1], axis=1) for a in lists], axis=None)
    return None


def read(file: File) -> Series:
    import pyvista as pv

    data = file.text().encode() if re.search(r"(?m)^format\s+ascii", file.head) else file.data()
    if not (end := re.search(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(?:\r\n|\n|\r)", data)):
        raise ValueError(CUT_SHORT)
    header = data[: end.start()].decode(errors="replace")
    if not (layout := re.search(r"format\s+(ascii|binary_(?:big|little)_endian)", header)):
        raise ValueError("its PLY header names no format; check that it is whole")
    if layout[1] == "ascii":
        check_room(4 * len(data))
        stream = Stream(numbers_of(data[end.end() :].decode("latin-1").split()))
    else:
        stream = Stream(data, ">" if "big" in layout[1] else "<", end.end())
    found = {each.name: (each, runs) for each in _elements(header) if (runs := _runs(stream, each))}
    arrays = _scalars(*found["vertex"]) if "vertex" in found else {}
    if not arrays.keys() >= set("xyz"):
        raise ValueError("this PLY file has no coordinates; save its vertices with x, y and z")
    points = np.column_stack([arrays.pop(axis) for axis in "xyz"]).astype(float)
    faces = _faces(*found["face"], len(points)) if "face" in found else None
    mesh = pv.PolyData(points, faces)
    for name, array in arrays.items():
        mesh.point_data[name] = array
    for name, array in _scalars(*found["face"]).items() if faces is not None else ():
        mesh.cell_data[name] = array
    unread = [name for name in found if name != "vertex" and (name != "face" or faces is None)]
    for element, _ in (found[name] for name in found if name not in unread):
        lists = (name for name, _, length in element.properties if length)
        unread += [name for name in lists if not name.startswith("vertex_ind")]
    note = Diagnostic(
        "ply-parts-left-out",
        "These elements and lists of the PLY file are left out: {names}.",
        names=listed(unread),
    )
    return single(Mesh(mesh, (note,) * bool(unread)))
