"""A mesh's arrays as a table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._files.reading.mesh_file import blocks_of, load_mesh
from fmt_core._files.reading.table import Table, counted, listed, unique_names
from fmt_core._files.reading.unpacking import check_unpacked

# Arrays that VTK's readers and filters add for their own use.
_BOOKKEEPING = re.compile(r"vtk[A-Z].*|ObjectId|(Global|Pedigree|Implicit)(Node|Element)Id")


def arrays_of(data: Any) -> dict[str, np.ndarray]:
    arrays = {}
    names = list(data.keys())
    for name, printable in zip(names, unique_names(names), strict=True):
        array = np.asarray(data[name])
        if array.dtype.kind in "biufc" and array.size and not _BOOKKEEPING.fullmatch(name):
            array = array.reshape(len(array), -1) * 1.0
            if "vtkValidPointMask" in names:  # Zeros stand where a probe missed the mesh.
                array[np.asarray(data["vtkValidPointMask"]) == 0] = np.nan
            arrays[printable] = array[:, 0] if array.shape[1] == 1 else array
    return arrays


def joined(parts: list[dict[str, np.ndarray]], sizes: list[int]) -> dict[str, np.ndarray]:
    """Each array over all blocks, with NaN in those that lack it."""
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        shapes = {part[name].shape[1:] for part in parts if name in part}
        if len(shapes) > 1:
            raise ValueError(f"{listed([name])} differs in shape between blocks; save one block")
        (shape,) = shapes
        columns[name] = np.concatenate(
            [
                part[name] if name in part else np.full((size, *shape), np.nan, np.float32)
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
    return columns


def _informative(points: np.ndarray, columns: dict[str, np.ndarray]) -> np.ndarray:
    """Blocks repeat each other's points where they meet, and boundary sets repeat them all."""
    _, firsts, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    first = firsts[inverse]
    is_first = first == np.arange(len(points))
    new = np.zeros(len(points), bool) if columns else is_first
    for column in columns.values():
        values = column.reshape(len(points), -1)
        new |= (~np.isnan(values) & (is_first[:, None] | (values != values[first]))).any(axis=1)
    return new


def read_mesh(path: Path, fields: Sequence[str], limit: int | None) -> Table:
    """The point data, or the cell data at the cells' centres if that is all there is to read."""
    blocks = list(blocks_of(load_mesh(path, in_child=limit is not None)))
    n_bytes = sum(24 * block.n_points + 1024 * block.actual_memory_size for block in blocks)
    check_unpacked(n_bytes, limit)
    at_points = [arrays_of(block.point_data) for block in blocks]
    at_cells = [arrays_of(block.cell_data) for block in blocks]
    point_names = {name for part in at_points for name in part}
    cell_names = sorted({name for part in at_cells for name in part} - point_names)
    wanted = {re.sub(r"^\||\|$|\[\d+\]$", "", name).casefold() for name in fields}
    notes = [f"Joined {counted(len(blocks), 'block')}."] if len(blocks) > 1 else []

    only_cells = wanted and wanted <= {name.casefold() for name in cell_names}
    if cell_names and (only_cells or not point_names):
        parts = at_cells
        places = [block.cell_centers().points for block in blocks]
        notes.append("The samples are the cells' centres.")
    else:
        parts, places = at_points, [block.points for block in blocks]
        notes.append("The samples are the mesh's points.")
        if cell_names:
            averaged = (arrays_of(block.cell_data_to_point_data().point_data) for block in blocks)
            parts = [own | (more | own) for own, more in zip(parts, averaged, strict=True)]
            notes.append(
                f"Cell data is averaged onto the points: {listed(cell_names)}. Choose only such "
                "fields to read them at the cells' centres instead."
            )
    columns = joined(parts, [len(place) for place in places])
    points = np.concatenate(places, dtype=float)
    if len(blocks) > 1 and not (new := _informative(points, columns)).all():
        notes.append(f"Dropped {counted(int((~new).sum()), 'point')} that add nothing to the rest.")
        points, columns = points[new], {name: column[new] for name, column in columns.items()}
    return Table(columns, tuple(notes), points=points)
