"""The forms that a query may take, and points in a plane."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FMTInterpolator
from tests.core.cases import lattice, uniform, wave

POINTS = uniform(800)


@pytest.fixture(scope="module", params=["one column", "two complex columns"])
def model(request):
    values = wave(POINTS)
    if request.param != "one column":
        values = np.c_[values, 1j * POINTS[:, 0]]
    return FMTInterpolator(POINTS, values, 5, 1e-3)


@pytest.fixture(params=["__call__", "gradient", "error", "covers"])
def call(request, model):
    return getattr(model, request.param)


def test_the_result_has_the_querys_shape(call):
    query = uniform(24, seed=1)
    flat = call(query)
    assert_array_equal(call(query.reshape(2, 3, 4, 3)), flat.reshape(2, 3, 4, *flat.shape[1:]))
    assert call(np.empty((2, 0, 3))).shape == (2, 0, *flat.shape[1:])
    for one in (call(query[5]), call(tuple(query[5])), call(*query[5])):
        assert one.shape == flat.shape[1:]
        assert_allclose(one, flat[5], rtol=1e-9, atol=1e-12)


def test_coordinates_broadcast(call):
    x, y = np.linspace(0, 1, 4)[:, None], np.linspace(0, 1, 3)
    expected = call(np.stack(np.broadcast_arrays(x, y, 0.5), axis=-1))
    assert expected.shape[:2] == (4, 3)
    assert_array_equal(call(x, y, 0.5), expected)
    assert_array_equal(call(tuple(np.broadcast_arrays(x, y, 0.5))), expected)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_a_tuple_of_rows_is_rows(call, n):
    assert_array_equal(call(tuple(POINTS[:n])), call(POINTS[:n]))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_point_that_is_not_finite_spoils_only_its_row(call, bad):
    query = uniform(5, seed=1)
    expected = call(query)
    query[2, 1] = bad
    found = call(query)
    assert_allclose(np.delete(found, 2, 0), np.delete(expected, 2, 0), rtol=1e-9, atol=1e-12)
    assert not found[2] if found.dtype == bool else np.isnan(found[2]).all()


def test_fill_value_stands_where_the_samples_do_not_cover(model):
    query = np.array([[0.5, 0.5, 0.5], [3, 0.5, 0.5], [np.nan, 0, 0]])
    for call in (model, model.gradient, model.error):
        plain, filled = call(query), call(query, fill_value=-7)
        assert_array_equal(filled[0], plain[0])
        assert np.isfinite(plain[1]).all() and (filled[1] == -7).all() and np.isnan(filled[2]).all()
    grid = model.on_grid((2, 1, 1), (0.5, 3, 0.5, 0.5, 0.5, 0.5), fill_value=np.nan)
    assert np.isfinite(grid[0]).all() and np.isnan(grid[1]).all()


def test_the_error_is_real_shaped_like_the_values_and_grows_away_from_the_samples(model):
    query = np.array([[0.5, 0.5, 0.5], [1.3, 0.5, 0.5], [2, 0.5, 0.5]])
    error = model.error(query)
    assert error.shape == model(query).shape and error.dtype == float
    assert (error[0] >= 0).all() and (np.diff(error, axis=0) > 0).all()


@pytest.mark.parametrize("n", [2, 3, 50])
def test_samples_may_be_a_tuple_of_coordinates_or_of_rows(n):
    points, values = POINTS[:n], wave(POINTS[:n])
    expected = FMTInterpolator(points, values, 1)(POINTS)
    for given in (tuple(points), tuple(points.T))[: 1 if n == 3 else 2]:
        assert_array_equal(FMTInterpolator(given, values, 1)(POINTS), expected)


@pytest.mark.filterwarnings("ignore:The paper's method cannot")
def test_points_in_a_plane(method):
    def height(x, y):
        return np.sin(2 * x) * y

    points, (x, y) = 2 * POINTS[:, :2], 0.2 + 1.6 * uniform(100, seed=1)[:, :2].T
    model = FMTInterpolator(
        points, height(*points.T), method=method, bounds=(0, 2, 0, 2), scale=(1, 0.5)
    )
    model = pickle.loads(pickle.dumps(model))
    assert model.bounds == (0, 2, 0, 2)
    assert_allclose(model(x, y), height(x, y), atol=1e-3)
    assert_allclose(model.gradient(x, y), np.c_[2 * np.cos(2 * x) * y, np.sin(2 * x)], atol=1e-2)
    assert model.covers([[1, 1], [3, 1]]).tolist() == [True, False]
    assert model.error(x, y).shape == (100,) and model([1, 1]).shape == ()
    assert_array_equal(model.on_grid((5, 9)).ravel(), model(2 * lattice(5, 9, 1)[:, :2]))
    assert model.on_grid((5, 9), (0, 1, 0, 1)).shape == (5, 9)
    assert np.ptp(model.leaves.bounds.reshape(-1, 2, 2), axis=2).prod(axis=1).sum() == 4
    with pytest.raises(ValueError, match=r"shape \(\.\.\., 2\)"):
        model(POINTS)
