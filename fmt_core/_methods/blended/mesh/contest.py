"""Patches against the mesh, judged at probes between the samples.

A patch's own score was taken at samples, and may be blind. So it must also agree with the mesh, as
closely as its claim demands. Arrays run over (cells, fields), and count only the leaves.
"""

from dataclasses import dataclass

import numpy as np

from fmt_core._compiled.evaluate import REACH
from fmt_core._methods.blended.mesh.lattice import noise_of
from fmt_core._methods.blended.mesh.tetrahedra import Spacing
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.evaluation import pairs_at, patch_values
from fmt_core._tree.mesh import Lattice, Mesh, Review
from fmt_core._tree.octree import Tree

# Probes in each leaf, as shares of its patch: places that no lattice holds, and the corners.
_INSIDE = np.outer(range(1, 9), [0.81917, 0.67104, 0.5497]) % 1
_SHARES = np.vstack([_INSIDE, np.indices((2, 2, 2)).reshape(3, 8).T])
# More are spread as the mesh's cells are: this many for each leaf, within these limits.
_IN_CELLS, _IN_ALL = 16, (2**12, 2**18)
# A leaf with fewer probes than this inside the mesh is not judged.
_FEWEST = 4
_CHUNK = 2**12
# Samples are even if their usual neighbour is under this many times as far as their nearest, and
# scattered if also under this share of them is in rows.
_EVEN, _IN_ROWS = 3.0, 0.4
# Noise under this, in the fit's units, is not worth the kernels that would smooth it.
_FAINT = 1e-3


@dataclass(frozen=True)
class _Way:
    """One way to win: a score and a distance from the mesh that are both no more than these."""

    score: np.ndarray
    distance: np.ndarray


def _review(mesh: Mesh, probes: np.ndarray, workers: Workers) -> Review:
    mesh.review(probes[:1])  # Builds its index once, and not on every thread.
    parts = workers.map(lambda some: mesh.review(probes[some]), spans(0, len(probes), _CHUNK))
    return Review(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _in_patches(boxes: np.ndarray, root: np.ndarray) -> np.ndarray:
    margin = 0.49 * REACH * (boxes[:, 1:] - boxes[:, :1])
    low, high = (
        np.maximum(boxes[:, :1] - margin, root[0]),
        np.minimum(boxes[:, 1:] + margin, root[1]),
    )
    return (low + _SHARES * (high - low)).reshape(-1, 3)


class Contest:
    """Attributes
    ----------
    judged, exposed, scattered : (cells,)
        Whether a leaf has probes enough; reaches past the mesh; holds samples in no order.
    mean, error : (cells, fields)
        The mesh's mean value, and its estimate of its own RMS error.
    worth_kernels : (cells, fields)
        The score that kernels would have to beat, or 0.
    """

    def __init__(
        self,
        tree: Tree,
        mesh: Mesh,
        spacing: Spacing | None,
        tau: np.ndarray,
        smoothing: bool,
        workers: Workers,
    ) -> None:
        self._workers, self._n_cells = workers, len(tree.cells)
        leaves = np.flatnonzero(tree.cells.split == 0)
        in_cells, corners = mesh.places(int(np.clip(_IN_CELLS * len(leaves), *_IN_ALL)))
        probes = np.vstack([in_cells, _in_patches(tree.cells.boxes[leaves], tree.cells.boxes[0])])
        review = _review(mesh, probes, workers)
        covered = review.cover > 1 - 1e-9
        by_leaf = covered[len(in_cells) :].reshape(len(leaves), -1)
        self.exposed = np.zeros(self._n_cells, bool)
        self.exposed[leaves] = ~by_leaf.all(axis=1)
        by_leaf[:, len(_INSIDE) :] = False  # A patch has no weight at its corners.
        which, leaf = pairs_at(tree, probes)
        self._which, self._leaf = which[covered[which]], leaf[covered[which]]
        self._probes, self._values = probes[self._which], review.values[self._which]
        self.judged = np.bincount(self._leaf, minlength=self._n_cells) >= _FEWEST
        self.mean, self.error = self._mean(self._values), self._rms(review.errors[self._which])
        even, self.scattered = self._arrangement(spacing, corners)
        self._kernel_ways: list[_Way] = []
        if isinstance(mesh, Lattice):
            # Nothing beats the lattice on clean values. A patch may win by smoothing their noise.
            noise = noise_of(mesh) * smoothing * self.judged[:, None]
            ways = [_Way(1.3 * noise, 1.5 * noise)]
            self.worth_kernels = ways[0].score * (noise > _FAINT)
        else:
            error, bend = self.error, self._rms((review.values - review.linear)[self._which])
            # Where the mesh resolves the field, a patch makes the same correction to linear.
            ways = [_Way(0.2 * error * (error < bend), np.minimum(3 * error, 0.7 * bend))]
            # Among even samples the score counts, and a better one may differ more. Polynomials
            # are not let in so, as nothing holds them to a plateau.
            self._kernel_ways = [
                _Way(score * error * even[:, None], distance * error)
                for score, distance in ((2.0, 1.2), (0.7, 6.0))
            ]
            scores = [way.score for way in ways + self._kernel_ways]
            self.worth_kernels = np.max(scores, axis=0) * self.judged[:, None]
        self._ways = [_Way(tau, 3 * self.error + 2 * tau), *ways]

    def _arrangement(self, spacing: Spacing | None, corners: np.ndarray) -> np.ndarray:
        """Shape (2, cells): whether each leaf's samples are even, and whether scattered."""
        if spacing is None:
            return np.zeros((2, self._n_cells), bool)
        pairs = self._which < len(corners)
        at = corners[self._which[pairs]]
        in_rows, unevenness = self._mean(np.c_[spacing.in_row[at], spacing.unevenness[at]], pairs).T
        enough = np.bincount(self._leaf[pairs], minlength=self._n_cells) >= _FEWEST
        even = enough & (unevenness < np.log(_EVEN))
        return np.array([even, even & (in_rows < _IN_ROWS)])

    def _mean(self, values: np.ndarray, pairs: np.ndarray | slice = slice(None)) -> np.ndarray:
        leaf = self._leaf[pairs]
        sums = np.transpose([np.bincount(leaf, column, self._n_cells) for column in values.T])
        return sums / np.maximum(np.bincount(leaf, minlength=self._n_cells), 1)[:, None]

    def _rms(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(self._mean(values**2))

    def patches(self, tree: Tree) -> np.ndarray:
        """Each patch's own values at the probes inside it."""
        found = self._workers.map(
            lambda some: patch_values(tree, self._probes[some], self._leaf[some]),
            spans(0, len(self._leaf), 16 * _CHUNK),
        )
        return np.concatenate([self._values[:0], *found])

    def winners(self, tree: Tree, patches: np.ndarray, kernels: bool) -> np.ndarray:
        ways = self._ways + self._kernel_ways * kernels
        score, distance = tree.cells.residual, self._rms(patches - self._values)
        won = [(score <= way.score) & (distance <= way.distance) for way in ways]
        return np.any(won, axis=0) & self.judged[:, None]

    def disagreement(self, patches: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """How far the `kept` patches are from each other where they overlap: their error there."""
        found = np.zeros_like(self.error)
        for field, column in enumerate(patches.T):
            pairs = np.flatnonzero(kept[self._leaf, field])
            which, own = self._which[pairs], column[pairs]
            count, total = np.bincount(which)[which], np.bincount(which, own)[which]
            shared = count > 1
            squares = (own - total / count)[shared] ** 2 * count[shared] / (count[shared] - 1)
            # Patches overlap at their rims, where they are at their worst and count for least.
            # An RMS would be all rim, so this is a mean.
            found[:, field] = 0.5 * self._mean(np.sqrt(squares)[:, None], pairs[shared])[:, 0]
        return found
