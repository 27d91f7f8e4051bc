"""Least-squares polynomials from moments, without a Vandermonde matrix.

Samples are `rows` of x, y, z and then one value for each field. A QR factorisation costs 2·rank²
a sample. As TᵢTⱼ = (Tᵢ₊ⱼ + T|ᵢ₋ⱼ|)/2, the Gram matrix follows from about 7·rank moments instead.
"""

import numpy as np

from fmt_core._compiled.chebyshev import (
    BLOCK,
    ROW,
    add_moments,
    new_table,
    rank_of,
    sum_series,
    tabulate_basis,
    tabulate_rows,
)
from fmt_core._compiled.compiler import compiled, inner
from fmt_core._compiled.lanes import load16, store
from fmt_core._compiled.lapack import add_projections, cholesky, cholesky_solve, subtract_series

# A squared pivot below this share of the number of samples is rounding, not information.
_SINGULAR = 1e-13
# From this many fields on, it pays to write out a block's basis and let BLAS multiply by it.
_MANY_FIELDS = 4


@compiled
def measure(
    rows: np.ndarray, box: np.ndarray, order: int, moment_order: int
) -> tuple[np.ndarray, np.ndarray]:
    """The moments of the points up to `moment_order`, and the values' projections on the basis."""
    n_fields = rows.shape[1] - 3
    table, values = new_table(max(order, moment_order)), np.zeros(ROW)
    moments = np.zeros((moment_order + 1, moment_order + 2, moment_order + 4))
    many, projections = n_fields >= _MANY_FIELDS, np.zeros((n_fields, rank_of(order)))
    basis = np.empty((rank_of(order) * many, ROW))
    weighted = np.zeros((0 if many else n_fields, order + 1, order + 2, order + 4))
    scratch = np.intp(3)
    for start in range(0, len(rows), BLOCK):
        block = rows[start : start + BLOCK]
        n = len(block)
        tabulate_rows(table, max(order, moment_order), block, box)
        add_moments(table, moment_order, n, np.intp(0), moments)
        if many:
            tabulate_basis(table, order, n, basis)
            add_projections(block, basis, projections)
        for field in range(len(weighted)):
            for s in range(n):
                values[s] = block[s, 3 + field]
            for i in range(order + 1):
                for s in range(0, n, 16):
                    product = load16(table, i * ROW + s) * load16(values, s)
                    store(table, (scratch * table.shape[1] + i) * ROW + s, product)
            add_moments(table, order, n, scratch, weighted[field])
    for field in range(len(weighted)):
        term = 0
        for i in range(order + 1):
            for j in range(order + 1 - i):
                for k in range(order + 1 - i - j):
                    projections[field, term] = weighted[field, i, j, k]
                    term += 1
    return moments, projections


@inner
def _assemble(moments: np.ndarray, order: int, gram: np.ndarray) -> None:
    """Fill the upper triangle. The sums over x and y are shared by a whole block of entries."""
    size = order + 1
    line = np.empty(4 * size)  # Mirrored about `middle`, so that |k − k′| needs no branch.
    middle = 2 * size
    row = 0
    for i in range(size):
        for j in range(size - i):
            height, column = size - i - j, row
            for p in range(i, size):
                for q in range(j if p == i else 0, size - p):
                    width, across = size - p - q, abs(j - q)
                    for m in range(height + width - 1):
                        line[np.uintp(middle + m)] = line[np.uintp(middle - m)] = 0.125 * (
                            moments[p + i, j + q, m]
                            + moments[p + i, across, m]
                            + moments[p - i, j + q, m]
                            + moments[p - i, across, m]
                        )
                    for k in range(height):
                        for r in range(width):
                            gram[np.uintp(row + k), np.uintp(column + r)] = (
                                line[np.uintp(middle + r + k)] + line[np.uintp(middle + r - k)]
                            )
                    column += width
            row += height


@compiled
def factorise(moments: np.ndarray, order: int, factor: np.ndarray) -> float:
    """Put the Gram matrix's Cholesky factor in `factor`, and return its least pivot², per sample.

    Where the samples do not determine every term it returns 0, and damps the terms that they
    leave free, so that solutions stay finite.
    """
    n_samples, ridge = moments[0, 0, 0], 0.0
    for _ in range(8):
        _assemble(moments, order, factor)
        for term in range(len(factor)):
            factor[term, term] += ridge * n_samples
        if cholesky(factor):
            least = np.inf
            for term in range(len(factor)):
                least = min(least, factor[term, term] ** 2 / n_samples)
            if ridge > 0.0:
                break
            if least > _SINGULAR:
                return least
        ridge = max(100.0 * ridge, 10.0 * _SINGULAR)
    return 0.0


@compiled
def solve(factor: np.ndarray, projections: np.ndarray) -> None:
    """Turn projections into coefficients, in place."""
    cholesky_solve(factor, projections)


@inner
def squares_of(rows: np.ndarray) -> np.ndarray:
    """Each field's Σ value²."""
    sums = np.zeros(rows.shape[1] - 3)
    for s in range(len(rows)):
        for field in range(np.uintp(len(sums))):
            sums[field] += rows[s, np.uintp(3) + field] * rows[s, np.uintp(3) + field]
    return sums


@compiled
def subtract(rows: np.ndarray, box: np.ndarray, order: int, coefficients: np.ndarray) -> np.ndarray:
    """Replace the values by their residuals, and return each field's Σ residual²."""
    table, fitted, many = new_table(order), np.empty(ROW), len(coefficients) >= _MANY_FIELDS
    basis = np.empty((rank_of(order) * many, ROW))
    for start in range(0, len(rows), BLOCK):
        block = rows[start : start + BLOCK]
        tabulate_rows(table, order, block, box)
        if many:
            tabulate_basis(table, order, len(block), basis)
            subtract_series(block, basis, coefficients)
        for field in range(0 if many else len(coefficients)):
            sum_series(table, order, len(block), coefficients[field], np.intp(-1), fitted)
            for s in range(len(block)):
                block[s, 3 + field] -= fitted[s]
    return squares_of(rows)


@inner
def fit_rows(
    rows: np.ndarray, box: np.ndarray, order: int, factor: np.ndarray, coefficients: np.ndarray
) -> bool:
    """Add the least-squares polynomials to `coefficients`, leaving residuals in `rows`.

    Returns whether the samples determine them. The normal equations square the condition number,
    so the residual is fitted again while rounding may be a visible part of it.
    """
    moments, step = measure(rows, box, order, 2 * order)
    pivot, before = factorise(moments, order, factor), squares_of(rows)
    for attempt in range(3):
        if attempt:
            step = measure(rows, box, order, np.intp(0))[1]
        solve(factor, step)
        after, left = subtract(rows, box, order, step), 1.0
        for field in range(len(step)):
            left = min(left, after[field] / before[field] if before[field] else 1.0)
            for term in range(step.shape[1]):
                coefficients[field, term] += step[field, term]
        if np.sqrt(left) * max(pivot, 1e-11) > 1e-12:
            break
        before = after
    return pivot > 0.0


@compiled
def fit_cells(
    rows: np.ndarray,
    cells: np.ndarray,
    ranges: np.ndarray,
    boxes: np.ndarray,
    order: int,
    coefficients: np.ndarray,
    determined: np.ndarray,
) -> None:
    """Fit each of `cells` to its own range of `rows`."""
    factor = np.empty((rank_of(order), rank_of(order)))
    for cell in cells:
        own = rows[ranges[cell, 0] : ranges[cell, 1]]
        determined[cell] = fit_rows(own, boxes[cell], order, factor, coefficients[cell])
