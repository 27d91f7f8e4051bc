"""Parts, kinds of field and bounds hold whichever engine an option leads to."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

from fmt_core import FMTInterpolator, SamplingWarning, cross_validate, read_samples, transfer
from tests.core.cells import meshes as m

POINTS, QUERY = m.random(500, 3), 0.1 + 0.8 * m.random(200, 3, seed=1)
TABLE = pd.DataFrame(POINTS, columns=list("xyz"))
OPTIONS = [
    {"sigma": 0.01},
    {"max_depth": 3},
    {"max_depth": 0},
    {"period": (None, None, 10.0)},
    {"period": (None, None, 1.0)},
    {"period": (None, None, 1.25)},
    {"method": "paper", "l_max": 1},
    {"method": "paper", "l_max": 1, "log": True, "value_range": (0, 1000)},
    {"method": "plain", "scale": (1, 2, 3)},
    {"method": "nearest"},
]

pytestmark = pytest.mark.filterwarnings("ignore:The samples do not cover")


def heat(points, is_hot):
    return 300.5 + 600 * is_hot + 4 * points[:, 1]


def two_bodies(arrangement, at_cells=False):
    """A cold body up to x = 1, and a hot one beyond it."""
    gap = 0.005 * (arrangement == "a gap")
    blocks = [m.box(5), m.box((5, 6, 5), (1 + gap, 0, 0), (2, 1, 1))]
    for is_hot, block in enumerate(blocks):
        sites = m.centres(block) if at_cells else block.points
        (block.cell_data if at_cells else block.point_data)["u"] = heat(sites, is_hot)
        if arrangement == "two materials":
            block.cell_data["material"] = np.full(block.n_cells, is_hot)
    return pv.MultiBlock(blocks).combine(merge_points=False)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(
    ("arrangement", "at_cells"),
    [("a gap", False), ("doubled nodes", False), ("two materials", True)],
)
def test_no_option_blends_two_bodies(arrangement, at_cells, options):
    query = np.r_[QUERY * (0.1, 1, 1) + (0.9, 0, 0), QUERY * (0.1, 1, 1) + (1, 0, 0)]
    model = m.fitted(two_bodies(arrangement, at_cells), **options)
    assert_allclose(model(query), heat(query, query[:, 0] > 1), atol=0.6)


@pytest.mark.parametrize("options", [{"sigma": 0.01}, {"method": "nearest"}], ids=str)
def test_a_node_on_an_interface_gets_its_own_side_from_any_engine(options):
    target = two_bodies("doubled nodes")
    found = transfer(two_bodies("doubled nodes"), target, **options)
    assert_allclose(found["u"], target["u"], atol=0.05)


@pytest.mark.parametrize("options", [{"max_depth": 5}, {"period": (None, None, 10.0)}], ids=str)
def test_a_depth_or_a_period_leaves_the_cells_in_use(options):
    source = m.holding(m.bent(m.box(7)), m.smooth)
    model = m.fitted(source, **options)
    assert model.uses_cells
    assert_array_equal(model(QUERY), m.fitted(source)(QUERY))


def test_a_mesh_that_spans_its_period_is_asked_in_any_turn():
    def wave(points):
        return np.sin(2 * np.pi * points[:, 0]) + points[:, 1]

    model = m.fitted(m.holding(m.tetrahedra(8), wave), period=(1, None, None))
    assert model.uses_cells and model.covers(QUERY - (3, 0, 0)).all()
    assert_allclose(model(QUERY - (3, 0, 0)), model(QUERY), atol=1e-9)


def ripple(points):
    return np.sin(2 * np.pi * points[:, 0] + 1)


@pytest.mark.parametrize(("n_lacking", "at_cells"), [(0, True), (1, False), (2, False), (1, True)])
def test_a_mesh_that_comes_near_its_seam_is_fitted_across_it(n_lacking, at_cells):
    mesh = m.box((17 - n_lacking, 4, 4), high=(1 - n_lacking / 16, 1, 1))
    model = m.fitted(m.holding(mesh, ripple, at_cells), period=(1, None, None))
    query = np.c_[np.linspace(-0.15, 0.05, 21), np.full((21, 2), 0.5)]
    assert model.covers(query).all()
    assert_allclose(model(query), ripple(query), atol=1e-3)


@pytest.mark.parametrize("method", ["blended", "paper", "plain", "nearest"])
def test_bodies_in_different_turns_keep_their_own_values(method):
    bodies = [m.box(3, (start, 0, 0), (start + 30, 1, 1)) for start in (0, 400)]
    bodies[0]["u"], bodies[1]["u"] = 0.5 + bodies[0].points[:, 1], 200.5 + bodies[1].points[:, 1]
    model = m.fitted(pv.MultiBlock(bodies), period=(360, None, None), method=method, l_max=1)
    query = [[x, 0.5, 0.5] for x in (15, 375, 55, 415)]
    assert model.covers(query).all()
    assert_allclose(model(query), [1, 1, 201, 201], atol=1e-6)


def test_a_period_in_height_leaves_longitudes_periodic():
    source = pd.DataFrame(m.random(200, 3) * (360, 40, 10), columns=["lon", "lat", "height"])
    samples = read_samples(source.assign(T=source["lat"]))
    model = FMTInterpolator.from_samples(samples, "T", l_max=1, period=(None, None, 10))
    assert model.period == (360, None, 10)


def test_a_period_does_not_change_what_a_cartesian_target_means():
    r, phi, z = np.mgrid[1:2:6j, 0:345:24j, 0:1:5j].reshape(3, -1)
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    source = pd.DataFrame({"r [m]": r, "phi [deg]": phi, "z [m]": z})
    source = source.assign(T=r * cos + 2 * z, Br=cos, Bphi=-sin, Bz=0.5 + z)
    target = pd.DataFrame({"x [cm]": [-120, 50, np.nan], "y [cm]": [60, -130, 0], "z [cm]": 30})
    found = transfer(source, target, period=(None, 360, None), gradient=True)[:2]
    assert_allclose(found[["T", "Bx", "By"]], [[-0.6, 1, 0], [1.1, 1, 0]], atol=1e-4)
    assert_allclose(found.filter(like="grad(T)"), [[0.01, 0, 0.02]] * 2, atol=1e-5)
    model = FMTInterpolator.from_samples(read_samples(source), "T", period=(None, 360, None))
    assert_allclose(transfer(model, target)["T"][:2], [-0.6, 1.1], atol=1e-4)
    for each in (model, source):  # A bare array is in the source's own coordinates.
        assert transfer(each, [[1.5, 180, 0.25]])["T"] == pytest.approx([-1], abs=1e-4)


def test_a_part_with_too_few_samples_for_the_paper_s_order_gets_a_lower_one():
    is_small = POINTS[:, 0] > 0.97
    with pytest.warns(SamplingWarning, match="fitted at a lower order"):
        model = FMTInterpolator(POINTS, heat(POINTS, is_small), 4, method="paper", parts=is_small)
    assert_allclose(model(POINTS), heat(POINTS, is_small))


def test_a_model_of_labels_gives_labels_and_says_how_doubtful_they_are():
    source = TABLE.assign(material=np.where(POINTS[:, 0] > 0.5, 7, 1))
    with pytest.warns(SamplingWarning, match="Taken for labels"):
        model = FMTInterpolator.from_samples(read_samples(source), "material", log=True)
    query = m.random(4000, 3, seed=2)
    is_wrong = model(query) != np.where(query[:, 0] > 0.5, 7, 1)
    assert set(model(query)) == {1, 7} and not model.gradient(query).any()
    assert model.error(query).mean() == pytest.approx(is_wrong.mean(), rel=0.5)
    assert model.error(query)[is_wrong].mean() > 5 * model.error(query)[~is_wrong].mean()
    assert np.isnan(model([[np.nan, 0, 0], [9, 9, 9]], fill_value=np.nan)).all()
    blended = FMTInterpolator.from_samples(read_samples(source), "material", labels=False, l_max=2)
    assert len(set(blended(query))) > 100


def test_a_model_of_text_gives_text():
    samples = read_samples(TABLE.assign(rock=np.where(POINTS[:, 0] > 0.5, "ore", "waste")))
    model = FMTInterpolator.from_samples(samples, "rock", labels=["rock"])
    query = [[0.9, 0.5, 0.5], [0.1, 0.5, 0.5], [np.nan, 0, 0], [9, 0.5, 0.5]]
    assert model(query, fill_value="air").tolist() == ["ore", "waste", "", "air"]


def test_a_vector_keeps_its_meaning_inside_a_range():
    def field(r, phi, z):
        cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        return pd.DataFrame(
            {"r": r, "phi (deg)": phi, "z": z, "Br": cos, "Bphi": -sin, "Bz": 0.5 + z}
        )

    source, truth = field(*(POINTS * (1, 360, 1)).T), field(*(QUERY * (0.05, 360, 1)).T)
    with pytest.warns(SamplingWarning, match="held inside"):
        found = transfer(source, truth.iloc[:, :3], value_range=(-0.5, 2), l_max=2)
    assert_allclose(found, truth.clip(lower=-0.5), atol=1e-6)


def test_an_angle_is_cross_validated_round_the_circle():
    samples = read_samples(TABLE.assign(heading=200 * (POINTS[:, 0] - 0.5) % 360))
    found = cross_validate(samples, field="heading", method="nearest")
    misses = (found.predicted - found.values + 180) % 360 - 180
    assert np.abs(found.predicted - found.values).max() > 300
    assert found.measured_rms == pytest.approx(m.rms(misses))


def test_labels_are_cross_validated_by_the_share_that_is_wrong():
    samples = read_samples(TABLE.assign(rock=np.where(POINTS[:, 0] > 0.5, "ore", "waste")))
    found = cross_validate(samples, "rock")
    assert 0 < found.measured_rms**2 == pytest.approx(np.mean(found.predicted != found.values))


def test_a_mesh_is_cross_validated_within_its_parts():
    found = cross_validate(read_samples(two_bodies("doubled nodes")), "u", l_max=2)
    assert found.n > 0 and found.measured_max < 1e-3 and "without their cells" in found.split


def test_cross_validation_needs_values_or_a_field():
    with pytest.raises(ValueError, match="bare points need an array of values"):
        cross_validate(POINTS)
    with pytest.raises(ValueError, match="samples hold their own values"):
        cross_validate(read_samples(TABLE.assign(T=POINTS[:, 0])), POINTS[:, 0])


@pytest.mark.parametrize("method", ["blended", "plain"])
def test_conserved_cell_means_come_with_their_errors(method):
    source, target = m.box(9), m.box((6, 7, 5))

    def means(mesh):
        bounds = np.array([mesh.get_cell(n).bounds[:2] for n in range(mesh.n_cells)])
        return 2 - np.diff(np.cos(6 * bounds))[:, 0] / np.diff(6 * bounds)[:, 0]

    source.cell_data["q"], options = means(source), {"cells": True, "conserve": True}
    alone, both = (
        transfer(source, target, error=e, method=method, **options) for e in (False, True)
    )
    assert_array_equal(both["q"], alone["q"])
    true = m.rms(both["q"] - means(target))
    assert true / 3 < m.rms(both["error(q)"]) < 3 * true


@pytest.mark.parametrize("total", ["integral", "sum"])
def test_any_total_can_be_kept_with_an_error_and_a_gradient(total):
    source, target = m.holding(m.box(7), m.smooth), m.box((5, 6, 4))
    alone = transfer(source, target, conserve=total)
    with pytest.warns(SamplingWarning, match="are those of the fit"):
        both = transfer(source, target, conserve=total, error=True, gradient=True)
    assert_array_equal(both["u"], alone["u"])
    assert_array_equal(both["grad(u)"], transfer(source, target, gradient=True)["grad(u)"])
    assert np.isfinite(both["error(u)"]).all() and both["error(u)"].any()


def test_a_period_does_not_turn_an_integral_into_a_sum():
    source, target = m.holding(m.box(7), m.smooth), m.box((5, 6, 4))
    found = transfer(source, target, conserve=True, period=(None, None, 10.0))["u"]
    assert_allclose(found, transfer(source, target, conserve=True)["u"])


def test_a_transfer_takes_the_logarithm_of_each_part_of_a_complex_field():
    def growth(points):
        return np.exp(3 * points[:, 0]) + 1j * np.exp(-2 * points[:, 1])

    found = transfer(TABLE.assign(E=growth(POINTS)), QUERY, fields="E", l_max=1, log=True)
    assert_allclose(found["E"], growth(QUERY), rtol=1e-6)


def test_a_complex_field_is_the_same_in_a_transfer_and_in_a_model():
    samples = read_samples(TABLE.assign(E=np.abs(POINTS[:, 0] - 0.5) + 1j * m.smooth(POINTS)))
    model = FMTInterpolator.from_samples(samples, "E", l_max=3, tau=1e-2)
    found = transfer(samples, QUERY, l_max=3, tau=1e-2, error=True)
    assert_allclose([found["E"], found["error(E)"]], [model(QUERY), model.error(QUERY)])
