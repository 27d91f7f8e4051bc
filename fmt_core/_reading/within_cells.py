"""Which places a mesh's cells hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._reading.tables.layout import hidden_in


def within_cells(mesh: Any, query: ArrayLike) -> np.ndarray | None:
    """Whether each of `query` (..., 3) is in a cell; None if the cells enclose nothing.

    Those of a flat mesh count. Those of a curved surface do not, as no other mesh's points lie
    exactly on them.
    """
    # Reading a file must not wait for numba to load, which these modules need.
    from fmt_core._cells.from_vtk import LONE, meshed
    from fmt_core._cells.placing import in_units, units_around

    blocks = [block for block in blocks_of(mesh) if _encloses(block)]
    if not blocks:
        return None
    asked = np.asarray(query, float)
    points = asked.reshape(-1, 3)
    inside, finite = np.zeros(len(points), bool), np.isfinite(points).all(axis=1)
    for block in blocks:
        cells = meshed([block]).cells
        shown = np.flatnonzero(~hidden_in(block, True) & (cells.arrays.form != LONE))
        if len(shown) and len(rows := np.flatnonzero(finite & ~inside)):
            cells = cells.selected(shown)[0]
            units = units_around(cells.points)
            inside[rows] = in_units(cells, units).covers(units.points_in(points[rows]))
    return inside.reshape(asked.shape[:-1])


def cell_dimension(block: Any) -> int:
    """3 if `block` has volume cells, 2 if faces, 1 if lines, and else 0."""
    import pyvista as pv
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    if isinstance(block, pv.PolyData):
        return 2 if block.GetNumberOfPolys() or block.n_strips else int(block.n_lines > 0)
    if not isinstance(block, pv.UnstructuredGrid):
        return int((np.array(getattr(block, "dimensions", ())) > 1).sum())
    cell, most = vtkGenericCell(), 0
    for kind in np.unique(block.celltypes):
        cell.SetCellType(int(kind))
        most = max(most, cell.GetCellDimension())
    return most


def _encloses(block: Any) -> bool:
    extended = int((np.ptp(np.reshape(block.bounds, (3, 2)), axis=1) > 0).sum())
    return cell_dimension(block) >= max(extended, 2)
