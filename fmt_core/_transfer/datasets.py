"""A target as a PyVista data set, with new arrays on it."""

from typing import Any

import numpy as np

from fmt_core._files.reading.mesh_file import blocks_of
from fmt_core._files.writing.meshes import KINDS
from fmt_core._transfer.target import Target


def mesh_for(target: Target, suffix: str) -> Any:
    """A copy of the target's geometry and arrays, of the kind that `suffix` holds."""
    import pyvista as pv

    if target.lattice:
        shape, origin, spacing = vars(target.lattice).values()
        mesh = pv.ImageData(dimensions=shape, origin=origin, spacing=spacing)
    elif target.mesh is None:
        mesh = pv.PolyData(target.points)
    else:
        mesh = target.mesh.copy()
    if suffix == ".vtm":
        return mesh if isinstance(mesh, pv.MultiBlock) else pv.MultiBlock(list(blocks_of(mesh)))
    blocks = list(blocks_of(mesh))
    mesh = blocks[0] if len(blocks) == 1 else _appended(blocks)
    if isinstance(mesh, pv.ImageData) and suffix == ".vtr":
        mesh = mesh.cast_to_rectilinear_grid()
    if isinstance(mesh, pv.ImageData | pv.RectilinearGrid) and suffix == ".vts":
        mesh = mesh.cast_to_structured_grid()
    if suffix == ".vtu":
        mesh = mesh.cast_to_unstructured_grid()
    if suffix in KINDS and not mesh.IsA(f"vtk{KINDS[suffix]}"):
        raise ValueError(f"a {suffix} file cannot hold this target's cells; write .vtu instead")
    return mesh


def _appended(blocks: list[Any]) -> Any:
    """One grid with the blocks' points in order. VTK keeps only arrays that all of them have."""
    import pyvista as pv

    for kind, size in (("point_data", "n_points"), ("cell_data", "n_cells")):
        arrays = {name: array for block in blocks for name, array in getattr(block, kind).items()}
        for name, array in arrays.items():
            types = {getattr(block, kind).get(name, np.empty(0, bool)).dtype for block in blocks}
            if len(types) > 1 and array.dtype.kind in "biuf":
                for block in blocks:
                    absent = np.full((getattr(block, size), *array.shape[1:]), np.nan)
                    data = getattr(block, kind)
                    data.set_array(np.array(data.get(name, absent), float), name)
    return pv.MultiBlock(blocks).combine(merge_points=False)


def attach(
    mesh: Any, arrays: dict[str, np.ndarray], renamed: dict[str, str], at_cells: bool
) -> None:
    start = 0
    for block in blocks_of(mesh):
        data = block.cell_data if at_cells else block.point_data
        rows = slice(start, start := start + (block.n_cells if at_cells else block.n_points))
        for old, new in renamed.items():
            if old in data:
                data.set_array(data.pop(old), new)
        for name, array in arrays.items():
            if array.dtype.kind == "c":
                data.set_array(array[rows].real, f"Re({name})")
                data.set_array(array[rows].imag, f"Im({name})")
            else:
                data.set_array(
                    array[rows].astype(str) if array.dtype.kind in "OM" else array[rows], name
                )
