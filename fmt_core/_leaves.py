"""The leaves of a fit, in the caller's units."""

from dataclasses import dataclass

import numpy as np

from fmt_core._fit import Fit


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
        estimate of the error. For the paper's it is taken at the fitted samples, so it is near zero
        wherever they barely outnumber the rank, however poor the fit.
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
    return Leaves(
        bounds=fit.units.boxes_out(cells.boxes[leaf]),
        depth=depth,
        n_samples=cells.n_samples[leaf],
        residual=fit.units.residuals_out(cells.residual[leaf]).max(axis=1),
        patch=np.where(np.diff(tree.terms.first_term)[leaf] > 0, "kernel", "polynomial"),
        stop=np.select([met, at_limit], ["tolerance", "depth"], "samples"),
    )
