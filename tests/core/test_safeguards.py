"""`value_range` and `log`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FMTInterpolator, SamplingWarning, suggests_log
from tests.core.cases import lattice, rms, uniform

pytestmark = pytest.mark.filterwarnings("ignore:The paper's method cannot")

POINTS, QUERY = uniform(1200), uniform(3000, seed=1)


def step(points):
    return 1.0 * (points @ [1, 0.3, 0.2] > 0.75)


def front(points):
    return 0.5 + 0.5 * np.tanh(40 * (points @ [1, 0.3, 0.2] - 0.75))


def differences(model, query, h=1e-6):
    return np.stack(
        [(model(query + h * e) - model(query - h * e)) / (2 * h) for e in np.eye(3)], -1
    )


@pytest.mark.parametrize("value_range", [(0, 1), (0, None), (None, 1)])
def test_results_stay_inside_the_range(method, value_range, tmp_path):
    FMTInterpolator(POINTS, step(POINTS), 3, method=method, value_range=value_range).save(
        tmp_path / "model"
    )
    model = FMTInterpolator.load(tmp_path / "model")
    assert model.value_range == value_range
    low, high = value_range
    for values in (model(3 * QUERY - 1), model.on_grid((9, 9, 9)), model.at_depth(0)(QUERY)):
        assert low is None or values.min() >= low
        assert high is None or values.max() <= high
        assert np.ptp(values) > 0.99


def test_by_default_only_columns_with_no_negative_sample_are_bounded():
    values = np.c_[POINTS[:, 0], POINTS[:, 0] - 0.01]
    outside = [-0.05, 0.5, 0.5]
    assert_allclose(FMTInterpolator(POINTS, values, 1)(outside), [0, -0.06], atol=1e-9)
    for lifted in ({"value_range": None}, {"method": "paper"}):
        assert_allclose(FMTInterpolator(POINTS, values, 1, **lifted)(outside), [-0.05, -0.06])


@pytest.mark.parametrize("field", [step, front])
def test_the_bend_is_smooth_and_the_gradient_follows_it(field):
    model = FMTInterpolator(POINTS, field(POINTS), 3, value_range=(0, 1))
    assert_allclose(model.gradient(QUERY), differences(model, QUERY), rtol=1e-3, atol=1e-3)
    coarse, fine = (
        np.abs(np.diff(model.gradient(np.linspace(0, 1, n), 0.4, 0.6)[:, 0])).max()
        for n in (20001, 200001)
    )
    assert fine < 0.2 * coarse  # At a kink, the slope would jump as far however short the step.


@pytest.mark.parametrize(
    "field",
    [
        lambda p: np.sin(3 * p[:, 0]) ** 2 * (1 + p[:, 1]),
        lambda p: np.sin(2 * p[:, 0]) * (1 + p[:, 1]),
        lambda p: ((p - 0.5) ** 2).sum(axis=1),
        lambda p: np.exp(-20 * ((p - 0.5) ** 2).sum(axis=1)),
    ],
)
@pytest.mark.parametrize("points", [POINTS, lattice(11, 11, 11)], ids=["random", "lattice"])
def test_a_smooth_field_that_touches_the_bound_loses_no_accuracy(field, points):
    bounded, free = (
        rms(FMTInterpolator(points, field(points), value_range=each)(QUERY) - field(QUERY))
        for each in ("auto", None)
    )
    assert bounded < 1.01 * free + 1e-15


def test_a_field_that_rises_from_its_bound_keeps_its_slope_there():
    points = lattice(12, 12, 12)
    model = FMTInterpolator(points, np.sin(2 * points[:, 0]) * (1 + points[:, 1]))
    y, z = QUERY[:, 1:].T
    assert_allclose(model.gradient(0, y, z)[:, 0], 2 * (1 + y), rtol=1e-3)


def test_a_rough_part_does_not_bend_small_values_elsewhere():
    def field(p):
        return np.where(p[:, 0] > 0.9, 1000, 1e-3 * (p[:, 1] + 0.1))

    query = QUERY * [0.2, 1, 1]
    points = uniform(4000)
    assert_allclose(FMTInterpolator(points, field(points), 2)(query), field(query), rtol=1e-3)


def test_with_exact_the_range_moves_no_sample():
    settings = {"points": POINTS, "values": front(POINTS), "l_max": 3, "exact": True}
    free, bounded = (FMTInterpolator(**settings, value_range=each) for each in (None, (0, 1)))
    assert bounded.exact
    misses = [np.abs(model(POINTS) - front(POINTS)) for model in (free, bounded)]
    assert (misses[1] <= misses[0] + 1e-15).all()


def test_samples_outside_the_range_are_pointed_out_and_cut_smoothly():
    with pytest.warns(SamplingWarning, match=r"outside value_range \(None, 0.5\)"):
        model = FMTInterpolator(POINTS, POINTS[:, 0], 1, value_range=(None, 0.5))
    x = np.linspace(0.1, 0.9, 10001)
    assert_allclose(model(x, 0.5, 0.5), np.minimum(x, 0.5), atol=2e-3)
    assert np.abs(np.diff(model.gradient(x, 0.5, 0.5)[:, 0])).max() < 0.05


def test_log_gives_relative_accuracy_over_many_decades(method, tmp_path):
    def field(p):
        return 10 ** (12 * p[:, 0] * p[:, 1] - 9)

    FMTInterpolator(POINTS, field(POINTS), 3, method=method, log=True).save(tmp_path / "model")
    model, query = FMTInterpolator.load(tmp_path / "model"), 0.1 + 0.8 * QUERY
    assert model.log
    assert_allclose(model(query), field(query), rtol=1e-9)
    slope = 12 * np.log(10) * field(query)[:, None] * query[:, [1, 0]]
    assert_allclose(model.gradient(query)[:, :2], slope, rtol=1e-8)


def test_with_log_the_range_and_the_error_are_in_the_values_own_units():
    values = 10 ** (4 * step(POINTS) - 2)
    model = FMTInterpolator(POINTS, values, 3, log=True, value_range=(0.01, 100))
    assert model(QUERY).min() >= 0.01 and model(QUERY).max() <= 100
    assert_allclose(model.gradient(QUERY), differences(model, QUERY), rtol=1e-3, atol=1e-2)
    scaled = FMTInterpolator(POINTS, 1024 * values, 3, log=True, value_range=(10.24, 102400))
    assert rms(scaled.error(QUERY)) == pytest.approx(1024 * rms(model.error(QUERY)), rel=0.05)


def test_log_is_suggested_for_positive_fields_that_span_decades():
    x = POINTS[:, 0]
    for values in (10 ** (4 * x), (x + 0.05) ** -3, np.r_[np.exp(-30 * x), np.nan]):
        assert suggests_log(values)
    for values in (x, x**2, 300 + x, np.r_[10 ** (4 * x), 0], 1j * 10 ** (4 * x), [], [np.nan]):
        assert not suggests_log(values)


def test_a_constant_on_its_bound(method):
    model = FMTInterpolator(POINTS, np.ones(1200), 1, method=method, value_range=(0, 1))
    assert_array_equal(model(QUERY), 1)
    assert_array_equal(model.gradient(QUERY), 0)
