import numpy as np
import pytest
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator
from fmt_core.factorisation import (
    factored_kernel,
    geometric_moments,
    hermite_matrix,
    resolution_of_identity,
)
from tests.core.cases import uniform, wave

POINTS, QUERY = 2 * uniform(200) - 1, 2 * uniform(40, seed=1) - 1


def test_moments_are_monomials_over_factorials_by_degree():
    assert_allclose(geometric_moments([[2, 3, 5]], 2), [[1, 2, 3, 5, 2, 6, 10, 4.5, 15, 12.5]])


@pytest.mark.parametrize(("order", "rank"), [(0, 1), (6, 84), (10, 286), (14, 680)])
def test_ranks(order, rank):
    assert hermite_matrix(order).shape == (rank, rank)


def test_the_factorisation_converges_to_the_kernel():
    kernel = np.exp(-(0.3**2) * ((QUERY[:, None] - POINTS) ** 2).sum(axis=2))
    errors = [abs(factored_kernel(QUERY, POINTS, 0.3, L) - kernel).max() for L in (2, 6, 10, 14)]
    assert (np.diff(np.log10(errors)) < -2).all()
    assert errors[2] < 1e-6
    assert errors[3] < 1e-8


@pytest.mark.parametrize("epsilon", [0.2, 0.5, 1.0, 2.0])
def test_the_transform_does_not_depend_on_epsilon(epsilon):
    inverse = np.linalg.pinv(factored_kernel(POINTS, POINTS, epsilon, 3), rcond=1e-11)
    transform = factored_kernel(QUERY, POINTS, epsilon, 3) @ inverse
    assert_allclose(transform, resolution_of_identity(QUERY, POINTS, 3), atol=1e-8)


def test_the_identity_is_the_unscoped_fit():
    values = wave(POINTS)
    model = FMTInterpolator(POINTS, values, 5, method="paper", max_depth=0, bounds=(-1, 1) * 3)
    assert_allclose(resolution_of_identity(QUERY, POINTS, 5) @ values, model(QUERY), atol=1e-11)


def test_points_that_cannot_resolve_the_identity_are_refused():
    with pytest.raises(ValueError, match="rank 286"):
        resolution_of_identity(QUERY, POINTS, 10)
    with pytest.raises(ValueError, match="fill a volume"):
        resolution_of_identity(QUERY, POINTS * [1, 1, 0], 2)
