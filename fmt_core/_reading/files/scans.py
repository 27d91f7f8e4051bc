"""Putting a scan where its header says, which VTK's readers of NIfTI, MetaImage and NRRD do not."""

import re
from pathlib import Path
from typing import Any

import numpy as np

_HEADER_BYTES = 2**14


def _numbers(path: Path, keys: str) -> np.ndarray:
    """Those on the header's line for one of `keys`."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES).decode("latin-1")
    line = re.search(rf"(?m)^(?:{keys}) *[=:](.*)", header)
    return np.array(re.findall(r"[-+]?\.?[0-9][-+.0-9eE]*", line[1]) if line else [], float)


def _of_nifti(image: Any, reader: Any) -> tuple[np.ndarray, np.ndarray] | None:
    slope, intercept = reader.GetRescaleSlope(), reader.GetRescaleIntercept()
    if slope and np.isfinite(slope) and (slope, intercept) != (1, 0):
        for name, values in image.point_data.items():
            image.point_data[name] = values * float(slope) + intercept
    if not (form := reader.GetSFormMatrix() or reader.GetQFormMatrix()):
        return None
    matrix = np.array([[form.GetElement(row, column) for column in range(4)] for row in range(3)])
    return matrix[:, 3], (matrix[:, :3] * image.spacing).T


def _placing(image: Any, reader: Any, path: Path) -> tuple[np.ndarray, np.ndarray] | None:
    """The first point, and a row for the step along each index; None if VTK has them right."""
    if reader.IsA("vtkNIFTIImageReader"):
        return _of_nifti(image, reader)
    if reader.IsA("vtkMetaImageReader"):
        turn = _numbers(path, "TransformMatrix|Rotation|Orientation")
        if len(turn) == 9:
            return np.array(image.origin), turn.reshape(3, 3) * np.c_[list(image.spacing)]
    if reader.IsA("vtkNrrdReader") and len(steps := _numbers(path, "space directions")) == 9:
        sizes = _numbers(path, "sizes").astype(int).tolist()
        if len(sizes) == 3 and sizes != list(image.dimensions):
            # Where the first step is not along x, VTK takes that axis for a vector's components.
            arrays = {name: np.ravel(values) for name, values in image.point_data.items()}
            image.clear_data()
            image.dimensions = sizes
            image.point_data.update(arrays)
        return np.r_[_numbers(path, "space origin"), 0, 0, 0][:3], steps.reshape(3, 3)
    return None


def in_its_place(mesh: Any, reader: Any, path: Path) -> Any:
    """`mesh` is what VTK's `reader` gave. Anything but a scan is returned as it is."""
    if not hasattr(reader, "IsA") or (placing := _placing(mesh, reader, path)) is None:
        return mesh
    origin, steps = placing
    if (steps == np.diag(np.abs(steps.diagonal()))).all():
        mesh.origin, mesh.spacing = origin.tolist(), steps.diagonal().tolist()
        return mesh
    grid = mesh.cast_to_structured_grid()
    grid.points = origin + np.indices(mesh.dimensions[::-1]).reshape(3, -1)[::-1].T @ steps
    return grid
