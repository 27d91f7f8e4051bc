import numpy as np
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, transfer
from tests.core.cells import meshes as m
from tests.core.cells.meshes import SOLIDS, fitted, holding, random, rms, sampled, smooth

QUERY = 0.1 + 0.8 * random(1500, 3)
every_solid = pytest.mark.parametrize("kind", SOLIDS)
nodes_and_cells = pytest.mark.parametrize("at_cells", [False, True], ids=["nodes", "cells"])


def linear(p):
    return 1.5 + p @ (1, -2, 3)


def wave(p):
    return np.sin(9 * p[:, 0]) * np.cos(7 * p[:, 1]) * np.sin(8 * p[:, 2] + 1)


def shock(p):
    return 0.5 + (p @ (1, 0.3, 0.2) > 0.75)


def errors(mesh, f, at_cells=False, query=QUERY):
    """Ours, PyVista's, and our estimate of ours."""
    source = holding(mesh, f, at_cells)
    model, theirs = fitted(source), sampled(source, query)
    query, theirs = query[np.isfinite(theirs)], theirs[np.isfinite(theirs)]
    return rms(model(query) - f(query)), rms(theirs - f(query)), rms(model.error(query))


@every_solid
@nodes_and_cells
def test_a_smooth_field_has_a_twentieth_of_samples_error(kind, at_cells):
    ours, theirs, _ = errors(SOLIDS[kind](), smooth, at_cells)
    assert ours < theirs / 20


@pytest.mark.parametrize("kind", ["lattice", "hexahedra", "tetrahedra", "wedges", "polyhedra"])
def test_a_wave_of_nine_cells_has_a_tenth_and_an_honest_estimate(kind):
    ours, theirs, estimate = errors(SOLIDS[kind](), wave)
    assert ours < theirs / 10 and ours / 3 < estimate < 3 * ours


@every_solid
@nodes_and_cells
def test_a_linear_field_and_its_gradient_are_exact(kind, at_cells):
    model = fitted(holding(SOLIDS[kind](), linear, at_cells))
    assert model(QUERY) == pytest.approx(linear(QUERY), abs=1e-9)
    assert model.gradient(QUERY) == pytest.approx(np.tile([1, -2, 3], (1500, 1)), abs=1e-6)
    assert model.uses_cells and model.covers(QUERY).all() and not model.covers([2, 0.5, 0.5])


@every_solid
@nodes_and_cells
@pytest.mark.parametrize("f", [wave, lambda p: random(len(p))], ids=["wave", "noise"])
def test_a_mesh_gets_its_own_values_back(kind, at_cells, f):
    mesh = SOLIDS[kind]()
    source = holding(mesh, f, at_cells)
    assert transfer(source, mesh, cells=at_cells)["u"] == pytest.approx(source["u"], abs=1e-11)


def wall(p):
    return 0.5 + (p[:, 0] > 0.53)


def layer(p):
    return np.tanh((p[:, 0] + p[:, 1] - 1) / 0.05)


every_front = pytest.mark.parametrize("f", [shock, wall, layer])


@every_solid
@nodes_and_cells
@every_front
def test_a_front_is_no_worse_than_sample(kind, at_cells, f, request):
    if (kind, at_cells, f) == ("polyhedra", False, shock):
        reason = "1.2% worse: VTK has mean value coordinates, and we cut into tetrahedra"
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    source = holding(SOLIDS[kind](), f, at_cells)
    theirs, cells = sampled(source, QUERY), source.find_containing_cell(QUERY)
    # Where its tolerance gives a neighbour's value, `sample` is right or wrong by chance.
    own = (theirs == source["u"][cells]) if at_cells else np.isfinite(theirs)
    own &= in_one_cell(source)
    query, theirs = QUERY[own], theirs[own]
    assert rms(fitted(source)(query) - f(query)) <= 1.01 * rms(theirs - f(query)) + 1e-12


def in_one_cell(mesh):
    """The queries that are in a cell, and clear of its faces."""
    cells, shifts = mesh.find_containing_cell(QUERY), 2e-3 * np.r_[np.eye(3), -np.eye(3)]
    same = [mesh.find_containing_cell(QUERY + step) == cells for step in shifts]
    return np.all(same, axis=0) & (cells >= 0)


@every_solid
@nodes_and_cells
@every_front
def test_a_front_stays_in_the_range_of_the_cell_and_its_neighbours(kind, at_cells, f):
    mesh = holding(SOLIDS[kind](), f, at_cells)
    query = QUERY[in_one_cell(mesh)]
    found, values = fitted(mesh, value_range=None)(query), np.array(mesh["u"])
    cells = mesh.find_containing_cell(query)
    nodes = (
        [mesh.get_cell(cell).point_ids for cell in range(mesh.n_cells)]
        if kind == "polyhedra"
        else mesh.cell_connectivity.reshape(mesh.n_cells, -1)
    )
    nodes = np.array(nodes)
    for value, cell in zip(found[:300], cells[:300], strict=True):
        near = np.isin(nodes, nodes[cell]).any(axis=1)
        around = values[near] if at_cells else values[nodes[near]]
        slack = 0.02 * np.ptp(around) + 1e-7
        assert around.min() - slack <= value <= around.max() + slack


def test_the_gradient_is_that_of_the_values():
    model, step = fitted(holding(SOLIDS["hexahedra"](), wave)), 1e-5 * np.eye(3)
    differences = np.column_stack([model(QUERY + s) - model(QUERY - s) for s in step]) / 2e-5
    assert np.median(np.abs(model.gradient(QUERY) - differences)) < 1e-5


def test_values_are_continuous_across_faces():
    mesh = SOLIDS["tetrahedra"]()
    model = fitted(holding(mesh, lambda p: wave(p) + shock(p)))
    faces = mesh.points[mesh.cell_connectivity.reshape(-1, 4)[::7, :3]].mean(axis=1)
    assert np.abs(model(faces + 1e-9) - model(faces - 1e-9)).max() < 1e-5


def test_cell_data_on_a_graded_mesh_one_cell_thick():
    def growing(p):
        return np.tanh(p[:, 1] / (0.05 + 0.2 * p[:, 0])) + np.sin(3 * p[:, 0])

    ours, theirs, _ = errors(m.graded(30, 24), growing, True, QUERY * (1, 1, 0.1))
    assert ours < theirs / 10


def test_a_plate_of_three_planes():
    plate = m.bent(m.box((16, 16, 3), high=(1, 1, 0.15)))
    ours, theirs, estimate = errors(plate, smooth, query=QUERY * (1, 1, 0.2))
    assert ours < theirs / 5 and estimate > ours / 3


def test_a_curved_boundary_layer_thinner_than_its_chords():
    def ring(a):
        return np.c_[(1 + a[:, 1]) * np.cos(a[:, 0]), (1 + a[:, 1]) * np.sin(a[:, 0]), a[:, 2]]

    def speed(p):
        return np.tanh((np.hypot(p[:, 0], p[:, 1]) - 1) / 2e-3)

    mesh = m.structured(
        np.linspace(0, 2 * np.pi, 129),
        np.r_[0, np.geomspace(1e-5, 0.5, 29)],
        np.linspace(0, 0.5, 6),
    )
    mesh.points = ring(mesh.points)
    query = ring(np.c_[6 * random(2000), np.geomspace(1e-4, 0.3, 2000), 0.5 * random(2000, seed=1)])
    ours, theirs, _ = errors(mesh, speed, query=query)
    assert ours <= theirs


@pytest.mark.parametrize("form", [lambda s: s, lambda s: s.strip(), m.quadratic])
def test_a_flat_mesh(form):
    mesh = m.tetrahedra(16, dimension=2)
    mesh = form(
        mesh
        if form is m.quadratic
        else pv.PolyData.from_regular_faces(mesh.points, mesh.cell_connectivity.reshape(-1, 3))
    )
    model, query = fitted(holding(mesh, smooth)), QUERY * (1, 1, 0)
    assert rms(model(query) - smooth(query)) < 1e-4
    assert model.covers(query).all() and not model.covers(QUERY).any()


def test_a_curved_surface_answers_on_the_true_surface():
    sphere = pv.Sphere(radius=0.5, center=(0.5, 0.5, 0.5), theta_resolution=32, phi_resolution=32)
    source, ways = holding(sphere, smooth), QUERY - 0.5
    query = 0.5 + 0.5 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    theirs = sampled(source, sphere.find_closest_cell(query, return_closest_point=True)[1])
    model = fitted(source)
    assert rms(model(query) - smooth(query)) < rms(np.nan_to_num(theirs - smooth(query))) / 10
    assert model.covers(query).all() and not model.covers(0.5 + 0.6 * (query - 0.5)).any()


def test_the_two_faces_of_a_folded_sheet_do_not_mix():
    along = np.r_[np.linspace(0, 1, 21), np.linspace(1, 0, 17)]
    sheet = m.structured(np.arange(38), np.linspace(0, 1, 12), [0])
    step = sheet.points[:, 0].astype(int)
    sheet.points = np.c_[along[step], sheet.points[:, 1], 0.002 * (step > 20)]
    sheet["u"] = np.where(step > 20, 2.5 - along[step], 0.5 + along[step])
    model, query = fitted(sheet), QUERY * (0.8, 1, 0)
    assert model(query) == pytest.approx(0.5 + query[:, 0], abs=1e-3)
    assert model(query + np.array([0, 0, 0.002])) == pytest.approx(2.5 - query[:, 0], abs=1e-3)


def test_collapsed_hexahedra_round_an_axis():
    mesh = m.structured(np.linspace(0, 1, 9), np.linspace(0, 2 * np.pi, 25), np.linspace(0, 1, 8))
    r, angle, z = mesh.points.T
    mesh.points = np.c_[r * np.cos(angle), r * np.sin(angle), z]
    query = (QUERY - (0.5, 0.5, 0)) * np.geomspace(1e-9, 1, 1500)[:, None] + (0, 0, 0.05)
    model = fitted(holding(mesh, linear))
    assert model(query) == pytest.approx(linear(query), abs=1e-7) and model.covers(query).all()
    assert model.notes == ("The source's own cells are used, as one part.",)


def test_a_concave_polyhedron_does_not_cover_its_notch():
    outline = [(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)]
    sides = [(i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6) for i in range(6)]
    points = [(x, y, z) for z in (0, 1) for x, y in outline]
    mesh = m.of_faces(points, [[*sides, range(5, -1, -1), range(6, 12)]])
    model, inside = fitted(holding(mesh, linear)), np.array([[2.5, 0.5, 0.4], [0.5, 2.1, 0.7]])
    assert model(inside) == pytest.approx(linear(inside)) and model.covers(inside).all()
    assert not model.covers([[1.6, 1.2, 0.45], [2.5, 2.5, 0.5]]).any()


@pytest.mark.parametrize("kind", [pv.CellType.LAGRANGE_HEXAHEDRON, pv.CellType.BEZIER_HEXAHEDRON])
def test_cells_of_any_order(kind):
    from vtkmodules.vtkFiltersSources import vtkCellTypeSource

    maker = vtkCellTypeSource()
    maker.SetCellType(kind), maker.SetCellOrder(3), maker.SetBlocksDimensions(2, 2, 2)
    maker.SetOutputPrecision(1), maker.Update()
    mesh = pv.wrap(maker.GetOutput())
    assert fitted(holding(mesh, linear))(2 * QUERY) == pytest.approx(linear(2 * QUERY), abs=1e-6)


def test_far_from_the_origin_and_at_any_size():
    source = holding(SOLIDS["hexahedra"](), smooth)
    moved = source.copy()
    moved.points, moved["u"] = source.points * 100 + (5e5, 6e6, 0), 1e-200 * source["u"]
    assert 1e200 * fitted(moved)(QUERY * 100 + (5e5, 6e6, 0)) == pytest.approx(
        smooth(QUERY), abs=1e-4
    )


def test_the_settings_of_a_fit():
    source = holding(SOLIDS["hexahedra"](), lambda p: np.exp(9 * p[:, 0]))
    assert fitted(source, log=True)(QUERY) == pytest.approx(np.exp(9 * QUERY[:, 0]), rel=1e-9)
    assert fitted(source, l_max=1)(QUERY) == pytest.approx(sampled(source, QUERY), rel=1e-3)
    with pytest.warns(UserWarning, match="outside value_range"):
        assert fitted(source, value_range=(None, 50))(QUERY).max() == 50
    one, two = (fitted(source, workers=count)(QUERY) for count in (1, 2))
    assert (one == two).all()
    source["c"] = source["u"] * (1 + 2j)
    assert fitted(source, "c")(QUERY) == pytest.approx((1 + 2j) * one, rel=1e-12)
    with pytest.raises(ValueError, match="pass what read_samples gives"):
        FMTInterpolator.from_samples(source, "u")


def test_no_delaunay_is_run(monkeypatch):
    for name in ("Delaunay", "Triangulation"):
        monkeypatch.setattr(f"fmt_core._tree.delaunay.{name}", None)
    source, lines = holding(m.graded(20, 16), shock), []
    source.cell_data["zone"] = np.arange(source.n_cells) % 1
    transfer(source, m.graded(13, 13), conserve=True, report=lines.append)
    transfer(source, lattice=8, error=True, gradient=True, mask=True, report=lines.append)
    assert lines.count("Estimated error:") == 2
