"""Values and gradients of a fit, in its own units."""

from typing import Any

import numpy as np

from fmt_core._compiled.evaluate import evaluate_blended, evaluate_paper, patches_at
from fmt_core._tree.octree import Tree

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
