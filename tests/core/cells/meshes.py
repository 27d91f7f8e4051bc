"""Meshes of every kind of cell, and fields to put on them."""

import numpy as np
import pyvista as pv
from scipy.spatial import Delaunay

from fmt_core import FMTInterpolator, read_samples


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def random(*shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def smooth(p):
    return np.sin(4 * p[:, 0] + p[:, 2]) * np.cos(3 * p[:, 1]) + p[:, 2] ** 2


def centres(mesh):
    return np.array(mesh.cell_centers().points)


def structured(*axes):
    return pv.StructuredGrid(*np.meshgrid(*(np.array(a, float) for a in axes), indexing="ij"))


def box(shape, low=(0, 0, 0), high=(1, 1, 1)):
    shape = np.broadcast_to(shape, 3)
    return structured(*map(np.linspace, low, high, shape)).cast_to_unstructured_grid()


def bent(mesh):
    """It still holds the cube from 0.1 to 0.9."""
    mesh = mesh.copy()
    mesh.points = mesh.points + 0.05 * np.sin(3 * mesh.points[:, [1, 2, 0]])
    return mesh


def tetrahedra(n, seed=0, dimension=3):
    """Of the unit cube, or triangles of the unit square, on a shaken lattice."""
    points = np.indices((n,) * dimension).reshape(dimension, -1).T / (n - 1)
    points += (random(*points.shape, seed=seed) - 0.5) * 0.6 / (n - 1) * (points % 1 > 0)
    corners = Delaunay(points).simplices
    volumes = np.linalg.det(points[corners[:, 1:]] - points[corners[:, :1]])
    corners[volumes < 0, :2] = corners[volumes < 0, 1::-1]
    kind = pv.CellType.TETRA if dimension == 3 else pv.CellType.TRIANGLE
    points = np.pad(points, ((0, 0), (0, 3 - dimension)))
    return pv.UnstructuredGrid({kind: corners[np.abs(volumes) > 1e-14]}, points)


def wedges(n):
    corners = box(n).cell_connectivity.reshape(-1, 8)
    halves = np.r_[corners[:, [0, 2, 1, 4, 6, 5]], corners[:, [0, 3, 2, 4, 7, 6]]]
    return pv.UnstructuredGrid({pv.CellType.WEDGE: halves}, box(n).points)


FACES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


def pyramids(n):
    mesh = box(n)
    bases = mesh.cell_connectivity.reshape(-1, 8)[:, FACES][:, :, ::-1].reshape(-1, 4)
    apexes = mesh.n_points + np.repeat(np.arange(mesh.n_cells), 6)
    cells = {pv.CellType.PYRAMID: np.c_[bases, apexes]}
    return pv.UnstructuredGrid(cells, np.r_[mesh.points, centres(mesh)])


def of_faces(points, cells):
    """Polyhedra, each a list of faces."""
    streams = [[len(faces), *(n for face in faces for n in (len(face), *face))] for faces in cells]
    flat = [n for stream in streams for n in (len(stream), *stream)]
    return pv.UnstructuredGrid(flat, [pv.CellType.POLYHEDRON] * len(cells), np.array(points, float))


def polyhedra(n):
    return of_faces(box(n).points, box(n).cell_connectivity.reshape(-1, 8)[:, FACES].tolist())


def quadratic(mesh):
    """With a node in the middle of each edge."""
    kind, edges = {
        pv.CellType.TRIANGLE: (22, "01 12 20"),
        pv.CellType.TETRA: (24, "01 12 20 03 13 23"),
        pv.CellType.HEXAHEDRON: (25, "01 12 23 30 45 56 67 74 04 15 26 37"),
    }[mesh.celltypes[0]]
    corners = mesh.cell_connectivity.reshape(mesh.n_cells, -1)
    ends = np.sort(corners[:, [[int(a), int(b)] for a, b in edges.split()]], axis=2)
    ends, numbers = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    nodes = np.c_[corners, mesh.n_points + numbers.reshape(mesh.n_cells, -1)]
    cells = np.insert(nodes, 0, nodes.shape[1], axis=1).ravel()
    points = np.r_[mesh.points, mesh.points[ends].mean(axis=1)]
    return pv.UnstructuredGrid(cells, np.full(mesh.n_cells, kind, np.uint8), points)


def graded(nx, ny):
    """One cell thick, as a solver's two-dimensional case is."""
    mesh = structured(
        np.linspace(0, 1, nx) ** 1.5, np.expm1(np.linspace(0, 3, ny)) / np.expm1(3), [0, 0.1]
    )
    mesh.points[:, 1] += 0.05 * np.sin(3 * mesh.points[:, 0])
    return mesh.cast_to_unstructured_grid()


SOLIDS = {
    "lattice": lambda: box(14),
    "hexahedra": lambda: bent(box(14)),
    "tetrahedra": lambda: tetrahedra(13),
    "wedges": lambda: bent(wedges(13)),
    "pyramids": lambda: bent(pyramids(10)),
    "polyhedra": lambda: bent(polyhedra(13)),
    "quadratic tetrahedra": lambda: bent(quadratic(tetrahedra(8))),
    "quadratic hexahedra": lambda: bent(quadratic(box(9))),
}


def holding(mesh, f, at_cells=False, name="u"):
    mesh = mesh.copy()
    data = mesh.cell_data if at_cells else mesh.point_data
    data[name] = f(centres(mesh) if at_cells else np.array(mesh.points, float))
    return mesh


def fitted(source, field="u", **settings):
    return FMTInterpolator.from_samples(read_samples(source), field, **settings)


def sampled(mesh, query, name="u"):
    """What PyVista gives; NaN where it finds no cell."""
    found = pv.PolyData(query).sample(mesh)
    return np.where(found["vtkValidPointMask"], found[name], np.nan)
