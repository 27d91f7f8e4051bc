"""CalculiX's results, .frd. Its columns have fixed widths, so its numbers may touch."""

import re

import numpy as np

from fmt_core._reading.backends import elements as e
from fmt_core._reading.backends.words import CUT_SHORT, numbers_of, whole
from fmt_core._reading.files.source import File, Mesh, Series, series_of
from fmt_core._reading.tables.table import unique_names
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, refusal

_SHAPES = (
    *(e.BRICK, e.WEDGE, e.TETRA, e.BRICK_20, e.WEDGE_15, e.TETRA_10),
    *(e.TRIANGLE, e.TRIANGLE_6, e.QUAD, e.QUAD_8, e.LINE, e.LINE),
)
_ORDERS = {
    e.BRICK_20: [*range(12), *range(16, 20), *range(12, 16)],
    e.WEDGE_15: [*range(9), *range(12, 15), *range(9, 12)],
}
_BLOCK = re.compile(r"(?m)^ +(2C|3C|100C)(.*)\n")
# Some builds for Windows write exponents of three digits, and so 13 characters for 12.
_WIDE = re.compile(r"-?[0-9]\.[0-9]{5}E[-+][0-9]{3}")


def recognises(file: File) -> bool:
    return file.suffix == ".frd" or re.match(r"(?s) {4}1C.*\n {4}2C ", file.head) is not None


def _records(body: str, header: str) -> list[str]:
    """Each record's number and values, with the lines that continue it joined on."""
    width = 5 if header.rstrip().endswith(" 0") else 10
    records: list[str] = []
    for line in body.split("\n"):
        if line.startswith(" -1"):
            records.append(line[3 : 3 + width].rjust(10) + line[3 + width :].rstrip())
        elif line.startswith(" -2") and records:
            records[-1] += line[3 + width :].rstrip()
    return records


def _table(body: str, header: str) -> tuple[np.ndarray, np.ndarray]:
    records = _records(body, header)
    is_wide = records and re.search(r"E[-+][0-9]{3}$", records[0])
    rows = [
        _WIDE.findall(record, 10)
        if is_wide
        else [record[at : at + 12].strip() for at in range(10, len(record), 12)]
        for record in records
    ]
    if len(widths := set(map(len, rows))) > 1 or 0 in widths:
        raise ValueError(CUT_SHORT)
    labels = whole(numbers_of([record[:10].strip() for record in records]))
    values = numbers_of([word for row in rows for word in row])
    return labels, values.reshape(len(rows), max(widths, default=3))


def _cells(body: str, header: str, nodes: e.Numbering) -> list[tuple[e.Cells, np.ndarray]]:
    """Each kind of cell, with the number of each one's material."""
    width = 5 if header.rstrip().endswith(" 0") else 10
    found: dict[e.Shape, list[str]] = {}
    materials: dict[e.Shape, list[str]] = {}
    for record in re.split(r"(?m)^ -1", body)[1:]:
        first, *lines = record.split("\n")
        kind = first[width : width + 5].strip()
        if not (kind.isdecimal() and 1 <= int(kind) <= len(_SHAPES)):
            raise ValueError(
                f"CalculiX's element type {kind!r} is not read; check that it is whole"
            )
        text, shape = "".join(line[3:].rstrip() for line in lines), _SHAPES[int(kind) - 1]
        if len(text) < shape.size * width:
            raise ValueError(CUT_SHORT)
        words = [text[at * width : (at + 1) * width].strip() for at in range(shape.size)]
        found.setdefault(shape, []).extend(words)
        materials.setdefault(shape, []).append(first[width + 10 : width + 15].strip() or "0")
    rows = {s: nodes.rows(whole(numbers_of(w))).reshape(-1, s.size) for s, w in found.items()}
    return [
        ((s, own[:, _ORDERS.get(s, slice(None))]), numbers_of(materials[s]))
        for s, own in rows.items()
    ]


def read(file: File) -> Series:
    if re.search(rb"\n    2C[ 0-9]+ [23] *\r?\n", file.start):
        raise ValueError(
            "it is a binary CalculiX result, which is not read; ask for *NODE FILE and *EL FILE, "
            "which write text"
        )
    parts = _BLOCK.split(file.text())
    blocks: dict[str, list[tuple[str, str]]] = {"2C": [], "3C": [], "100C": []}
    for kind, header, rest in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        body, end, _ = f"\n{rest}".partition("\n -3")
        if not end:
            raise ValueError(CUT_SHORT)
        blocks[kind].append((body, header))
    tables = [_table(*block) for block in blocks["2C"]]
    if not tables or any(points.shape[1] != 3 for _, points in tables):
        raise refusal(
            "result-without-nodes",
            "it is a CalculiX result with no nodes; {remedy}",
            remedy=remedies.pass_instead("one that holds its mesh"),
        )
    labels, points = (np.concatenate(part) for part in zip(*tables, strict=True))
    nodes = e.Numbering(labels, "node")
    kinds = [each for block in blocks["3C"] for each in _cells(*block, nodes)]
    grid = e.grid_of(points, [cells for cells, _ in kinds])
    materials = np.concatenate([[], *(own for _, own in kinds)])
    steps: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for body, header in blocks["100C"]:  # Two modes may have one frequency, but not one number.
        steps.setdefault((header[6:18].strip(), header[52:57]), []).append((body, header))

    def at(position: int) -> Mesh:
        mesh, notes = grid.copy(deep=False), []
        results = list(steps.values())[position] if steps else []
        names = [(re.findall(r"\n -4  (.{1,8})", body) or [""])[0] for body, _ in results]
        for name, (body, header) in zip(unique_names(names), results, strict=True):
            own, values = _table(body, header)
            if len(own):
                mesh.point_data[name] = nodes.spread(own, values)
            if values.shape[1] > 3:
                order = [word.strip() for word in re.findall(r"\n -5  (.{1,8})", body)]
                notes.append(
                    Diagnostic(
                        "component-order",
                        "The components of {name} are {components}.",
                        name=f"{name!r}",
                        components=", ".join(order[:20]),
                    )
                )
        return Mesh(mesh, tuple(notes), labels, materials)

    return series_of(at, np.nan_to_num(numbers_of([time for time, _ in steps])).tolist(), "time")
