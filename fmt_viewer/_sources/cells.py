"""A source's cells, in their true shape."""

from typing import Any

import numpy as np

from fmt_core import Samples


def _dimension(block: Any) -> int:
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    if block.IsA("vtkPolyData"):
        return 2 * bool(block.GetNumberOfPolys() + block.GetNumberOfStrips())
    if not block.IsA("vtkUnstructuredGrid"):
        return int((np.array(block.dimensions) > 1).sum())
    cell, most = vtkGenericCell(), 0
    for kind in np.unique(block.celltypes).tolist():
        cell.SetCellType(kind)
        most = max(most, cell.GetCellDimension())
    return most


def cell_dimension(samples: Samples) -> int:
    """3 for a solid mesh, 2 for a surface, and else 0. Revolved cells are not drawn."""
    layout = None if samples.system.name == "axisymmetric" else samples._cells_layout()
    most = 0 if layout is None else max(map(_dimension, layout.blocks))
    return most if most > 1 else 0


def drawn_blocks(samples: Samples) -> list[Any]:
    """PyVista blocks with no blanked cells, and no data."""
    layout = samples._cells_layout()
    assert layout is not None
    ends = np.cumsum([block.n_cells for block in layout.blocks])
    blocks = []
    for own, hidden in zip(layout.blocks, np.split(layout.hidden_cells(), ends[:-1]), strict=True):
        if _dimension(own) < 2 or hidden.all():
            continue
        block = own.copy(deep=False)
        block.clear_data()
        if samples.system.name != "cartesian":
            cast = getattr(block, "cast_to_structured_grid", block.copy)
            block = cast().copy()
            block.points = samples.system.to_cartesian(np.array(block.points, float))
        blocks.append(block.extract_cells(~hidden) if hidden.any() else block)
    return blocks
