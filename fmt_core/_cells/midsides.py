"""Filling in the zeros that some solvers leave at midside nodes."""

from dataclasses import replace

import numpy as np

from fmt_core._cells.cells import Cells, Found
from fmt_core._cells.field import CellField, Fitting
from fmt_core._cells.support import OnCells
from fmt_core._compiled.cell_values import VALUES
from fmt_core._input.arrays import real_columns


def has_midsides(on: OnCells) -> bool:
    """Whether values are given at nodes that are not the corners of their cells."""
    return not on.at_cells and bool(on.mesh.n_corners[on.cells.arrays.form].any())


def with_midsides(
    on: OnCells, cells: Cells, values: np.ndarray, fitting: Fitting
) -> np.ndarray | None:
    """`values`, with any zeros that a solver left at midside nodes filled in; or else None."""
    corners, old = on.mesh.with_corners_only(cells, np.ones(len(cells), bool)).selected(
        np.arange(len(cells))
    )
    columns, pieces = real_columns(values).copy(), cells.pieces
    is_corner = np.zeros(len(pieces), bool)
    is_corner[old] = True
    left = np.zeros((len(pieces), columns.shape[1]), bool)
    for field, column in enumerate(columns.T):
        held = column[on.rows] != 0
        mostly_held = np.bincount(pieces, is_corner * (held - 0.5)) > 0
        left[:, field] = (
            ~is_corner & (mostly_held & (np.bincount(pieces, held & ~is_corner) == 0))[pieces]
        )
    if not left.any():
        return None
    fields, nodes = np.flatnonzero(left.any(axis=0)), np.flatnonzero(left.any(axis=1))
    owners = np.empty(len(pieces), np.int64)
    owners[cells.arrays.nodes] = cells.spread(np.arange(len(cells)))
    labels = None if on.labels is None else on.labels[old]
    field_of_corners: CellField = replace(fitting, lattices=False).on_cells(
        corners, None, labels, columns[on.rows[old]][:, fields]
    )
    at = cells.points[nodes]
    found = Found(at, owners[nodes], at, np.zeros(len(at)), np.ones(len(at), bool))
    for each in field_of_corners.patched:
        filled = field_of_corners.in_cells(each, found, VALUES)[:, :, 0]
        for column, own in zip(each.columns, filled.T, strict=True):
            rows, known = left[nodes, fields[column]], columns[on.rows[old], fields[column]]
            own = (own * field_of_corners.sizes[column]).clip(0.0 if known.min() >= 0 else -np.inf)
            columns[on.rows[nodes[rows]], fields[column]] = own[rows]
    return columns.view(complex if values.dtype.kind == "c" else float).reshape(values.shape)
