"""An uploaded mesh or table that the field is carried onto."""

import uuid
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmt_core._front_ends import TargetPlaces, read_places
from fmt_viewer._limits import MAX_POINTS_DRAWN
from fmt_viewer._sources.dataset import named_bytes


@dataclass(frozen=True, eq=False)
class Target:
    """`data` is the file, and `as_read` its rows. The rest is to be drawn, in its coordinates."""

    name: str
    data: bytes = field(repr=False)
    as_read: TargetPlaces
    points: np.ndarray
    centres: np.ndarray | None  # of its cells, if it is a mesh
    edges: np.ndarray  # (n, 2, 3): those on its surface, unless they are too many to tell apart
    chosen_coords: Any = None  # the columns that the user named as its coordinates
    at_cells: bool = False
    #: Stands for the file in cache keys, which must not keep it alive.
    key: uuid.UUID = field(default_factory=uuid.uuid4)

    @property
    def places(self) -> np.ndarray:
        return self.centres if self.at_cells and self.centres is not None else self.points


def _edges(mesh: Any) -> np.ndarray:
    import pyvista as pv
    from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

    # PyVista has changed its own filter's arguments between the releases that we support.
    outside = vtkGeometryFilter()
    outside.SetInputData(mesh)
    outside.Update()
    surface = pv.wrap(outside.GetOutput())
    if surface.n_cells > MAX_POINTS_DRAWN // 4:
        return np.empty((0, 2, 3))
    wires = surface.extract_all_edges()
    return np.asarray(wires.points, float)[wires.lines.reshape(-1, 3)[:, 1:]]


def target_of_upload(data: bytes, name: str, coords: Any = None) -> Target:
    """The target in an uploaded file, as a transfer reads it. `coords` names a table's columns."""
    as_read = read_places(named_bytes(data, name), coords)
    if (mesh := as_read.mesh) is None:
        placed = np.isfinite(as_read.points).all(axis=1) & ~as_read.hidden
        return Target(
            name, data, as_read, as_read.points[placed], None, np.empty((0, 2, 3)), coords
        )
    if mesh.IsA("vtkMultiBlockDataSet"):
        mesh = mesh.combine()
    points, centres = (np.array(each.points, float) for each in (mesh, mesh.cell_centers()))
    return Target(name, data, as_read, points, centres, _edges(mesh))
