"""What can be downloaded from the page. Everything is in real coordinates."""

import copy
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyvista import CellType, ImageData, PolyData, UnstructuredGrid

from fmt_core._system.vtk_save import save_mesh
from fmt_viewer._compute.jobs import Job
from fmt_viewer._limits import HEAVY_FILE_BYTES
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._scene.frame import flat_axes
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.values import interpolant_view

# Where in a leaf's six bounds each corner of a VTK hexahedron finds its x, y and z.
_CORNERS = [(x, y, z) for z in (4, 5) for x, y in ((0, 2), (1, 2), (1, 3), (0, 3))]


def _isosurfaces(drawing: Drawing) -> PolyData:
    """The interpolant's surfaces as they are drawn, or its contour lines if it lies on a plane."""
    view = interpolant_view(drawing)
    points: list[np.ndarray] = []
    cells, values = [], []
    parts = [(s.vertices, s.triangles) for s in view.surfaces] or [
        (line.ends.reshape(-1, 3), np.arange(2 * len(line.ends)).reshape(-1, 2))
        for line in view.lines
    ]
    for value, (vertices, corners) in zip(drawing.isovalues, parts, strict=False):
        cells.append(corners.astype(np.int64) + sum(len(earlier) for earlier in points))
        points.append(drawing.frame.to_real(vertices))
        values.append(np.full(len(vertices), value))
    if not sum(map(len, cells)):
        raise ValueError("There is no surface at these isovalues; choose others under Display.")
    joined = np.concatenate(cells)
    padded = np.column_stack([np.full(len(joined), joined.shape[1]), joined]).ravel()
    faces, lines = (padded, None) if view.surfaces else (None, padded)
    mesh = PolyData(np.concatenate(points), faces=faces, lines=lines)
    mesh.point_data[drawing.fields.field_name] = np.concatenate(values)
    return mesh


def _write_stl(drawing: Drawing, path: Path) -> None:
    mesh = _isosurfaces(drawing)
    if mesh.n_lines:
        raise ValueError("The samples lie on a plane, so there are only lines; download the VTP.")
    # Binary STL is float32, which cannot hold a small domain far from the origin.
    box = drawing.frame.box
    mesh.save(path, binary=bool(np.abs(box).max() < 100 * (box[1] - box[0]).max()))


def _lattice(drawing: Drawing) -> ImageData:
    box, values = drawing.frame.box, drawing.fields.lattice()
    steps = np.maximum(np.array(values.shape) - 1, 1)
    spacing = np.where(flat_axes(box), 1.0, (box[1] - box[0]) / steps)
    image = ImageData(dimensions=values.shape, spacing=spacing, origin=box[0])
    image.point_data[drawing.fields.field_name] = values.ravel(order="F")
    return image


def _octree(drawing: Drawing) -> UnstructuredGrid:
    leaves = drawing.fields.model.leaves
    corners = leaves.bounds[:, _CORNERS].reshape(-1, 3)
    grid = UnstructuredGrid({CellType.HEXAHEDRON: np.arange(len(corners)).reshape(-1, 8)}, corners)
    for name in ("residual", "depth", "n_samples", "patch", "stop"):
        grid.cell_data[name] = getattr(leaves, name)
    return grid


def _write_model(drawing: Drawing, path: Path) -> None:
    model = copy.copy(drawing.fields.fit().model)
    model.names = [drawing.fields.field_name]
    model.save(path)


def _saving(mesh_of: Callable[[Drawing], Any]) -> Callable[[Drawing, Path], None]:
    return lambda drawing, path: save_mesh(mesh_of(drawing), path)


class Download(NamedTuple):
    name: str
    label: str
    help: str
    write: Callable[[Drawing, Path], None]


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


def download(file: Download, drawing: Drawing) -> bytes:
    with tempfile.TemporaryDirectory(prefix="fmt-download-") as folder:
        path = Path(folder, file.name)
        file.write(drawing, path)
        return path.read_bytes()


def send_download(desk: Desk, message: Message) -> None:
    file, result = DOWNLOADS[message["name"]], desk.last_final
    if result is None:
        raise ValueError("There is nothing to download until the first fit is finished.")

    def send(data: bytes) -> None:
        desk.page.send("file", name=file.name, data=np.frombuffer(data, np.uint8))

    def write(job: Job) -> bytes:
        return download(file, desk.runner.views_of(result, job))

    heavy = max(8 * result.settings.resolution**3, result.model.nbytes) > HEAVY_FILE_BYTES
    desk.errands.start(file.name, f"Writing {file.name}", write, send, heavy=heavy)
