"""The plain method, the nearest sample and the weights."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import griddata
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from fmt_core import (
    FMTInterpolator,
    SamplingWarning,
    distributed,
    interpolation_matrix,
    read_samples,
    transfer,
)
from tests.core.cells import meshes as m

QUERY = 0.15 + 0.7 * m.random(400, 3, seed=1)
BOTH = pytest.mark.parametrize("method", ["plain", "nearest"])

pytestmark = pytest.mark.filterwarnings("ignore:The samples do not cover")


@pytest.mark.parametrize("n_dims", [2, 3])
@pytest.mark.parametrize(("ours", "theirs"), [("plain", "linear"), ("nearest", "nearest")])
def test_bare_points_get_what_scipy_gives(ours, theirs, n_dims):
    points, query = m.random(500, n_dims), m.random(2000, n_dims, seed=1)
    values = np.c_[np.sin(4 * points).sum(axis=1), 1j * points[:, 0] ** 2]
    expected = griddata(points, values, query, theirs)
    inside = np.isfinite(expected).all(axis=1)
    found = FMTInterpolator(points, values, method=ours)(query)
    assert inside.mean() > 0.8 and np.isfinite(found).all()
    assert_allclose(found[inside], expected[inside], atol=1e-10)


@pytest.mark.parametrize("at_cells", [False, True])
@pytest.mark.parametrize("make", [lambda: m.box((6, 7, 5)), lambda: m.tetrahedra(5), m.wedges])
def test_a_mesh_gets_what_vtk_gives(make, at_cells):
    """VTK accepts a cell that a point misses by a thousandth of its size, and extrapolates from
    it. So only the points that it finds in a single cell are compared."""
    source = m.holding(make(5) if make is m.wedges else make(), m.smooth, at_cells)
    cells = [source.extract_cells([number]) for number in range(source.n_cells)]
    claims = sum(cell.find_containing_cell(QUERY) >= 0 for cell in cells)
    query = QUERY[claims == 1]
    assert len(query) > 0.95 * len(QUERY)
    expected = pv.PolyData(query).sample(source, tolerance=1e-12)["u"]
    assert_allclose(transfer(source, query, method="plain")["u"], expected, atol=1e-9)


def test_a_quadratic_cell_may_pass_its_nodes():
    nodes = pv.UnstructuredGrid([4, 0, 1, 2, 3], [pv.CellType.TETRA], np.eye(4, 3, -1)).points
    edges = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]
    points = np.r_[nodes, [(nodes[a] + nodes[b]) / 2 for a, b in edges]]
    source = pv.UnstructuredGrid([10, *range(10)], [pv.CellType.QUADRATIC_TETRA], points)
    source["u"] = (points[:, 0] - 0.25) ** 2 - 0.01
    assert source["u"].min() > 0
    assert transfer(source, [[0.25, 0.2, 0.2]], method="plain")["u"] == pytest.approx([-0.01])


@pytest.mark.parametrize("count", [1, 2, 3, 4, 40])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_linear_field_comes_back_between_samples_on_a_line_in_a_plane_or_in_space(
    dimension, count
):
    axes, slope = m.random(dimension, 3, seed=3) - 0.5, np.array([1.0, -2.0, 3.0])
    points = 100 + m.random(count, dimension) @ axes
    shares = np.random.default_rng(0).dirichlet(np.ones(count), 20)
    model = FMTInterpolator(points, points @ slope, method="plain")
    assert_allclose(model(shares @ points), shares @ points @ slope, atol=1e-7)


@pytest.mark.parametrize("offset", [0, 1e4, 6e6])
@pytest.mark.parametrize("angles", [(0, 0, 0), (0, 0, 0.5), (0.3, 0.2, 0.5)])
@pytest.mark.parametrize("count", [5, 8])
def test_the_plain_method_passes_through_a_lattice_however_it_lies(count, angles, offset):
    lattice = 10.0 * np.indices((count,) * 3).reshape(3, -1).T
    points, values = Rotation.from_rotvec(angles).apply(lattice) + offset, m.random(count**3)
    assert_allclose(FMTInterpolator(points, values, method="plain")(points), values, atol=1e-6)


@pytest.mark.parametrize("thickness", [1e-5, 1e-7, 1e-9])
@pytest.mark.parametrize("n_dims", [2, 3])
def test_the_plain_method_keeps_an_axis_that_has_a_far_smaller_unit(n_dims, thickness):
    points, units = m.random(200, n_dims), np.r_[np.ones(n_dims - 1), thickness]
    query = 0.3 + 0.4 * m.random(100, n_dims, seed=1)
    model = FMTInterpolator(points * units, points.sum(axis=1), method="plain")
    assert_allclose(model(query * units), query.sum(axis=1), atol=1e-5)


def test_the_plain_method_s_gradient_is_that_of_its_values():
    points = m.random(300, 3) * (1, 5, 0.2)
    model = FMTInterpolator(points, m.smooth(points), method="plain", scale=(1, 0.2, 5))
    query, step = QUERY[:50] * (1, 5, 0.2), 1e-8
    changes = np.stack([model(query + step * axis) - model(query) for axis in np.eye(3)], axis=1)
    assert_allclose(model.gradient(query), changes / step, atol=1e-4)


def test_repeated_points_are_averaged_with_a_warning():
    points = np.r_[m.random(30, 3), m.random(1, 3)]
    with pytest.warns(SamplingWarning, match="conflicting values at 1 of"):
        model = FMTInterpolator(points, np.r_[np.zeros(30), 4.0], method="plain")
    assert model(points[0]) == pytest.approx(2.0)


@BOTH
@pytest.mark.parametrize("source", ["points", "nodes", "cells"])
def test_the_estimated_error_is_about_the_true_one(method, source):
    if source == "points":
        model = FMTInterpolator(points := m.random(800, 3), m.smooth(points), method=method)
    else:
        model = m.fitted(m.holding(m.bent(m.box(9)), m.smooth, source == "cells"), method=method)
    true = m.rms(model(QUERY) - m.smooth(QUERY))
    assert m.rms(model.error(QUERY)) == pytest.approx(true, rel=0.2)
    assert true / 3 < model.residual < 3 * true and len(model.leaves) > 0


@BOTH
def test_what_is_covered_does_not_depend_on_the_method(method):
    points, query = m.random(400, 3), 2 * m.random(500, 3, seed=1) - 0.5
    covered = FMTInterpolator(points, points[:, 0], 1).covers(query)
    assert 0.05 < covered.mean() < 0.5
    assert_array_equal(FMTInterpolator(points, points[:, 0], method=method).covers(query), covered)


@BOTH
def test_a_period_is_heeded(method):
    points = m.random(300, 2) * (360, 100)
    values, query = np.sin(np.radians(points[:, 0])), np.c_[np.zeros(9), np.linspace(10, 90, 9)]
    model = FMTInterpolator(points, values, method=method, period=(360, None))
    assert_allclose(model(query - (1e-9, 0)), model(query + np.array([720 + 1e-9, 0])), atol=1e-8)
    assert np.abs(model(query)).max() < 0.25


@BOTH
def test_the_caller_s_arrays_are_not_kept(method):
    points, values = m.random(50, 3), m.random(50, seed=1)
    model = FMTInterpolator(points, values, method=method)
    before = model(QUERY)
    points[:], values[:] = 0, 0
    assert_array_equal(model(QUERY), before)


def test_the_nearest_sample_is_taken_within_the_part():
    coarse, fine = m.box(2), m.box(9, low=(1.01, 0, 0), high=(2, 1, 1))
    coarse["u"], fine["u"] = 300.5 + coarse.points[:, 1], 900.5 + fine.points[:, 1]
    found = transfer(pv.MultiBlock([coarse, fine]), [[0.99, 0.4, 0.5]], method="nearest")["u"]
    assert found.tolist() == [300.5]


def test_on_a_globe_the_nearest_sample_is_measured_on_the_globe():
    places = (m.random(500, 2) - 0.5) * (360, 180)
    source = pd.DataFrame(places[:300], columns=["lon", "lat"]).assign(T=m.random(300, seed=1))
    system = read_samples(source).system
    positions = system.to_cartesian(np.c_[places, np.zeros(500)])
    expected = source["T"][KDTree(positions[:300]).query(positions[300:])[1]]
    assert_array_equal(transfer(source, places[300:], method="nearest")["T"], expected)


@BOTH
def test_dask_arrays_are_gathered(method):
    points = m.random(300, 3)
    lazy = da.from_array(points, (100, 3))
    model = distributed.fit(lazy, da.sin(lazy[:, 0]), method=method)
    assert_allclose(
        model(QUERY), FMTInterpolator(points, np.sin(points[:, 0]), method=method)(QUERY)
    )


def series(points, **fields):
    table = pd.DataFrame(points, columns=list("xyz"))
    return pd.concat(
        [table.assign(time=t, **{n: f(t) for n, f in fields.items()}) for t in (0, 1, 2)]
    )


def test_a_series_finds_its_weights_once(monkeypatch):
    points, calls = m.random(400, 3), []

    def counted(*arguments, **options):
        calls.append(arguments)
        return interpolation_matrix(*arguments, **options)

    monkeypatch.setattr("fmt_core._engines.baselines.interpolation_matrix", counted)
    source = series(points, T=lambda time: m.smooth(points) + time)
    found = transfer(source, QUERY, time="all", method="weights", value_range=None)["T"]
    expected = interpolation_matrix(points, QUERY) @ m.smooth(points)
    assert_allclose(found, expected + np.arange(3)[:, None], atol=1e-12)
    assert len(calls) == 1


def test_the_weights_keep_parts_apart_and_estimate_their_error():
    blocks = [m.holding(m.box(6), m.smooth), m.holding(m.box(6, (1.01, 0, 0), (2, 1, 1)), m.smooth)]
    blocks[1]["u"] = blocks[1]["u"] + 600
    query = QUERY + np.array([0.14, 0, 0])
    found = transfer(pv.MultiBlock(blocks), query, method="weights", error=True)
    true = m.rms(found["u"] - m.smooth(query))
    assert true < 0.05 and m.rms(found["error(u)"]) == pytest.approx(true, rel=0.5)


def test_the_weights_make_no_model_and_no_gradient(tmp_path):
    points = m.random(50, 3)
    source = pd.DataFrame(points, columns=list("xyz")).assign(T=points[:, 0])
    with pytest.raises(ValueError, match="make no model"):
        FMTInterpolator(points, points[:, 0], method="weights")
    with pytest.raises(ValueError, match="make no model"):
        transfer(source, QUERY, method="weights", save_model=tmp_path / "a.fmt")
    with pytest.raises(ValueError, match="gives no `gradient`"):
        transfer(source, QUERY, method="weights", gradient=True)


def test_neither_the_other_steps_nor_the_error_change_a_step():
    points = m.random(500, 3)
    source = series(points, A=lambda time: np.tanh(25 * (points[:, 0] - 0.4 - 0.1 * time)))
    alone = transfer(source, QUERY, time=1.0, l_max=3)["A"]
    for error in (False, True):
        assert_array_equal(transfer(source, QUERY, time="all", error=error, l_max=3)["A"][1], alone)


@pytest.mark.filterwarnings("ignore:Taken for labels")
def test_the_whole_series_tells_labels_from_an_initial_condition():
    points = m.random(300, 3)
    step = 1.0 + 6 * (points[:, 0] > 0.5)
    source = series(points, k=lambda time: step, s=lambda time: step + time * points[:, 1])
    every, alone = (transfer(source, QUERY, time=time, l_max=2) for time in ("all", 0.0))
    assert set(every["k"].flat) == {1, 7} and len(set(alone["s"])) > 2
    assert_array_equal([every["k"][0], every["s"][0]], [alone["k"], alone["s"]])
