"""Polynomials as sums of Tᵢ(x)Tⱼ(y)Tₖ(z) with i + j + k ≤ order, on a box mapped to [−1, 1]³.

Coefficients run with i slowest and k fastest. A box is an array (2, 3): its low and high corners.
Points are handled in blocks, through a table of Tₙ at each: `table[axis, n, point]`.
"""

import numpy as np

from fmt_core._compiled.compiler import inner
from fmt_core._compiled.lanes import (
    WIDTH,
    aligned,
    fill16,
    fill_register,
    load4,
    load16,
    store,
    totals,
)
from fmt_core._compiled.lanes import load_register as load

BLOCK = 128
# Rows are a little longer than a block, so that they do not all fall in the same cache sets.
ROW = BLOCK + 8


@inner
def rank_of(order: int) -> int:
    return (order + 1) * (order + 2) * (order + 3) // 6


@inner
def new_table(order: int) -> np.ndarray:
    """Axes 0 to 2 hold x, y and z; 3 to 5 their derivatives, or scratch. Spare rows pad tiles."""
    return aligned(np.empty((7, order + 4, ROW))[:6])


@inner
def new_rows(n: int) -> np.ndarray:
    """Room for n numbers at each point of a block."""
    return aligned(np.empty((n + 1, ROW))[:n])


@inner
def inverse_half_width(box: np.ndarray, axis: int) -> float:
    width = box[1, axis] - box[0, axis]
    return 2.0 / width if width > 0.0 else 0.0


@inner
def tabulate(table: np.ndarray, order: int, n: int) -> None:
    """Fill the table from the first `n` coordinates in `table[:3, 1]`, with zeros after them."""
    for axis in range(3):
        for s in range(n):
            table[axis, 0, s] = 1.0
        for s in range(n, (n + 15) // 16 * 16):
            table[axis, 0, s] = table[axis, 1, s] = 0.0
        for s in range(0, n, 16):
            at = axis * table.shape[1] * ROW + s
            before, now = load16(table, at), load16(table, at + ROW)
            twice = now + now
            for degree in range(2, order + 1):
                before, now = now, twice * now - before
                store(table, at + degree * ROW, now)


@inner
def tabulate_rows(table: np.ndarray, order: int, rows: np.ndarray, box: np.ndarray) -> None:
    """Fill the table for up to a block of `rows`, which start with x, y and z."""
    for axis in range(3):
        centre, inverse = 0.5 * (box[0, axis] + box[1, axis]), inverse_half_width(box, axis)
        for s in range(len(rows)):
            table[axis, 1, s] = (rows[s, axis] - centre) * inverse
    tabulate(table, order, len(rows))


@inner
def tabulate_derivatives(table: np.ndarray, order: int, n: int) -> None:
    plane = table.shape[1] * ROW
    for axis in range(3):
        for s in range(0, n, 16):
            at = axis * plane + s
            twice = 2.0 * load16(table, at + ROW)
            before, now = fill16(0.0), fill16(1.0)
            store(table, at + 3 * plane, before)
            for degree in range(1, order + 1):
                store(table, at + 3 * plane + degree * ROW, now)
                before, now = now, twice * now - before + 2.0 * load16(table, at + degree * ROW)


@inner
def tabulate_basis(table: np.ndarray, order: int, n: int, basis: np.ndarray) -> None:
    """Fill `basis` (rank, ROW) with each term at the table's points."""
    plane, term = table.shape[1] * ROW, 0
    for i in range(order + 1):
        for j in range(order + 1 - i):
            for s in range(0, n, 16):
                both = load16(table, i * ROW + s) * load16(table, plane + j * ROW + s)
                for k in range(order + 1 - i - j):
                    store(
                        basis, (term + k) * ROW + s, both * load16(table, 2 * plane + k * ROW + s)
                    )
            term += order + 1 - i - j


@inner
def sum_series(
    table: np.ndarray, order: int, n: int, coefficients: np.ndarray, along: int, out: np.ndarray
) -> None:
    """The polynomial at the table's points, or its derivative if `along` is an axis."""
    plane = table.shape[1] * ROW
    x = (3 if along == 0 else 0) * plane
    y = (4 if along == 1 else 1) * plane
    z = (5 if along == 2 else 2) * plane
    for s in range(0, n, 16):
        term = np.uintp(0)
        result = fill16(0.0)
        for i in range(order + 1):
            over_j = fill16(0.0)
            for j in range(order + 1 - i):
                over_k = fill16(0.0)
                for k in range(order + 1 - i - j):
                    over_k += coefficients[term] * load16(table, z + k * ROW + s)
                    term += np.uintp(1)
                over_j += over_k * load16(table, y + j * ROW + s)
            result += over_j * load16(table, x + i * ROW + s)
        store(out, s, result)


@inner
def add_moments(table: np.ndarray, order: int, n: int, first: int, moments: np.ndarray) -> None:
    """Add Σ TᵢTⱼTₖ over the points to `moments[i, j, k]`, with plane `first` standing in for Tᵢ.

    This is most of a fit's time. A tile of two j by four k keeps eight sums in registers, which
    does ten multiplications for seven loads. Entries past `order` collect meaningless sums.
    """
    plane = table.shape[1] * ROW
    for i in range(order + 1):
        x = first * plane + i * ROW
        for j in range(0, order + 1 - i, 2):
            y = plane + j * ROW
            for k in range(0, order + 1 - i - j, 4):
                z = 2 * plane + k * ROW
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = fill_register(0.0)
                for s in range(0, n, WIDTH):
                    tx = load(table, x + s)
                    a, b = tx * load(table, y + s), tx * load(table, y + ROW + s)
                    z0, z1 = load(table, z + s), load(table, z + ROW + s)
                    z2, z3 = load(table, z + 2 * ROW + s), load(table, z + 3 * ROW + s)
                    a0, a1, a2, a3 = a0 + a * z0, a1 + a * z1, a2 + a * z2, a3 + a * z3
                    b0, b1, b2, b3 = b0 + b * z0, b1 + b * z1, b2 + b * z2, b3 + b * z3
                at = (i * moments.shape[1] + j) * moments.shape[2] + k
                store(moments, at, load4(moments, at) + totals(a0, a1, a2, a3))
                at += moments.shape[2]
                store(moments, at, load4(moments, at) + totals(b0, b1, b2, b3))


@inner
def restrict(
    coefficients: np.ndarray, order: int, box: np.ndarray, new_box: np.ndarray, out: np.ndarray
) -> None:
    """Write the polynomials `coefficients` (fields, rank) on `box` as polynomials on `new_box`."""
    size = order + 1
    # Row n of change[axis] is Tₙ(a·u + b) as a series in u, by the three-term recurrence.
    change = np.zeros((3, size + 1, size + 2))
    for axis in range(3):
        inverse = inverse_half_width(box, axis)
        a = 0.5 * (new_box[1, axis] - new_box[0, axis]) * inverse
        b = 0.5 * (new_box[0, axis] - box[0, axis] + (new_box[1, axis] - box[1, axis])) * inverse
        change[axis, 0, 0], change[axis, 1, 0], change[axis, 1, 1] = 1.0, b, a
        for n in range(2, size):
            for m in range(n):
                last = change[axis, n - 1, m]
                change[axis, n, m] += 2.0 * b * last - change[axis, n - 2, m]
                change[axis, n, m + 1] += a * last
                change[axis, n, abs(m - 1)] += a * last
    cube = np.empty((size, size, size))
    for field in range(len(coefficients)):
        term = 0
        for i in range(size):
            for j in range(size - i):
                for k in range(size - i - j):
                    value = 0.0
                    for n in range(k, size - i - j):
                        value += change[2, n, k] * coefficients[field, term + n]
                    cube[i, j, k] = value
                term += size - i - j
            for j in range(size - i):
                for k in range(size - i - j):
                    value = 0.0
                    for n in range(j, size - i - k):
                        value += change[1, n, j] * cube[i, n, k]
                    cube[i, j, k] = value
        term = 0
        for i in range(size):
            for j in range(size - i):
                for k in range(size - i - j):
                    value = 0.0
                    for n in range(i, size - j - k):
                        value += change[0, n, i] * cube[n, j, k]
                    out[field, term] = value
                    term += 1
