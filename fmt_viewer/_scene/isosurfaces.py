"""Contours by VTK's flying edges: surfaces in a lattice, and lines on a plane."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges2D, vtkFlyingEdges3D

from fmt_viewer._limits import MAX_TRIANGLES_DRAWN
from fmt_viewer._scene.description import Slice, Surface

Keep = Callable[[np.ndarray], np.ndarray]


def _contour(method: Any, lattice: np.ndarray, origin: Any, spacing: Any, level: float) -> Any:
    """VTK is called directly: PyVista's wrapping would take as long as the contouring."""
    image = vtkImageData()
    image.SetDimensions(*lattice.shape)
    image.SetOrigin(*origin)
    image.SetSpacing(*spacing)
    image.GetPointData().SetScalars(numpy_to_vtk(lattice.ravel(order="F")))
    method.SetInputData(image)
    method.SetValue(0, level)
    method.ComputeScalarsOff()
    method.Update()
    return method.GetOutput()


def within_budget(lattice: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """`lattice`, or a coarser one if its surfaces would have too many triangles to draw."""
    while True:
        # Each edge that a surface crosses gives it a vertex, and each vertex about two triangles.
        stride = max(min(lattice.shape) // 8, 1)
        crossings = 0
        for axis in range(3):
            rows = np.moveaxis(lattice, axis, 0)[:, ::stride, ::stride]
            bands = np.searchsorted(levels, rows)
            crossings += np.abs(np.diff(bands, axis=0)).sum() * lattice.size / rows.size
        if 2 * crossings <= MAX_TRIANGLES_DRAWN:
            return lattice
        picks = [np.linspace(0, n - 1, n // 2 + 1).round().astype(int) for n in lattice.shape]
        lattice = np.asfortranarray(lattice[np.ix_(*picks)])


def isosurface(
    lattice: np.ndarray, half: np.ndarray, level: float, keep: Keep | None = None
) -> Surface:
    """The surface at `level`, even if empty, and as yet black. `keep` tests its vertices."""
    spacing = 2 * half / (np.array(lattice.shape) - 1)
    mesh = _contour(vtkFlyingEdges3D(), lattice, -half, spacing, level)
    if not mesh.GetNumberOfCells():
        nothing = np.empty((0, 3), np.float32)
        return Surface(nothing, nothing, np.empty((0, 3), np.uint32), (0, 0, 0), value=level)
    surface = Surface(
        np.array(vtk_to_numpy(mesh.GetPoints().GetData()), np.float32),
        np.array(vtk_to_numpy(mesh.GetPointData().GetNormals()), np.float32),
        vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()).astype(np.uint32).reshape(-1, 3),
        (0, 0, 0),
        value=level,
    )
    surface.normals[~np.isfinite(surface.normals)] = 0
    if keep is None:
        return surface
    return with_triangles(surface, keep(surface.vertices)[surface.triangles].all(axis=1))


def with_triangles(surface: Surface, kept: np.ndarray) -> Surface:
    """`surface` with only the `kept` triangles, and the vertices that those need."""
    triangles = surface.triangles[kept]
    used = np.zeros(len(surface.vertices), bool)
    used[triangles] = True
    return replace(
        surface,
        vertices=surface.vertices[used],
        normals=surface.normals[used],
        triangles=(np.cumsum(used) - 1).astype(np.uint32)[triangles],
    )


def nested(surfaces: Sequence[Surface], colours: np.ndarray) -> tuple[Surface, ...]:
    """`surfaces` in `colours`. The larger, which usually enclose the others, are made clearer."""
    sizes = np.maximum([len(surface.triangles) for surface in surfaces], 1)
    smaller = ((sizes > 1) & (sizes < sizes[:, None])).sum(axis=1)
    thicknesses = np.maximum(2.7 * 0.4**smaller, 0.12).tolist()
    return tuple(
        replace(surface, colour=tuple(colour), thickness=thickness)
        for surface, colour, thickness in zip(surfaces, colours.tolist(), thicknesses, strict=True)
    )


def isolines(image: Slice, values: np.ndarray, level: float) -> np.ndarray:
    """The segments (n, 2, 3) at `level` of `values` at the pixels of `image`, but not in holes."""
    height, width = values.shape
    holes = np.isnan(values)
    lattice = np.where(holes, level, values).T[:, :, None]
    mesh = _contour(vtkFlyingEdges2D(), lattice, (0, 0, 0), (1, 1, 1), level)
    if not mesh.GetNumberOfCells():
        return np.empty((0, 2, 3), np.float32)
    pairs = vtk_to_numpy(mesh.GetLines().GetConnectivityArray()).reshape(-1, 2)
    ends = vtk_to_numpy(mesh.GetPoints().GetData())[pairs, :2]
    square_holes = holes[:-1, :-1] | holes[1:, :-1] | holes[:-1, 1:] | holes[1:, 1:]
    touching = np.zeros(len(ends), bool)
    for slack in (-1e-3, 1e-3):  # A segment on the side of a square belongs to both neighbours.
        column, row = np.clip(ends.mean(axis=1) + slack, 0, (width - 2, height - 2)).astype(int).T
        touching |= square_holes[row, column]
    shares = (ends[~touching] + 0.5) / (width, height)
    return (image.origin + shares @ np.array([image.u, image.v])).astype(np.float32)
