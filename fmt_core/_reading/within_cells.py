"""Which places a mesh's cells hold."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._reading.files.mesh_file import blocks_of

# A target on the boundary, rounded to single precision, is still inside. As a share of the size.
_ROUNDING = 1e-6
_STEPS = np.r_[np.zeros((1, 3)), np.eye(3), -np.eye(3)]
# VTK's marks for a hidden point, and for a hidden cell.
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32


def within_cells(mesh: Any, query: ArrayLike) -> np.ndarray | None:
    """Whether each of `query` (..., 3) is in a cell; None if the cells enclose nothing.

    Those of a flat mesh count. Those of a curved surface do not, as no other mesh's points lie
    exactly on them.
    """
    import pyvista as pv
    from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator
    from vtkmodules.vtkFiltersCore import vtkProbeFilter

    blocks = [block for block in blocks_of(mesh) if _encloses(block)]
    if not blocks:
        return None
    asked = np.asarray(query, float)
    points = asked.reshape(-1, 3)
    inside = np.zeros(len(points), bool)
    for block in blocks:
        low, high = np.reshape(block.bounds, (3, 2)).T
        slack = _ROUNDING * block.length
        rows = np.flatnonzero(~inside & ((points >= low - slack) & (points <= high + slack)).all(1))
        if not len(rows):
            continue
        probe, places = vtkProbeFilter(), pv.PolyData()
        probe.SetInputData(places)
        probe.SetSourceData(bare := _visible(block))
        if bare.IsA("vtkPointSet"):
            # The default search starts from the nearest point, and misses long thin cells.
            locate = getattr(probe, "SetCellLocator", None) or probe.SetCellLocatorPrototype
            locate(vtkStaticCellLocator())
        probe.SetComputeTolerance(False)
        probe.SetTolerance(slack)
        # Older VTK ignores the tolerance beside thin cells, so there the misses try a step aside.
        older = bare.IsA("vtkPointSet") and not hasattr(probe, "SetCellLocator")
        for step in slack * _STEPS[: None if older else 1]:
            places.points = np.clip(points[rows] + step, low, high)
            probe.Update()
            inside[rows] = pv.wrap(probe.GetOutput()).point_data["vtkValidPointMask"] > 0
            if not len(rows := rows[~inside[rows]]):
                break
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


def _visible(block: Any) -> Any:
    """The cells that are not blanked, without their arrays."""
    bare = block.copy(deep=False)
    bare.clear_data()
    marks = block.cell_data.get("vtkGhostType")
    hidden = np.zeros(block.n_cells, bool) if marks is None else marks & _HIDDEN_CELL > 0
    if (marks := block.point_data.get("vtkGhostType")) is not None:
        marked = bare.copy(deep=False)
        marked.point_data["hidden"] = 1.0 * (marks & _HIDDEN_POINT > 0)
        hidden |= marked.point_data_to_cell_data().cell_data["hidden"] > 0
    return bare.extract_cells(~hidden) if hidden.any() else bare
