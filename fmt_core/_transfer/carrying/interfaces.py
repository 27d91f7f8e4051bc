"""Asking a model at a mesh's nodes, each from the side that its own cells lie in."""

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.from_vtk import meshed
from fmt_core._cells.sides import Sides
from fmt_core._engines.interpolant import Interpolant, Places
from fmt_core._model.evaluation import parts_at
from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._transfer.target import Target


def sides_of(fitted: Interpolant, mesh: Cells, workers: int | None) -> Sides | None:
    """The side of each node of another `mesh`, or None if the interpolant has no use for them.

    The mesh is in the interpolant's coordinates, and a node that has no place is NaN.
    """
    if not fitted.heeds_sides or not len(mesh) or mesh.dimension < 2:
        return None
    usable = (mesh.dimensions > 0) & np.isfinite(mesh.middles).all(axis=1)
    toward, is_sure = np.full((len(mesh.points), 3), np.nan), np.zeros(len(mesh.points), bool)
    for dimension in (2, 3):  # A node's solids decide, if it has any.
        chosen = usable & (mesh.dimensions == dimension)
        if not chosen.any():
            continue
        nodes, middles = mesh.arrays.nodes[mesh.spread(chosen)], mesh.middles[chosen]
        owners = np.empty(len(mesh.points), np.int64)
        owners[nodes] = each = np.repeat(np.arange(len(middles)), mesh.sizes[chosen])
        toward[nodes], is_sure[nodes] = middles[owners[nodes]], True
        if fitted.n_parts > 1:
            parts = parts_at(fitted, Places(middles), workers)
            is_sure[nodes[parts[each] != parts[owners[nodes]]]] = False
    return Sides(toward, is_sure)


def target_sides(
    fitted: Interpolant, target: Target, query: np.ndarray, workers: int | None
) -> Sides | None:
    """The side of each row of a target that is a mesh's nodes, which are at `query`."""
    if target.mesh is None or target.at_cells or not fitted.heeds_sides:
        return None
    blocks = list(blocks_of(target.mesh))
    if sum(block.n_points for block in blocks) != len(query):
        return None
    return sides_of(fitted, meshed(blocks).cells.changed(points=query), workers)
