"""Gmsh's .msh, versions 2 and 4.1, as text or binary.

meshio reads these too, but takes a view's values in the nodes' order whatever their numbers say,
and keeps only its last time.
"""

import re
from dataclasses import replace

import numpy as np

from fmt_core._reading.backends import elements as e
from fmt_core._reading.backends.gmsh_sections import TYPES, Block, Parser, View, sections_of
from fmt_core._reading.files.source import File, Mesh, Series, series_of
from fmt_core._reading.files.unpacking import check_room
from fmt_core._reading.meaning.piles import row_keys
from fmt_core._system.diagnostic import Doubt
from fmt_core._system.phrases import listed

_ORDERS = {
    e.TETRA_10: [*range(8), 9, 8],
    e.BRICK_20: (_BRICK := [*range(8), 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]),
    e.BRICK_27: [*_BRICK, 22, 23, 21, 24, 20, 25, 26],
    e.WEDGE_15: (_WEDGE := [*range(6), 6, 9, 7, 12, 14, 13, 8, 10, 11]),
    e.WEDGE_18: [*_WEDGE, 15, 17, 16],
    e.PYRAMID_13: [*range(5), 5, 8, 10, 6, 7, 9, 11, 12],
}


def recognises(file: File) -> bool:
    """Fluent's meshes, and some tables, have the same suffix."""
    if file.suffix == ".msh" and re.search(rb"\$(?:End)?(?:MeshFormat|Nodes)", file.start):
        return True
    start = file.head or file.start.decode("latin-1")
    return re.match(r"\s*\$(?:MeshFormat|Comments)\s", start) is not None


def _once_each(labels: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A file to which views were appended has its mesh again before each."""
    _, firsts, same = np.unique(labels, return_index=True, return_inverse=True)
    if not np.array_equal(points[firsts[same]], points, equal_nan=True):
        raise ValueError("it holds several meshes whose nodes share numbers; save one in each file")
    firsts.sort()
    return labels[firsts], points[firsts]


def _without_repeats(blocks: list[Block], views: list[View]) -> tuple[list[Block], list[View]]:
    """Version 2 also writes an element again, with a new number, for each of its groups."""
    if not blocks:
        return blocks, views
    keys = np.concatenate(
        [row_keys([np.full(len(own), kind), *np.sort(nodes).T]) for kind, own, nodes, _ in blocks]
    )
    _, firsts, same = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) == len(keys):
        return blocks, views
    labels, groups = (np.concatenate([block[part] for block in blocks]) for part in (1, 3))
    pairs, sets = np.unique(np.c_[same, groups], axis=0), np.zeros(len(firsts), np.uint64)
    np.add.at(sets, pairs[:, 0], row_keys([pairs[:, 1]]))
    groups, kept = np.unique(sets, return_inverse=True)[1][same], firsts[same] == range(len(keys))
    ends = np.cumsum([len(block[1]) for block in blocks])[:-1]
    rows, first_labels = e.Numbering(labels, "element"), labels[firsts[same]]
    return [
        (kind, own[new], nodes[new], group[new])
        for (kind, own, nodes, _), new, group in zip(
            blocks, np.split(kept, ends), np.split(groups, ends), strict=True
        )
    ], [v if v.at_nodes else replace(v, labels=first_labels[rows.rows(v.labels)]) for v in views]


def _in_vtk_order(kind: int) -> list[int]:
    shape = TYPES[kind][0]
    return _ORDERS.get(shape, list(range(shape.size)))


def _at_corners(blocks: list[Block], views: list[View]) -> np.ndarray | None:
    """A row for each node of each element; None if the values are not one for each."""
    given = {
        label: values
        for view in views
        for label, values in zip(view.labels.tolist(), view.at_corners, strict=True)
    }
    rows = []
    for kind, labels, _, _ in blocks:
        absent = np.full((TYPES[kind][1], views[0].values.shape[1]), np.nan)
        own = [given.get(label, absent) for label in labels.tolist()]
        if any(len(each) != len(absent) for each in own):
            return None
        ordered = np.reshape(own, (-1, *absent.shape))[:, _in_vtk_order(kind)]
        rows.append(ordered.reshape(-1, absent.shape[1]))
    return np.concatenate(rows)


def _cut_apart(mesh: Mesh, cells: list[e.Cells], fields: dict[str, np.ndarray]) -> Mesh:
    """With `fields` at the nodes, each of which is doubled where its elements disagree."""
    nodes = np.concatenate([rows for _, rows in cells], axis=None)
    keys = np.c_[nodes, np.nan_to_num(np.hstack(list(fields.values())), nan=np.inf)]
    _, firsts, new = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    runs = np.split(new.ravel(), np.cumsum([rows.size for _, rows in cells])[:-1])
    old, whole = nodes[firsts], mesh.data
    grid = e.grid_of(
        whole.points[old],
        [(shape, run.reshape(rows.shape)) for (shape, rows), run in zip(cells, runs, strict=True)],
    )
    grid.cell_data.update(dict(whole.cell_data))
    grid.point_data.update({name: values[old] for name, values in whole.point_data.items()})
    for name, values in fields.items():
        grid.point_data[name] = values[firsts, 0] if values.shape[1] == 1 else values[firsts]
    return replace(mesh, data=grid, labels=None)


def _contents(file: File) -> tuple[np.ndarray, np.ndarray, list[Block], list[View]]:
    """The nodes' numbers and places, the elements, and the views."""
    is_text = re.search(r"\$MeshFormat\s+\S+ +0 ", file.head)
    data = file.text().encode() if is_text else file.data()
    check_room(4 * len(data))
    sections = sections_of(data)
    parser = Parser(dict(sections).get("MeshFormat", b""))
    readers = {"Nodes": parser.nodes, "ParametricNodes": parser.parametric_nodes}
    nodes = [block for name, body in sections if name in readers for block in readers[name](body)]
    if not nodes:
        raise ValueError("it is Gmsh data with no nodes; save it from Gmsh with its mesh")
    labels, points = (np.concatenate(part) for part in zip(*nodes, strict=True))
    entities = dict(sections).get("Entities")
    groups = parser.groups(entities) if entities and not parser.is_old else {}
    blocks = [
        b for name, body in sections if name == "Elements" for b in parser.elements(body, groups)
    ]
    kinds = ("NodeData", "ElementData", "ElementNodeData")
    views = [parser.view(name, body) for name, body in sections if name in kinds]
    return *_once_each(labels.ravel(), points), *_without_repeats(blocks, views)


def read(file: File) -> Series:
    labels, points, everything, views = _contents(file)
    # The cells are the solid's, and of its faces and edges only those that have values.
    valued = np.concatenate([[], *(view.labels for view in views if not view.at_nodes)])
    top = max((TYPES[kind][0].dimension for kind, own, *_ in everything if len(own)), default=0)
    blocks: list[Block] = []
    for kind, own, corners, group in everything:
        kept = slice(None) if TYPES[kind][0].dimension == top else np.isin(own, valued)
        blocks.append((kind, own[kept], corners[kept], group[kept]))
    node_rows = e.Numbering(labels, "node")
    cells = [(TYPES[k][0], node_rows.rows(own[:, _in_vtk_order(k)])) for k, _, own, _ in blocks]
    cell_labels, materials = (
        np.concatenate([np.empty(0, int), *(block[part] for block in blocks)]) for part in (1, 3)
    )
    grid, cell_rows = e.grid_of(points, cells), e.Numbering(cell_labels, "element")
    lasting = {name for name, own in _steps_by_name(views).items() if len(own) == 1}
    steps = list(dict.fromkeys((v.step, v.time) for v in views if v.name not in lasting))
    cut_down = any(
        TYPES[kind][0].dimension == top and TYPES[kind][1] > TYPES[kind][0].size
        for kind, *_ in blocks
    )

    def at(position: int) -> Mesh:
        mesh, parts = grid.copy(deep=False), dict[tuple[str, bool, bool, int], list[View]]()
        for view in views:
            if len(view.labels) and (
                view.name in lasting or (view.step, view.time) == steps[position]
            ):
                key = view.name, view.at_nodes, bool(view.at_corners), view.values.shape[1]
                parts.setdefault(key, []).append(view)
        jumping, averaged = dict[str, np.ndarray](), list[str]()
        for (name, at_nodes, by_corner, _), pieces in parts.items():
            own = np.concatenate([piece.labels for piece in pieces])
            if any(np.array_equal(pieces[0].labels, piece.labels) for piece in pieces[1:]):
                raise ValueError(f"it has several views named {name!r}; rename them in Gmsh")
            rows, data = (node_rows, mesh.point_data) if at_nodes else (cell_rows, mesh.cell_data)
            values = rows.spread(own, np.concatenate([piece.values for piece in pieces]))
            if by_corner and not file.request.is_target:
                if not cut_down and (found := _at_corners(blocks, pieces)) is not None:
                    jumping[name] = found
                    continue
                averaged.append(name)
            data[name] = values
        doubt = Doubt(
            "element-means",
            "Each element has only the mean of its values of {names}.",
            names=listed(averaged),
        )
        whole = Mesh(mesh, (doubt,) * bool(averaged), labels, materials, cut_down)
        return _cut_apart(whole, cells, jumping) if jumping else whole

    return series_of(at, [time for _, time in steps], "time")


def _steps_by_name(views: list[View]) -> dict[str, set[tuple[int, float]]]:
    steps: dict[str, set[tuple[int, float]]] = {}
    for view in views:
        steps.setdefault(view.name, set()).add((view.step, view.time))
    return steps
