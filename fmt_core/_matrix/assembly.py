"""The public `interpolation_matrix`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from fmt_core._input.scattered import checked_query, finite_points, in_space
from fmt_core._matrix.stencils import (
    Rows,
    Surroundings,
    is_even,
    levelled_rows,
    linear_rows,
    nearest_rows,
)
from fmt_core._system.limits import require_memory
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Workers, spans

_CHUNK = 256
# Samples that leave a plane by less than this share of their extent do so by rounding.
_FLAT = 1e-7
# The sum of a row's sizes is how much it can magnify noise. Beyond the samples and in their voids
# it passes these, and a plainer row takes its place.
_HIGH_ORDER_GAIN, _LOW_ORDER_GAIN = 60.0, 10.0


def interpolation_matrix(
    points: ArrayLike,
    query: ArrayLike,
    *,
    scale: ArrayLike | None = None,
    progress: Callable[[float], object] | None = None,
) -> csr_array:
    """Sparse weights W, such that `W @ values` interpolates any field from `points` to `query`.

    Parameters
    ----------
    points : (N, 3) or (N, 2) array_like
    query : (M, 3) or (M, 2) array_like
        Any further leading axes are flattened. A query with NaN gets a row that gives NaN.
    scale, progress : optional
        As for `FMTInterpolator`.

    Returns
    -------
    (M, N) scipy.sparse.csr_array
        Rows sum to one, and linear fields come through exactly, also beyond the samples. `W.T` is
        the adjoint, which carries loads back and keeps their sum.

    Notes
    -----
    Evenly spread samples get a quintic spline through the nearest 48. Stretched meshes, drillholes
    and surfaces get a linear spline through at most 64 that surround the query, which takes a
    Delaunay triangulation. The weights cannot adapt to the field or bound it, as a fit does.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((500, 3))
    >>> weights = interpolation_matrix(points, [[0.5, 0.5, 0.5]])
    >>> (weights @ points.sum(axis=1)).round(9)
    array([1.5])
    """
    points = finite_points(points)
    asked = checked_query(query, points.shape[1]).reshape(-1, points.shape[1])
    require_memory(2000 * len(asked), f"weights for {len(asked):,} queries", "ask for fewer")
    place, finite = in_space(points, scale), np.isfinite(asked).all(axis=1)
    places, copy_of = np.unique(place(points), axis=0, return_inverse=True)
    places, asked = _without_flat_axes(places, place(np.where(finite[:, None], asked, points[0])))
    with serial_blas(), Workers(None, progress) as workers:
        workers.report()
        matrix = _weights(places, asked, workers)
    if not finite.all():
        matrix.data[np.repeat(~finite, np.diff(matrix.indptr))] = np.nan
    copy_of = copy_of.ravel()
    shares = 1 / np.bincount(copy_of)[copy_of]
    matrix = matrix @ csr_array((shares, (copy_of, np.arange(len(points)))))
    matrix.sort_indices()
    return matrix


def _without_flat_axes(places: np.ndarray, query: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centre = places.mean(axis=0)
    _, spread, axes = np.linalg.svd(places - centre, full_matrices=False)
    axes = axes[spread > _FLAT * spread[0]]
    if len(axes) == 3:
        return places, query
    return (places - centre) @ axes.T, (query - centre) @ axes.T


def _weights(places: np.ndarray, query: np.ndarray, workers: Workers) -> csr_array:
    if len(places) == 1 or not len(query):
        return csr_array(np.ones((len(query), len(places))))
    tree = KDTree(places)

    def gathered(
        rows_of: Callable[[np.ndarray], Rows], rows: np.ndarray, until: float
    ) -> csr_array:
        def part(some: slice) -> csr_array:
            columns, weights = rows_of(rows[some])
            weights[:, 0] += 1 - weights.sum(axis=1)
            starts = np.arange(0, columns.size + 1, columns.shape[1])
            return csr_array((weights.ravel(), columns.ravel(), starts), (len(columns), tree.n))

        return vstack(list(workers.map(part, spans(0, len(rows), _CHUNK), until)), format="csr")

    def mended(matrix: csr_array, limit: float, rows_of: Callable[..., Rows]) -> csr_array:
        wild = np.flatnonzero(~(abs(matrix).sum(axis=1) < limit))
        missed = np.abs(matrix @ places - query).max(axis=1) / (1 + np.abs(query).max(axis=1))
        wild = np.union1d(wild, np.flatnonzero(missed > 1e-12))
        if not len(wild):
            return matrix
        order = np.arange(len(query))
        order[wild] = len(query) + np.arange(len(wild))
        more = gathered(partial(rows_of, tree), query[wild], 1.0)
        return vstack([matrix, more], format="csr")[order]

    if is_even(tree):
        matrix = gathered(partial(nearest_rows, tree), query, 0.95)
        matrix = mended(matrix, _HIGH_ORDER_GAIN, linear_rows)
        return mended(matrix, _HIGH_ORDER_GAIN, levelled_rows)
    if tree.m == 1 or tree.n <= tree.m + 2:
        matrix = gathered(partial(linear_rows, tree), query, 1.0)
    else:
        matrix = gathered(Surroundings(tree, query).rows, np.arange(len(query)), 1.0)
    return mended(matrix, _LOW_ORDER_GAIN, levelled_rows)
