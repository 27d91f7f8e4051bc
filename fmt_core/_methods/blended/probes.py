"""Places between the samples, which stand for the queries when a leaf's candidates are judged."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fmt_core._compiled.evaluate import REACH
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.evaluation import pairs_at
from fmt_core._tree.mesh import Mesh
from fmt_core._tree.octree import Tree
from fmt_core._tree.terms import starts_of

# As shares of a patch: places that no lattice holds, and the corners.
_INSIDE = (0.5 + np.outer(range(1, 25), [0.81917, 0.67104, 0.5497])) % 1
_CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T
# More are spread as a mesh's cells are: this many for each leaf, within these limits.
_IN_CELLS, _IN_ALL = 8, (2**10, 2**18)
_MOST = 48
# Without a mesh, a place is among the samples if it is within this many neighbours of one.
_NEIGHBOURS = 16
_CHUNK = 2**12


@dataclass(frozen=True)
class Probes:
    """Each leaf has a run of them. One that has too few has none."""

    places: np.ndarray
    first: np.ndarray  # (cells + 1,)
    exposed: np.ndarray  # (cells,): the share of the leaf's patch that lies outside the mesh
    values: np.ndarray  # (probes, fields): the mesh's, and its estimate of their errors
    errors: np.ndarray

    def of(self, leaf: int) -> slice:
        """Few enough to test kernels at."""
        start, stop = self.first[leaf : leaf + 2].tolist()
        return slice(start, stop, 1 + (stop - start - 1) // _MOST or 1)

    @property
    def leaves(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.exposed)), np.diff(self.first))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of `values` (probes, fields), for each cell."""
        leaves, counts = self.leaves, np.diff(self.first)
        sums = np.transpose([np.bincount(leaves, each, len(counts)) for each in values.T])
        return sums / np.maximum(counts, 1)[:, None]

    def rms(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(self.mean(values**2))


def _in_patches(tree: Tree, leaves: np.ndarray, shares: np.ndarray, reach: float) -> np.ndarray:
    boxes, root = tree.cells.boxes[leaves], tree.cells.boxes[0]
    margin = 0.5 * reach * (boxes[:, 1:] - boxes[:, :1])
    low, high = (
        np.maximum(boxes[:, :1] - margin, root[0]),
        np.minimum(boxes[:, 1:] + margin, root[1]),
    )
    return (low + shares * (high - low)).reshape(-1, 3)


def _runs(owners: np.ndarray, kept: np.ndarray, n_cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The `kept` probes in order of their `owners`, and where each cell's run starts."""
    counts = np.bincount(owners[kept], minlength=n_cells)
    counts[counts < 4] = 0
    rows = np.flatnonzero(kept & (counts[owners] > 0))
    return rows[np.argsort(owners[rows], kind="stable")], starts_of(counts)


def among_samples(tree: Tree, leaves: np.ndarray, points: np.ndarray) -> Probes:
    places, kept = _in_patches(tree, leaves, _INSIDE, 0.0), np.empty(0, bool)
    if len(leaves):
        samples = KDTree(points, balanced_tree=False, compact_nodes=False)
        distance, nearest = samples.query(places)
        used, nearest = np.unique(nearest, return_inverse=True)
        reach = samples.query(points[used], [min(_NEIGHBOURS + 1, len(points))])[0][:, 0]
        kept = distance <= 2 * reach[nearest]
    rows, first = _runs(leaves.repeat(len(_INSIDE)), kept, len(tree.cells))
    nothing = np.zeros((len(rows), tree.cells.residual.shape[1]))
    return Probes(places[rows], first, np.zeros(len(tree.cells)), nothing, nothing)


def in_mesh(tree: Tree, leaves: np.ndarray, mesh: Mesh, workers: Workers) -> Probes:
    shares = _INSIDE if len(leaves) < 2000 else _INSIDE[:8]
    in_cells = mesh.places(int(np.clip(_IN_CELLS * len(leaves), *_IN_ALL)))[0]
    which, owners = pairs_at(tree, in_cells)
    even, corners = (
        _in_patches(tree, leaves, shares, 0.0),
        _in_patches(tree, leaves, _CORNERS, REACH),
    )
    places = np.vstack([even, in_cells, corners])
    mesh.review(places[:1])  # Builds its index once, and not on every thread.
    parts = list(workers.map(lambda some: mesh.review(places[some]), spans(0, len(places), _CHUNK)))
    values, errors, covered = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("values", "errors", "inside")
    )
    by_leaf = [
        some.reshape(len(leaves), -1) for some in (covered[: len(even)], covered[-len(corners) :])
    ]
    exposed = np.zeros(len(tree.cells))
    exposed[leaves] = 1 - np.hstack(by_leaf).mean(axis=1)
    which = np.r_[: len(even), len(even) + which]
    rows, first = _runs(np.r_[leaves.repeat(len(shares)), owners], covered[which], len(tree.cells))
    return Probes(places[which[rows]], first, exposed, values[which[rows]], errors[which[rows]])
