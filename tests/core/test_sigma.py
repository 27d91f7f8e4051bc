"""Each sample's own uncertainty, and the warning of a fit that tells nothing."""

import pickle

import numpy as np
import pandas as pd
import pytest

from fmt_core import FMTInterpolator, SamplingWarning, cross_validate, read_samples, transfer
from tests.core.cases import lattice, rms, uniform

pytestmark = pytest.mark.filterwarnings("error")

POINTS, QUERY = uniform(700), 0.1 + 0.8 * uniform(500, seed=1)
SIGMA = np.where(np.arange(700) % 3 == 0, 0.01, 0.6)
NOISE = np.random.default_rng(4).normal(size=700)


def field(p):
    return 3 + np.sin(3 * p[:, 0]) * np.cos(2 * p[:, 1]) + 0.5 * p[:, 2]


VALUES = field(POINTS) + SIGMA * NOISE
TABLE = pd.DataFrame(POINTS, columns=list("xyz")).assign(u=VALUES, s=SIGMA)


@pytest.fixture(scope="module")
def model():
    return FMTInterpolator(POINTS, VALUES, sigma=SIGMA)


def test_sure_samples_are_followed_and_the_error_is_that_of_the_field(model):
    errors = model(QUERY) - field(QUERY)
    assert rms(errors) < 0.01 and rms(FMTInterpolator(POINTS, VALUES)(QUERY) - field(QUERY)) > 0.05
    assert 0.5 < rms(model.error(QUERY)) / rms(errors) < 2
    assert np.mean(abs(errors) < 2 * model.error(QUERY)) > 0.85


def test_one_sigma_for_all_smooths_a_lattice():
    points = lattice(9, 9, 9)
    values = field(points) + 0.1 * np.random.default_rng(0).normal(size=729)
    assert rms(FMTInterpolator(points, values, sigma=0.1)(QUERY) - field(QUERY)) < 0.035


def test_it_has_the_values_units_and_suits_every_column(model):
    found = FMTInterpolator(POINTS, 1e6 * np.c_[VALUES, -VALUES], sigma=1e6 * SIGMA)(QUERY)
    assert found / 1e6 == pytest.approx(np.outer(model(QUERY), [1, -1]), abs=1e-3)


@pytest.mark.parametrize(
    "settings", [{"log": True}, {"period": (None, None, 4)}, {"parts": POINTS[:, 0] > 0.5}]
)
def test_with_other_settings(settings):
    found = FMTInterpolator(POINTS, VALUES, sigma=SIGMA, **settings)(QUERY)
    assert rms(found - field(QUERY)) < 0.02


def test_repeats_are_weighted_and_may_differ():
    model = FMTInterpolator(np.zeros((2, 3)), [1.0, 6.0], sigma=[1, 2])
    assert model([0, 0, 0]) == pytest.approx(2.0)


def test_every_door(model):
    expected = model(QUERY)
    assert (
        FMTInterpolator.from_samples(read_samples(TABLE), "u", sigma="s")(QUERY) == expected
    ).all()
    for fields in (None, "u"):
        found = transfer(TABLE, QUERY, sigma="s", fields=fields)
        assert list(found) == ["u"] and (found["u"] == expected).all()
    assert (pickle.loads(pickle.dumps(model)).error(QUERY) == model.error(QUERY)).all()
    check = cross_validate(POINTS, VALUES, sigma=SIGMA)
    assert rms(check.predicted - field(POINTS[check.rows])) < 0.03


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sigma": [1, 2]}, r"sigma has shape \(2,\); pass one number, or one for each of the 700"),
        ({"sigma": "s"}, "sigma is 's'"),
        ({"sigma": -SIGMA}, "sigma is -0.01 in row 0"),
        ({"sigma": np.nan}, "finite and not negative"),
        ({"sigma": 1, "method": "paper"}, "needs the blended method"),
        ({"sigma": 1, "exact": True}, "sigma means nothing"),
    ],
)
def test_bad_sigma_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        FMTInterpolator(POINTS, VALUES, **settings)


def test_a_sigma_that_names_no_field():
    with pytest.raises(ValueError, match=r"`sigma` names no field: .*'s'"):
        transfer(TABLE, QUERY, sigma="spread")


def test_a_fit_that_is_no_better_than_the_mean_says_so():
    with pytest.warns(SamplingWarning, match="The fit is no better than the mean"):
        FMTInterpolator(POINTS, NOISE)
    with pytest.warns(SamplingWarning, match="The fit of column 1 is no better"):
        FMTInterpolator(POINTS, np.c_[field(POINTS), NOISE])
    with pytest.warns(SamplingWarning, match="The fit of 'hiss' is no better"):
        transfer(TABLE.assign(hiss=NOISE), QUERY, fields=["u", "hiss"])
