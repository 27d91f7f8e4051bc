"""The forms of cells: their faces and their shape functions, which VTK is asked for."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fmt_core._compiled.shape_functions import MAX_DEGREE, POLYTOPE
from fmt_core._tree.terms import starts_of

# VTK's numbers for the kinds of cell.
TRIANGLE, _STRIP, _POLYGON, _PIXEL, QUAD, TETRA, _VOXEL, HEXAHEDRON, _WEDGE, _PYRAMID = range(5, 15)
_PRISMS, _QUADRATIC_POLYGON = (15, 16), 36
#: These have faces of their own.
CONVEX_SET, POLYHEDRON = 41, 42
# Each linear kind's dimension, corners and `simplex`, and the kinds whose first nodes make one.
_LINEAR = {
    TRIANGLE: (2, 3, 2, (22, 34, 69, 76)),
    _PIXEL: (2, 4, 0, ()),
    QUAD: (2, 4, 0, (23, 28, 30, 70, 77)),
    TETRA: (3, 4, 3, (24, 71, 78)),
    _VOXEL: (3, 8, 0, ()),
    HEXAHEDRON: (3, 8, 0, (25, 29, 33, 72, 79)),
    _WEDGE: (3, 6, 2, (26, 31, 32, 73, 80)),
    _PYRAMID: (3, 5, 0, (27, 37, 74, 81)),
}
_LINEAR_OF = {kind: own for own, (*_, others) in _LINEAR.items() for kind in (own, *others)}
# The numbers of nodes at which VTK knows a Lagrange cell's order without being told.
_ORDERS = range(1, MAX_DEGREE + 1)
_LAGRANGE = {
    69: [(p + 1) * (p + 2) // 2 for p in _ORDERS],
    70: [(p + 1) ** 2 for p in _ORDERS],
    71: [(p + 1) * (p + 2) * (p + 3) // 6 for p in _ORDERS],
    72: [(p + 1) ** 3 for p in _ORDERS],
}
# The kinds past these have control points, or local coordinates of their own.
_LAST_PLAIN = 34


@dataclass(frozen=True)
class Form:
    dimension: int
    size: int  # the nodes that it uses, which come first among the cell's
    faces: tuple[tuple[int, ...], ...]
    degree: int = POLYTOPE
    simplex: int = 0
    coefficients: tuple[float, ...] = ()


LONE_NODE = Form(0, 1, ((0,),))


def form_arrays(forms: Sequence[Form]) -> dict[str, np.ndarray]:
    """As `CellArrays` has them."""
    faces = [face for form in forms for face in form.faces]
    return {
        "dimension": np.array([form.dimension for form in forms], np.int64),
        "degree": np.array([form.degree for form in forms], np.int64),
        "simplex": np.array([form.simplex for form in forms], np.int64),
        "first_face": starts_of(np.array([len(form.faces) for form in forms], np.int64)),
        "first_corner": starts_of(np.array([len(face) for face in faces], np.int64)),
        "corners": np.array([corner for face in faces for corner in face], np.int32),
        "first_coefficient": starts_of(np.array([len(f.coefficients) for f in forms], np.int64)),
        "coefficients": np.array([each for form in forms for each in form.coefficients], float),
    }


@cache
def form_of(kind: int, size: int, corners_only: bool = False) -> Form | None:
    """None for a cell that spans no area, or whose faces are its own."""
    if kind in (_POLYGON, _QUADRATIC_POLYGON) and size >= 3:
        half = size // 2
        by_turns = [
            node for pair in zip(range(half), range(half, size), strict=False) for node in pair
        ]
        return Form(2, size, (tuple(range(size) if kind == _POLYGON else by_turns),))
    if kind == _STRIP and size >= 3:
        return Form(2, size, tuple((i + i % 2, i + 1 - i % 2, i + 2) for i in range(size - 2)))
    if kind not in (*_LINEAR_OF, *_PRISMS):
        return None
    linear = _LINEAR_OF.get(kind, kind)
    n_corners = _LINEAR[linear][1] if linear in _LINEAR else 2 * (kind - 10)
    if size < n_corners or (kind <= _LAST_PLAIN and size != _size_of(kind)):
        raise ValueError(
            f"a cell of VTK's type {kind} has {size} nodes; check that the mesh is whole"
        )
    if kind in _PRISMS:
        return Form(3, size, _faces(_example(kind, size)))
    if corners_only or not (kind <= _LAST_PLAIN or size in _LAGRANGE.get(kind, ())):
        kind, size = linear, n_corners
    dimension, _, simplex, _ = _LINEAR[linear]
    faces = _faces(_example(linear, n_corners))
    if kind != linear:
        faces = _with_midsides(faces, _example(kind, size))
    degree, coefficients = _shape_functions(_example(kind, size), dimension)
    return Form(dimension, size, faces, degree, simplex, coefficients)


def _size_of(kind: int) -> int:
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    cell = vtkGenericCell()
    cell.SetCellType(kind)
    return int(cell.GetNumberOfPoints())


def _example(kind: int, size: int) -> Any:
    """A cell whose nodes are numbered by their places in it."""
    import pyvista as pv
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    grid = pv.UnstructuredGrid(np.r_[size, :size], np.array([kind], np.uint8), np.zeros((size, 3)))
    cell = vtkGenericCell()
    grid.GetCell(0, cell)
    return cell


def ids_of(cell: Any) -> tuple[int, ...]:
    ids = tuple(cell.GetPointId(i) for i in range(cell.GetNumberOfPoints()))
    return (*ids[:2], ids[3], ids[2]) if cell.GetCellType() == _PIXEL else ids


def _faces(cell: Any) -> tuple[tuple[int, ...], ...]:
    if cell.GetCellDimension() == 2:
        return (ids_of(cell),)
    return tuple(ids_of(cell.GetFace(i)) for i in range(cell.GetNumberOfFaces()))


def _with_midsides(faces: tuple[tuple[int, ...], ...], cell: Any) -> tuple[tuple[int, ...], ...]:
    along = {}
    for edge in range(cell.GetNumberOfEdges()):
        start, end, *inner = ids_of(cell.GetEdge(edge))
        along[start, end], along[end, start] = (start, *inner), (end, *inner[::-1])
    return tuple(
        tuple(node for edge in itertools.pairwise((*face, face[0])) for node in along[edge])
        for face in faces
    )


def _shape_functions(cell: Any, dimension: int) -> tuple[int, tuple[float, ...]]:
    """They are polynomials, so their values on a small lattice give their coefficients."""

    def weights(place: Sequence[float]) -> list[float]:
        found = [0.0] * cell.GetNumberOfPoints()
        cell.InterpolateFunctions([*place[::-1], 0.0][:3], found)
        return found

    def monomials(place: Sequence[float], degree: int) -> np.ndarray:
        powers = np.array(list(itertools.product(range(degree + 1), repeat=dimension)))
        return np.prod(np.array(place) ** powers, axis=1)

    check = (0.13, 0.29, 0.37)[:dimension]
    for degree in _ORDERS:
        places = list(itertools.product(np.linspace(0, 1, degree + 1).tolist(), repeat=dimension))
        table = np.linalg.solve(
            [monomials(p, degree) for p in places], [weights(p) for p in places]
        )
        if np.allclose(monomials(check, degree) @ table, weights(check), rtol=0, atol=1e-8):
            return degree, tuple((table.round(10) if degree <= 2 else table).ravel().tolist())
    raise ValueError(f"cells of VTK's type {cell.GetCellType()} are not read; triangulate the mesh")
