"""The leaves of a fit, in the caller's units."""

from dataclasses import dataclass

import numpy as np

from fmt_core._system.workers import spans
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaf_field import LeafField
from fmt_core._tree.octree import Tree

# A quadrature rule over a cell, whose outer points lie where the neighbours' patches overlap it.
_RULE = np.indices((3, 3, 3)).reshape(3, -1).T
_PLACES, _SHARES = np.array([0.03, 0.5, 0.97])[_RULE], np.array([0.08, 0.84, 0.08])[_RULE].prod(1)


@dataclass(frozen=True)
class Leaves:
    """Arrays over the cells that are not split. Together they fill the model's bounds.

    Attributes
    ----------
    bounds : (n, 6)
        xmin, xmax, ymin, ymax, zmin, zmax.
    depth : (n,)
        0 for the root.
    n_samples : (n,)
        The samples inside the cell.
    residual : (n,)
        RMS, and the largest over the value columns. For the blended method it is a leave-one-out
        estimate of the error, with what overlapping patches add. For the paper's it is taken at the
        fitted samples, so it is near zero wherever they barely outnumber the rank.
    patch : (n,) of str
        "polynomial", "kernel", or "mesh" where the samples' own cells give most of the answer.
    stop : (n,) of str
        Why the cell was not refined: "tolerance", "samples" (too few) or "depth".
    """

    bounds: np.ndarray
    depth: np.ndarray
    n_samples: np.ndarray
    residual: np.ndarray
    patch: np.ndarray
    stop: np.ndarray

    def __len__(self) -> int:
        return len(self.depth)


def leaves_of(fit: Fit) -> Leaves:
    tree, cells = fit.tree, fit.tree.cells
    leaf = cells.split == 0
    met = (cells.residual[leaf] <= fit.unit_tau).all(axis=1)
    met &= (cells.n_samples[leaf] > 0) | cells.fitted[leaf]
    depth = tree.depth[leaf]
    at_limit = (depth >= tree.max_depth) & cells.fitted[leaf]
    residual = fit.units.residuals_out(cells.residual).max(axis=1)
    has_kernels = np.diff(tree.terms.first_term)[leaf] > 0
    return Leaves(
        bounds=fit.units.boxes_out(cells.boxes[leaf]),
        depth=depth,
        n_samples=cells.n_samples[leaf],
        residual=_with_neighbours(tree, residual) if tree.overlap else residual[leaf],
        patch=np.select(
            [(cells.mesh_share[leaf] > 0.5).any(axis=1), has_kernels],
            ["mesh", "kernel"],
            "polynomial",
        ),
        stop=np.select([met, at_limit], ["tolerance", "depth"], "samples"),
    )


def _with_neighbours(tree: Tree, residual: np.ndarray) -> np.ndarray:
    """Each leaf's residual, or if it is more, the RMS of the patches' residuals when blended."""
    leaf = tree.cells.split == 0
    boxes, found = tree.cells.boxes[leaf], residual[leaf]
    blend = LeafField(tree, residual[:, None])
    for some in spans(0, len(boxes), 4096):
        probes = boxes[some, :1] + _PLACES * (boxes[some, 1:] - boxes[some, :1])
        values = blend(probes.reshape(-1, 3)) / (blend.greatest[0] or 1.0)
        blended = blend.greatest[0] * np.sqrt(values.reshape(len(probes), -1) ** 2 @ _SHARES)
        found[some] = np.maximum(found[some], blended)
    return found
