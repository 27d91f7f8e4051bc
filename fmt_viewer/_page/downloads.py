"""What can be downloaded from the page. Everything is in real coordinates."""

import copy
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyvista import CellType, ImageData, PolyData, UnstructuredGrid

from fmt_core._files.writing.meshes import save_mesh
from fmt_viewer._compute.views import Views
from fmt_viewer._scene.frame import flat_axes

# Where in a leaf's six bounds each corner of a VTK hexahedron finds its x, y and z.
_CORNERS = [(x, y, z) for z in (4, 5) for x, y in ((0, 2), (1, 2), (1, 3), (0, 3))]


def _isosurfaces(views: Views) -> PolyData:
    """The interpolant's surfaces as they are drawn, or its contour lines if it lies on a plane."""
    view = views.interpolant()
    points: list[np.ndarray] = []
    cells, values = [], []
    parts = [(s.vertices, s.triangles) for s in view.surfaces] or [
        (line.ends.reshape(-1, 3), np.arange(2 * len(line.ends)).reshape(-1, 2))
        for line in view.lines
    ]
    for value, (vertices, corners) in zip(views.isovalues, parts, strict=False):
        cells.append(corners.astype(np.int64) + sum(len(earlier) for earlier in points))
        points.append(views.frame.to_real(vertices))
        values.append(np.full(len(vertices), value))
    if not sum(map(len, cells)):
        raise ValueError("There is no surface at these isovalues; choose others under Display.")
    joined = np.concatenate(cells)
    padded = np.column_stack([np.full(len(joined), joined.shape[1]), joined]).ravel()
    faces, lines = (padded, None) if view.surfaces else (None, padded)
    mesh = PolyData(np.concatenate(points), faces=faces, lines=lines)
    mesh.point_data[views.fields.field_name] = np.concatenate(values)
    return mesh


def _write_stl(views: Views, path: Path) -> None:
    mesh = _isosurfaces(views)
    if mesh.n_lines:
        raise ValueError("The samples lie on a plane, so there are only lines; download the VTP.")
    # Binary STL is float32, which cannot hold a small domain far from the origin.
    box = views.frame.box
    mesh.save(path, binary=bool(np.abs(box).max() < 100 * (box[1] - box[0]).max()))


def _lattice(views: Views) -> ImageData:
    box, values = views.frame.box, views.fields.lattice()
    steps = np.maximum(np.array(values.shape) - 1, 1)
    spacing = np.where(flat_axes(box), 1.0, (box[1] - box[0]) / steps)
    image = ImageData(dimensions=values.shape, spacing=spacing, origin=box[0])
    image.point_data[views.fields.field_name] = values.ravel(order="F")
    return image


def _octree(views: Views) -> UnstructuredGrid:
    leaves = views.fields.model.leaves
    corners = leaves.bounds[:, _CORNERS].reshape(-1, 3)
    grid = UnstructuredGrid({CellType.HEXAHEDRON: np.arange(len(corners)).reshape(-1, 8)}, corners)
    for name in ("residual", "depth", "n_samples", "patch", "stop"):
        grid.cell_data[name] = getattr(leaves, name)
    return grid


def _write_model(views: Views, path: Path) -> None:
    model = copy.copy(views.fields.fit().model)
    model.names = [views.fields.field_name]
    model.save(path)


def _saving(mesh_of: Callable[[Views], Any]) -> Callable[[Views, Path], None]:
    return lambda views, path: save_mesh(mesh_of(views), path)


class Download(NamedTuple):
    name: str
    label: str
    help: str
    write: Callable[[Views, Path], None]


DOWNLOADS = {
    file.name: file
    for file in (
        Download(
            "isosurfaces.vtp", "Isosurfaces (VTP)", "With their values.", _saving(_isosurfaces)
        ),
        Download("isosurfaces.stl", "Isosurfaces (STL)", "Triangles only.", _write_stl),
        Download("lattice.vti", "Lattice (VTI)", "The interpolant's values.", _saving(_lattice)),
        Download("octree.vtu", "Octree (VTU)", "Every leaf and its figures.", _saving(_octree)),
        Download("model.fmt", "Model (FMT)", "For FMTInterpolator.load.", _write_model),
    )
}


def download(file: Download, views: Views) -> bytes:
    with tempfile.TemporaryDirectory(prefix="fmt-download-") as folder:
        path = Path(folder, file.name)
        file.write(views, path)
        return path.read_bytes()
