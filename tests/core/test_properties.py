"""What the default method owes any layout of samples and any field, on small drawn problems."""

from functools import cache

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

from fmt_core import FMTInterpolator
from tests.core.between import TURN, product, warped
from tests.core.cases import rms


def holes(rng):
    depths = np.linspace(0, 1, 30)[:, None]
    heads = np.c_[rng.random((36, 2)), np.zeros(36)]
    ways = np.c_[rng.normal(0, 0.08, (36, 2)), np.ones(36)]
    return (heads[:, None] + depths * ways[:, None]).reshape(-1, 3)


def steps(rng):
    return product(*(np.linspace(0, 1, n) for n in rng.integers(9, 12, 3)))


LAYOUTS = {
    "scattered": lambda rng: rng.random((900, 3)),
    "lattice": steps,
    "gaps": lambda rng: rng.permutation(nodes := steps(rng))[: len(nodes) * 9 // 10],
    "curved": lambda rng: warped(steps(rng)),
    "planes": lambda rng: np.c_[rng.random((1100, 2)), rng.integers(7, size=1100) / 6],
    "holes": holes,
}


def fields(rng):
    waves, centre = rng.normal(0, 2.5, (3, 3)), rng.uniform(0.4, 0.6, 3)
    many = rng.normal(size=(80, 3)) * np.geomspace(2, 60, 80)[:, None]
    phases, sizes = rng.uniform(0, 7, 80), np.geomspace(1, 0.2, 80)
    return {
        "smooth": lambda p: np.cos(p @ waves + centre).sum(axis=1),
        "step": lambda p: 2.0 + ((p - centre) @ waves[0] > 0) + 0.02 * p[:, 1],
        "ball": lambda p: 1.0 * (np.linalg.norm(p - centre, axis=1) < 0.3),
        "rough": lambda p: np.cos(p @ many.T + phases) @ sizes,
        "noisy": lambda p: np.cos(p @ waves[1]) + rng.normal(0, 0.1, len(p)),
    }


@cache
def problem(layout, kind):
    """The samples, the queries inside their hull, the truth, linear's error, and the model."""
    rng = np.random.default_rng([list(LAYOUTS).index(layout), 20])
    points, f = LAYOUTS[layout](rng), fields(rng)[kind]
    values, query = f(points), rng.uniform(0.05, 0.95, (1500, 3))
    linear = LinearNDInterpolator(points, values)(query)
    query, linear = query[np.isfinite(linear)], linear[np.isfinite(linear)]
    truth = f(query)
    return points, values, query, truth, rms(linear - truth), FMTInterpolator(points, values)


every_layout = pytest.mark.parametrize("layout", LAYOUTS)


@every_layout
@pytest.mark.parametrize("kind", ["smooth", "step", "ball", "rough", "noisy"])
def test_it_is_bounded_no_worse_than_linear_and_has_an_honest_band(layout, kind):
    _, values, query, truth, of_linear, model = problem(layout, kind)
    found, estimate, known = model(query), model.error(query), np.r_[values, truth]
    assert abs(found - (known.min() + known.max()) / 2).max() <= 0.55 * np.ptp(known)
    assert rms(found - truth) <= 1.05 * of_linear
    assert 1 / 3 < rms(estimate) / rms(found - truth) < 3
    assert np.mean(abs(found - truth) <= 2 * estimate + 1e-6) > 0.8


@every_layout
def test_a_smooth_field_is_not_behind_a_global_rbf(layout):
    points, values, query, truth, _, model = problem(layout, "smooth")
    theirs = RBFInterpolator(points, values, kernel="quintic")(query)
    assert rms(model(query) - truth) < 2 * rms(theirs - truth)


@every_layout
@pytest.mark.parametrize("kind", ["smooth", "rough"])
def test_a_shift_a_turn_and_another_order_of_rows_change_little(layout, kind):
    """The octree follows the axes, so a turn gives another fit, which must be about as good."""
    points, values, query, truth, of_linear, model = problem(layout, kind)
    order, error = np.random.default_rng(0).permutation(len(points)), rms(model(query) - truth)
    assert (FMTInterpolator(points[order], values[order])(query) == model(query)).all()
    shifted = FMTInterpolator(points + 100, values)(query + 100)
    assert rms(shifted - model(query)) < 0.2 * error
    turned = FMTInterpolator(points @ TURN, values)(query @ TURN)
    assert rms(turned - truth) < 1.1 * error + 0.05 * of_linear


def test_a_jump_between_two_unlike_lattices():
    def block(low, high, counts):
        return product(*map(np.linspace, low, high, counts))

    points = np.r_[
        block((0, 0, 0), (0.5, 1, 1), (9, 11, 8)), block((0.505, 0, 0), (1, 1, 1), (6, 7, 9))
    ]
    query = np.random.default_rng(0).random((4000, 3))
    values, truth = (300 + 600 * (p[:, 0] > 0.5025) + 9 * p[:, 1] for p in (points, query))
    found = FMTInterpolator(points, values, value_range=None)(query)
    assert found.min() > 280 and found.max() < 930
    assert rms(found - truth) < 1.1 * rms(LinearNDInterpolator(points, values)(query) - truth)


def test_nothing_is_far_off_inside_a_body_that_the_samples_wrap():
    """A hot rod in a cold tube, on a mesh that has no node in the rod."""
    r, angle, z = product(
        np.linspace(0.4, 1, 9), np.arange(36) * np.pi / 18, np.linspace(0, 3, 22)
    ).T
    points = np.c_[r * np.cos(angle), r * np.sin(angle), z]
    values = 300 + 600 * np.exp(-8 * (r - 0.4) - 3 * (z - 2) ** 2)
    model = FMTInterpolator(points, values, value_range=None)
    found = model.on_grid((25, 25, 25), fill_value=400)
    assert found.min() > 270 and found.max() < 930


def test_a_survey_with_a_short_range_and_a_nugget_is_near_kriging():
    rng = np.random.default_rng(1)
    places = rng.random((1400, 2))
    covariance = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.06) + 0.3 * np.eye(
        1400
    )
    values = np.linalg.cholesky(covariance) @ rng.normal(size=1400)
    best = covariance[400:, :400] @ np.linalg.solve(covariance[:400, :400], values[:400])
    model = FMTInterpolator(places[:400], values[:400])
    errors = model(places[400:]) - values[400:]
    assert rms(errors) < 1.03 * rms(best - values[400:])
    assert 0.9 < np.mean(abs(errors) < 2 * model.error(places[400:])) < 0.99
