"""What can be downloaded from the page. Everything is in real coordinates.

PyVista is imported only when it is used, as the page starts sooner without it.
"""

import copy
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fmt_core import FMTInterpolator
from fmt_core._system.vtk_save import save_mesh
from fmt_viewer._compute.fields import Fields
from fmt_viewer._compute.jobs import Job
from fmt_viewer._limits import HEAVY_FILE_BYTES
from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._results.result import Result
from fmt_viewer._scene.frame import flat_axes
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.values import interpolant_view


def _isosurfaces(drawing: Drawing) -> Any:
    """The interpolant's surfaces as they are drawn, or its contour lines if it lies on a plane."""
    from fmt_viewer._results.meshes import lines_mesh, surfaces_mesh

    drawing = Drawing(drawing.fields.changed(draw_as="surfaces"))
    view, name = interpolant_view(drawing), drawing.fields.field_name
    if any(len(surface.triangles) for surface in view.surfaces):
        return surfaces_mesh(view.surfaces, drawing.frame, name)
    if contours := [each for each in view.lines if each.name == "contours" and len(each.ends)]:
        return lines_mesh(contours, drawing.frame, name)
    raise ValueError("There is no surface at these isovalues; choose others under Display.")


def _write_stl(drawing: Drawing, path: Path) -> None:
    mesh = _isosurfaces(drawing)
    if mesh.n_lines:
        raise ValueError("The samples lie on a plane, so there are only lines; download the VTP.")
    # Binary STL is float32, which cannot hold a small domain far from the origin.
    box = drawing.frame.box
    mesh.save(path, binary=bool(np.abs(box).max() < 100 * (box[1] - box[0]).max()))


def _lattice(drawing: Drawing) -> Any:
    """It has NaN where the picture hides the interpolant as uncovered."""
    from pyvista import ImageData

    box, values = drawing.frame.box, drawing.fields.lattice()
    steps = np.maximum(np.array(values.shape) - 1, 1)
    spacing = np.where(flat_axes(box), 1.0, (box[1] - box[0]) / steps)
    image = ImageData(dimensions=values.shape, spacing=spacing, origin=box[0])
    if (covered := drawing.covered) is not None:
        values = values.astype(float, order="F")
        x, y, z = (box[0, k] + spacing[k] * np.arange(n) for k, n in enumerate(values.shape))
        for layer, height in enumerate(z):
            points = np.stack(np.meshgrid(x, y, height, indexing="ij"), axis=-1).reshape(-1, 3)
            hidden = ~covered(drawing.frame.to_scene(points))
            values[:, :, layer][hidden.reshape(len(x), len(y))] = np.nan
    image.point_data[drawing.fields.field_name] = values.ravel(order="F")
    return image


def _octree(drawing: Drawing) -> Any:
    from fmt_viewer._results.meshes import leaves_mesh

    if drawing.fields.labels is not None:
        raise ValueError("Labels are not fitted, so there is no octree; download the lattice.")
    return leaves_mesh(drawing.fields.model.leaves)


def shown_model(fields: Fields) -> FMTInterpolator:
    """The fit that is shown, down to the level that is shown, under the name of its field."""
    model = copy.copy(fields.model)
    if model.names is None and fields.saved is None:
        model.names = [fields.field_name]
    return model


def _write_model(drawing: Drawing, path: Path) -> None:
    shown_model(drawing.fields).save(path)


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
        Download(
            "lattice.vti",
            "Lattice (VTI)",
            "The interpolant's values, and NaN where it is hidden.",
            _saving(_lattice),
        ),
        Download("octree.vtu", "Octree (VTU)", "Every leaf and its figures.", _saving(_octree)),
        Download(
            "model.fmt", "Model (FMT)", "The fit, to open again or to use in Python.", _write_model
        ),
    )
}


def hand_over(desk: Desk, name: str, data: bytes) -> None:
    desk.page.send("file", name=name, data=np.frombuffer(data, np.uint8))


def send_file(
    desk: Desk, name: str, write: Callable[[Job, Path], None], *, heavy: bool = False
) -> None:
    """Have `write` make a file on another thread, and hand that to the browser as `name`."""

    def content(job: Job) -> bytes:
        with tempfile.TemporaryDirectory(prefix="fmt-download-") as folder:
            write(job, path := Path(folder, name))
            return path.read_bytes()

    desk.errands.start(
        name, f"Writing {name}", content, partial(hand_over, desk, name), heavy=heavy
    )


def finished_result(desk: Desk) -> Result:
    if desk.last_final is None:
        raise ValueError("There is nothing to download until the first fit is finished.")
    return desk.last_final


def send_download(desk: Desk, message: Message) -> None:
    file, result = DOWNLOADS[message["name"]], finished_result(desk)

    def write(job: Job, path: Path) -> None:
        file.write(desk.runner.views_of(result, job), path)

    heavy = max(8 * result.settings.resolution**3, result.model.nbytes) > HEAVY_FILE_BYTES
    send_file(desk, file.name, write, heavy=heavy)
