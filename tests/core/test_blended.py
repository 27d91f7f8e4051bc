import numpy as np
import pytest
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, SamplingWarning, franke3d
from tests.core.cases import (
    CORNERS,
    CUBE,
    franke_draw,
    lattice,
    residual_over_error,
    rms,
    uniform,
    wave,
)
from tests.real_files import FIELDS, real_field

pytestmark = pytest.mark.filterwarnings("error")

POINTS, QUERY = uniform(3000), np.vstack([uniform(3000, seed=1), CORNERS])
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def noise(n):
    return np.random.default_rng(2).normal(size=n)


def test_it_is_the_default():
    assert FMTInterpolator(POINTS, wave(POINTS)).method == "blended"


@pytest.mark.parametrize(
    ("n", "order", "tau", "e_rms", "e_max"),
    [(3375, 8, None, 1.2e-4, 8e-3), (41665, 12, None, 7e-7, 3.9e-5), (8**6, 8, 1e-8, 2e-8, 8.7e-7)],
)
def test_accuracy_on_franke(n, order, tau, e_rms, e_max):
    points, values, _ = franke_draw(n)
    query = uniform(10**5, seed=1)
    errors = FMTInterpolator(points, values, order, tau, bounds=CUBE)(query) - franke3d(query)
    assert rms(errors) < e_rms
    assert abs(errors).max() < e_max


@pytest.mark.parametrize(
    ("name", "limit"), list(zip(FIELDS, [0.244, 0.00129, 0.0462, 0.0187, 0.472], strict=True))
)
def test_real_files(real_data, name, limit):
    points, values = real_field(name)
    held = np.random.default_rng(0).random(len(points)) < 0.1
    errors = FMTInterpolator(points[~held], values[~held])(points[held]) - values[held]
    assert rms(errors) / values.std() < limit
    everywhere = FMTInterpolator(points, values).on_grid((40, 40, 40))
    assert values.min() - np.ptp(values) <= everywhere.min()
    assert everywhere.max() <= values.max() + np.ptp(values)


@pytest.mark.parametrize(
    "flatten",
    [
        lambda p: p * [1, 1, 0] + [0, 0, 0.3],
        lambda p: p @ [[1, 0, 0.3], [0, 1, 0.5], [0, 0, 0]],
        lambda p: (p @ [[1, 0, 0.3], [0, 1, 0.5], [0, 0, 0]]).astype(np.float32),
        lambda p: p[:, :1] * [1, 0.5, 0.7],
        lambda p: p * [1, 0, 0],
        lambda p: 0.5 + 0.5 * (p - 0.5) / np.linalg.norm(p - 0.5, axis=1, keepdims=True),
    ],
    ids=["constant z", "tilted plane", "rounded tilted plane", "line", "axis", "sphere"],
)
def test_samples_that_fill_no_volume(flatten):
    points, query = flatten(POINTS), flatten(QUERY)
    model = FMTInterpolator(points, wave(points))
    assert_allclose(model(query), wave(query), atol=5e-3)
    assert np.isfinite(model(QUERY)).all()


@pytest.mark.parametrize("order", [0, 8], ids=["kernels", "polynomials"])
@pytest.mark.parametrize(
    "place",
    [
        lambda p: p,
        lambda p: 10 * p + [5e5, 7e6, 0],
        lambda p: p * [3e4, 3e4, 100],
        lambda p: p * [3e4, 3e4, 100] @ TURN,
        lambda p: p * 1e-9,
    ],
    ids=["unit cube", "map", "thin", "thin and tilted", "nanometres"],
)
def test_any_units_out_to_the_corners(place, order):
    model = FMTInterpolator(place(POINTS), wave(POINTS), order)
    assert_allclose(model(place(QUERY)), wave(QUERY), atol=5e-3)


@pytest.mark.parametrize("turn", [np.eye(3), TURN], ids=["upright", "tilted"])
@pytest.mark.parametrize("shape", [(20, 20, 3), (32, 3, 32), (20, 20, 2), (8, 8, 50), (14, 14, 14)])
def test_between_the_planes_of_a_lattice(shape, turn):
    points = lattice(*shape)
    model = FMTInterpolator(points @ turn, wave(points))
    assert_allclose(model(QUERY @ turn), wave(QUERY), atol=0.02)


def test_repeated_points():
    points = np.vstack([POINTS, POINTS[:4].repeat(500, axis=0), POINTS[:1000]])
    model = FMTInterpolator(points, wave(points))
    assert_allclose(model(QUERY), wave(QUERY), atol=1e-6)
    assert model.leaves.n_samples.sum() == model.n_samples == len(points)


def test_conflicting_repeats_are_averaged_with_a_warning():
    points = np.vstack([POINTS, POINTS[:7], POINTS[:7]])
    values = wave(points) + np.r_[np.zeros(3000), np.ones(7), -np.ones(7)]
    with pytest.warns(SamplingWarning, match="at 7 of the points.*averaged"):
        model = FMTInterpolator(points, values)
    assert_allclose(model(QUERY), wave(QUERY), atol=1e-6)


def test_one_point_with_conflicting_values():
    with pytest.warns(SamplingWarning):
        model = FMTInterpolator(np.ones((3, 3)), [1, 2, 6])
    assert_allclose(model(QUERY), 3)


def test_points_repeated_but_for_rounding():
    points = np.vstack([POINTS, POINTS + 1e-10])
    assert rms(FMTInterpolator(points, franke3d(points))(QUERY) - franke3d(QUERY)) < 2e-3


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 10, 50, 164])
def test_fewer_samples_than_the_rank(n):
    points = POINTS[:n]
    model = FMTInterpolator(points, wave(points))
    assert_allclose(model(points), wave(points), atol=1e-4)
    assert abs(model(QUERY) - wave(points).mean()).max() <= 2 * np.ptp(wave(points)) + 1e-12


def test_a_step_does_not_ring_far_away():
    model = FMTInterpolator(POINTS, POINTS[:, 0] > 0.5)
    errors, distance = abs(model(QUERY) - (QUERY[:, 0] > 0.5)), abs(QUERY[:, 0] - 0.5)
    assert errors[distance > 0.15].max() < 0.05
    assert errors[distance > 0.3].max() < 1e-3


@pytest.mark.parametrize("size", [0.001, 0.05, 0.3])
def test_noise_is_smoothed(size):
    model = FMTInterpolator(POINTS, wave(POINTS) + size * noise(3000))
    assert rms(model(QUERY) - wave(QUERY)) < 0.8 * size
    assert model.residual == pytest.approx(size, rel=0.3)


@pytest.mark.parametrize("width", [1e-2, 1e-5])
def test_dense_clusters_in_a_sparse_cloud(width):
    clusters = (0.1 + 0.8 * uniform(3, seed=3)).repeat(800, axis=0) + width * noise((2400, 3))
    points = np.vstack([POINTS[:600], clusters])
    assert_allclose(FMTInterpolator(points, wave(points))(QUERY), wave(QUERY), atol=0.05)
    noisy = FMTInterpolator(points, wave(points) + 0.01 * noise(3000))
    assert rms(noisy(QUERY) - wave(QUERY)) < 0.02


def test_a_spike_is_not_lost_among_many_samples():
    points, values = uniform(20000), np.zeros(20000)
    values[123] = 1
    model = FMTInterpolator(points, values, 2)
    assert model.depth > 1
    assert model(points[123:124])[0] > 0.01


@pytest.mark.parametrize("function", [franke3d, lambda p: wave(p) + 0.1 * noise(len(p))])
def test_values_and_gradients_are_continuous_across_faces(function):
    points = np.vstack([POINTS, uniform(3000, seed=4) ** 3])
    model = FMTInterpolator(points, function(points), bounds=CUBE)
    boxes = model.leaves.bounds.reshape(-1, 3, 2).repeat(10, axis=0)
    assert len(set(model.leaves.depth)) > 1
    for axis in range(3):
        on_face = boxes[:, :, 0] + uniform(len(boxes), axis) * np.ptp(boxes, axis=2)
        on_face[:, axis], step = boxes[:, axis, 0], 1e-12 * np.eye(3)[axis]
        assert_allclose(model(on_face - step), model(on_face + step), atol=1e-8)
        assert_allclose(model.gradient(on_face - step), model.gradient(on_face + step), atol=1e-4)


def test_values_stay_within_one_range_of_the_data_anywhere():
    points = np.vstack([POINTS[:1500] * [1, 1, 0.01], 0.9 + 0.1 * POINTS[1500:]])
    values = noise(3000) ** 3
    far = np.vstack([QUERY, 20 * QUERY - 10, 1e300 * (CORNERS - 0.5)])
    with pytest.warns(SamplingWarning, match="no better than the mean"):
        found = FMTInterpolator(points, values)(far)
    assert (abs(found - (values.max() + values.min()) / 2) <= 1.5 * np.ptp(values)).all()


@pytest.mark.parametrize(("n", "order", "tau"), [(8**5, 8, None), (8**6, 6, 1e-5)])
def test_the_residual_estimates_the_true_error(n, order, tau):
    points, values, _ = franke_draw(n)
    model = FMTInterpolator(points, values, order, tau, bounds=CUBE)
    assert (abs(np.log(residual_over_error(model, franke3d))) < np.log(3)).mean() >= 0.9


def test_leaves_name_their_patch():
    leaves = FMTInterpolator(POINTS, np.maximum(wave(POINTS), 1.4)).leaves
    assert set(leaves.patch) == {"polynomial", "kernel"}


def test_scale_stretches_the_axes():
    stretch = np.array([1, 1, 300])
    plain = FMTInterpolator(POINTS, franke3d(POINTS))
    thin = FMTInterpolator(POINTS / stretch, franke3d(POINTS), scale=stretch)
    assert_allclose(thin(QUERY / stretch), plain(QUERY), atol=1e-6)
    assert_allclose(thin.gradient(QUERY / stretch) / stretch, plain.gradient(QUERY), atol=1e-4)
