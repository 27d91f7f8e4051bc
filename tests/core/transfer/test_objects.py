import io

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr

from fmt_core import FitCancelled, FMTInterpolator, SamplingWarning, read_samples, transfer

SLOPE = (1, 2, 3)
POINTS = np.random.default_rng(0).random((400, 3))
SOURCE = pd.DataFrame(POINTS, columns=list("xyz")).assign(T=POINTS @ SLOPE)
QUERY = 0.2 + 0.6 * POINTS[:12]


def box(n=4):
    return pv.ImageData(dimensions=(n, n, n), origin=(0.2,) * 3, spacing=(0.6 / (n - 1),) * 3)


def test_a_frame_keeps_its_index_and_types_and_is_not_changed():
    target = pd.DataFrame(QUERY, index=list("aabcdefghijk"), columns=list("xyz"))
    target = target.assign(T=pd.Categorical(["hot"] * 12))
    before = target.copy()
    result = transfer(SOURCE, target)
    pd.testing.assert_frame_equal(target, before)
    pd.testing.assert_series_equal(result["T (target)"], target["T"], check_names=False)
    assert np.allclose(result["T"], QUERY @ SLOPE)


@pytest.mark.parametrize("cells", [False, True])
def test_a_mesh_keeps_its_kind_and_is_not_changed(cells):
    target = box().triangulate()
    result = transfer(SOURCE, target, cells=cells, error=True)
    assert type(result) is type(target) and np.array_equal(result.cells, target.cells)
    assert not target.array_names
    assert result["T"] == pytest.approx((target.cell_centers() if cells else target).points @ SLOPE)
    assert result["error(T)"].shape == result["T"].shape and result["error(T)"].max() < 1e-6


def test_xarray_keeps_its_coordinates_and_attributes():
    axes = {"z": [0.3, 0.5], "x": [0.2, 0.4, 0.7], "y": [0.6, 0.5, 0.4, 0.3]}
    target = xr.Dataset({"own": (list(axes), np.ones((2, 3, 4)))}, axes, {"title": "probe"})
    result = transfer(SOURCE, target, gradient=True)
    assert result.attrs == target.attrs and "T" not in target and result.own.equals(target.own)
    assert np.allclose(result["T"] - (target.x + 2 * target.y + 3 * target.z), 0)
    assert np.allclose(result["grad(T)"], SLOPE)
    assert transfer(result[["T"]], target.own).dims == target.own.dims


def test_arrays_samples_models_and_lattices():
    assert transfer(SOURCE, QUERY.reshape(3, 4, 3))["T"].shape == (3, 4)
    samples = read_samples(SOURCE)
    assert transfer(samples, samples).fields["T"] == pytest.approx(samples.fields["T"])
    flat = FMTInterpolator(POINTS[:, :2], POINTS[:, 0])
    grid = transfer(flat, lattice=(3, 2), bounds=(0.2, 0.8, 0.2, 0.8))
    assert grid.dimensions == (3, 2, 1) and grid["value"] == pytest.approx(grid.points[:, 0])
    assert flat.names is None


def test_an_open_file_is_a_target():
    file = io.BytesIO(b"x,y,z\n0.5,0.5,0.5\n")
    file.name = "probe.csv"
    assert transfer(SOURCE, file)["T"].tolist() == pytest.approx([3])


def test_labels_are_not_blended_and_keep_their_type():
    rock = np.array([1, 3, 7], np.int16)[(3 * POINTS[:, 2]).astype(int)]
    source = SOURCE.assign(rock=rock, name=np.where(rock > 1, "sand", "shale"))
    target = pd.DataFrame(np.r_[QUERY, [[9, 9, 9]]], columns=list("xyz"))
    with pytest.warns(SamplingWarning, match="labels.*'rock', 'name'"):
        result = transfer(source, target, mask=True)
    assert result["rock"].dtype == "Int16" and result["rock"].isna().tolist() == [False] * 12 + [
        True
    ]
    assert set(result["rock"][:12]) == {1, 3, 7} and set(result["name"][:12]) == {"sand", "shale"}
    told = transfer(source, QUERY, fields=["rock", "T"], labels={"rock": False, "T": True})
    assert (told["rock"] % 1 > 0).any() and np.isin(told["T"], SOURCE["T"]).all()
    assert list(transfer(source, QUERY, fields="name", labels=["name"])) == ["name"]


def test_extrapolation_is_never_silent():
    with pytest.warns(SamplingWarning, match="do not cover 1 of 1"):
        transfer(SOURCE, [[9, 9, 9]])


def test_a_source_mesh_decides_what_is_covered_and_its_cells_keep_their_values():
    whole = box(8).cast_to_unstructured_grid()
    source = whole.extract_cells(np.abs(whole.cell_centers().points - 0.5).max(axis=1) > 0.01)
    source.clear_data()
    source["T"] = source.points @ SLOPE
    source.cell_data["P"] = source.cell_centers().points[:, 0] ** 2
    result = transfer(source, [[0.5, 0.5, 0.5], [0.21, 0.21, 0.21], [0.19, 0.5, 0.5]], mask=True)
    assert result["T"] == pytest.approx([np.nan, 1.26, np.nan], nan_ok=True)
    assert transfer(source, source, cells=True)["P"] == pytest.approx(source["P"])


@pytest.mark.parametrize("cells", [False, True])
def test_rows_stay_aligned_on_a_blanked_target(tmp_path, cells):
    target = box().cast_to_structured_grid()
    data = target.cell_data if cells else target.point_data
    data["own"] = np.arange(target.n_cells if cells else target.n_points)
    target.hide_cells([1], inplace=True) if cells else target.hide_points([1])
    places = box().cell_centers().points if cells else box().points
    expected = np.where(data["own"] == 1, np.nan, places @ SLOPE)
    assert transfer(SOURCE, target, cells=cells)["T"] == pytest.approx(expected, nan_ok=True)
    transfer(SOURCE, target, cells=cells, output=tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv")
    assert written.own.tolist() == data["own"].tolist()
    assert np.allclose(written["T"], expected, equal_nan=True)


def test_cylindrical_samples_have_no_seam_and_reach_a_cartesian_target():
    r, phi, z = (POINTS * (1, 360, 1) + (1, 0, 0)).T
    source = pd.DataFrame({"r": r, "phi": phi, "z": z, "B": r * np.sin(np.radians(phi))})
    round_target = pd.DataFrame({"r": 1.5, "phi": [-2, 0, 2], "z": 0.5})
    expected = 1.5 * np.sin(np.radians(round_target.phi))
    assert np.allclose(transfer(source, round_target)["B"], expected)
    square = pd.DataFrame({"x": [1.5], "y": -0.1, "z": 0.5})
    assert np.allclose(transfer(source, square)["B"], -0.1)


def test_longitudes_join_across_the_date_line():
    lon, lat = (np.random.default_rng(0).random((1500, 2)) * (360, 120) - (180, 60)).T
    source = pd.DataFrame({"lon": lon, "lat": lat, "T": np.sin(np.radians(lon))})
    target = pd.DataFrame({"longitude": [179.9, 180.1, 270], "latitude": 10.0})
    found = transfer(source, target)["T"]
    assert np.allclose(found, np.sin(np.radians(target.longitude)), atol=1e-4)


def test_it_can_be_cancelled_and_refuses_unknown_options():
    with pytest.raises(FitCancelled):
        transfer(SOURCE, QUERY, progress=lambda stage, fraction: False)
    with pytest.raises(TypeError, match="colour"):
        transfer(SOURCE, QUERY, colour="red")


def test_a_series_comes_back_as_the_target_s_kind():
    series = pd.concat([SOURCE.assign(time=time, T=time * SOURCE["T"]) for time in (1.0, 2.0)])
    table = pd.DataFrame(QUERY, columns=list("xyz"))
    assert np.allclose(transfer(series, QUERY, time="all")["T"], np.outer([1, 2], QUERY @ SLOPE))
    long = transfer(series, table, time="all")
    assert np.allclose(long["T"], long.time * (long[list("xyz")] @ SLOPE)) and len(long) == 24
    assert np.allclose(transfer(series, box(), time="all")["2.0"]["T"], 2 * box().points @ SLOPE)
    grid = transfer(
        series, xr.Dataset(coords={"x": [0.3, 0.4], "y": [0.5], "z": [0.5]}), time="all"
    )
    assert np.allclose(grid["T"] - grid.time * (grid.x + 2.5), 0) and grid.sizes["time"] == 2
