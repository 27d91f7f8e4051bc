import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fmt_core._compiled.cholesky import cholesky, new_factor, whiten_columns
from fmt_core._compiled.lapack import cholesky_solve


@numba.njit
def factorised(matrix, columns, rows):
    factor = new_factor(len(matrix))
    for i in range(len(matrix)):
        for j in range(factor.shape[1]):
            factor[i, j] = matrix[i, j] if i <= j < len(matrix) else np.nan
    definite = cholesky(factor)
    if definite:
        whiten_columns(factor, columns, 13)
        cholesky_solve(factor, rows)
    return definite, factor


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 7, 8, 9, 12, 35, 165, 400, 401])
@pytest.mark.parametrize("n_rows", [1, 7])
def test_every_size_of_tile_and_remainder_agrees_with_numpy(n, n_rows):
    rng = np.random.default_rng(n)
    tall = rng.normal(size=(2 * n + 3, n))
    matrix, columns, rows = tall.T @ tall, rng.random((n + 3, 16)), rng.random((n_rows, n))
    lower = np.linalg.cholesky(matrix)
    whitened, solved = np.linalg.solve(lower, columns[:n, :13]), np.linalg.solve(matrix, rows.T).T
    definite, factor = factorised(matrix, columns, rows)
    assert definite
    assert_allclose(np.triu(factor[:, :n]), lower.T, atol=1e-12)
    assert_allclose(columns[:n, :13], whitened, atol=1e-12)
    assert_allclose(rows, solved, atol=1e-12)


@pytest.mark.parametrize(("n", "row"), [(1, 0), (9, 8), (20, 5), (401, 300)])
@pytest.mark.parametrize("pivot", [0.0, -1.0])
def test_a_matrix_that_is_not_definite_is_told(n, row, pivot):
    matrix = np.eye(n)
    matrix[row, row] = pivot
    assert not factorised(matrix, np.zeros((n + 3, 16)), np.zeros((1, n)))[0]
