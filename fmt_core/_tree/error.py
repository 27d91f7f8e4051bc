"""The error that a fit can be expected to have at a query."""

import numpy as np
from scipy.spatial import KDTree

from fmt_core._tree.fit import Fit
from fmt_core._tree.leaf_field import LeafField

# The samples' spacing is the distance from one to this many others.
_NEIGHBOURS = 6
# The values span −1 to 1, so an estimate of more than this would say nothing further.
_MOST = 2.0


def estimate_error(fit: Fit, points: np.ndarray) -> np.ndarray:
    """The RMS error (M, fields) at `points`, all in the fit's units."""
    return error_from_residuals(fit, points)


def error_from_residuals(fit: Fit, points: np.ndarray) -> np.ndarray:
    """The leaves' residuals, growing with distance from the samples and from their box.

    This is all that a version 1 model can give. Residuals were measured at the samples, so they
    know nothing of what the field does between lines or planes of them.
    """
    anchors = np.unique(fit.anchors, axis=0)
    tree = KDTree(anchors)
    distance, nearest = tree.query(points)
    used, nearest = np.unique(nearest, return_inverse=True)
    spacing = tree.query(anchors[used], [min(_NEIGHBOURS + 1, len(anchors))])[0][nearest, 0]
    gaps = np.minimum(distance / np.maximum(spacing, 1e-12), 1e12)
    residual = LeafField(fit.tree, fit.tree.cells.residual)(points)[:, :, 0]
    # Outside, even a perfect fit levels off while the field goes on.
    outside = np.linalg.norm(points - points.clip(*fit.units.root), axis=1)
    error = np.hypot(residual * (1 + gaps**2)[:, None], np.minimum(outside, 1e12)[:, None] ** 2)
    return error / np.hypot(1, error / _MOST)
