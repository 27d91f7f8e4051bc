"""Which of a mesh's cells hold a field's samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.from_vtk import LONE, Meshed
from fmt_core._cells.grids import unwrapped
from fmt_core._tree.terms import starts_of

# If the cells hold less than this share of the samples, they are not the samples' own.
_MOST = 0.5


@dataclass(frozen=True, eq=False)
class OnCells:
    """`cells` answer. `cover` also has those that lie between two labels, and answer nothing."""

    cells: Cells
    cover: Cells
    rows: np.ndarray  # the sample at each site: a node, or for cell data a cell
    at_cells: bool
    labels: np.ndarray | None  # each node's material
    mesh: Meshed
    sample_labels: np.ndarray | None  # each sample's material


def cells_holding(
    points: np.ndarray,
    mesh: Meshed,
    rows: np.ndarray,
    shown: np.ndarray,
    at_cells: bool,
    cell_labels: np.ndarray | None,
    sample_labels: np.ndarray | None,
) -> OnCells | None:
    """The cells of `mesh` that hold the samples at `points`, or None if most are in none.

    `rows` has the sample at each node of the mesh, or with `at_cells` at each cell; it is −1 where
    there is none. `shown` marks the cells that are not blanked. The mesh is cut apart between
    unlike `cell_labels`, or if there are none, between unlike `sample_labels`.
    """
    cells, spans_area = mesh.cells, mesh.cells.arrays.form != LONE
    if not (spans_area & shown).any():
        return None
    wanted = np.ones(len(points), bool)
    if at_cells:
        whole = shown & spans_area & (rows >= 0)
    else:
        if not shown.all():  # What only blanked cells use is blanked with them.
            wanted[rows[rows >= 0]] = False
            used = rows[cells.arrays.nodes[cells.spread(shown)]]
            wanted[used[used >= 0]] = True
        # Some solvers give no values at midside nodes.
        if mesh.n_corners.any():
            cells = mesh.with_corners_only(cells, ~cells.reduced(np.minimum, rows >= 0))
        whole = shown & spans_area & cells.reduced(np.minimum, rows >= 0)
    held = rows[whole] if at_cells else rows[cells.arrays.nodes[cells.spread(whole)]]
    if np.count_nonzero(np.bincount(held)) < _MOST * wanted.sum():
        return None
    labels, live = cell_labels, whole
    if labels is None and sample_labels is not None:
        own = sample_labels[rows]
        labels = own if at_cells else own[cells.first_nodes]
        live = (
            whole
            if at_cells
            else whole & (cells.reduced(np.maximum, own) == cells.reduced(np.minimum, own))
        )
    cover, *answering = _with_lone_nodes(points, cells, rows, whole, wanted, labels, at_cells)
    chosen = cover
    if not np.array_equal(live, whole):
        chosen, *answering = _with_lone_nodes(points, cells, rows, live, wanted, labels, at_cells)
    return OnCells(chosen, cover, answering[0], at_cells, answering[1], mesh, sample_labels)


def _with_lone_nodes(
    points: np.ndarray,
    cells: Cells,
    rows: np.ndarray,
    kept: np.ndarray,
    wanted: np.ndarray,
    labels: np.ndarray | None,
    at_cells: bool,
) -> tuple[Cells, Any, Any]:
    """The `kept` cells, cut apart between `labels`, and a lone node for each sample that they lack.

    Also returns the sample at each site, and each node's label.
    """
    cells, old = cells.selected(np.flatnonzero(kept))
    of_nodes = None
    if labels is not None:
        stride = int(labels.max()) + 1
        keys = cells.arrays.nodes.astype(np.int64) * stride + cells.spread(labels[kept])
        keys, nodes = np.unique(keys, return_inverse=True)
        cells = cells.changed(points=cells.points[keys // stride], nodes=nodes.astype(np.int32))
        old, of_nodes = old[keys // stride], keys % stride
    cells, copied = unwrapped(cells)
    old, of_nodes = old[copied], None if of_nodes is None else of_nodes[copied]
    rows, lacking = rows[kept] if at_cells else rows[old], wanted.copy()
    lacking[rows] = False
    if len(lone := np.flatnonzero(lacking)):
        arrays, count = cells.arrays, len(lone)
        cells = cells.changed(
            points=np.r_[arrays.points, points[lone]],
            first_node=starts_of(np.r_[cells.sizes, np.ones(count, int)]),
            nodes=np.r_[arrays.nodes, len(arrays.points) + np.arange(count)].astype(np.int32),
            form=np.r_[arrays.form, np.full(count, LONE)].astype(np.int32),
        )
        rows = np.r_[rows, lone]
        of_nodes = None if of_nodes is None else np.r_[of_nodes, -1 - np.arange(count)]
    return cells, rows, of_nodes
