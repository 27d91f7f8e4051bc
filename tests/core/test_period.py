import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FMTInterpolator
from tests.core.cases import lattice, rms, uniform

pytestmark = pytest.mark.filterwarnings("ignore:The paper's method cannot")

DEGREES = np.array([360, 100, 100])
PERIOD = (360, None, None)
POINTS, QUERY = uniform(1500) * DEGREES, (uniform(400, seed=1) * [1, 0.8, 0.8] + 0.1) * DEGREES


def field(points):
    return np.sin(np.radians(points[:, 0]) + 1) * (1 + points[:, 1] / 100) + points[:, 2] / 100


def at_longitude(longitude):
    return np.c_[np.full(len(QUERY), longitude), QUERY[:, 1:]]


def test_a_periodic_field_is_as_accurate_at_the_seam_and_in_any_turn(method):
    model = FMTInterpolator(POINTS, field(POINTS), method=method, period=PERIOD)
    assert (model.period, model.n_samples) == (PERIOD, 1500)
    assert model.bounds[:2] == (POINTS[:, 0].min(), POINTS[:, 0].max())
    for query in (QUERY, at_longitude(0)):
        assert rms(model(query) - field(query)) < 1e-3
        assert model.covers(query).all()
        for turns in (-3, 1, 1000):
            turned = query + np.array([360 * turns, 0, 0])
            for call in (model, model.gradient, model.error, model.covers):
                assert_allclose(call(turned), call(query), atol=1e-9)
    grid = model.on_grid((3, 2, 2), (-360, 360, 20, 80, 20, 80))
    assert_allclose(grid, grid[[1, 2, 0]], atol=1e-9)
    assert_array_equal(pickle.loads(pickle.dumps(model))(QUERY - 360), model(QUERY - 360))
    sides = np.ptp(model.leaves.bounds.reshape(-1, 3, 2), axis=2)
    assert sides.prod(axis=1).sum() == pytest.approx(np.ptp(POINTS, axis=0).prod())


@pytest.mark.parametrize("span", [1, 0.7, 0.2])
def test_rough_values_and_their_gradients_are_continuous_all_the_way_round(span):
    points = POINTS[:300] * [span, 1, 1]
    model = FMTInterpolator(points, uniform(300, seed=2)[:, 0] - 0.5, 2, period=PERIOD)
    longitude = np.linspace(-200, 400, 60001)
    values, slope = model(longitude, 40, 60), model.gradient(longitude, 40, 60)[:, 0]
    steepest = np.abs(slope).max()
    assert np.abs(np.diff(values) / 0.01 - (slope[1:] + slope[:-1]) / 2).max() < 0.01 * steepest


def test_samples_may_lie_in_any_turn():
    turns = np.random.default_rng(0).integers(-2, 3, (1500, 1)) * np.array([360, 0, 0])
    model = FMTInterpolator(POINTS + turns, field(POINTS), period=PERIOD)
    assert rms(model(QUERY) - field(QUERY)) < 1e-3


@pytest.mark.parametrize("bounds", [None, (0, 360, 0, 100, 0, 100)])
def test_a_region_that_straddles_the_callers_seam_is_one_region(bounds):
    points = np.c_[(POINTS[:, 0] / 6 - 30) % 360, POINTS[:, 1:]]
    model = FMTInterpolator(points, field(points), period=PERIOD, bounds=bounds)
    assert model.bounds[:2] == pytest.approx(bounds[:2] if bounds else (-30, 30), abs=0.2)
    assert rms(model(at_longitude(360)) - field(at_longitude(0))) < 1e-4
    assert model.covers(at_longitude(720)).all() and not model.covers(at_longitude(180)).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_box_that_is_periodic_along_every_axis_and_has_both_ends(kind):
    def waves(points):
        return np.sin(points[:, 0]) * np.cos(points[:, 1] + 1)

    exact = 2 * np.pi * lattice(25, 25, 1)[:, :2]
    model = FMTInterpolator(exact.astype(kind), waves(exact), period=(2 * np.pi,) * 2)
    query = 2 * uniform(500)[:, :2] - 1
    assert_allclose(model(query), waves(query), atol=1e-4)
    assert model.covers(query).all()
