"""Finding the lines, sheets and blocks that scattered samples fall into."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fmt_core._system.workers import spans

_LINKED = 16
# Neighbours lie in a line or a sheet if their spread across it is under this share of that along.
_THIN = 0.2
# How many samples show a line, and a sheet. Fewer would often do so by chance.
_SHOWING = {1: 5, 2: 12}


def chained(tree: KDTree, dimensions: int) -> np.ndarray | None:
    """A number for each line (`dimensions` 1) or sheet (2); None unless most samples lie in one."""
    if tree.n <= _LINKED:
        return None
    probes = np.random.default_rng(0).integers(tree.n, size=300)
    if len(np.unique(_links(tree, probes, dimensions)[0])) < 0.4 * len(np.unique(probes)):
        return None
    every = np.arange(tree.n)
    links = np.hstack([_links(tree, every[some], dimensions) for some in spans(0, tree.n, 2**15)])
    graph = coo_array((np.ones(links.shape[1], bool), tuple(links)), shape=(tree.n, tree.n))
    groups = connected_components(graph, directed=False)[1]
    return groups if np.bincount(groups).max() < 0.45 * tree.n else None


def _links(tree: KDTree, rows: np.ndarray, dimensions: int) -> np.ndarray:
    """Pairs (2, n) of a sample in `rows` and a neighbour in the same line or sheet."""
    distance, found = tree.query(tree.data[rows], _LINKED)
    offsets = tree.data[found] - tree.data[rows, None]
    near = offsets[:, : _SHOWING[dimensions]]
    spread, axes = np.linalg.eigh(near.transpose(0, 2, 1) @ near)
    thin = spread[:, 2 - dimensions] < _THIN**2 * spread[:, 3 - dimensions]
    thin &= spread[:, 3 - dimensions] > 0.01 * spread[:, 2]  # A line is no sheet.
    across = np.linalg.norm(offsets @ axes[:, :, : 3 - dimensions], axis=2)
    own, other = np.nonzero(thin[:, None] & (across <= _THIN * distance))
    return np.array([rows[own], found[own, other]])


def centres_of(points: np.ndarray, groups: np.ndarray) -> np.ndarray:
    sums = [np.bincount(groups, column) for column in points.T]
    return np.column_stack(sums) / np.bincount(groups)[:, None]


def in_blocks(points: np.ndarray, groups: np.ndarray, size: int) -> np.ndarray:
    """`groups` joined with their neighbours, about `size` to a block."""
    centres = centres_of(points, groups)
    seeds = np.random.default_rng(0).permutation(len(centres))[:: min(size, len(centres) // 3)]
    return KDTree(centres[seeds]).query(centres)[1][groups]
