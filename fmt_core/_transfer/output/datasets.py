"""A target as a PyVista data set, with new arrays on it."""

from typing import Any

import numpy as np

from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._system.vtk_save import KINDS
from fmt_core._transfer.components import plain
from fmt_core._transfer.output.naming import make_room
from fmt_core._transfer.report import Report
from fmt_core._transfer.target import Target


def mesh_of(target: Target) -> Any:
    import pyvista as pv

    if target.lattice:
        shape, origin, spacing = vars(target.lattice).values()
        return pv.ImageData(dimensions=shape, origin=origin, spacing=spacing)
    return pv.PolyData(target.true_points) if target.mesh is None else target.mesh


def mesh_for(target: Target, suffix: str) -> Any:
    """A copy of the target's geometry and arrays, of the kind that `suffix` holds."""
    import pyvista as pv

    mesh = mesh_of(target).copy()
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


def with_fields(
    target: Target, fields: dict[str, np.ndarray], suffix: str | None, report: Report
) -> Any:
    """The target's mesh with `fields` on it, of the kind that `suffix` holds, if there is one."""
    mesh = mesh_of(target).copy() if suffix is None else mesh_for(target, suffix)
    own = {name: column for name, column in target.columns.items() if name not in target.coords}
    blocks = list(blocks_of(mesh))
    tables = [block.cell_data if target.at_cells else block.point_data for block in blocks]
    names = dict.fromkeys(own if target.mesh is None else (n for data in tables for n in data))
    fields, renamed = make_room(fields, names, (), report)
    if target.mesh is None:
        fields = {renamed.get(name, name): column for name, column in own.items()} | fields
    start = 0
    for block, data in zip(blocks, tables, strict=True):
        count = block.n_cells if target.at_cells else block.n_points
        rows = slice(start, start := start + count)
        for old in renamed.keys() & set(data):
            data.VTKObject.GetAbstractArray(old).SetName(renamed[old])
        for name, array in fields.items():
            part = np.ascontiguousarray(plain(array)[rows])
            if part.dtype.kind == "c" and (suffix or part.ndim > 1):
                data.set_array(part.real, f"Re({name})")
                data.set_array(part.imag, f"Im({name})")
            elif part.dtype.kind in "OUMm":
                data.VTKObject.AddArray(_text_array(name, part))
            else:
                data.set_array(part, name)
    return mesh


def _text_array(name: str, texts: np.ndarray) -> Any:
    """VTK holds any text as UTF-8, but PyVista passes on only ASCII."""
    from vtkmodules.vtkCommonCore import vtkStringArray

    array = vtkStringArray()
    array.SetName(name)
    array.SetNumberOfComponents(texts[:1].size or 1)
    for text in texts.astype(str).ravel().tolist():
        # Encoded here, as VTK 9.3 may abort on text that has no UTF-8 form.
        array.InsertNextValue(text.encode())
    return array
