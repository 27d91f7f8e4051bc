"""The sections of a Gmsh file, as text or binary."""

import re
from dataclasses import dataclass

import numpy as np

from fmt_core._reading.backends import elements as e
from fmt_core._reading.backends.words import CUT_SHORT, Stream, numbers_of, whole
from fmt_core._reading.tables.table import unique_names

# For each of Gmsh's types, the cell that it becomes and its own count of nodes.
TYPES = {
    **{15: (e.VERTEX, 1), 1: (e.LINE, 2), 8: (e.LINE, 3), 26: (e.LINE, 4), 27: (e.LINE, 5)},
    **{2: (e.TRIANGLE, 3), 9: (e.TRIANGLE_6, 6), 21: (e.TRIANGLE, 10), 23: (e.TRIANGLE, 15)},
    **{3: (e.QUAD, 4), 16: (e.QUAD_8, 8), 10: (e.QUAD_9, 9), 36: (e.QUAD, 16), 37: (e.QUAD, 25)},
    **{4: (e.TETRA, 4), 11: (e.TETRA_10, 10), 29: (e.TETRA, 20), 30: (e.TETRA, 35)},
    **{5: (e.BRICK, 8), 17: (e.BRICK_20, 20), 12: (e.BRICK_27, 27), 92: (e.BRICK, 64)},
    **{6: (e.WEDGE, 6), 18: (e.WEDGE_15, 15), 13: (e.WEDGE_18, 18), 93: (e.BRICK, 125)},
    **{7: (e.PYRAMID, 5), 19: (e.PYRAMID_13, 13), 14: (e.PYRAMID_13, 14)},
}
_SECTION = re.compile(rb"\$(\w+)[ \t\r]*\n")

#: A type, the elements' numbers, their nodes' numbers, and each one's physical group or 0.
Block = tuple[int, np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class View:
    name: str
    time: float
    step: int
    at_nodes: bool
    labels: np.ndarray
    values: np.ndarray
    #: For values at each element's nodes, an array for each; `values` then has their means.
    at_corners: tuple[np.ndarray, ...] = ()


def sections_of(data: bytes) -> list[tuple[str, bytes]]:
    sections, at = [], 0
    while start := _SECTION.search(data, at):
        if (end := data.find(b"$End" + start[1], start.end())) < 0:
            raise ValueError(CUT_SHORT)
        sections.append((start[1].decode(), data[start.end() : end]))
        at = end + 4
    return sections


def _lines(body: bytes, count: int) -> tuple[list[str], bytes]:
    *lines, rest = body.split(b"\n", max(count, 0))
    if len(lines) != count:
        raise ValueError(CUT_SHORT)
    return [line.decode(errors="replace").strip() for line in lines], rest


def _counted(body: bytes) -> tuple[int, bytes]:
    (line,), rest = _lines(body, 1)
    return int(whole(numbers_of([line]))[0]), rest


def _type(number: int) -> tuple[e.Shape, int]:
    if number not in TYPES:
        raise ValueError(f"Gmsh's element type {number} is not read; save it at a lower order")
    return TYPES[number]


class Parser:
    def __init__(self, header: bytes) -> None:
        (line,), rest = _lines(header, 1)
        version, binary, size = [*line.split(), "", "", ""][:3]
        if not re.fullmatch(r"2(\.[0-2])?|4\.1", version):
            raise ValueError(
                f"version {version[:9]!r} of Gmsh's format is not read; save it as version 4.1 or 2"
            )
        self.is_old, self.is_binary = version[0] == "2", binary == "1"
        self.order = ">" if rest.startswith(b"\0\0\0\1") else "<"
        self.size = "i4" if size == "4" else "i8"

    def stream(self, body: bytes) -> Stream:
        words = () if self.is_binary else body.decode("latin-1").split()
        return Stream(body if self.is_binary else numbers_of(words), self.order)

    def nodes(self, body: bytes) -> list[list[np.ndarray]]:
        if self.is_old:
            count, body = _counted(body)
            return [self.stream(body).rows(count, ("i4", 1), ("f8", 3))]
        stream, blocks = self.stream(body), []
        for _ in range(stream.integers(4, self.size)[0]):
            dimension, _, parametric = stream.integers(3)
            (count,) = stream.integers(1, self.size)
            (labels,) = stream.rows(count, (self.size, 1))
            (points,) = stream.rows(count, ("f8", 3 + abs(dimension) * bool(parametric)))
            blocks.append([labels, points[:, :3]])
        return blocks

    def parametric_nodes(self, body: bytes) -> list[list[np.ndarray]]:
        """Each line goes on with the node's entity, and its place on that."""
        if self.is_binary:
            raise ValueError("its nodes are parametric and binary; save it from Gmsh as text")
        count, body = _counted(body)
        words = [word for line in _lines(body, count)[0] for word in line.split()[:4]]
        return [Stream(numbers_of(words)).rows(count, ("i4", 1), ("f8", 3))]

    def groups(self, body: bytes) -> dict[tuple[int, int], int]:
        """A number for each entity's set of physical groups, by its dimension and number."""
        stream, found, sets = self.stream(body), {}, {frozenset[int](): 0}
        for dimension, count in enumerate(stream.integers(4, self.size)):
            for _ in range(count):
                number, _, n_groups = stream.rows(
                    1, ("i4", 1), ("f8", 6 if dimension else 3), (self.size, 1)
                )
                own = frozenset(stream.integers(n_groups.item()))
                found[dimension, number.item()] = sets.setdefault(own, len(sets))
                stream.integers(stream.integers(1, self.size)[0] if dimension else 0)
        return found

    def elements(self, body: bytes, groups: dict[tuple[int, int], int]) -> list[Block]:
        if self.is_old:
            count, body = _counted(body)
            return self._old_elements(count, body) if self.is_binary else _old_lines(count, body)
        stream, blocks = self.stream(body), []
        for _ in range(stream.integers(4, self.size)[0]):
            (dimension, entity, kind), (count,) = stream.integers(3), stream.integers(1, self.size)
            labels, nodes = stream.rows(count, (self.size, 1), (self.size, _type(kind)[1]))
            group = np.full(count, groups.get((dimension, entity), 0))
            blocks.append((kind, labels.ravel(), nodes, group))
        return blocks

    def _old_elements(self, count: int, body: bytes) -> list[Block]:
        stream, blocks = self.stream(body), []
        while count > 0:
            kind, some, tags = stream.integers(3)
            labels, own, nodes = stream.rows(some, ("i4", 1), ("i4", tags), ("i4", _type(kind)[1]))
            blocks.append((kind, labels.ravel(), nodes, own[:, :1].sum(axis=1)))
            count -= some
        return blocks

    def view(self, section: str, body: bytes) -> View:
        tags = []
        for _ in range(3):
            count, body = _counted(body)
            lines, body = _lines(body, count)
            tags.append(lines)
        if len(tags[2]) < 3:
            raise ValueError(CUT_SHORT)
        step, width, count = whole(numbers_of(tags[2][:3])).tolist()
        if not 0 < width <= 9:
            raise ValueError(f"a view has {width} components; save views of 1, 3 or 9")
        stream, at_corners = self.stream(body), []
        if section == "ElementNodeData":
            records = []
            for _ in range(count):
                label, size = stream.integers(2)
                (values,) = stream.rows(size or -1, ("f8", width))
                at_corners.append(values)
                records.append([label, *values.mean(axis=0)])
            labels, values = np.split(np.reshape(records, (-1, 1 + width)), [1], axis=1)
        else:
            labels, values = stream.rows(count, ("i4", 1), ("f8", width))
        name = unique_names([(tags[0] or [""])[0].strip('"') or "value"])[0]
        time = float(np.nan_to_num(numbers_of(tags[1][:1] or ["0"])[0]))
        return View(
            name, time, step, section == "NodeData", labels.ravel(), values, tuple(at_corners)
        )


def _old_lines(count: int, body: bytes) -> list[Block]:
    """Each line is an element's number, type, count of tags, tags and nodes."""
    values = whole(numbers_of(body.decode("latin-1").split())).tolist()
    runs: list[tuple[int, list[list[int]]]] = []
    at = 0
    for _ in range(count):
        if at + 3 > len(values) or values[at + 2] < 0:
            raise ValueError(CUT_SHORT)
        label, kind, tags = values[at : at + 3]
        start, at = at + 3 + tags, at + 3 + tags + _type(kind)[1]
        if not runs or runs[-1][0] != kind:
            runs.append((kind, []))
        runs[-1][1].append([label, sum(values[start - tags : start][:1]), *values[start:at]])
    if at > len(values):
        raise ValueError(CUT_SHORT)
    tables = ((kind, np.array(rows)) for kind, rows in runs)
    return [(kind, rows[:, 0], rows[:, 2:], rows[:, 1]) for kind, rows in tables]
