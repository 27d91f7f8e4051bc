"""A mesh's arrays as a table."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._reading.files.source import Mesh, Request
from fmt_core._reading.files.unpacking import check_unpacked
from fmt_core._reading.meaning.missing import Missing
from fmt_core._reading.tables.layout import (
    GHOSTS,
    Layout,
    bare_copy,
    duplicates_in,
    hidden_in,
    unused_in,
)
from fmt_core._reading.tables.table import Table, joined, unique_names
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal
from fmt_core._system.phrases import counted, listed

# Arrays that VTK's readers and filters add for their own use.
_BOOKKEEPING = re.compile(
    r"vtk[A-Z].*|avt[A-Z].*|ObjectId|(Global|Pedigree|Implicit)(Node|Element)Id"
)
# If less than this share of the nodes is in cells, the rest may have been meant as samples.
_MOST = 0.5

AT_CENTRES = Diagnostic("samples-at-centres", "The samples are the cells' centres.")


def arrays_of(data: Any) -> dict[str, np.ndarray]:
    """Numbers in their own type, and text as objects."""
    arrays = {}
    names = list(data.keys())
    for name, printable in zip(names, unique_names(names), strict=True):
        array = np.asarray(data[name])
        if not array.size or _BOOKKEEPING.fullmatch(name):
            continue
        if array.dtype.kind in "US" and array.ndim == 1:
            arrays[printable] = array.astype(str).astype(object)
        elif array.dtype.kind in "biufc":
            array = array.reshape(len(array), -1)
            array = array.astype(np.uint8) if array.dtype.kind == "b" else array
            if "vtkValidPointMask" in names:  # Zeros stand where a probe missed the mesh.
                missed = np.asarray(data["vtkValidPointMask"]).reshape(-1, 1) == 0
                array = np.where(missed, np.nan, array) if missed.any() else array
            arrays[printable] = array[:, 0] if array.shape[1] == 1 else array
    return arrays


def _centres(block: Any) -> np.ndarray:
    """One for each cell; NaN for an empty one, which VTK leaves out."""
    centres = np.full((block.n_cells, 3), np.nan)
    if block.n_cells:
        bare = bare_copy(block)
        bare.cell_data["row"] = np.arange(block.n_cells)
        found = bare.cell_centers(vertex=False)
        if found.n_points:
            centres[np.asarray(found.point_data["row"])] = found.points
    return centres


def _shown(block: Any) -> Any:
    """The block without its blanked cells, or None if that leaves none but vertices."""
    hidden = hidden_in(block, True)
    if hidden.all() or (block.IsA("vtkPolyData") and block.GetNumberOfVerts() == block.n_cells):
        return None
    if not hidden.any():
        return block
    shown = block.copy(deep=False)
    for data in (shown.point_data, shown.cell_data):
        data.VTKObject.RemoveArray(GHOSTS)
    return shown.cast_to_unstructured_grid().extract_cells(np.flatnonzero(~hidden))


def rows_of(blocks: list[Any], at_cells: bool, materials: np.ndarray | None = None) -> Table:
    """Every point, or every cell, of every block."""
    places = [_centres(block) if at_cells else np.asarray(block.points) for block in blocks]
    parts = [arrays_of(block.cell_data if at_cells else block.point_data) for block in blocks]
    count = sum(map(len, places))
    return Table(
        joined(parts, [len(place) for place in places]),
        points=np.concatenate(places, dtype=float),
        dtypes={name: array.dtype for part in parts for name, array in part.items()},
        hidden=np.concatenate([hidden_in(block, at_cells) for block in blocks]),
        at_cells=at_cells,
        layout=Layout(tuple(blocks), np.arange(count), at_cells, materials),
    )


def checked_blocks(mesh: Mesh, request: Request) -> list[Any]:
    blocks = list(blocks_of(mesh.data))
    if not blocks:
        raise refusal(
            "no-points",
            "it holds no points; {remedy}",
            remedy=remedies.pass_instead("a mesh with at least one"),
        )
    n_bytes = sum(24 * block.n_points + 1024 * block.actual_memory_size for block in blocks)
    check_unpacked(n_bytes, request.limit)
    return blocks


def _averaged(block: Any, names: list[str], missing: Missing) -> dict[str, np.ndarray]:
    """Cell data at the points, from the cells that are not blanked."""
    own = {n: array for n, array in arrays_of(block.cell_data).items() if n in names}
    if not own:
        return {}
    weights, bare = 1.0 - hidden_in(block, True), bare_copy(block)
    bare.cell_data["weight"] = weights
    for index, array in enumerate(own.values()):
        bare.cell_data[str(index)] = np.where(weights > 0, missing.blanked(array).T * 1.0, 0).T
    spread = bare.cell_data_to_point_data().point_data
    total = np.where(spread["weight"] > 0, spread["weight"], np.nan)
    return {name: (np.asarray(spread[str(i)]).T / total).T for i, name in enumerate(own)}


def _only(table: Table, kept: np.ndarray, layout: Layout) -> Table:
    assert table.points is not None and table.hidden is not None
    return replace(
        table,
        columns={name: column[kept] for name, column in table.columns.items()},
        points=table.points[kept],
        hidden=table.hidden[kept],
        layout=layout.keeping(kept),
    )


def _with_owners(table: Table, blocks: list[Any]) -> Table:
    """A ghost node takes the row of the node that it repeats."""
    assert table.points is not None and table.hidden is not None and table.layout is not None
    ghosts = np.flatnonzero(np.concatenate([duplicates_in(block) for block in blocks]))
    if not len(ghosts):
        return table
    places = np.unique(table.points, axis=0, return_inverse=True)[1].ravel()
    owners, rows = np.full(len(places), -1), table.layout.rows.copy()
    owners[places[~table.hidden]] = np.flatnonzero(~table.hidden)
    rows[ghosts] = np.where(owners[places[ghosts]] >= 0, owners[places[ghosts]], ghosts)
    return replace(table, layout=replace(table.layout, rows=rows))


def _without_unused(table: Table, blocks: list[Any]) -> Table:
    """Solvers keep the nodes of deleted elements and of geometry, and write zeros there."""
    assert table.layout is not None
    used = np.zeros(len(table.layout.rows), bool)
    used[table.layout.rows[~np.concatenate([unused_in(block) for block in blocks])]] = True
    if (kept := used | table.hidden).all() or not used.any():
        return table
    kind = Doubt if kept.mean() < _MOST else Diagnostic
    note = kind(
        "unused-nodes-left-out",
        "Left out {nodes} that no cell uses.",
        nodes=counted(int((~kept).sum()), "node"),
    )
    return _only(table, kept, table.layout).noting(note)


def _without_repeats(table: Table) -> Table:
    """Blocks repeat each other's points where they meet, and boundary sets repeat them all."""
    assert table.points is not None and table.hidden is not None
    rows = np.flatnonzero(~table.hidden)
    _, firsts, inverse = np.unique(
        table.points[rows], axis=0, return_index=True, return_inverse=True
    )
    first = firsts[inverse.ravel()]
    is_first = first == np.arange(len(rows))
    new = np.zeros(len(rows), bool) if table.numeric else is_first
    for column in table.numeric.values():
        values = column.reshape(len(column), -1)[rows]
        new |= (~np.isnan(values) & (is_first[:, None] | (values != values[first]))).any(axis=1)
    new[first[~new]] = True  # What stands for others stays, even if it holds no value.
    if new.all():
        return table
    kept = table.hidden.copy()
    kept[rows[new]] = True
    assert table.layout is not None
    standing_for = np.arange(len(kept))
    standing_for[rows[~new]] = rows[first[~new]]
    rows = np.r_[standing_for, -1][table.layout.rows]
    table = _only(table, kept, replace(table.layout, rows=rows))
    return table.noting(
        Diagnostic(
            "repeated-points-dropped",
            "Dropped {points} that add nothing to the rest.",
            points=counted(int((~new).sum()), "point"),
        )
    )


def wants_only(names: list[str], request: Request) -> bool:
    """Whether the fields that were asked for are all among `names`."""
    wanted = {re.sub(r"^\||\|$|\[\d+\]$", "", name).casefold() for name in request.fields}
    return bool(wanted) and wanted <= {name.casefold() for name in names}


def averaging_note(names: list[str]) -> Diagnostic:
    return Diagnostic(
        "averaged-onto-points",
        "Cell data is averaged onto the points: {names}. Taken alone, each such field has the "
        "cells' own values, at their centres.",
        names=listed(names),
    )


def _numeric_names(blocks: list[Any], kind: str) -> set[str]:
    parts = (arrays_of(getattr(block, kind)) for block in blocks)
    return {name for part in parts for name, array in part.items() if array.dtype.kind != "O"}


def table_of_mesh(mesh: Mesh, request: Request) -> Table:
    """The point data, or the cell data at the cells' centres if that is all there is to read."""
    import pyvista as pv

    blocks = checked_blocks(mesh, request)
    point_names, all_cell_names = (_numeric_names(blocks, k) for k in ("point_data", "cell_data"))
    # OpenFOAM's converter writes each field twice, and the points' copy is the blurred one.
    marks = {name for block in blocks for name in (*block.field_data, *block.cell_data)}
    if point_names <= all_cell_names and marks & {"cellID", "CasePath", "TimeValue"}:
        point_names = set()
    cell_names = sorted(all_cell_names - point_names)
    notes = list(mesh.notes)
    if blocks[1:]:
        notes.append(
            Diagnostic("blocks-joined", "Joined {blocks}.", blocks=counted(len(blocks), "block"))
        )
    shown = [part for block in blocks if (part := _shown(block)) is not None]
    cells = (pv.MultiBlock(shown) if shown[1:] else shown[0]) if shown else None

    if cell_names and (not point_names or wants_only(cell_names, request)):
        table = rows_of(blocks, True, mesh.materials)
        notes.append(AT_CENTRES)
    else:
        table = _with_owners(rows_of(blocks, False, mesh.materials), blocks)
        notes.append(Diagnostic("samples-at-points", "The samples are the mesh's points."))
        if twice := sorted(point_names & all_cell_names):
            notes.append(
                Diagnostic(
                    "point-values-taken",
                    "The points' values are taken, and not the cells', of {names}.",
                    names=listed(twice),
                )
            )
        if cell_names:
            parts = [_averaged(block, cell_names, request.missing) for block in blocks]
            averaged = joined(parts, [block.n_points for block in blocks])
            centred = rows_of(blocks, True, mesh.materials)
            own = {name: centred.columns[name] for name in cell_names}
            centred = replace(centred, columns=own, mesh=cells)
            table = replace(table, columns=table.columns | averaged, centred=centred)
            notes.append(averaging_note(cell_names))
        if point_names and not mesh.is_cut_down:
            table = _without_unused(table, blocks)
    table = _without_repeats(table) if blocks[1:] else table
    return replace(table, mesh=cells).noting(*notes)
