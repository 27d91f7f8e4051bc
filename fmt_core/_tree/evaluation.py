"""Values and gradients of a fit, in its own units."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fmt_core._compiled.evaluate import evaluate_blended, evaluate_paper, patches_at
from fmt_core._tree.octree import Tree
from fmt_core._tree.units import Units

ANY_LEAF, NO_MESH = np.empty(0, np.intp), np.empty((0, 0, 0))


def loop_for(tree: Tree) -> Any:
    return evaluate_blended if tree.overlap else evaluate_paper


def pairs_at(tree: Tree, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of `points`, and beside each a leaf whose patch holds it."""
    return patches_at(tree.packed, points)


def evaluate_in_units(tree: Tree, points: np.ndarray, gradient: bool) -> np.ndarray:
    """Shape (M, fields, 1), or (M, fields, 4) with the gradient after the value."""
    out = np.zeros((len(points), tree.cells.residual.shape[1], 4 if gradient else 1))
    points = np.ascontiguousarray(points)  # Another layout would be compiled for anew.
    mesh = NO_MESH if tree.mesh is None else tree.mesh.at(points, gradient)
    loop_for(tree)(tree.held, points, ANY_LEAF, mesh, out)
    if tree.corrections is not None:
        tree.corrections.add_to(out, points)
    return out


def patch_values(tree: Tree, points: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """Shape (M, fields): what each of `leaves` alone gives at the point beside it."""
    out = np.zeros((len(points), tree.cells.residual.shape[1], 1))
    evaluate_blended(tree.held, np.ascontiguousarray(points), leaves, NO_MESH, out)
    return out[:, :, 0]


def lattice(units: Units, shape: tuple[int, ...], box: np.ndarray) -> Callable[[slice], np.ndarray]:
    """Chunks of the points of a lattice over `box`, with z changing fastest."""
    low, high = units.points_in(box)

    def coordinates(axis: int, index: np.ndarray) -> np.ndarray:
        # The same rounding as for the caller's own `np.linspace`, so that ties on faces agree.
        last = max(shape[axis] - 1, 1)
        along = box[0, axis] + index * ((box[1, axis] - box[0, axis]) / last)
        along = (along - units.centre[axis]) / units.length[axis]
        return np.where(index == last, high[axis], along.clip(low[axis], high[axis]))

    def points(chunk: slice) -> np.ndarray:
        ny, nz = shape[1:]
        first, stop = chunk.start // nz, -(-chunk.stop // nz)
        ix, iy = np.divmod(np.arange(first, stop), ny)
        lines = np.empty((len(ix), nz, 3))
        lines[:, :, 0], lines[:, :, 1] = coordinates(0, ix)[:, None], coordinates(1, iy)[:, None]
        lines[:, :, 2] = coordinates(2, np.arange(nz))
        return lines.reshape(-1, 3)[chunk.start - first * nz : chunk.stop - first * nz]

    return points
