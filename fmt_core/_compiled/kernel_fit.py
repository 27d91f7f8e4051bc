"""Fitting one kernel term, and judging it.

The weights w must be orthogonal to the linear tail, whose orthonormal basis is the rows of Q. With
P = I − QᵀQ, the matrix M = PKP + σQᵀQ + nugget·I is positive definite. Then w = M⁻¹Py, and leaving
out sample i would miss it by wᵢ / (PM⁻¹P)ᵢᵢ. The samples to be scored come last, so that their
entries need only the last block of the Cholesky factor to be inverted.
"""

import numpy as np

from fmt_core._compiled.cholesky import cholesky, new_factor
from fmt_core._compiled.compiler import compiled, inner
from fmt_core._compiled.kernel_frame import dot, product
from fmt_core._compiled.lanes import fill4, greater, load4, sqrt, store, totals
from fmt_core._compiled.lapack import cholesky_solve, invert_last_block

# The least nugget, as a share of K's largest entry. It keeps rounding out of the result.
_FLOOR = 1e-10


@inner
def _cubic(square: float, width: float) -> float:
    root = np.sqrt(square + width * width)
    rise = square / (root + width) if width > 1.0 else root - width
    return rise * rise * (root + 0.5 * width)


@inner
def _assemble(
    at: np.ndarray, basis: np.ndarray, power: int, width: float, matrix: np.ndarray
) -> tuple[np.ndarray, float]:
    """Put PKP + σQᵀQ in the upper triangle, with K's sign making it definite. Returns QK and σ.

    Each entry of K is worked out once, and adds to QK for both its row and its column.
    """
    n, m = matrix.shape
    # Rows as long as the matrix's: x, y and z, Q, QK, and then QK less half of (QKQᵀ + σ)Q.
    work, q, qk, half = np.zeros((15, m)), 3 * m, 7 * m, 11 * m
    for j in range(m):
        for axis in range(3):
            work[axis, j] = at[axis, min(j, n - 1)]
        for a in range(4 if j < n else 0):
            work[3 + a, j] = basis[a, j]
    farthest, four = fill4(0.0), np.empty(4)
    for i in range(n):
        x, y, z = work[0, i], work[1, i], work[2, i]
        q0, q1, q2, q3 = work[3, i], work[4, i], work[5, i], work[6, i]
        s0 = s1 = s2 = s3 = fill4(0.0)
        for j in range(i & ~3, n, 4):
            u, v, w = load4(work, j) - x, load4(work, m + j) - y, load4(work, 2 * m + j) - z
            square = u * u + v * v + w * w
            root, farthest = sqrt(square + width * width), greater(square, farthest)
            if power == 3:
                rise = square / (root + width) if width > 1.0 else root - width
                entry = rise * rise * (root + 0.5 * width)
            else:
                entry = -1.0 * root
            store(matrix, i * m + j, entry)
            store(work, qk + j, load4(work, qk + j) + q0 * entry)
            store(work, qk + m + j, load4(work, qk + m + j) + q1 * entry)
            store(work, qk + 2 * m + j, load4(work, qk + 2 * m + j) + q2 * entry)
            store(work, qk + 3 * m + j, load4(work, qk + 3 * m + j) + q3 * entry)
            if j > i:
                s0, s1 = s0 + entry * load4(work, q + j), s1 + entry * load4(work, q + m + j)
                s2 += entry * load4(work, q + 2 * m + j)
                s3 += entry * load4(work, q + 3 * m + j)
        store(four, 0, totals(s0, s1, s2, s3))
        for a in range(4):
            work[7 + a, i] += four[a]
    store(four, 0, farthest)
    most = max(four[0], four[1], four[2], four[3])
    size = max(_cubic(most, width) if power == 3 else np.sqrt(most + width * width), 1.0)
    for a in range(4):
        for b in range(4):
            middle = 0.5 * (dot(basis[b], work[7 + a]) + (size if a == b else 0.0))
            for j in range(0, n, 4):
                before = load4(work, (half if b else qk) + a * m + j)
                store(work, half + a * m + j, before - middle * load4(work, q + b * m + j))
    for i in range(n):
        q0, q1, q2, q3 = work[3, i], work[4, i], work[5, i], work[6, i]
        h0, h1, h2, h3 = work[11, i], work[12, i], work[13, i], work[14, i]
        for j in range(i & ~3, n, 4):
            s0 = q0 * load4(work, half + j) + h0 * load4(work, q + j)
            s1 = q1 * load4(work, half + m + j) + h1 * load4(work, q + m + j)
            s2 = q2 * load4(work, half + 2 * m + j) + h2 * load4(work, q + 2 * m + j)
            s3 = q3 * load4(work, half + 3 * m + j) + h3 * load4(work, q + 3 * m + j)
            store(matrix, i * m + j, load4(matrix, i * m + j) - (s0 + s1) - (s2 + s3))
    return work[7:11], size


@inner
def _take_out_tail(basis: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Apply P to each of `rows`, and return the coefficients (rows, 4) of what it removed."""
    removed = np.empty((len(rows), 4))
    for field in range(len(rows)):
        for a in range(4):
            removed[field, a] = part = dot(rows[field], basis[a])
            for j in range(rows.shape[1]):
                rows[field, j] -= part * basis[a, j]
    return removed


@inner
def _left_out(
    factor: np.ndarray, basis: np.ndarray, weights: np.ndarray, emphasis: np.ndarray, sigma: float
) -> np.ndarray:
    """Each field's weighted RMS leave-one-out error; infinite if no sample can be left out."""
    first = len(factor) - len(emphasis)
    invert_last_block(factor, first)
    scores, total = np.zeros(len(weights)), 0.0
    for i in range(first, len(factor)):
        diagonal = dot(factor[i, i : len(factor)], factor[i, i:])
        for a in range(4):
            diagonal -= basis[a, i] * basis[a, i] / sigma
        if diagonal * sigma > 1e-9:  # Otherwise the tail cannot do without this sample.
            total += emphasis[i - first]
            for field in range(len(scores)):
                error = weights[field, i] / diagonal
                scores[field] += emphasis[i - first] * error * error
    for field in range(len(scores)):
        scores[field] = np.sqrt(scores[field] / total) if total else np.inf
    return scores


@inner
def _typical_term(at: np.ndarray, weights: np.ndarray, width: float) -> float:
    """The root of the summed squares of a cubic term's parts, a few gaps from its cell's centre."""
    total = 0.0
    for j in range(len(weights)):
        part = weights[j] * _cubic(at[0, j] ** 2 + at[1, j] ** 2 + at[2, j] ** 2 + 9.0, width)
        total += part * part
    return np.sqrt(total)


@compiled
def fit_kernel(
    offsets: np.ndarray,
    values: np.ndarray,
    emphasis: np.ndarray,
    basis: np.ndarray,
    basis_coefficients: np.ndarray,
    frame: np.ndarray,
    power: int,
    width: float,
    nugget: float,
    max_cancelling: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fit `values` (fields, n). Returns each field's weights, tail, score and surprise.

    The surprise is the restricted likelihood of the kernel as a covariance, put as an error: the
    geometric mean of the uncertainty of each sample, given those before it. The score is
    infinite if the term sums parts larger than `max_cancelling`.
    """
    at, n, floor = product(frame, offsets), offsets.shape[1], _FLOOR
    matrix = new_factor(n)
    for _ in range(8):
        moments, size = _assemble(at, basis, power, width, matrix)
        shift = max(nugget, floor * size)
        for i in range(n):
            matrix[i, i] += shift
        if cholesky(matrix):
            break
        floor *= 100.0
    weights = values.copy()
    tails = _take_out_tail(basis, weights)
    curved = weights.copy()
    cholesky_solve(matrix, weights)
    _take_out_tail(basis, weights)  # Rounding lets a little back in, which K would magnify.
    n_free, volume = float(n), 0.0
    for i in range(n):
        volume += np.log(matrix[i, i])
    for a in range(4):
        used = dot(basis[a], basis[a])
        n_free, volume = n_free - used, volume - 0.5 * used * np.log(size + shift)
    n_free, surprise = max(n_free, 1.0), np.empty(len(values))
    for field in range(len(values)):
        variance = abs(dot(weights[field], curved[field])) / n_free
        surprise[field] = np.sqrt(variance) * np.exp(volume / n_free)
        for a in range(4):
            tails[field, a] -= dot(weights[field], moments[a])
    scores = _left_out(matrix, basis, weights, emphasis, size + shift)
    for field in range(len(values) if max_cancelling < np.inf else 0):
        if _typical_term(at, weights[field], width) > max_cancelling:
            scores[field] = np.inf
    return weights, product(tails, basis_coefficients), scores, surprise
