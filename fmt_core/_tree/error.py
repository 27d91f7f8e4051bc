"""The error that a fit can be expected to have at a query."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fmt_core._system.diagnostic import Doubt
from fmt_core._system.workers import spans
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.fit import Fit
from fmt_core._tree.kriging import has_variance, kriging_errors
from fmt_core._tree.leaf_field import LeafField
from fmt_core._tree.octree import Tree

# The samples' spacing is the distance from one to this many others.
_NEIGHBOURS = 6
# The values span −1 to 1, so an estimate of more than this would say nothing further.
_MOST = 2.0
# A fit whose error is this share of the values' standard deviation tells nothing, given at least
# so many samples to judge by.
_USELESS, _FEWEST = 0.95, 20
# The leaves' residuals only say whether that is worth finding out.
_SUSPECT = 0.7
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
    """A kernel's kriging error; the mesh's own estimate where it answers alone; or the residual.

    A residual that was not tested between the samples grows with distance from them.
    """

    def __init__(self, fit: Fit) -> None:
        tree, self._fit = fit.tree, fit
        residual = tree.cells.residual if tree.overlap else _between_samples(tree)
        by_mesh, tested = tree.cells.mesh_share == 1, tree.cells.is_tested[:, None]
        rest = residual * ~by_mesh * ~has_variance(tree)
        parts = rest * ~tested, rest * tested, residual * by_mesh, by_mesh
        self._parts = LeafField(tree, np.hstack(parts))
        self._blind_slope = _SLOPE * tree.cells.on_surface.any()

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
        untested, tested, plain, by_mesh = np.split(self._parts(points)[:, :, 0], 4, axis=1)
        tested = tested + kriging_errors(self._fit.tree, points)
        if mesh is not None and len(rows := np.flatnonzero(by_mesh.any(axis=1))):
            review = mesh.review(points[rows])
            tested[rows] += by_mesh[rows] * review.cover[:, None] * review.errors
            plain[rows] *= 1 - review.cover[:, None]
        far = np.flatnonzero((untested + plain + self._blind_slope).any(axis=1))
        distance, spacing = self._nearest(points[far])
        gaps = np.minimum(distance / spacing, 1e12)
        tested[far] += self._blind_slope * np.maximum(distance - spacing, 0.0)
        growth = 1 + gaps**2 * (self._fit.tree.overlap > 0)
        tested[far] += untested[far] * growth + plain[far] * (2 + np.log1p(gaps))
        # Outside, even a perfect fit levels off while the field goes on.
        outside = np.linalg.norm((points - points.clip(*root)).clip(-1e12, 1e12), axis=1)
        error = np.hypot(tested, outside[:, None] ** 2)
        error /= np.hypot(1, error / _MOST)
        if not self._fit.tree.overlap:  # Nothing bounds the paper's polynomials.
            values = evaluate_in_units(self._fit.tree, points, gradient=False)[:, :, 0]
            error += np.maximum(np.abs(values) - _MOST, 0.0)
        return error


def no_better_than_mean(fit: Fit, rows: np.ndarray, names: tuple[str, ...]) -> tuple[str, ...]:
    """A warning, if some column's error is about as large as its standard deviation in `rows`."""
    cells, units = fit.tree.cells, fit.units
    if not fit.tree.overlap or len(rows) < _FEWEST:
        return ()
    deviations = units.residuals_out(rows[:: 1 + len(rows) // 2**16, 3:].std(axis=0))
    shares = cells.n_samples * (cells.split == 0) / max(cells.n_samples[0], 1)
    is_poor = units.residuals_out(np.sqrt(shares @ cells.residual**2)) > _SUSPECT * deviations
    if (is_poor := is_poor & (deviations > 0)).any():
        corners = fit.anchors[np.random.default_rng(0).integers(len(fit.anchors), size=(2, 1000))]
        errors = ErrorEstimate(fit)(0.37 * corners[0] + 0.63 * corners[1])
        is_poor &= units.residuals_out(np.sqrt(np.mean(errors**2, axis=0))) > _USELESS * deviations
    if not (poor := np.flatnonzero(is_poor).tolist()):
        return ()
    which = ", ".join(repr(names[each]) if names else f"column {each}" for each in poor)
    subject = f"The fit of {which}" if names or units.value_shape else "The fit"
    return (
        Doubt(
            "no-better-than-mean",
            "{subject} is no better than the mean: its error is about as large as the values' "
            "standard deviation. The samples are too far apart for this field, or too noisy.",
            subject=subject,
        ),
    )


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
