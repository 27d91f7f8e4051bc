"""Cholesky factors of the size that a cell needs: a hundred or two rows.

At that size OpenBLAS spends most of its time on packing and on its small triangles, and takes half
as long again. Here a tile of four rows by two registers stays in them, in a matrix padded so
that no tile is ragged. Columns do not affect one another, so the padding may hold anything.
"""

import numpy as np

from fmt_core._compiled.compiler import inner, tight
from fmt_core._compiled.lanes import WIDTH, aligned, store
from fmt_core._compiled.lanes import load_two_registers as load
from fmt_core._compiled.lapack import large_cholesky, large_whiten

#: The columns of a tile.
TILE = 2 * WIDTH
# Past this many rows a matrix outgrows the cache, and LAPACK's packing pays.
_LARGE = 400


@inner
def new_factor(n: int) -> np.ndarray:
    """With room for whole tiles. An odd number of cache lines across suits the cache."""
    return aligned(np.zeros((n + 4, (n + TILE - 1) // TILE * TILE | 8))[:n])


@tight
def _substitute(
    factor: np.ndarray, columns: np.ndarray, j: int, n: int, inverse: np.ndarray, known: int
) -> bool:
    """Overwrite n rows of a tile's `columns` from j with R⁻ᵀ times them.

    `inverse` holds the first `known` of 1/Rᵢᵢ. Past them, `columns` is R itself, as it is made.
    """
    pitch = columns.shape[1]
    for i in range(0, n, 4):
        at = i * pitch + j
        a, b = load(columns, at), load(columns, at + pitch)
        c, d = load(columns, at + 2 * pitch), load(columns, at + 3 * pitch)
        u0, u1, u2, u3 = np.uintp(i), np.uintp(i + 1), np.uintp(i + 2), np.uintp(i + 3)
        for k in range(u0):
            above = load(columns, np.intp(k) * pitch + j)
            a, b = a - factor[k, u0] * above, b - factor[k, u1] * above
            c, d = c - factor[k, u2] * above, d - factor[k, u3] * above
        if i + 4 <= known:
            a = a * inverse[u0]
            b = (b - factor[u0, u1] * a) * inverse[u1]
            c = (c - factor[u0, u2] * a - factor[u1, u2] * b) * inverse[u2]
            d = (d - factor[u0, u3] * a - factor[u1, u3] * b - factor[u2, u3] * c) * inverse[u3]
        store(columns, at, a)
        store(columns, at + pitch, b)
        store(columns, at + 2 * pitch, c)
        store(columns, at + 3 * pitch, d)
        for r in range(i, i if i + 4 <= known else min(i + 4, n)):
            row = load(columns, r * pitch + j)
            for k in range(i, r):
                row -= factor[k, r] * load(columns, k * pitch + j)
            if r >= known:
                store(columns, r * pitch + j, row)
                if not factor[r, r] > 0.0:
                    return False
                inverse[r] = 1.0 / np.sqrt(factor[r, r])
            store(columns, r * pitch + j, row * inverse[r])
    return True


@inner
def cholesky(matrix: np.ndarray) -> bool:
    """Overwrite the upper triangle with R, where matrix = RᵀR. False if it is not definite."""
    n, definite = len(matrix), True
    if n > _LARGE:
        return large_cholesky(matrix)
    inverse = np.empty(n)
    for j in range(0, n, TILE):
        definite = definite and _substitute(matrix, matrix, j, min(j + TILE, n), inverse, j)
    return definite


@inner
def whiten_columns(factor: np.ndarray, columns: np.ndarray, m: int) -> None:
    """Overwrite the first `m` of `columns`, which has three spare rows, with R⁻ᵀ times them."""
    n = len(factor)
    if n > _LARGE:
        large_whiten(factor, columns, m)
        return
    inverse = np.empty(n)
    for i in range(n):
        inverse[i] = 1.0 / factor[i, i]
    for j in range(0, m, TILE):
        _substitute(factor, columns, j, n, inverse, n)
