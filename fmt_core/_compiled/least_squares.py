"""Least-squares polynomials from moments, without a Vandermonde matrix.

Samples are `rows` of x, y, z and then one value for each field. A QR factorisation costs 2·rank²
a sample. As TᵢTⱼ = (Tᵢ₊ⱼ + T|ᵢ₋ⱼ|)/2, the Gram matrix follows from about 7·rank moments instead.
"""

import numpy as np

from fmt_core._compiled.chebyshev import (
    BLOCK,
    ROW,
    add_moments,
    new_rows,
    new_table,
    rank_of,
    sum_series,
    tabulate_basis,
    tabulate_rows,
)
from fmt_core._compiled.cholesky import cholesky, new_factor
from fmt_core._compiled.compiler import compiled, inner
from fmt_core._compiled.lanes import backwards, load4, load16, store
from fmt_core._compiled.lapack import add_projections, cholesky_solve, subtract_series

# A squared pivot below this share of the number of samples is rounding, not information.
_SINGULAR = 1e-13
# From this many fields on, it pays to write out a block's basis and let BLAS multiply by it.
_MANY_FIELDS = 4


@inner
def _measure(
    rows: np.ndarray, box: np.ndarray, order: int, moment_order: int
) -> tuple[np.ndarray, np.ndarray]:
    """The moments of the points up to `moment_order`, and the values' projections on the basis."""
    n_fields = rows.shape[1] - 3
    table, values = new_table(max(order, moment_order)), np.zeros(ROW)
    moments = np.zeros((moment_order + 1, moment_order + 2, moment_order + 4))
    many, projections = n_fields >= _MANY_FIELDS, np.zeros((n_fields, rank_of(order)))
    basis = new_rows(rank_of(order) * many)
    weighted = np.zeros((0 if many else n_fields, order + 1, order + 2, order + 4))
    scratch = np.intp(3)
    for spare in range(table.shape[1] - 3, table.shape[1]):
        for s in range(ROW):
            table[1, spare, s] = table[2, spare, s] = 0.0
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
    """Fill the upper triangle. The sums over x and y are shared by a whole block of entries.

    Tables stand in for nested loops over the columns, whose ever-changing lengths would stall.
    """
    size, across, along = order + 1, moments.shape[1] * moments.shape[2], moments.shape[2]
    # Each block of columns has a line of sums along z, mirrored so that |k − k′| needs no branch.
    n_blocks, length, middle = size * (size + 1) // 2, 3 * size + 8, size + 4
    lines, places = np.empty(n_blocks * length), np.empty(len(gram), np.intp)
    xs, ys, block, term = np.empty(n_blocks, np.intp), np.empty(n_blocks, np.intp), 0, 0
    for i in range(size):
        for j in range(size - i):
            xs[block], ys[block] = i, j
            for k in range(size - i - j):
                places[term], term = block * length + middle + k, term + 1
            block += 1
    row = 0
    for own in range(n_blocks):
        i, j = xs[own], ys[own]
        height = size - i - j
        for m in range(0, height + size - i - 1, 4):
            for other in range(np.uintp(own), np.uintp(n_blocks)):
                x0, x1 = (xs[other] + i) * across + m, (xs[other] - i) * across + m
                y0, y1 = (ys[other] + j) * along, abs(ys[other] - j) * along
                near = load4(moments, x0 + y0) + load4(moments, x0 + y1)
                sums = 0.125 * (near + load4(moments, x1 + y0) + load4(moments, x1 + y1))
                store(lines, np.intp(other) * length + middle + m, sums)
                if m < height:
                    store(lines, np.intp(other) * length + middle - m - 3, backwards(sums))
        for k in range(height):
            for column in range(np.uintp(row + k), np.uintp(len(gram))):
                above, below = np.uintp(places[column] + k), np.uintp(places[column] - k)
                gram[np.uintp(row + k), column] = lines[above] + lines[below]
        row += height


@inner
def _factorise(moments: np.ndarray, order: int, factor: np.ndarray) -> float:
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


@inner
def squares_of(rows: np.ndarray) -> np.ndarray:
    """Each field's Σ value²."""
    sums = np.zeros(rows.shape[1] - 3)
    for start in range(0, len(rows), BLOCK):
        for field in range(len(sums)):
            total, column = 0.0, np.uintp(3 + field)
            for s in range(np.uintp(start), np.uintp(min(start + BLOCK, len(rows)))):
                total += rows[s, column] * rows[s, column]
            sums[field] += total
    return sums


@inner
def take_off(rows: np.ndarray, box: np.ndarray, order: int, coefficients: np.ndarray) -> np.ndarray:
    """Replace the values by their residuals, and return each field's Σ residual²."""
    table, fitted, many = new_table(order), np.empty(ROW), len(coefficients) >= _MANY_FIELDS
    basis = new_rows(rank_of(order) * many)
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
    moments, step = _measure(rows, box, order, 2 * order)
    pivot, before = _factorise(moments, order, factor), squares_of(rows)
    for attempt in range(3):
        if attempt:
            step = _measure(rows, box, order, np.intp(0))[1]
        cholesky_solve(factor, step)
        after, left = take_off(rows, box, order, step), 1.0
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
    factor = new_factor(rank_of(order))
    for cell in cells:
        own = rows[ranges[cell, 0] : ranges[cell, 1]]
        determined[cell] = fit_rows(own, boxes[cell], order, factor, coefficients[cell])


# These three are for cells whose samples are shared between threads or machines.


@compiled
def measure(
    rows: np.ndarray, box: np.ndarray, order: int, moment_order: int
) -> tuple[np.ndarray, np.ndarray]:
    return _measure(rows, box, order, moment_order)


@compiled
def solve(moments: np.ndarray, order: int, projections: np.ndarray) -> bool:
    """Turn projections into coefficients, in place. True if the samples determine them."""
    factor = new_factor(rank_of(order))
    pivot = _factorise(moments, order, factor)
    cholesky_solve(factor, projections)
    return pivot > 0.0


@compiled
def subtract(rows: np.ndarray, box: np.ndarray, order: int, coefficients: np.ndarray) -> np.ndarray:
    return take_off(rows, box, order, coefficients)
