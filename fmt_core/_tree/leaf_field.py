"""A number for each leaf, spread through space as the leaves' patches are."""

from dataclasses import replace

import numpy as np

from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.octree import Tree
from fmt_core._tree.terms import no_terms


class LeafField:
    """The blend of `constants` (cells, fields), none negative: as smooth as the fit itself."""

    def __init__(self, tree: Tree, constants: np.ndarray) -> None:
        leaf = tree.cells.split == 0
        self.greatest = constants[leaf].max(axis=0)
        # Patches level off a little beyond ±1, so the constants are scaled to lie within that.
        shares = np.where(leaf[:, None], constants, 0.0) / np.where(self.greatest, self.greatest, 1)
        cells = replace(tree.cells, residual=shares, coefficients=shares[:, :, None].copy())
        self._tree = Tree(cells, no_terms(len(cells)), 0, tree.overlap, tree.max_depth)

    def __call__(self, points: np.ndarray, gradient: bool = False) -> np.ndarray:
        """Shape (M, fields, 1), or (M, fields, 4) with the gradient after the value."""
        return evaluate_in_units(self._tree, points, gradient) * self.greatest[:, None]
