"""An uploaded mesh or table that the field is carried onto."""

import uuid
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fmt_core import Samples, SamplingWarning, read_samples
from fmt_viewer._limits import MAX_POINTS_DRAWN
from fmt_viewer._sources.dataset import named_bytes

# The page shows these from `samples.doubts`.
warnings.filterwarnings("ignore", category=SamplingWarning, module=__name__)


@dataclass(frozen=True, eq=False)
class Target:
    """`data` is the file. The rest is for drawing, in the file's own coordinates."""

    name: str
    data: bytes = field(repr=False)
    samples: Samples
    points: np.ndarray
    centres: np.ndarray | None  # of its cells, if it is a mesh
    edges: np.ndarray  # (n, 2, 3): those on its surface, unless they are too many to tell apart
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


def target_of_upload(data: bytes, name: str) -> Target:
    samples = read_samples(named_bytes(data, name))
    if (mesh := samples.mesh) is None:
        return Target(name, data, samples, samples.points, None, np.empty((0, 2, 3)))
    if mesh.IsA("vtkMultiBlockDataSet"):
        mesh = mesh.combine()
    points, centres = (np.array(each.points, float) for each in (mesh, mesh.cell_centers()))
    return Target(name, data, samples, points, centres, _edges(mesh))
