"""The error that a fit can be expected to have at a query."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fmt_core._system.workers import spans
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaf_field import LeafField
from fmt_core._tree.octree import BLIND, DEFERRED, PATCH, TESTED, Tree

# The samples' spacing is the distance from one to this many others.
_NEIGHBOURS = 6
# The values span −1 to 1, so an estimate of more than this would say nothing further.
_MOST = 2.0
# Off a surface of samples nothing is known, and the field is taken to change about this fast.
_SLOPE = 0.5
# Places a hair outside a cell's faces, as shares of it; and the error inside, over the jump there.
_HAIR, _OF_JUMP = 1e-13, 0.4
_ON_FACES = np.array(
    [
        np.roll([side, *along], axis)
        for axis in range(3)
        for side in (-_HAIR, 1 + _HAIR)
        for along in ((0.13, 0.38), (0.38, 0.87), (0.62, 0.13), (0.87, 0.62))
    ]
)


class ErrorEstimate:
    """The mesh's own estimate where it answers, and elsewhere the leaves' residuals.

    A residual that was not tested between the samples grows with distance from them.
    """

    def __init__(self, fit: Fit) -> None:
        tree, self._fit = fit.tree, fit
        residual = tree.cells.residual if tree.overlap else _between_samples(tree)
        standing = np.full(residual.shape, PATCH) if tree.standing is None else tree.standing
        kinds = standing <= BLIND, standing == TESTED, standing == DEFERRED
        parts = [residual * each for each in kinds]
        self._parts = LeafField(tree, np.hstack([*parts, standing == DEFERRED]))
        self._blind_slope = _SLOPE * (standing == BLIND).any()

    @cached_property
    def _anchors(self) -> KDTree:
        return KDTree(np.unique(self._fit.anchors, axis=0))

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the nearest sample, and that sample's spacing."""
        tree = self._anchors
        distance, nearest = tree.query(points.clip(-1e12, 1e12))
        used, nearest = np.unique(nearest, return_inverse=True)
        spacing = tree.query(tree.data[used], [min(_NEIGHBOURS + 1, tree.n)])[0][nearest, 0]
        return distance[:, None], np.maximum(spacing, 1e-12)[:, None]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The RMS error (M, fields) at `points`, all in the fit's units."""
        mesh, root = self._fit.tree.mesh, self._fit.units.root
        untested, tested, plain, deferred = np.split(self._parts(points)[:, :, 0], 4, axis=1)
        if mesh is not None:
            review = mesh.review(points)
            tested = tested + deferred * review.cover[:, None] * review.errors
            plain = plain * (1 - review.cover[:, None])
        far = np.flatnonzero((untested + plain + self._blind_slope).any(axis=1))
        distance, spacing = self._nearest(points[far])
        gaps = np.minimum(distance / spacing, 1e12)
        tested[far] += self._blind_slope * np.maximum(distance - spacing, 0.0)
        tested[far] += untested[far] * (1 + gaps**2 * (self._fit.tree.overlap > 0)) + plain[far] * (
            2 + np.log1p(gaps)
        )
        # Outside, even a perfect fit levels off while the field goes on.
        outside = np.linalg.norm((points - points.clip(*root)).clip(-1e12, 1e12), axis=1)
        error = np.hypot(tested, outside[:, None] ** 2)
        error /= np.hypot(1, error / _MOST)
        if not self._fit.tree.overlap:  # Nothing bounds the paper's polynomials.
            values = evaluate_in_units(self._fit.tree, points, gradient=False)[:, :, 0]
            error += np.maximum(np.abs(values) - _MOST, 0.0)
        return error


def _between_samples(tree: Tree) -> np.ndarray:
    """The paper's residuals (cells, fields), raised to what they say of places with no sample.

    A fit that barely has samples enough leaves no residual, but it jumps at its faces.
    """
    cells, rank = tree.cells, tree.cells.coefficients.shape[2]
    spare = np.maximum(1 - cells.fitted * rank / np.maximum(cells.n_samples, 1), 0.1)
    errors = cells.residual / spare[:, None]
    leaves = np.flatnonzero(cells.split == 0)
    for some in spans(0, len(leaves), 2048):
        low, high = cells.boxes[leaves[some], :1], cells.boxes[leaves[some], 1:]
        inside, outside = (
            evaluate_in_units(tree, (low + shares * (high - low)).reshape(-1, 3), gradient=False)
            for shares in (_ON_FACES.clip(_HAIR, 1 - _HAIR), _ON_FACES)
        )
        jumps = (inside - outside).reshape(len(low), len(_ON_FACES), -1)
        errors[leaves[some]] = np.hypot(
            errors[leaves[some]], _OF_JUMP * np.sqrt((jumps**2).mean(1))
        )
    return np.minimum(errors, _MOST)
