"""The outside of a mesh, and cuts through it, as triangles that are small enough to colour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCutter, vtkPolyDataNormals, vtkTriangleFilter

from fmt_viewer._scene.frame import Frame
from fmt_viewer._scene.slices import Plane

#: The cell data that blocks carry: each cell's number among all of them.
CELL = "cell"

_CREASE_DEGREES = 35.0
# Triangles are divided towards this length in the scene, while the vertices stay so few.
_FINE, _MOST_VERTICES, _MOST_DIVISIONS = 1 / 200, 100_000, 24


@dataclass(frozen=True, eq=False)
class Skin:
    """Triangles in the scene, in float64. Those that meet at a crease share no vertices."""

    vertices: np.ndarray
    normals: np.ndarray
    triangles: np.ndarray
    cells: np.ndarray  # the cell that each triangle belongs to

    @classmethod
    def joined(cls, skins: Sequence["Skin"]) -> "Skin":
        skins = [_NONE, *skins]
        starts = np.cumsum([0, *(len(skin.vertices) for skin in skins[:-1])])
        return cls(
            np.concatenate([skin.vertices for skin in skins]),
            np.concatenate([skin.normals for skin in skins]),
            np.concatenate([skin.triangles + n for skin, n in zip(skins, starts, strict=True)]),
            np.concatenate([skin.cells for skin in skins]),
        )

    def only(self, kept: np.ndarray) -> "Skin":
        used, triangles = np.unique(self.triangles[kept], return_inverse=True)
        return Skin(
            self.vertices[used], self.normals[used], triangles.reshape(-1, 3), self.cells[kept]
        )

    @cached_property
    def areas(self) -> np.ndarray:
        a, b, c = self.vertices[self.triangles.T]
        return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2

    def edges(self, groups: np.ndarray) -> np.ndarray:
        """Segments (n, 2, 3): rims, creases, and where triangles of unlike `groups` meet."""
        pairs = np.sort(self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        _, first, which, counts = np.unique(
            pairs @ (len(self.vertices), 1),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        groups = groups.repeat(3)
        is_border = np.bincount(which, groups != groups[first][which], len(first)) > 0
        return self.vertices[pairs[first[is_border | (counts != 2)]]].astype(np.float32)

    def refined(self) -> "Skin":
        """With large triangles divided, so that the field's course within a cell shows."""
        corners = self.vertices[self.triangles]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        for step in range(40):
            divisions = np.rint(longest / (_FINE * 1.2**step)).clip(1, _MOST_DIVISIONS).astype(int)
            if ((divisions + 1) * (divisions + 2) // 2)[divisions > 1].sum() <= _MOST_VERTICES:
                break
        return Skin.joined(
            [self.only(divisions == n)._divided(n) for n in np.unique(divisions).tolist()]
        )

    def _divided(self, count: int) -> "Skin":
        if count == 1:
            return self
        steps = np.arange(count + 1)
        i, j = np.nonzero(steps[:, None] + steps <= count)
        number = np.full((count + 2, count + 2), -1)
        number[i, j] = np.arange(len(i))
        here, along = number[i, j], number[i + 1, j]
        up, both = number[i, j + 1], number[i + 1, j + 1]
        small = np.vstack([np.column_stack([here, along, up]), np.column_stack([along, both, up])])
        small = small[(small >= 0).all(axis=1)]
        weights = np.column_stack([count - i - j, i, j]) / count
        return Skin(
            (weights @ self.vertices[self.triangles]).reshape(-1, 3),
            (weights @ self.normals[self.triangles]).reshape(-1, 3),
            (len(i) * np.arange(len(self.triangles))[:, None, None] + small).reshape(-1, 3),
            self.cells.repeat(len(small)),
        )


_NONE = Skin(np.empty((0, 3)), np.empty((0, 3)), np.empty((0, 3), int), np.empty(0, int))


def _through(step: Any, data: Any) -> Any:
    step.SetInputData(data)
    step.Update()
    return step.GetOutput()


def _skin_of(polygons: Any, frame: Frame) -> Skin:
    triangles, normals = vtkTriangleFilter(), vtkPolyDataNormals()
    triangles.PassVertsOff()
    triangles.PassLinesOff()
    normals.SetFeatureAngle(_CREASE_DEGREES)
    if not (polygons := _through(triangles, polygons)).GetNumberOfPolys():
        return _NONE
    mesh = _through(normals, polygons)
    points = np.array(vtk_to_numpy(mesh.GetPoints().GetData()), float)
    return Skin(
        (points - frame.box.mean(axis=0)) * frame.scale,
        vtk_to_numpy(mesh.GetPointData().GetNormals()) * frame.scale.min() / frame.scale,
        vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()).astype(int).reshape(-1, 3),
        np.array(vtk_to_numpy(mesh.GetCellData().GetArray(CELL)), int),
    )


def outside_of(blocks: Sequence[Any], frame: Frame) -> Skin:
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    return Skin.joined([_skin_of(_through(vtkDataSetSurfaceFilter(), b), frame) for b in blocks])


def cut_through(blocks: Sequence[Any], plane: Plane) -> Skin:
    from vtkmodules.vtkCommonDataModel import vtkPlane

    frame, knife, skins = plane.frame, vtkPlane(), []
    normal = plane.normal * frame.scale
    knife.SetNormal(normal / math.hypot(*normal))
    # A hair behind the plane, so that one in the cells' faces cuts those that are left.
    knife.SetOrigin(frame.box.mean(axis=0) + (plane.offset - 1e-6) * plane.normal / frame.scale)
    for block in blocks:
        cutter = vtkCutter()
        cutter.SetCutFunction(knife)
        skins.append(_skin_of(_through(cutter, block), frame))
    return Skin.joined(skins)
