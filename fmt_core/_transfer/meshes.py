"""Writing a target, with new arrays on it, in VTK's formats."""

import errno
import html
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._atomic import atomic_path
from fmt_core._reading.mesh_file import blocks_of
from fmt_core._transfer.target import Target
from fmt_core._vtk_log import vtk_errors

SUFFIXES = (".vtu", ".vtk", ".vtp", ".vti", ".vtr", ".vts", ".vtm")

# Compressing cannot be interrupted, and past this size it takes more than a second.
_MAX_COMPRESSED_KIB = 20_000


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
    kinds = {
        ".vtp": pv.PolyData,
        ".vti": pv.ImageData,
        ".vtr": pv.RectilinearGrid,
        ".vts": pv.StructuredGrid,
    }
    if not isinstance(mesh, kinds.get(suffix, pv.DataSet)):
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


def save_mesh(mesh: Any, path: Path) -> None:
    """Write a PyVista data set whole or not at all."""
    with atomic_path(path) as scratch:
        if path.suffix.lower() != ".vtm":
            _save(mesh, scratch)
            return
        # The blocks go in a folder named after the file, so that name must be the final one.
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=scratch.parent) as folder:
            _save(mesh, Path(folder, path.name))
            blocks = scratch.with_name(path.stem)
            blocks.mkdir(exist_ok=True)
            for block in Path(folder, path.stem).iterdir():
                block.replace(blocks / block.name)
            Path(folder, path.name).replace(scratch)


@contextmanager
def _names_escaped(mesh: Any) -> Iterator[None]:
    """VTK copies arrays' names into its XML as they are, so that a < or an & would break it."""
    sets = [
        data for block in blocks_of(mesh) for data in (block.GetPointData(), block.GetCellData())
    ]
    arrays = [data.GetAbstractArray(i) for data in sets for i in range(data.GetNumberOfArrays())]
    names = [(array, name) for array in arrays if isinstance(name := array.GetName(), str)]
    try:
        for array, name in names:
            array.SetName(html.escape(name))
        yield
    finally:
        for array, name in names:
            array.SetName(name)


def _save(mesh: Any, path: Path) -> None:
    size = sum(block.actual_memory_size for block in blocks_of(mesh))
    with vtk_errors() as errors, _names_escaped(mesh if path.suffix.lower() != ".vtk" else None):
        try:
            mesh.save(path, compression="zlib" if size < _MAX_COMPRESSED_KIB else None)
            failed = False
        except OSError:
            failed = True
    if failed or errors:
        if shutil.disk_usage(path.parent).free < 1024 * size or "disk space" in "".join(errors):
            raise OSError(errno.ENOSPC, "No space left on device")
        raise OSError(
            errno.EIO, f"VTK could not write it ({' '.join(''.join(errors[:1]).split())})"
        )
