"""The leaves of a fit, in the caller's units."""

from dataclasses import dataclass, replace

import numpy as np

from fmt_core._system.workers import spans
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.fit import Fit
from fmt_core._tree.octree import Tree
from fmt_core._tree.terms import no_terms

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
        "polynomial" or "kernel".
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
    return Leaves(
        bounds=fit.units.boxes_out(cells.boxes[leaf]),
        depth=depth,
        n_samples=cells.n_samples[leaf],
        residual=_with_neighbours(tree, residual) if tree.overlap else residual[leaf],
        patch=np.where(np.diff(tree.terms.first_term)[leaf] > 0, "kernel", "polynomial"),
        stop=np.select([met, at_limit], ["tolerance", "depth"], "samples"),
    )


def _with_neighbours(tree: Tree, residual: np.ndarray) -> np.ndarray:
    """Each leaf's residual, or if it is more, the RMS of the patches' residuals when blended."""
    leaf = tree.cells.split == 0
    boxes, found, unit = tree.cells.boxes[leaf], residual[leaf], residual[leaf].max() or 1.0
    constants = (residual / unit)[:, None]
    cells = replace(tree.cells, residual=constants, coefficients=constants[:, None].copy())
    blend = replace(tree, cells=cells, terms=no_terms(len(cells)), order=0)
    for some in spans(0, len(boxes), 4096):
        probes = boxes[some, :1] + _PLACES * (boxes[some, 1:] - boxes[some, :1])
        values = evaluate_in_units(blend, probes.reshape(-1, 3), gradient=False)
        blended = unit * np.sqrt(values.reshape(len(probes), -1) ** 2 @ _SHARES)
        found[some] = np.maximum(found[some], blended)
    return found
