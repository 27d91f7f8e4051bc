"""Fitting one kernel term, and testing it on samples that it is not shown.

The weights w must be orthogonal to the linear tail, whose orthonormal basis is the rows of Q. With
P = I − QᵀQ, the matrix M = PKP + σQᵀQ + nugget·I is positive definite, and w = M⁻¹Py. With
A = PM⁻¹P, a fit without the samples G would miss them by (A_GG)⁻¹w_G. Samples near the leaf come
last, so that their entries of A need only the last block of the Cholesky factor to be inverted.
"""

from typing import Any, NamedTuple

import numpy as np

from fmt_core._compiled.cholesky import TILE, cholesky, new_factor, whiten_columns
from fmt_core._compiled.compiler import compiled, inner, tight
from fmt_core._compiled.kernel_frame import dot, product, squares_from
from fmt_core._compiled.kernel_terms import CUBIC, LINEAR, weighted_kernel
from fmt_core._compiled.lanes import fill4, greater, load4, store, totals
from fmt_core._compiled.lapack import cholesky_solve, invert_last_block
from fmt_core._compiled.search import TIE

# The least nugget, as a share of K's largest entry. It keeps rounding out of the result.
_FLOOR = 1e-10
# Samples are held out to this many times a probe's distance, and at most so many of them.
_REACH, _MOST_HELD_OUT = 1.5, 128
# A test says little of a probe whose variance is over this many times that of the sample.
_HARDER = 10.0


class Around(NamedTuple):
    """The samples round a leaf, of which the last are scored."""

    offsets: np.ndarray  # (3, n), from the leaf's centre
    values: np.ndarray  # (fields, n)
    emphasis: np.ndarray  # the weight of each scored sample
    basis: np.ndarray  # (4, n): Q
    coefficients: np.ndarray  # (4, 4): those of its rows, as functions


class Test(NamedTuple):
    """Places at which a kernel's variance is wanted. The other arrays may be empty."""

    probes: np.ndarray  # (3, m), from the leaf's centre
    tested: np.ndarray  # (m,): the sample nearest to each, which is held out
    normals: np.ndarray  # (m, 3): that of the plane which goes with it; see `find_planes`


NO_TEST, NO_NOISE = Test(np.empty((3, 0)), np.empty(0, np.intp), np.empty((0, 3))), np.empty(0)


class Fitted(NamedTuple):
    """Arrays over the fields."""

    weights: np.ndarray
    tails: np.ndarray
    variance: np.ndarray  # the likeliest factor on the kernel as a covariance
    surprise: np.ndarray  # the restricted likelihood, put as the mean miss of a sample
    left_out: np.ndarray  # the RMS leave-one-out error; infinite if no sample can be left out
    held_out: np.ndarray  # (fields, tested): the squared error that a miss implies at its probe
    variances: np.ndarray  # (probes,): the kriging variance, before any factor
    at_probes: np.ndarray  # (fields, probes)
    untested: np.ndarray  # (1,): the share of the probes' variance that no test was as hard as


@tight
def _kernel(square: Any, one: Any, power: int, width: float) -> Any:
    """With the sign that makes it definite. `one` is 1, as a float or as lanes like `square`."""
    factor, other, _ = weighted_kernel(
        -1.0 * one if power == LINEAR else one, square, power, width, False
    )
    return factor * other


@inner
def _assemble(
    at: np.ndarray,
    basis: np.ndarray,
    power: int,
    width: float,
    noise: np.ndarray,
    matrix: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Put PKP + σQᵀQ in the upper triangle, with any `noise` on K's diagonal. Returns QK and σ.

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
            entry, farthest = _kernel(square, fill4(1.0), power, width), greater(square, farthest)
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
    for i in range(len(noise)):
        matrix[i, i] += noise[i]
        for a in range(4):
            work[7 + a, i] += noise[i] * basis[a, i]
    store(four, 0, farthest)
    most = max(four[0], four[1], four[2], four[3])
    size = max(abs(_kernel(most, 1.0, power, width)), 1.0)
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
def _entry(inverse: np.ndarray, basis: np.ndarray, sigma: float, i: int, j: int) -> float:
    """Of A, from rows i and j of the inverted factor."""
    start = max(i, j)
    entry = dot(inverse[i, start : len(inverse)], inverse[j, start:])
    for a in range(4):
        entry -= basis[a, i] * basis[a, j] / sigma
    return entry


@inner
def _leave_one_out(inverse: np.ndarray, around: Around, sigma: float, out: Fitted) -> None:
    emphasis, scores, total = around.emphasis, out.left_out, 0.0
    first = len(inverse) - len(emphasis)
    for i in range(first, len(inverse)):
        diagonal = _entry(inverse, around.basis, sigma, i, i)
        if diagonal * sigma > 1e-9:  # Otherwise the tail cannot do without this sample.
            total += emphasis[i - first]
            for field in range(len(scores)):
                scores[field] += emphasis[i - first] * (out.weights[field, i] / diagonal) ** 2
    for field in range(len(scores)):
        scores[field] = np.sqrt(scores[field] / total) if total else np.inf


@inner
def _probe(
    around: Around,
    both: np.ndarray,
    probes: np.ndarray,
    power: int,
    width: float,
    shift: float,
    moments: np.ndarray,
    factor: np.ndarray,
    out: Fitted,
) -> None:
    """Fill `out.at_probes` and `out.variances`.

    `both` has the samples and then the probes, in the kernel's frame.
    """
    (n, m), basis = (len(factor), probes.shape[1]), around.basis
    columns, variances = np.zeros((n + 3, (m + TILE - 1) // TILE * TILE)), out.variances
    rows, tail = np.empty((1, n)), np.empty(4)
    row, middle = rows[0], np.empty((4, 4))
    for a in range(16):
        middle[a // 4, a % 4] = dot(basis[a // 4], moments[a % 4])
    for q in range(m):
        squares_from(both, n + q, row)
        for j in range(n):
            row[j] = _kernel(row[j], 1.0, power, width)
        for field in range(len(out.weights)):
            out.at_probes[field, q] = dot(out.weights[field], row) + out.tails[field, 0]
            for axis in range(3):
                out.at_probes[field, q] += out.tails[field, 1 + axis] * probes[axis, q]
        for a in range(4):
            tail[a] = around.coefficients[a, 0]
            for axis in range(3):
                tail[a] += around.coefficients[a, 1 + axis] * probes[axis, q]
        variances[q] = _kernel(0.0, 1.0, power, width) + shift
        for a in range(4):
            variances[q] += tail[a] * (shift * tail[a] + dot(tail, middle[a]))
            variances[q] -= 2.0 * tail[a] * dot(row, basis[a])
        for a in range(4):
            for j in range(n):
                row[j] -= tail[a] * moments[a, j]
        _take_out_tail(basis, rows)
        for j in range(n):
            columns[j, q] = row[j]
    whiten_columns(factor, columns, m)
    for j in range(n):
        for q in range(m):
            variances[q] -= columns[j, q] * columns[j, q]
    for q in range(m):
        variances[q] = max(variances[q], shift)


@inner
def _groups(
    offsets: np.ndarray, both: np.ndarray, tested: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """For each probe, a run of samples that ends with its `tested` one, and then −1.

    They are those in that sample's plane, where the product of an offset with the probe's normal
    is under 1; and those nearer to it than `_REACH` times the probe's own distance from any.
    """
    n = offsets.shape[1]
    most = min(3 * n // 5, _MOST_HELD_OUT)  # The rest must still make a fit.
    groups, squares = np.empty((len(tested), most + 2), np.intp), np.empty(n)
    for q in range(len(tested)):
        squares_from(both, n + q, squares)
        ball, disc, i = np.inf, 0.0, tested[q]
        for square in squares:
            ball = min(ball, _REACH**2 * square * (1.0 + TIE))
        squares_from(both, i, squares)
        for square in squares[: n * len(normals)]:
            disc = max(disc, 1.1 * square)
        while True:
            count = 0
            for j in range(n):
                height = 0.0
                for axis in range(3 if len(normals) else 0):
                    height += normals[q, axis] * (offsets[axis, j] - offsets[axis, i])
                groups[q, min(count, most)] = j
                count += int(j != i and squares[j] < max(ball, disc * (abs(height) < 1.0)))
            if count <= most:
                break
            ball, disc = 0.7 * ball, 0.7 * disc
        groups[q, count], groups[q, count + 1] = i, -1
    return groups


@inner
def _hold_out(
    inverse: np.ndarray,
    basis: np.ndarray,
    sigma: float,
    groups: np.ndarray,
    out: Fitted,
) -> None:
    """Each miss, in its own standard deviations, scales the variance at its probe."""
    n, variances = len(inverse), out.variances
    known, misses, whole = np.zeros((n, n)), np.empty(n), 0.0
    for q in range(len(groups)):
        count = 0
        while groups[q, count] >= 0:
            count += 1
        block = new_factor(count)
        for a in range(count):
            for b in range(a, count):
                i, j = groups[q, a], groups[q, b]
                if not known[i, j]:
                    known[i, j] = _entry(inverse, basis, sigma, i, j)
                block[a, b] = known[i, j]
        last = count - 1
        is_tested = cholesky(block) and block[last, last] ** 2 * sigma > 1e-9
        whole += variances[q]
        if not is_tested or block[last, last] ** 2 * variances[q] > _HARDER:
            out.untested[0] += variances[q]
        for field in range(len(out.weights)):
            for a in range(count):
                misses[a] = out.weights[field, groups[q, a]]
            for a in range(count if is_tested else 0):
                misses[a] /= block[a, a]
                for b in range(a + 1, count):
                    misses[b] -= block[a, b] * misses[a]
            scale = misses[last] ** 2 if is_tested else out.variance[field]
            out.held_out[field, q] = scale * variances[q]
    out.untested[0] /= whole


@inner
def _typical_term(at: np.ndarray, weights: np.ndarray, width: float) -> float:
    """The root of the summed squares of a cubic term's parts, a few gaps from its cell's centre."""
    total = 0.0
    for j in range(len(weights)):
        square = at[0, j] ** 2 + at[1, j] ** 2 + at[2, j] ** 2 + 9.0
        total += (weights[j] * _kernel(square, 1.0, CUBIC, width)) ** 2
    return np.sqrt(total)


@compiled
def fit_kernel(
    around: Around,
    frame: np.ndarray,
    power: int,
    width: float,
    nugget: float,
    noise: np.ndarray,
    max_cancelling: float,
    test: Test,
) -> Fitted:
    """`noise` is empty, or a further nugget for each sample.

    The leave-one-out error is infinite if the term sums parts larger than `max_cancelling`.
    """
    (offsets, values, emphasis, basis, coefficients), (probes, tested, normals) = around, test
    (n_fields, n), m, floor = values.shape, len(tested), _FLOOR
    at, matrix = product(frame, offsets), new_factor(n)
    for _ in range(8):
        moments, size = _assemble(at, basis, power, width, noise, matrix)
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
    n_free, variance, surprise = max(n_free, 1.0), np.empty(n_fields), np.empty(n_fields)
    for field in range(n_fields):
        variance[field] = abs(dot(weights[field], curved[field])) / n_free
        surprise[field] = np.sqrt(variance[field]) * np.exp(volume / n_free)
        for a in range(4):
            tails[field, a] -= dot(weights[field], moments[a])
    asked = probes.shape[1]
    errors = (
        np.zeros(n_fields),
        np.zeros((n_fields, m)),
        np.empty(asked),
        np.empty((n_fields, asked)),
        np.zeros(1),
    )
    out = Fitted(weights, product(tails, coefficients), variance, surprise, *errors)

    both, placed, first = np.empty((3, n + asked)), product(frame, probes), n - len(emphasis)
    for axis in range(3 if asked else 0):
        for j in range(n + asked):
            both[axis, j] = at[axis, j] if j < n else placed[axis, j - n]
    groups = _groups(offsets, both, tested, normals)
    if asked:
        _probe(around, both, probes, power, width, shift, moments, matrix, out)
    for q in range(m):
        first = min(first, groups[q, 0], tested[q])
    invert_last_block(matrix, first)
    _leave_one_out(matrix, around, size + shift, out)
    if m:
        _hold_out(matrix, basis, size + shift, groups, out)
    for field in range(n_fields if max_cancelling < np.inf else 0):
        if _typical_term(at, weights[field], width) > max_cancelling:
            out.left_out[field] = np.inf
    return out
