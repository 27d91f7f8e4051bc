"""What holds for both methods."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FitCancelled, FMTInterpolator, franke3d
from tests.core.cases import CORNERS, CUBE, lattice, rms, uniform, wave

pytestmark = pytest.mark.filterwarnings("ignore:The paper's method cannot")

POINTS, QUERY = uniform(3000), uniform(500, seed=1)
VALUES = franke3d(POINTS)


@pytest.fixture
def fit(method):
    def fit(points=POINTS, values=VALUES, l_max=4, **more):
        return FMTInterpolator(points, values, l_max, method=method, **more)

    return fit


@pytest.mark.parametrize("order", [0, 1, 2, 5, 8, 13, 20])
def test_polynomials_come_back_exactly(fit, order):
    def polynomial(points):
        mixed = np.cos(order * np.arccos(points @ [0.3, -0.5, 0.4]))
        return mixed + (points[:, 1] - 0.1) ** order

    points = uniform(max(3000, 2 * order**3))
    model = fit(points, polynomial(points), order, bounds=CUBE)
    assert model.n_nodes == 1
    assert_allclose(model(QUERY), polynomial(QUERY), rtol=0, atol=1e-10)


@pytest.mark.parametrize("constant", [0.0, -3.5, 1e300])
def test_a_constant_field(fit, constant):
    model = fit(values=np.full(3000, constant))
    assert model.n_nodes == 1
    assert_array_equal(model(5 * QUERY), constant)
    assert_array_equal(model.gradient(QUERY), 0)


def test_the_callers_arrays_are_neither_changed_nor_kept(fit):
    points, values, query = POINTS.copy(), VALUES.copy(), QUERY.copy()
    model = fit(points, values)
    before = model(query)
    for copy, original in ((points, POINTS), (values, VALUES), (query, QUERY)):
        assert_array_equal(copy, original)
        copy[:] = 0
    assert_array_equal(model(QUERY), before)


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.float32, np.int32, np.asfortranarray, lambda a: a.astype(">f8")],
)
def test_any_kind_of_array(fit, convert):
    points = np.unique(np.floor(1000 * POINTS), axis=0)
    values = np.floor(1000 * franke3d(points / 1000))
    assert_array_equal(
        fit(convert(points), convert(values))(convert(points)), fit(points, values)(points)
    )


def test_data_frames(fit):
    table = pd.DataFrame(POINTS, columns=list("xyz")).assign(f=VALUES)
    assert_array_equal(fit(table[list("xyz")], table["f"])(pd.DataFrame(QUERY)), fit()(QUERY))


def test_memory_maps(fit, tmp_path):
    np.save(tmp_path / "rows.npy", np.c_[POINTS, VALUES])
    rows = np.load(tmp_path / "rows.npy", mmap_mode="r")
    assert_array_equal(fit(rows[:, :3], rows[:, 3])(rows[:, :3]), fit()(POINTS))


def test_an_empty_query(fit):
    model, empty = fit(values=np.c_[VALUES, VALUES]), np.empty((0, 3))
    assert model(empty).shape == model([]).shape == (0, 2)
    assert model.gradient(empty).shape == (0, 2, 3)
    assert model.covers(empty).shape == (0,)


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(st.integers(-9, 9), st.floats(-1e3, 1e3), st.integers(-30, 30), st.floats(-100, 100))
@pytest.mark.parametrize("kind", ["paper", "blended"])
def test_units_origin_and_order_change_nothing(kind, length, origin, unit, level):
    order, length, unit = np.random.default_rng(0).permutation(3000), 1.7**length, -(3.0**unit)
    model = FMTInterpolator(
        length * (POINTS[order] + origin), unit * (VALUES[order] + level), 4, method=kind
    )
    expected = FMTInterpolator(POINTS, VALUES, 4, method=kind)(QUERY)
    assert_allclose(model(length * (QUERY + origin)) / unit - level, expected, atol=1e-6)


@pytest.mark.parametrize("values", [VALUES, wave(POINTS), POINTS[:, 0] > 0.5])
def test_the_gradient_matches_differences(fit, values):
    model, query, h = fit(values=values), np.vstack([QUERY, 3 * QUERY - 1]), 1e-6
    differences = [(model(query + h * e) - model(query - h * e)) / (2 * h) for e in np.eye(3)]
    assert_allclose(model.gradient(query), np.transpose(differences), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("k", [1, 3, 6])
def test_several_fields_of_very_different_sizes(fit, k):
    def fields(points):
        return np.column_stack([1e4**i * wave(points + 0.1 * i) for i in range(k)])

    model = fit(values=fields(POINTS), l_max=6)
    assert model.gradient(QUERY).shape == (500, k, 3)
    assert model.on_grid((2, 3, 4)).shape == (2, 3, 4, k)
    assert model.residual.shape == (k,)
    assert (abs(model(QUERY) - fields(QUERY)).max(axis=0) < 1e-5 * 1e4 ** np.arange(k)).all()


def test_a_rough_field_does_not_spoil_a_smooth_one(fit):
    rough = np.random.default_rng(0).normal(size=3000)
    together = fit(values=np.c_[rough, VALUES, np.ones(3000)])(QUERY)
    assert rms(together[:, 1] - franke3d(QUERY)) < 2 * rms(fit()(QUERY) - franke3d(QUERY))
    assert_array_equal(together[:, 2], 1)


def test_complex_values(fit):
    model = fit(values=np.exp(2j * POINTS[:, 0]), l_max=8)
    assert_allclose(model(QUERY), np.exp(2j * QUERY[:, 0]), atol=1e-6)
    assert_allclose(model.gradient(QUERY)[:, 0], 2j * np.exp(2j * QUERY[:, 0]), atol=1e-4)


def test_a_lattice_matches_its_points(fit):
    model = fit(bounds=CUBE)
    assert_array_equal(model.on_grid((5, 9, 17)).ravel(), model(lattice(5, 9, 17)))
    part = model.on_grid((3, 1, 4), (0, 0.5) * 3)
    assert_allclose(part.ravel(), model(lattice(3, 1, 4) / 2), atol=1e-9)


def test_leaves_fill_the_bounds_and_own_every_sample(fit):
    leaves = fit(POINTS * [4, 1, 0.5], bounds=(0, 4, 0, 1, 0, 0.5), tau=1e-3).leaves
    assert np.ptp(leaves.bounds.reshape(-1, 3, 2), axis=2).prod(axis=1).sum() == pytest.approx(2)
    assert leaves.n_samples.sum() == 3000


def test_tau_and_max_depth_bound_the_tree(fit):
    assert fit(tau=1).n_nodes == fit(max_depth=0).n_nodes == 1
    assert fit(max_depth=1).depth == 1 < fit().depth
    assert fit().tau == pytest.approx(1e-8 * VALUES.std())


def test_levels_can_be_watched_and_replayed(fit):
    coarse = []
    model = fit(on_level=coarse.append)
    assert [each.depth for each in coarse] == list(range(model.depth))
    for depth, each in enumerate(coarse):
        assert_array_equal(each(QUERY), model.at_depth(depth)(QUERY))
    errors = [rms(each(QUERY) - franke3d(QUERY)) for each in (*coarse, model)]
    assert errors == sorted(errors, reverse=True)


def test_neither_threads_nor_chunks_change_the_result(fit):
    points, query = uniform(70000), uniform(70000, seed=1)
    one, three = (fit(points, wave(points), tau=1e-5, workers=n) for n in (1, 3))
    assert_array_equal(one(query), three(query))
    assert_allclose(one(query)[-7:], one(query[-7:]), rtol=1e-13)


def test_a_model_serves_several_threads_and_pickles(fit):
    model = fit()
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(model, [QUERY] * 16):
            assert_array_equal(result, model(QUERY))
    assert_array_equal(pickle.loads(pickle.dumps(model))(QUERY), model(QUERY))


def test_progress_rises_to_one(fit):
    fractions = []
    fit(progress=fractions.append)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len(set(fractions)) > 3


def test_progress_can_cancel(fit):
    with pytest.raises(FitCancelled):
        fit(progress=lambda fraction: fraction < 0.3)


def test_covers_follows_the_samples(fit):
    from_centre = np.linalg.norm(POINTS - 0.5, axis=1)
    shell = (from_centre > 0.35) & (from_centre < 0.5)
    model = fit(POINTS[shell], VALUES[shell], l_max=1)
    assert model.covers(POINTS[shell]).all()
    assert not model.covers(np.vstack([CORNERS, [[0.5, 0.5, 0.5], [9, 9, 9]]])).any()
    assert fit().covers(QUERY).all()
