"""PyVista's, pandas's and xarray's objects, and the files that libraries parse for us."""

import pickle
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from scipy.io import savemat

from fmt_core import ReadError, SamplingWarning, read_samples
from fmt_core._reading import read_places, read_steps
from tests.core.reading.exports import LATTICE, heat

pytestmark = pytest.mark.filterwarnings("error::fmt_core.SamplingWarning")

X, Y, Z = (np.unique(column) for column in LATTICE.T)
CUBE = heat(np.stack(np.meshgrid(X, Y, Z, indexing="ij"), -1))
COLUMNS = dict(zip("xyz", LATTICE.T, strict=True)) | {"T": heat(LATTICE)}


def is_right(samples, name="T", count=24, excess=0):
    points, values = samples.field(name)
    return len(points) == count and np.allclose(values, heat(points) + excess)


def test_a_frame_with_an_index_and_every_kind_of_column(tmp_path):
    table = pd.DataFrame(COLUMNS).assign(
        rock=pd.array([None, *range(23)], "Int16"),
        name=pd.Categorical(["clay", None] * 12),
        typed=["1.5", "N/A"] * 12,
        V=list(2 * LATTICE),
    )
    table = table.set_index(["x", "y"])
    table.to_parquet(tmp_path / "a.parquet")
    before = table.copy()
    for source in (table, tmp_path / "a.parquet"):
        samples = read_samples(source)
        assert is_right(samples) and np.array_equal(samples.fields["V"], 2 * LATTICE)
        assert samples.dtypes["rock"] == np.int16 and len(samples.field("rock")[0]) == 23
        assert samples.texts["name"][:2].tolist() == ["clay", ""]
        assert samples.field("typed")[1].tolist() == [1.5] * 12
    pd.testing.assert_frame_equal(table, before)


def test_the_source_may_still_be_called_path(tmp_path):
    pd.DataFrame(COLUMNS).to_csv(tmp_path / "a.csv", index=False)
    assert is_right(pickle.loads(pickle.dumps(read_samples(path=tmp_path / "a.csv"))))
    with pytest.raises(TypeError, match="pass a path"):
        read_samples([1, 2, 3])


def blanked(kind):
    mesh = pv.ImageData(dimensions=(4, 4, 4)).cast_to_structured_grid()
    data, points = mesh.point_data, mesh.points
    if kind != "points":
        data, points = mesh.cell_data, mesh.cell_centers().points
    hidden = np.arange(len(points)) % 5 == 1
    data["T"] = np.where(hidden, 0, heat(points))
    data["vtkGhostType"] = hidden * np.uint8({"points": 2, "cells": 32, "ghosts": 1}[kind])
    return mesh, points, hidden


@pytest.mark.parametrize("kind", ["points", "cells", "ghosts"])
def test_blanked_entries_are_no_samples_but_keep_their_rows(kind):
    mesh, points, hidden = blanked(kind)
    before = mesh.copy()
    for source in (mesh, pv.MultiBlock([mesh.cast_to_unstructured_grid()])):
        assert is_right(read_samples(source), count=(~hidden).sum())
    places = read_places(mesh, at_cells=kind != "points")
    assert np.array_equal(places.points, points) and np.array_equal(places.hidden, hidden)
    assert np.array_equal(places.columns["T"], np.where(hidden, 0, heat(points)))
    assert mesh == before


def test_blanked_cells_cover_nothing_and_are_not_averaged():
    mesh, centres, hidden = blanked("cells")
    mesh.point_data["p"] = mesh.points[:, 0]
    samples = read_samples(mesh)
    assert np.nanmin(samples.fields["T"]) > 300 and is_right(samples, count=(~hidden).sum())
    assert np.array_equal(samples.covers(centres), ~hidden)


def test_a_series_of_meshes(tmp_path):
    entries = ""
    for step, time in enumerate((0.1, 0.3)):
        mesh = pv.PolyData(LATTICE)
        mesh["T"], mesh["id"] = heat(LATTICE) + step, np.arange(24, dtype=np.int32)
        mesh.save(tmp_path / f"{step}.vtp")
        entries += f'<DataSet timestep="{time}" part="0" file="{step}.vtp"/>'
    path = tmp_path / "a.pvd"
    path.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    first, second = read_steps(path)
    assert is_right(first) and is_right(second, excess=1) and first.dtypes["id"] == np.int32
    assert is_right(read_samples(path, time="0.3"), excess=1)


def ocean():
    values = np.stack([CUBE.T, CUBE.T + 1])
    values[:, 0, 0, 0] = np.nan
    return xr.Dataset(
        {
            "T": (("time", "k", "j", "i"), values, {"units": "K"}),
            "floor": (("j", "i"), CUBE.T[0]),
            "crs": 0,
        },
        {
            "time": pd.to_datetime(["2020-01-01", "2020-01-02"]),
            "k": ("k", Z, {"positive": "down", "units": "m"}),
            "j": ("j", Y, {"units": "degrees_north"}),
            "i": ("i", X, {"standard_name": "longitude"}),
        },
    )


@pytest.mark.parametrize("engine", [None, "scipy", "h5netcdf"])
def test_cf_coordinates_times_and_packed_values(tmp_path, engine):
    source = ocean()
    if engine:
        packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 300, "_FillValue": -99}
        source.to_netcdf(source := tmp_path / "a.nc", engine=engine, encoding={"T": packing})
    samples = read_samples(source, time="2020-01-02")
    assert is_right(samples, count=23, excess=1) and samples.times == ("2020-01-01", "2020-01-02")
    assert (samples.coords, samples.system.name) == (("i", "j", "k"), "geographic")
    assert samples.unit("T") == "K" and any("'floor'" in note for note in samples.notes)
    assert read_samples(source, fields="floor").coords == ("i", "j")
    assert read_places(source).shape == (2, 3, 4)


def test_a_curvilinear_grid_with_numbered_rows():
    lon, lat = X + 0.1 * Y[:, None], Y[:, None] - 0.2 * X
    values = heat(np.stack(np.broadcast_arrays(lon, lat, Z[:, None, None]), -1))
    source = xr.Dataset(
        {"T": (("depth", "y", "x"), values), "nav_lon": (("y", "x"), lon)},
        {"nav_lat": (("y", "x"), lat), "depth": Z, "x": range(4), "y": range(3)},
    )
    assert is_right(read_samples(source.set_coords("nav_lon")))
    assert is_right(read_samples(source))


def test_scattered_points_along_time_and_vectors():
    track = xr.Dataset({name: ("time", column) for name, column in COLUMNS.items()})
    track["V"] = ("time", "component"), 2 * LATTICE
    samples = read_samples(track)
    assert is_right(samples) and np.array_equal(samples.fields["V"], 2 * LATTICE)


def test_profiles_in_a_group_with_pressure_as_their_vertical(tmp_path):
    rows = LATTICE.reshape(2, 12, 3).transpose(1, 0, 2)
    source = xr.Dataset(
        {
            "LONGITUDE": ("N_PROF", rows[:, 0, 0]),
            "LATITUDE": ("N_PROF", rows[:, 0, 1]),
            "PRES": (("N_PROF", "N_LEVELS"), rows[..., 2], {"axis": "Z", "units": "decibar"}),
            "T": (("N_PROF", "N_LEVELS"), heat(rows)),
        }
    )
    source.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", group="floats")
    assert is_right(read_samples(tmp_path / "a.nc"))


def test_another_dimension_is_a_series():
    array = xr.DataArray([CUBE, CUBE + 1], {"member": [7, 9], "x": X, "y": Y, "z": Z})
    assert is_right(read_samples(array, time=9), "value", excess=1)


def test_a_truncated_netcdf_file_is_refused(tmp_path, read):
    ocean().to_netcdf(tmp_path / "a.nc", engine="scipy")
    with pytest.raises(ReadError, match="ends too soon"):
        read((tmp_path / "a.nc").read_bytes()[:-40], "b.nc")


@pytest.mark.parametrize(("library", "start"), [("xarray", b"CDF\x01"), ("pyarrow", b"PAR1")])
def test_a_missing_extra_is_named(read, monkeypatch, library, start):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ReadError, match=r"pip install .fmt-viewer\["):
        read(start + bytes(99))


MESHGRID = dict(zip("XYZ", np.meshgrid(X, Y, Z), strict=True)) | {"T": CUBE.transpose(1, 0, 2)}
ARRAYS = {
    "columns": COLUMNS,
    "meshgrid": MESHGRID,
    "axes": {"x": X, "y": Y, "z": Z, "T": MESHGRID["T"]},
    "axes reversed": {"x": X, "y": Y, "z": Z, "T": CUBE.T},
    "points in rows": {"points": LATTICE.T, "T": heat(LATTICE), "mass": np.ones(5)},
    "nested": {"run": {"grid": {"x": X, "y": Y, "z": Z}, "B": {"x": CUBE}, "T": CUBE}},
    "times": COLUMNS | {"time": [0.5, 2], "T": [heat(LATTICE), heat(LATTICE) + 1]},
    "groups": {"a": COLUMNS, "b": COLUMNS | {"T": heat(LATTICE) + 1}},
}


def write_hdf5(group, arrays, turned=False):
    for name, value in arrays.items():
        if isinstance(value, dict):
            write_hdf5(group.create_group(name), value, turned)
        else:
            group[name] = np.atleast_2d(value).T if turned else value


@pytest.mark.parametrize("layout", ARRAYS)
@pytest.mark.parametrize("kind", ["mat", "mat 7.3", "h5"])
def test_named_arrays(tmp_path, layout, kind):
    path = tmp_path / f"a.{kind[:3]}"
    if kind == "mat":
        savemat(path, ARRAYS[layout], do_compression=True)
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            write_hdf5(file, ARRAYS[layout], turned=kind != "h5")
        if kind != "h5":
            path.write_bytes(b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])
    assert is_right(read_samples(path))
    if layout in ("times", "groups"):
        assert is_right(read_samples(path, time=1), excess=1)


def test_a_matlab_file_that_would_crash_scipy_is_refused(tmp_path, read):
    savemat(tmp_path / "a.mat", COLUMNS)
    data = bytearray((tmp_path / "a.mat").read_bytes())
    data[176] = 255  # The type of the first variable's values.
    with pytest.raises(ReadError, match="cannot be read as a MATLAB file"):
        read(bytes(data), "b.mat")


def test_axes_of_one_length_leave_the_order_in_doubt(tmp_path):
    points = np.stack(np.meshgrid(Y, Y, Z), -1)
    savemat(tmp_path / "a.mat", {"x": Y, "y": Y, "z": Z, "T": heat(points)}, do_compression=True)
    with pytest.warns(SamplingWarning, match=r"indexed \[y, x, z\]"):
        assert is_right(read_samples(tmp_path / "a.mat"), count=18)
