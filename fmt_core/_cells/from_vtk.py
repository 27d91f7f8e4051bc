"""The cells of PyVista's data sets, and those of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._cells.cells import Cells, counted_from, runs
from fmt_core._cells.forms import (
    CONVEX_SET,
    HEXAHEDRON,
    LONE_NODE,
    POLYHEDRON,
    QUAD,
    Form,
    form_arrays,
    form_of,
    ids_of,
)
from fmt_core._compiled.shape_functions import POLYTOPE, CellArrays
from fmt_core._system.limits import require_memory
from fmt_core._tree.terms import starts_of

#: The form of a cell that spans no area. It is every mesh's first.
LONE = 0
_BYTES_PER_CELL = 200


@dataclass(frozen=True)
class Meshed:
    """Every cell and node of some blocks, in order. A line, or a vertex, is a `LONE` node."""

    cells: Cells
    linear: np.ndarray  # for each form, that of its corners alone
    n_corners: np.ndarray  # for each form; 0 where all its nodes are corners

    def with_corners_only(self, cells: Cells, chosen: np.ndarray) -> Cells:
        """`cells`, which have these forms, with the `chosen` ones cut down to their corners."""
        form, first = cells.arrays.form, cells.arrays.first_node
        sizes = np.where(chosen & (self.n_corners[form] > 0), self.n_corners[form], cells.sizes)
        return cells.changed(
            first_node=starts_of(sizes),
            nodes=cells.arrays.nodes[counted_from(first[:-1], sizes)],
            form=np.where(chosen, self.linear[form], form).astype(np.int32),
        )


def _runs_of(array: Any) -> tuple[np.ndarray, np.ndarray]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    first, items = vtk_to_numpy(array.GetOffsetsArray()), vtk_to_numpy(array.GetConnectivityArray())
    return first.astype(np.int64), items


def _own_faces(grid: Any, cells: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, ...]:
    """For `cells` that list their faces: how many each has, their sizes, and their nodes."""
    if hasattr(grid, "GetPolyhedronFaces") and (kinds[cells] == POLYHEDRON).all():
        if grid.GetPolyhedronFaces() is None:
            raise ValueError("its polyhedra have no faces; check that the mesh is whole")
        first_face, faces = _runs_of(grid.GetPolyhedronFaceLocations())
        first_node, nodes = _runs_of(grid.GetPolyhedronFaces())
        faces = faces[runs(first_face, cells)]
        return (
            np.diff(first_face)[cells],
            np.diff(first_node)[faces],
            nodes[runs(first_node, faces)],
        )
    counts, loops = [], []
    for number in cells.tolist():
        cell = grid.GetCell(number)
        counts.append(cell.GetNumberOfFaces())
        loops += [ids_of(cell.GetFace(face)) for face in range(counts[-1])]
    nodes = np.array([node for loop in loops for node in loop], np.int64)
    return np.array(counts), np.array([len(loop) for loop in loops], np.int64), nodes


def _places_in_cells(
    first: np.ndarray, nodes: np.ndarray, cells: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Where each of the `wanted` nodes stands in the cell beside it."""
    stride = int(max(nodes.max(), wanted.max(initial=0))) + 1
    keys = np.repeat(np.arange(len(first) - 1), np.diff(first)) * stride + nodes
    order = np.argsort(keys, kind="stable")
    at = order[np.searchsorted(keys[order], cells * stride + wanted).clip(0, len(keys) - 1)]
    if (keys[at] != cells * stride + wanted).any():
        raise ValueError(
            "a polyhedron's face has a node that it lacks; check that the mesh is whole"
        )
    return at - first[cells]


def meshed(blocks: Sequence[Any]) -> Meshed:
    n_cells = sum(block.n_cells for block in blocks)
    require_memory(_BYTES_PER_CELL * n_cells, f"a mesh of {n_cells:,} cells", "use a part of it")
    forms: dict[Form, int] = {LONE_NODE: LONE}
    linear: dict[int, int] = {}
    sizes, nodes, numbers, polyhedra, start = [], [], [], [], 0
    for block in blocks:
        if block.n_cells:
            first, own, number, faces = _block(block, forms, linear)
            sizes.append(np.diff(first))
            nodes.append((own + start).astype(np.int32))
            numbers.append(number)
            polyhedra += faces
        start += block.n_points
    arrays, form = form_arrays(list(forms)), np.concatenate([np.empty(0, np.int32), *numbers])
    n_corners = [
        list(forms)[linear[n]].size if linear.get(n, n) != n else 0 for n in range(len(forms))
    ]
    if polyhedra:  # Each is a form of its own.
        counts, lengths, corners = map(np.concatenate, zip(*polyhedra, strict=True))
        form[form < 0] = len(forms) + np.arange(len(counts))
        for name, value in (("dimension", 3), ("degree", POLYTOPE), ("simplex", 0)):
            arrays[name] = np.r_[arrays[name], np.full(len(counts), value)]
        for name, more in (("face", counts), ("corner", lengths), ("coefficient", 0 * counts)):
            arrays[f"first_{name}"] = starts_of(np.r_[np.diff(arrays[f"first_{name}"]), more])
        arrays["corners"] = np.r_[arrays["corners"], corners].astype(np.int32)
    twins = np.arange(len(arrays["degree"]))
    twins[list(linear)] = list(linear.values())
    cells = CellArrays(
        points=np.concatenate([np.asarray(block.points) for block in blocks], dtype=float),
        first_node=starts_of(np.concatenate([np.empty(0, np.int64), *sizes])),
        nodes=np.concatenate([np.empty(0, np.int32), *nodes]),
        form=form,
        **arrays,
    )
    return Meshed(Cells(cells), twins, np.pad(n_corners, (0, len(twins) - len(forms))))


def _block(
    block: Any, forms: dict[Form, int], linear: dict[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[tuple[np.ndarray, ...]]]:
    """Runs of nodes, and each cell's number in `forms`, or −1 for those whose faces come last."""
    grid = block
    if not block.IsA("vtkUnstructuredGrid"):
        grid = block.copy(deep=False)
        grid.clear_data()  # Or VTK leaves out what is blanked, which would shift the rows.
        grid = grid.cast_to_unstructured_grid()
    (first, nodes), kinds = _runs_of(grid.GetCells()), np.asarray(grid.celltypes)
    sizes = np.diff(first)
    if len(nodes) and not 0 <= nodes.min() <= nodes.max() < block.n_points:
        raise ValueError("its cells have nodes that it lacks; check that the mesh is whole")
    keys = sizes * 256 + kinds
    number, used = np.zeros(len(kinds), np.int32), np.ones(len(kinds), np.int64)
    for key in keys[:1] if (keys == keys[0]).all() else np.unique(keys):
        (size, kind), rows = divmod(int(key), 256), keys == key
        if kind in (CONVEX_SET, POLYHEDRON) and size > 3:
            number[rows], used[rows] = -1, size
        elif form := form_of(kind, size):
            number[rows], used[rows] = (own := forms.setdefault(form, len(forms))), form.size
            linear[own] = forms.setdefault(form_of(kind, size, True) or form, len(forms))
    faces: list[tuple[np.ndarray, ...]] = []
    if len(listed := np.flatnonzero(number < 0)):
        counts, lengths, corners = _own_faces(grid, listed, kinds)
        if counts.min() < 1 or lengths.min() < 1:
            raise ValueError("its polyhedra have no faces; check that the mesh is whole")
        owners = np.repeat(np.repeat(listed, counts), lengths)
        faces.append((counts, lengths, _places_in_cells(first, nodes, owners, corners)))
    if (used != sizes).any():  # An empty cell borrows a node, and is never used.
        first, nodes = starts_of(used), np.r_[nodes, 0][counted_from(first[:-1], used)]
    return first, nodes, number, faces


def grid_cells(points: np.ndarray, order: np.ndarray) -> Meshed:
    """The quadrilaterals or hexahedra of the grid whose nodes are `order[i, j, k]`."""
    order = order.squeeze()
    require_memory(
        _BYTES_PER_CELL * order.size, f"a grid of {order.size:,} nodes", "use a part of it"
    )
    steps = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = steps if order.ndim == 2 else [(*step, k) for k in (0, 1) for step in steps]
    shifted = (order[tuple(slice(1, None) if s else slice(-1) for s in each)] for each in corners)
    nodes = np.stack([each.astype(np.int32) for each in shifted], axis=-1).ravel()
    kind = QUAD if order.ndim == 2 else HEXAHEDRON
    cells = cells_of_one_kind(points, nodes.reshape(-1, len(corners)), kind)
    return Meshed(cells, np.arange(2), np.zeros(2, int))


def cells_of_one_kind(points: np.ndarray, nodes: np.ndarray, kind: int) -> Cells:
    """The cells of VTK's type `kind`, each of which has one row of `nodes`."""
    count, size = nodes.shape
    form = form_of(kind, size)
    assert form is not None
    return Cells(
        CellArrays(
            points,
            size * np.arange(count + 1),
            nodes.astype(np.int32, copy=False).ravel(),
            np.ones(count, np.int32),
            **form_arrays([LONE_NODE, form]),
        )
    )
