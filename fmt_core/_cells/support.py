"""Where a field is known: its samples, and the cells and parts that the source gives them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.from_vtk import LONE, Meshed, meshed
from fmt_core._cells.grids import grid_with_gaps, in_one_turn, unwrapped
from fmt_core._cells.materials import Materials, materials_of
from fmt_core._reading.meaning.systems import CoordinateSystem
from fmt_core._reading.samples import Samples
from fmt_core._reading.tables.layout import Layout
from fmt_core._reading.tables.table import counted, listed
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


@dataclass(frozen=True, eq=False)
class Support:
    """Points are in the coordinates of the fit. Building cells is left until they are needed."""

    samples: Samples  # which hold the field; for cell data, those at the centres
    known: np.ndarray
    parts: Any  # as the caller gave it
    period: Any = None  # as the caller gave it
    sigma: Any = None  # as the caller gave it

    @property
    def system(self) -> CoordinateSystem:
        return self.samples.system

    @property
    def unrolled(self) -> bool:
        """Whether the fit is in the true shape, and not in the source's own columns."""
        return self.system.name in ("cylindrical", "spherical") and self.period is None

    @cached_property
    def points(self) -> np.ndarray:
        points = self.samples.points if self.known.all() else self.samples.points[self.known]
        return self.system.to_cartesian(points) if self.unrolled else points

    @cached_property
    def layout(self) -> Layout | None:
        return self.samples._cells_layout()

    @cached_property
    def materials(self) -> Materials | None:
        return materials_of(self.samples, self.layout, self.parts)

    @property
    def labels(self) -> np.ndarray | None:
        """Each sample's part, where the caller named them and there are no cells to go by."""
        materials = None if isinstance(self.parts, str) and self.parts == "auto" else self.materials
        return None if materials is None else materials.of_samples[self.known]

    @property
    def deviations(self) -> Any:
        """`sigma` for the samples at which the field is known, not yet checked."""
        sigma, samples = self.sigma, self.samples
        if isinstance(sigma, str):
            try:
                sigma = samples._column(samples._name(sigma))[1]
            except ValueError as error:
                raise ValueError(f"`sigma` names no field: {error}") from None
        return np.asarray(sigma)[self.known] if np.shape(sigma) == self.known.shape else sigma

    @property
    def whole_grid(self) -> bool:
        """Whether the samples are all the nodes of one plain grid, which may be a lattice."""
        layout, own = self.layout, self.samples._unmapped or self.samples
        return (
            layout is not None
            and self.period is None
            and own.system.name == "cartesian"
            and layout.is_whole_grid
            and not self.samples.at_cells
            and bool(self.known.all())
            and self.materials is None
        )

    @property
    def has_cells(self) -> bool:
        return self.whole_grid or self.on_cells is not None

    @property
    def on_cells(self) -> OnCells | None:
        return self._found[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was taken, besides what reading has said."""
        names = (
            self.materials.names
            if self.materials and (self.on_cells or self.labels is not None)
            else ()
        )
        taken = f"The labels in {listed(names)} mark parts, which are not blended."
        return (taken,) * bool(names) + (() if self.whole_grid else self._found[1])

    @cached_property
    def _found(self) -> tuple[OnCells | None, tuple[str, ...]]:
        if self.period is not None:
            return None, ("With a period, the mesh's cells are not used.",) * bool(self.layout)
        own, layout = self.samples._unmapped or self.samples, self.layout
        if layout is not None:
            mesh, rows = meshed(layout.blocks), layout.rows
            alive = ~layout.hidden_cells()
        elif not self.known.all() and (grid := grid_with_gaps(own)):
            mesh, rows, alive = grid, np.arange(len(self.known)), np.ones(len(grid.cells), bool)
        else:
            return None, ()
        numbers = np.where(self.known, np.cumsum(self.known) - 1, -1)
        rows, at_cells = (
            np.where(rows >= 0, numbers[rows], -1),
            layout is not None and layout.at_cells,
        )
        cells, turn = mesh.cells, np.zeros(3)
        if own.system.name == "geographic" and own is self.samples:
            turn[0] = (own.system.period or (0.0,))[0]
            cells = cells.changed(points=in_one_turn(cells.points, 0, turn[0]))
        else:
            cells = cells.changed(points=own.system.to_cartesian(cells.points))
        found = _on_cells(
            self, replace(mesh, cells=replace(cells, turn=turn)), rows, alive, at_cells
        )
        if found is None:
            return None, ("Most samples are in no whole cell, so they are fitted as bare points.",)
        lone = int((found.cover.dimensions == 0).sum())
        notes = [
            f"{counted(lone, 'sample')} in no whole cell only stand for their own places."
        ] * bool(lone)
        if layout is None:
            notes.insert(
                0, "The samples make a grid, whose cells with a missing value are not covered."
            )
        return found, tuple(notes)


def _on_cells(
    support: Support, mesh: Meshed, rows: np.ndarray, shown: np.ndarray, at_cells: bool
) -> OnCells | None:
    """`rows` has the sample at each node of the mesh, or at each cell; −1 where there is none."""
    cells, spans_area = mesh.cells, mesh.cells.arrays.form != LONE
    if not (spans_area & shown).any():
        return None
    wanted = np.ones(len(support.points), bool)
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
    materials, labels, live = support.materials, None, whole
    if materials is not None and materials.of_cells is not None:
        labels = materials.of_cells
    elif materials is not None:
        own = materials.of_samples[support.known][rows]
        labels = own if at_cells else own[cells.first_nodes]
        live = (
            whole
            if at_cells
            else whole & (cells.reduced(np.maximum, own) == cells.reduced(np.minimum, own))
        )
    cover, *answering = _with_lone_nodes(support, cells, rows, whole, wanted, labels, at_cells)
    chosen = cover
    if not np.array_equal(live, whole):
        chosen, *answering = _with_lone_nodes(support, cells, rows, live, wanted, labels, at_cells)
    return OnCells(chosen, cover, answering[0], at_cells, answering[1], mesh)


def _with_lone_nodes(
    support: Support,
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
            points=np.r_[arrays.points, support.points[lone]],
            first_node=starts_of(np.r_[cells.sizes, np.ones(count, int)]),
            nodes=np.r_[arrays.nodes, len(arrays.points) + np.arange(count)].astype(np.int32),
            form=np.r_[arrays.form, np.full(count, LONE)].astype(np.int32),
        )
        rows = np.r_[rows, lone]
        of_nodes = None if of_nodes is None else np.r_[of_nodes, -1 - np.arange(count)]
    return cells, rows, of_nodes
