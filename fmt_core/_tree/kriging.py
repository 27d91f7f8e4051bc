"""The variance of a tree's kernel terms at queries.

A term is kriging, so its variance follows from its samples' places alone, up to the factor that its
held-out misses have set. The factorisation is far larger than the term, and is made again.
"""

import numpy as np

from fmt_core._compiled.evaluate import REACH
from fmt_core._compiled.kernel_fit import NO_TEST, Around, fit_kernel
from fmt_core._compiled.kernel_frame import linear_basis
from fmt_core._system.workers import spans
from fmt_core._tree.evaluation import pairs_at
from fmt_core._tree.octree import Tree
from fmt_core._tree.smoothstep import smoothstep


def has_variance(tree: Tree) -> np.ndarray:
    """Shape (cells, fields)."""
    terms, found = tree.terms, np.zeros(tree.cells.residual.shape, bool)
    cells = np.repeat(np.arange(len(found)), np.diff(terms.first_term))
    found[cells, terms.field[: len(cells)]] = terms.variance[: len(cells)] > 0
    return found


def _weights(boxes: np.ndarray, root: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each patch's, at the point beside it."""
    margins = REACH * np.maximum(boxes[:, 1] - boxes[:, 0], 1e-300)
    rising = np.where(boxes[:, 0] > root[0], (points - boxes[:, 0]) / margins, 1.0)
    falling = np.where(boxes[:, 1] < root[1], (boxes[:, 1] - points) / margins, 1.0)
    t = (0.5 + np.minimum(rising, falling)).clip(1e-30, 1.0)
    return smoothstep(t).prod(axis=1)


def _of_term(tree: Tree, cell: int, term: int, points: np.ndarray) -> np.ndarray:
    terms, box = tree.terms, tree.cells.boxes[cell]
    stop, count = terms.first_centre[cell + 1], np.diff(terms.first_weight[term : term + 2])[0]
    centre = 0.5 * (box[0] + box[1])
    offsets = np.ascontiguousarray((terms.points[terms.centres[stop - count : stop]] - centre).T)
    around = Around(offsets, np.empty((0, count)), np.empty(0), *linear_basis(offsets, box)[:2])
    kernel = terms.frame[term], int(terms.power[term]), terms.width[term], terms.nugget[term]
    # In whole vectors, so that no point's rounding depends on how many are asked with it.
    count_asked, points = len(points), np.resize(points, ((len(points) + 3) // 4 * 4, 3))
    variances, noise = np.empty(len(points)), terms.noise[terms.first_weight[term] :][:count]
    for some in spans(0, len(points), 2048):
        probes = np.ascontiguousarray((points[some] - centre).T)
        variances[some] = fit_kernel(
            around, *kernel, noise, np.inf, NO_TEST._replace(probes=probes)
        ).variances
    # A term cannot be farther off than its limits allow.
    most = (0.5 * np.diff(terms.limits[term])[0]) ** 2
    return np.minimum(terms.variance[term] * variances[:count_asked], most)


def kriging_errors(tree: Tree, points: np.ndarray) -> np.ndarray:
    """Shape (M, fields): the terms' standard deviations, blended as their values are."""
    terms, cells = tree.terms, tree.cells
    found = np.zeros((len(points), cells.residual.shape[1]))
    if not terms.variance[: terms.first_term[-1]].any() or not len(points):
        return found
    points = np.ascontiguousarray(points.clip(-1e3, 1e3))
    which, leaves = pairs_at(tree, points)
    weights = _weights(cells.boxes[leaves], cells.boxes[0], points[which])
    weights /= np.bincount(which, weights)[which]
    order = np.argsort(leaves, kind="stable")
    for pairs in np.split(order, np.flatnonzero(np.diff(leaves[order])) + 1):
        cell, rows = leaves[pairs[0]], which[pairs]
        for term in range(terms.first_term[cell], terms.first_term[cell + 1]):
            if terms.variance[term] and cells.mesh_share[cell, field := terms.field[term]] < 1:
                errors = np.sqrt(_of_term(tree, cell, term, points[rows]))
                found[rows, field] += weights[pairs] * errors
    return found
