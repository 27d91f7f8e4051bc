"""SciPy's BLAS and LAPACK, callable from compiled code.

numba's own `np.linalg` copies its arguments and has no triangular solves. Routines are linked by
name, because code that holds a raw address cannot be cached. Matrices are C-ordered here, so
Fortran sees each one transposed.

SciPy may be built with integers of 32 or of 64 bits. Every integer is passed by reference in 64,
low bytes first, which a routine of either width reads rightly. That holds for single integers
only: a routine that takes an array of them, such as pivots, would need to know the width.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from fmt_core._compiled.compiler import inner

_LOWER, _RIGHT, _NOT_UNIT, _TRANSPOSED, _VECTORS, _PLAIN = b"LRNTVN"

if sys.byteorder != "little":
    raise ImportError("fmt_core calls LAPACK in a way that needs a little-endian processor")


def _routine(library: str, name: str) -> Any:
    """A function that passes a tuple to a Fortran routine, each item by reference."""
    symbol = f"fmt_core_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic
    def call(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
            pointers = []
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[0]), strict=True):
                if isinstance(kind, types.Array):
                    pointer = context.make_array(kind)(context, builder, value).data
                else:
                    # A letter travels as an integer, whose low byte comes first.
                    if isinstance(kind, types.Integer):
                        value = context.cast(builder, value, kind, types.int64)
                    pointer = cgutils.alloca_once_value(builder, value)
                pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), pointers)

        return types.void(arguments), generate

    return call


_dpotrf = _routine("lapack", "dpotrf")
_dpotrs = _routine("lapack", "dpotrs")
_dtrtri = _routine("lapack", "dtrtri")
_dsyev = _routine("lapack", "dsyev")
_dgemm = _routine("blas", "dgemm")
_dsyrk = _routine("blas", "dsyrk")
_dtrsm = _routine("blas", "dtrsm")
_dtrsv = _routine("blas", "dtrsv")
# Solving for many rows at once starts by packing the factor, which costs about this many solves.
_MANY_ROWS = 6


@inner
def large_cholesky(matrix: np.ndarray) -> bool:
    (n, pitch), info = matrix.shape, np.zeros(1, np.int64)
    _dpotrf((_LOWER, n, matrix, pitch, info))
    return info[0] == 0


@inner
def large_whiten(factor: np.ndarray, columns: np.ndarray, m: int) -> None:
    (n, pitch), shape = factor.shape, (_RIGHT, _LOWER, _TRANSPOSED, _NOT_UNIT)
    _dtrsm((*shape, m, n, 1.0, factor, pitch, columns, columns.shape[1]))


@inner
def cholesky_solve(factor: np.ndarray, rows: np.ndarray) -> None:
    """Overwrite each of `rows` with (RᵀR)⁻¹ times it."""
    (n, pitch), info = factor.shape, np.zeros(1, np.int64)
    if len(rows) >= _MANY_ROWS:
        _dpotrs((_LOWER, n, len(rows), factor, pitch, rows, n, info))
        return
    for row in range(len(rows)):
        _dtrsv((_LOWER, _PLAIN, _NOT_UNIT, n, factor, pitch, rows[row], 1))
        _dtrsv((_LOWER, _TRANSPOSED, _NOT_UNIT, n, factor, pitch, rows[row], 1))


@inner
def invert_last_block(factor: np.ndarray, first: int) -> None:
    """Overwrite the rows of R from `first` on with those of R⁻¹."""
    (n, pitch), info = factor.shape, np.zeros(1, np.int64)
    _dtrtri((_LOWER, _NOT_UNIT, n - first, factor[first, first:], pitch, info))


@inner
def eigensystem(matrix: np.ndarray) -> np.ndarray:
    """The rising eigenvalues of the upper triangle. The rows become the eigenvectors."""
    n, info = len(matrix), np.zeros(1, np.int64)
    values, work = np.empty(n), np.empty(8 * n)
    _dsyev((_VECTORS, _LOWER, n, matrix, n, values, work, len(work), info))
    return values


@inner
def gram(basis: np.ndarray, rank: int, n: int, out: np.ndarray) -> None:
    """Put the products of the first `rank` rows, over `n` columns, in the upper triangle."""
    _dsyrk((_LOWER, _TRANSPOSED, rank, n, 1.0, basis, basis.shape[1], 0.0, out, out.shape[1]))


@inner
def add_projections(rows: np.ndarray, basis: np.ndarray, out: np.ndarray) -> None:
    """Add (basis · values)ᵀ to `out`, where the values are `rows` without their coordinates."""
    (n, width), (rank, pitch) = rows.shape, basis.shape
    sizes, values = (_TRANSPOSED, _TRANSPOSED, rank, width - 3, n), rows[0, 3:]
    _dgemm((*sizes, 1.0, basis, pitch, values, width, 1.0, out, rank))


@inner
def subtract_series(rows: np.ndarray, basis: np.ndarray, coefficients: np.ndarray) -> None:
    """Take (coefficients · basis)ᵀ off the values in `rows`."""
    (n, width), (rank, pitch) = rows.shape, basis.shape
    sizes, values = (_TRANSPOSED, _TRANSPOSED, width - 3, n, rank), rows[0, 3:]
    _dgemm((*sizes, -1.0, coefficients, rank, basis, pitch, 1.0, values, width))
