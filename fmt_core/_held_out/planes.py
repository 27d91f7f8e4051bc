"""Finding the planes of a lattice or of a structured mesh, from its points alone."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

# A lattice with parts cut out still counts as one while this share of its nodes is there.
_FILLED = 0.25
# A line of a mesh seldom turns by over 60° at a node. Rows that are cut wrongly do at every end.
_STRAIGHT, _CORNERS = 0.5, 0.03
_PROBES = 600


@dataclass(frozen=True)
class Planes:
    """Each sample's and each query's place, counted in planes along every axis that has some."""

    samples: np.ndarray  # (N, axes), whole numbers
    queries: np.ndarray  # (M, axes)


def find_planes(points: np.ndarray, query: np.ndarray) -> Planes | None:
    return _of_lattice(points, query) or _of_mesh(points, query)


def stacked(points: np.ndarray, query: np.ndarray, sheets: np.ndarray) -> Planes | None:
    """`sheets`, which numbers each sample's, as planes along one axis, if they lie so."""
    largest = points[sheets == np.bincount(sheets).argmax()]
    normal = np.linalg.eigh(np.cov(largest.T))[1][:, 0]
    counts, heights = np.bincount(sheets), points @ normal
    levels = np.sort((np.bincount(sheets, heights) / counts)[counts > 0.1 * counts.max()])
    if len(levels) < 3:
        return None
    own = _counted(levels, heights)
    if np.quantile(np.abs(own - own.round()), 0.9) > 0.2:
        return None
    index = own.round().clip(0, len(levels) - 1).astype(int)
    return Planes(index[:, None], _counted(levels, query @ normal)[:, None])


def _counted(levels: np.ndarray, heights: np.ndarray) -> np.ndarray:
    below = np.clip(np.searchsorted(levels, heights) - 1, 0, len(levels) - 2)
    return below + (heights - levels[below]) / np.maximum(np.diff(levels)[below], 1e-300)


def _of_lattice(points: np.ndarray, query: np.ndarray) -> Planes | None:
    """Planes along the coordinates' own axes, with the samples in any order."""
    samples, queries, n_nodes = [], [], 1
    for own, asked in zip(points.T, query.T, strict=True):
        levels = np.unique(own)
        levels = levels[np.diff(levels, prepend=-np.inf) > 1e-12 * np.abs(levels).max()]
        n_nodes *= len(levels)
        if _FILLED * n_nodes > len(points):
            return None
        if len(levels) > 1:
            samples.append(np.searchsorted(levels, own, side="right") - 1)
            queries.append(_counted(levels, asked))
    return Planes(np.column_stack(samples), np.column_stack(queries)) if samples[1:] else None


def _of_mesh(points: np.ndarray, query: np.ndarray) -> Planes | None:
    """Planes that may be turned or curved, with the samples in a solver's order."""
    n = len(points)
    small = [d for d in range(1, int(n**0.5) + 1) if n % d == 0]
    sizes = sorted({*small, *(n // d for d in small)} - {1, 2, n})
    shapes: list[tuple[int, ...]] = []
    for c in sizes:
        if _edges(points.reshape(n // c, c, 3), 1)[1] <= _CORNERS:
            rest = n // c
            shapes += [(rest // b, b, c) for b in sizes if rest % b == 0 and rest // b > 1]
            shapes += [(rest, c)] * (rest > 2)
    cells = {shape: _cell_size(points.reshape(*shape, 3)) for shape in shapes}
    fitting = [shape for shape in shapes if cells[shape] < np.inf]
    if not fitting:
        return None
    shape = min(fitting, key=lambda shape: (-len(shape), cells[shape]))
    nodes, index = points.reshape(*shape, 3), np.indices(shape).reshape(len(shape), -1).T
    nearest = KDTree(points, balanced_tree=False).query(query)[1]
    at, edges = index[nearest], []
    for step in np.eye(len(shape), dtype=int):
        ahead, behind = np.minimum(at + step, np.subtract(shape, 1)), np.maximum(at - step, 0)
        span = (ahead - behind).sum(axis=1, keepdims=True)
        edges.append((nodes[tuple(ahead.T)] - nodes[tuple(behind.T)]) / span)
    offsets = np.linalg.pinv(np.stack(edges, axis=2)) @ (query - points[nearest])[:, :, None]
    return Planes(index, at + offsets[:, :, 0])


def _edges(nodes: np.ndarray, axis: int) -> tuple[np.ndarray, float]:
    """The edges along `axis` at some nodes, and the share of those at which the line turns."""
    shape = np.array(nodes.shape[:-1])
    at = np.random.default_rng(0).integers(shape - 1, size=(_PROBES, len(shape)))
    step = np.eye(len(shape), dtype=int)[axis]
    edge = nodes[tuple((at + step).T)] - nodes[tuple(at.T)]
    before = nodes[tuple(at.T)] - nodes[tuple(np.maximum(at - step, 0).T)]
    lengths = np.linalg.norm(edge, axis=1) * np.linalg.norm(before, axis=1)
    turns = (edge * before).sum(axis=1) < _STRAIGHT * lengths
    return edge, turns.sum() / max((lengths > 0).sum(), 1)


def _cell_size(nodes: np.ndarray) -> float:
    """The mean logarithm of the edges' lengths; infinite if `nodes` are not a mesh's."""
    edges = []
    for axis in range(nodes.ndim - 1):
        edge, turning = _edges(nodes, axis)
        if turning > _CORNERS:
            return np.inf
        edges.append(edge)
    lengths = np.maximum(np.linalg.norm(edges, axis=2, keepdims=True), 1e-150)
    directions = (edges / lengths).transpose(1, 0, 2)
    squareness = np.linalg.det(directions @ directions.transpose(0, 2, 1))
    return float(np.log(lengths).mean()) if np.median(squareness) > 0.05 else np.inf
