"""Each query's samples and their weights, in one of two ways."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from fmt_core._matrix.kernels import made_round, spline_weights
from fmt_core._tree.delaunay import by_qhull

Rows = tuple[np.ndarray, np.ndarray]  # the columns (M, k) and the weights (M, k)

# The number of samples in a stencil of high order, by dimension: twice its cubic's terms or more.
_NEAREST = {1: 8, 2: 24, 3: 48}
_SURROUNDING, _CANDIDATES = 64, 160
_LINEAR_SHARE = 0.35


def is_even(tree: KDTree) -> bool:
    """Whether nearly every sample has near neighbours all round it.

    A mesh is stretched, or holes are drilled, where the field is barely resolved. There the
    nearest samples do not surround a query, and high order overshoots.
    """
    size = _NEAREST[tree.m]
    if tree.n < 2 * size:
        return False
    probes = tree.data[np.random.default_rng(0).integers(tree.n, size=1000)]
    offsets = tree.data[tree.query(probes, 4 * tree.m + 3)[1]] - probes[:, None]
    spread = np.linalg.eigvalsh(offsets.transpose(0, 2, 1) @ offsets)
    return bool(np.mean(spread[:, 0] < 0.04 * spread[:, -1]) < 0.02)


def nearest_rows(tree: KDTree, query: np.ndarray) -> Rows:
    """A quintic spline with a cubic tail, through the nearest samples."""
    columns = tree.query(query, _NEAREST[tree.m])[1]
    offsets = tree.data[columns] - query[:, None]
    return columns, spline_weights(offsets, np.ones(columns.shape, bool), power=5, degree=3)


def linear_rows(tree: KDTree, query: np.ndarray) -> Rows:
    """A linear spline through the nearest samples."""
    columns = tree.query(query, range(1, min(_NEAREST[tree.m], tree.n) + 1))[1]
    offsets = tree.data[columns] - query[:, None]
    return columns, spline_weights(offsets, np.ones(columns.shape, bool), power=1, degree=1)


def levelled_rows(tree: KDTree, query: np.ndarray) -> Rows:
    """The nearest sample's value, carried on at the slope of a plane through the whole set."""
    points = tree.data
    _, _, axes = np.linalg.svd(points[:: 1 + tree.n // 1000] - points.mean(axis=0), False)
    along = points @ axes.T
    spread = np.r_[along.argmin(axis=0), along.argmax(axis=0), tree.indices[:: 1 + tree.n // 40]]
    spread = np.unique(spread)
    slopes = np.linalg.pinv(points[spread] - points[spread].mean(axis=0))
    nearest = tree.query(query)[1]
    columns = np.column_stack([nearest, np.tile(spread, (len(query), 1))])
    return columns, np.column_stack([np.ones(len(query)), (query - points[nearest]) @ slopes])


class Surroundings:
    """A linear spline through the corners of each query's Delaunay simplex and their neighbours."""

    def __init__(self, tree: KDTree, query: np.ndarray) -> None:
        mesh = by_qhull(tree.data)
        starts, neighbours = mesh.vertex_neighbor_vertices
        self._links = csr_array((np.ones(len(neighbours)), neighbours, starts), (tree.n, tree.n))
        self._points, self._query = tree.data, query
        simplex = mesh.find_simplex(query)
        self._corners = mesh.simplices[simplex]
        self._corners[simplex < 0] = tree.query(query[simplex < 0], tree.m + 1)[1]
        frames = mesh.transform[simplex]
        parts = (frames[:, :-1] @ (query - frames[:, -1])[:, :, None])[:, :, 0]
        self._linear = np.column_stack([parts, 1 - parts.sum(axis=1)])
        # A sliver, as lattices give, has no coordinates that can be trusted.
        missed = np.einsum("mc,mcd->md", self._linear, tree.data[self._corners]) - query
        self._linear[(simplex < 0) | ~(np.abs(missed).max(axis=1) < 1e-13)] = 0

    def rows(self, some: np.ndarray) -> Rows:
        corners, query = self._corners[some], self._query[some]
        starts = np.arange(0, corners.size + 1, corners.shape[1])
        shape = len(corners), len(self._points)
        own = csr_array((np.ones(corners.size), corners.ravel(), starts), shape)
        near = own @ self._links + 100 * own
        # On the hull a sample can have thousands of neighbours. Corners come first, then the near.
        counts = np.diff(near.indptr)
        row = np.repeat(np.arange(len(counts)), counts)
        distance = np.linalg.norm(self._points[near.indices] - query[row], axis=1)
        order = np.lexsort((distance * (near.data < 100), row))
        slots = np.arange(min(counts.max(), _CANDIDATES))
        used = slots < counts[:, None]
        columns = near.indices[order][near.indptr[:-1, None] + slots * used]
        offsets = made_round(self._points[columns] - query[:, None], used)
        rank = np.where(used, np.linalg.norm(offsets, axis=2), np.inf)
        rank[:, : corners.shape[1]] = 0
        kept = np.arange(len(rank))[:, None], np.argsort(rank, axis=1)[:, :_SURROUNDING]
        weights = spline_weights(offsets[kept], used[kept], power=1, degree=1)
        # The two err in different ways, so a mixture beats either on fields with sharp features.
        linear = _LINEAR_SHARE * self._linear[some]
        weights *= 1 - linear.sum(axis=1, keepdims=True)
        return np.hstack([columns[kept], corners]), np.hstack([weights, linear])
