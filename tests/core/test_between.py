"""The blended method where values are wanted: between rows, planes and holes."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator

from fmt_core import FMTInterpolator, SamplingWarning, franke3d
from fmt_core._methods.blended import fit
from fmt_core._system.limits import TooLargeError
from tests.core import between
from tests.core.between import TURN, exported, front, inside, linear, of, spline, warped
from tests.core.cases import lattice, rms, uniform, wave

pytestmark = pytest.mark.filterwarnings("error")


def ripple(p):
    return np.sin(9 * p[:, 0]) * np.cos(7 * p[:, 1]) * np.sin(8 * p[:, 2] + 1)


def pole(p):
    return 1 / np.linalg.norm(p - [0.3, 0.6, 1.35], axis=1)


def hump(p):
    return 50 * np.exp(-((p - [0.4, 0.5, 0.6]) ** 2).sum(axis=1) / 0.01)


def turned(p):
    return p @ TURN


def in_plane(case):
    return case._replace(points=case.points[:, :2], query=case.query[:, :2])


def local_rbf(case):
    return RBFInterpolator(case.points, case.values, neighbors=50)(case.query)


# Each case, its peer, and how many times the peer's error it may have.
CASES = {
    "wall layer": (between.wall_layer, lambda case: spline(case, "cubic"), 2),
    "exported wall layer": (
        lambda: exported(between.wall_layer()),
        lambda _: spline(between.wall_layer(), "cubic"),
        2,
    ),
    "outside a pipe": (between.pipe_layer, linear, 0.5),
    "inside a pipe": (lambda: between.pipe_layer(-1), linear, 0.5),
    "exported pipe": (lambda: exported(between.pipe_layer()), linear, 0.5),
    "pipe in a plane": (lambda: in_plane(between.pipe_layer(1, (40, 20, 1))), linear, 0.5),
    "front on a lattice": (lambda: of(front, lattice(15, 15, 15), inside()), linear, 1),
    "front on a mesh": (lambda: of(front, lattice(12, 24, 8), inside(), warped), linear, 1),
    "front among random samples": (lambda: of(front, uniform(3000), inside()), linear, 1),
    "smooth on a mesh": (
        lambda: of(ripple, warped(lattice(14, 30, 14)), warped(inside())),
        linear,
        0.3,
    ),
    "ripple": (
        lambda: of(ripple, lattice(18, 18, 18), inside()),
        lambda c: spline(c, "quintic"),
        1,
    ),
    "pole": (lambda: of(pole, lattice(14, 14, 14), inside()), lambda c: spline(c, "quintic"), 1),
    "tilted 5 × 5 × 120": (lambda: of(wave, lattice(5, 5, 120), inside(), turned), linear, 1),
    "3 × 20 × 20": (lambda: of(wave, lattice(3, 20, 20), inside()), linear, 1),
    "drillholes": (lambda: between.drillholes(0, 0.0), linear, 1),
    "noisy drillholes": (lambda: between.drillholes(1, 0.4), linear, 1),
    "a few drillholes": (lambda: between.drillholes(2, 0.0, n=7), linear, 1),
    "two skins": (between.two_skins, local_rbf, 1),
    "hump": (lambda: of(hump, uniform(3000), inside()), local_rbf, 0.5),
}


@cache
def fitted(name):
    case = CASES[name][0]()
    return case, FMTInterpolator(case.points, case.values)


@pytest.mark.parametrize("name", CASES)
def test_error_estimate_and_range(name):
    (case, model), (_, peer, allowed) = fitted(name), CASES[name]
    theirs = peer(case) - case.truth
    asked = np.isfinite(theirs)
    found = model(case.query[asked])
    error = rms(found - case.truth[asked])
    assert error <= allowed * rms(theirs[asked])
    assert 1 / 3 < rms(model.error(case.query[asked])) / error < 3
    known = np.r_[case.values, case.truth]
    assert abs(found - (known.max() + known.min()) / 2).max() < 0.55 * np.ptp(known)
    assert found.min() >= 0 or case.values.min() < 0


def four_planes():
    heights = np.repeat([0, 0.3, 0.55, 1], 500)
    return of(franke3d, np.c_[uniform(2000)[:, :2], heights], inside())


def skew_holes(n):
    rng = np.random.default_rng(0)
    collars = np.c_[rng.random((n, 2)), np.zeros(n)]
    headings = np.c_[0.05 * rng.normal(size=(n, 2)), np.ones(n)]
    points = (collars[:, None] + np.linspace(0, 1, 100)[:, None] * headings[:, None]).reshape(-1, 3)
    return of(lambda p: np.sin(20 * p[:, 2] + 2 * p[:, 0]) + franke3d(p), points, inside())


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="worse than linear interpolation")
@pytest.mark.parametrize(
    "case", [four_planes(), skew_holes(5), skew_holes(9)], ids=["4 planes", "5 holes", "9 holes"]
)
def test_features_that_fall_between_a_few_planes_or_holes(case):
    theirs = linear(case) - case.truth
    ours = FMTInterpolator(case.points, case.values)(case.query) - case.truth
    assert rms(ours[np.isfinite(theirs)]) <= rms(theirs[np.isfinite(theirs)])


def test_refining_a_lattice_never_makes_a_smooth_field_worse():
    errors = []
    for n in (12, 16, 20, 28, 40, 52, 64):
        model = FMTInterpolator(lattice(n, n, n), ripple(lattice(n, n, n)))
        errors.append(max(rms(model(uniform(3000)) - ripple(uniform(3000))), 4e-9))
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] == 4e-9 > model.tau


def test_a_polynomial_with_a_term_for_each_plane_does_not_swing_between_them():
    points = lattice(9, 20, 20)
    found = FMTInterpolator(points, points[:, 0] > 0.3, value_range=None)(inside())
    assert_allclose(found, np.clip(8 * inside()[:, 0] - 2, 0, 1), atol=0.03)


@pytest.mark.parametrize("place", [turned, warped])
def test_a_polynomial_that_has_converged_is_kept(place):
    points, query = place(lattice(14, 40, 14)), place(uniform(500))
    model = FMTInterpolator(points, points[:, 0] ** 5 - points.prod(axis=1))
    assert_allclose(model(query), query[:, 0] ** 5 - query.prod(axis=1), atol=1e-9)
    assert set(model.leaves.patch) == {"polynomial"}


def test_noise_on_a_lattice_is_smoothed():
    points = lattice(20, 20, 20)
    model = FMTInterpolator(
        points, wave(points) + 0.05 * np.random.default_rng(0).normal(size=8000)
    )
    assert rms(model(inside()) - wave(inside())) < 0.4 * 0.05


def test_the_estimate_is_not_blind_between_two_surfaces():
    points = np.c_[uniform(1000)[:, :2], np.arange(1000) % 2]
    model = FMTInterpolator(points, franke3d(points))
    assert 1 / 3 < rms(model.error(inside())) / rms(model(inside()) - franke3d(inside())) < 3


def test_a_lattice_in_a_plane():
    points = lattice(20, 20, 1)
    query = inside() * [1, 1, 0]
    for place in (lambda p: p[:, :2], turned):
        assert (
            rms(FMTInterpolator(place(points), ripple(points))(place(query)) - ripple(query)) < 1e-6
        )


def test_nodes_that_blocks_share_but_for_rounding():
    case = between.pipe_layer()
    twins = (
        np.r_[case.points, np.float32(case.points[::3])],
        np.r_[case.values, np.float32(case.values[::3])],
    )
    error = rms(FMTInterpolator(*twins)(case.query) - case.truth)
    assert error < 2 * rms(fitted("outside a pipe")[1](case.query) - case.truth)


def test_a_curved_wall_keeps_its_value_outside_the_hull():
    angles = np.linspace(0.1, 1.9, 500)
    wall = np.c_[np.cos(angles), np.sin(angles), 0.03 + 0.12 * angles]
    assert rms(fitted("inside a pipe")[1](wall)) < 0.02


MESHES = ["exported wall layer", "front on a lattice", "front on a mesh", "noisy drillholes"]


@pytest.mark.parametrize("name", MESHES)
def test_values_and_gradients_are_continuous(name):
    """Along a line through the samples and out, halving the steps to a jump would not shrink it."""
    case = fitted(name)[0]
    model = FMTInterpolator(case.points, case.values, value_range=None)
    start, step = case.query[0], 3 * (case.query[-1] - case.query[0])
    for field in (lambda p: model(p)[:, None], model.gradient):
        t = np.linspace(-1, 1, 4001)
        changes = []
        for _ in range(4):
            jumps = abs(np.diff(field(start + t[:, None] * step), axis=0)).max(axis=1)
            changes.append(jumps.max())
            t = np.linspace(*t[jumps.argmax() :][:2], 201)
        assert changes[-1] < 0.01 * changes[0]


@pytest.mark.parametrize("name", MESHES)
def test_the_gradient_matches_differences(name):
    case, model = fitted(name)
    query = np.vstack([case.query[::5], 1.3 * case.query[::5] - 0.1])
    h = 1e-6 if "front" in name else 1e-9
    differences = [(model(query + h * e) - model(query - h * e)) / (2 * h) for e in np.eye(3)]
    assert_allclose(model.gradient(query), np.transpose(differences), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", MESHES)
def test_a_mesh_is_saved_whole(name):
    case, model = fitted(name)
    for each in (model, model.at_depth(1)):
        loaded = pickle.loads(pickle.dumps(each))
        for call in ("__call__", "gradient", "error"):
            assert_array_equal(getattr(loaded, call)(case.query), getattr(each, call)(case.query))
    assert "mesh" in model.leaves.patch


@pytest.mark.parametrize("name", ["front on a lattice", "noisy drillholes"])
def test_fields_on_one_mesh_do_not_affect_each_other(name):
    case, model = fitted(name)
    both = FMTInterpolator(case.points, np.c_[case.points @ [1, 2, 3], case.values])(case.query)
    assert_allclose(both[:, 0], case.query @ [1, 2, 3], atol=1e-6)
    assert rms(both[:, 1] - model(case.query)) < 0.02 * case.values.std()


@pytest.mark.parametrize("name", ["front on a lattice", "noisy drillholes", "hump"])
def test_the_estimate_grows_away_from_the_samples(name):
    case, model = fitted(name)
    sizes = [rms(model.error(each)) for each in (case.points, case.query, case.query + 1.5)]
    assert sizes == sorted(sizes)


@pytest.mark.parametrize("name", [*MESHES, "front among random samples", "two skins"])
def test_exact_passes_through_every_sample(name):
    case = CASES[name][0]()
    values = case.values - 0.1 * np.random.default_rng(0).random(len(case.values))
    model = pickle.loads(pickle.dumps(FMTInterpolator(case.points, values, exact=True)))
    assert_allclose(model(case.points), values, atol=1e-9 * np.ptp(values), rtol=0)
    query, h = case.points[::9] + 1e-6, 1e-8
    difference = (model(query + [h, 0, 0]) - model(query - [h, 0, 0])) / (2 * h)  # noqa: RUF005
    assert_allclose(model.gradient(query)[:, 0], difference, rtol=1e-2, atol=0.1)


@pytest.mark.filterwarnings("ignore:The paper's method cannot")
@pytest.mark.parametrize(("n", "order"), [(3000, 4), (30000, 4), (30000, 8)])
def test_the_papers_method_estimates_its_error(n, order):
    model = FMTInterpolator(uniform(n), franke3d(uniform(n)), order, method="paper")
    query = uniform(20000, seed=1)
    assert 1 / 3 < rms(model.error(query)) / rms(model(query) - franke3d(query)) < 3


def test_skew_lines_with_too_many_tetrahedra_are_fitted_without():
    t = np.linspace(0, 1, 2500)[:, None]
    points = np.vstack([t * [1, 0, 0] + [0, 0.5, 0], t * [0, 1, 0] + [0.5, 0, 1]])
    assert_allclose(FMTInterpolator(points, wave(points))(points), wave(points), atol=1e-4)


def test_a_mesh_that_does_not_fit_in_memory_is_said_to_be_missing(monkeypatch):
    def refuse(*_):
        raise TooLargeError("it needs more memory")

    monkeypatch.setattr(fit, "require_memory", refuse)
    with pytest.warns(SamplingWarning, match="between the rows of samples are untested"):
        FMTInterpolator(lattice(8, 8, 8), ripple(lattice(8, 8, 8)))


def test_exact_within_a_range_that_the_samples_touch():
    points = uniform(500)
    values = np.where(points[:, 0] > 0.5, 1, 0.125) + 0.01 * points[:, 1]
    model = FMTInterpolator(points, values, exact=True, value_range=(0.125, 1.01))
    assert_allclose(model(points), values, atol=1e-10, rtol=0)
