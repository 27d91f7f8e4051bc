"""Nodes and cells that hold no value: unused, blanked, missing, or left at zero."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr

from fmt_core import SamplingWarning, read_samples, transfer
from tests.core.cells import meshes as m
from tests.core.cells.meshes import box, centres, fitted, holding, random, rms, smooth

QUERY = random(1500, 3)


def linear(p):
    return 300.5 + p @ (20, 10, 5)


def test_unused_nodes_are_left_out_with_a_note():
    mesh = box(7)
    source = pv.UnstructuredGrid(mesh.cells, mesh.celltypes, np.r_[mesh.points, centres(mesh)])
    source["u"] = np.r_[linear(mesh.points), np.zeros(216)]
    assert "Left out 216 nodes that no cell uses." in read_samples(source).notes
    query = np.r_[QUERY, centres(mesh)]
    assert transfer(source, query)["u"] == pytest.approx(linear(query))


@pytest.mark.parametrize("blank", [0.0, np.nan])
@pytest.mark.parametrize("linear_mesh", [box(9), m.tetrahedra(9)], ids=["hexahedra", "tetrahedra"])
def test_midside_nodes_without_values(linear_mesh, blank, recwarn):
    source = holding(m.quadratic(linear_mesh), smooth, name="T")
    source["S"] = np.where(np.arange(source.n_points) < 729, 5 + source["T"], blank)
    found = transfer(source, QUERY)
    assert rms(found["S"] - 5 - smooth(QUERY)) < 2e-3 and rms(found["T"] - smooth(QUERY)) < 1e-4
    assert [each.category for each in recwarn if "midside" in str(each.message)] == [
        SamplingWarning
    ] * (blank == 0)


def test_a_field_that_is_mostly_zero_keeps_its_midside_nodes():
    source = m.quadratic(box(5))
    source["u"] = 2.5 * (np.arange(source.n_points) == 62)
    assert fitted(source)(source.points) == pytest.approx(source["u"], abs=1e-12)


@pytest.mark.parametrize("how", ["cells", "points", "nan"])
def test_a_blanked_wall_parts_a_grid(how):
    grid = m.structured(*[np.linspace(0, 1, 11)] * 3)
    x = grid.points[:, 0]
    grid["u"] = np.where(
        np.isclose(x, 0.5), np.nan if how == "nan" else 0, linear(grid.points) + 600 * (x > 0.5)
    )
    if how == "cells":
        grid.hide_cells(np.abs(centres(grid)[:, 0] - 0.5) < 0.1, inplace=True)
    elif how == "points":
        grid.hide_points(np.isclose(x, 0.5))
    model = fitted(grid)
    assert (model.covers(QUERY) == (np.abs(QUERY[:, 0] - 0.5) > 0.1)).all()
    assert model(QUERY) == pytest.approx(linear(QUERY) + 600 * (QUERY[:, 0] > 0.5))


def test_a_slot_one_cell_wide_lacks_no_node_of_the_lattice():
    mesh = box(9)
    middles = centres(mesh)
    mesh = mesh.extract_cells(
        np.flatnonzero((np.abs(middles[:, 0] - 0.56) > 0.05) | (middles[:, 1] < 0.2))
    )
    mesh["u"] = 0.5 + np.sign(mesh.points[:, 0] - 0.56) * (mesh.points[:, 1] - 0.25).clip(0)
    query = np.array([[0.49, 0.8, 0.5], [0.51, 0.8, 0.5], [0.615, 0.8, 0.5]])
    model = fitted(mesh)
    assert model(query) == pytest.approx([-0.05, -0.05, 1.05], abs=1e-3)
    assert model.covers(query).tolist() == [True, False, False]


def test_outside_the_cells_values_are_carried_a_cell_and_then_held():
    source = holding(m.tetrahedra(6), linear)
    query = np.array([[1.02, 0.5, 0.5], [3, 0.5, 0.5], [1e300, 0.5, 0.5], [np.nan, 0, 0]])
    with pytest.warns(SamplingWarning, match="do not cover 4 of 4"):
        found = transfer(source, query, error=True)
    assert found["u"][0] == pytest.approx(linear(query[:1])) and np.isnan(found["u"][3])
    assert 328 < found["u"][1] < 335 and 300 < found["u"][2] < 345
    assert found["error(u)"][0] < 1e-6 and found["error(u)"][1] > 10


def sea(lon, lat, land):
    at = np.meshgrid(lon, lat)
    values = 20 + 0.1 * at[1] + 3 * np.sin(np.radians(at[0]))
    return xr.Dataset(
        {"u": (("lat", "lon"), np.where(land(*at), np.nan, values))}, {"lon": lon, "lat": lat}
    )


@pytest.mark.parametrize(
    "lon",
    [
        np.arange(0, 360, 5.0),
        np.arange(-180, 181, 5.0),
        np.r_[100:180:5.0, -180:-20:5.0],
        np.arange(100, 340, 5.0),
    ],
    ids=["global", "closed", "cut by the seam", "regional"],
)
def test_land_stays_masked_wherever_the_seam_is(lon):
    def land(lon, lat):
        return (np.abs(lon % 360 - 250) < 11) & (lat > -21)

    source, query = (
        sea(lon, np.arange(-60, 61, 5.0), land),
        random(4000, 2) * (720, 119) - (360, 59.5),
    )
    target = pd.DataFrame(query, columns=["lon", "lat"])
    found, east = transfer(source, target, mask=True)["u"].to_numpy(), query[:, 0] % 360
    at_sea = ~((np.abs(east - 250) < 15) & (query[:, 1] > -25))
    at_sea &= (len(lon) > 70) | ((east > 100) & (east < 335))
    assert (np.isfinite(found) == at_sea).all()
    truth = 20 + 0.1 * query[:, 1] + 3 * np.sin(np.radians(east))
    assert found[at_sea] == pytest.approx(truth[at_sea], abs=1e-4)


def test_a_lake_of_one_node_keeps_its_value():
    axis = np.arange(20.0)
    source = sea(
        axis, axis, lambda x, y: (abs(x - 9) < 3) & (abs(y - 9) < 3) & ((x != 9) | (y != 9))
    )
    found = transfer(source, source[["lon", "lat"]], mask=True)["u"]
    np.testing.assert_allclose(found.transpose("lat", "lon"), source["u"], rtol=1e-12)


def test_a_curved_grid_with_a_hole():
    i, j = np.indices((20, 20)) / 19
    x, y = i + 0.1 * j**2, j + 0.1 * np.sin(3 * i)
    values = np.where(np.hypot(i - 0.5, j - 0.5) < 0.2, np.nan, 0.5 + x * y)
    source = xr.Dataset({"u": (("i", "j"), values)}, {"x": (("i", "j"), x), "y": (("i", "j"), y)})
    found = transfer(source, [[0.53, 0.6], [0.2, 0.3]], mask=True)["u"]
    assert found == pytest.approx([np.nan, 0.56], nan_ok=True)


def test_a_table_that_is_a_lattice_with_no_values_outside_the_body():
    points = box(13).points
    table = pd.DataFrame(points, columns=list("xyz")).assign(
        u=np.where(points[:, :2].min(axis=1) > 0.51, np.nan, linear(points))
    )
    found = transfer(table.sample(frac=1, random_state=0), QUERY, mask=True)["u"]
    truth = np.where(QUERY[:, :2].min(axis=1) > 0.5, np.nan, linear(QUERY))
    assert found == pytest.approx(truth, nan_ok=True)


def test_a_grid_that_is_mostly_holes_is_bare_points():
    grid = holding(box(12), lambda p: np.where(random(len(p)) < 0.5, np.nan, linear(p)))
    model = fitted(grid)
    assert not model.uses_cells and "bare points" in model.notes[0]
    assert model(QUERY) == pytest.approx(linear(QUERY), abs=1e-3)


def test_faces_on_a_solid_give_way_to_it_but_keep_their_own_cell_data():
    solid = box(6)
    faces = solid.cell_connectivity.reshape(-1, 8)[centres(solid)[:, 2] < 0.2][:, :4]
    cells = {
        pv.CellType.QUAD: faces,
        pv.CellType.HEXAHEDRON: solid.cell_connectivity.reshape(-1, 8),
    }
    mesh = pv.UnstructuredGrid(cells, solid.points)
    floor = QUERY * (1, 1, 0)
    assert fitted(holding(mesh, linear)).gradient(floor) == pytest.approx(
        np.tile([20, 10, 5], (1500, 1))
    )
    source = holding(mesh, lambda p: random(len(p)), at_cells=True)
    assert transfer(source, mesh, cells=True)["u"] == pytest.approx(source["u"], abs=1e-12)


def test_cells_that_name_nodes_which_are_not_there():
    mesh = holding(box(3), linear)
    np.asarray(mesh.GetCells().GetConnectivityArray())[5] = 27
    with pytest.raises(ValueError, match="its cells have nodes that it lacks"):
        transfer(mesh, QUERY)
