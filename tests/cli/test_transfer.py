import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr

from fmt_core import FMTInterpolator, read_samples

SLOPE = (1, 2, 3)


def box(origin=(0.2, 0.2, 0.2)):
    return pv.ImageData(dimensions=(3, 4, 5), origin=origin, spacing=(0.1, 0.1, 0.1))


def edit(path, **columns):
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)


@pytest.mark.parametrize(
    "suffix", [".csv", ".npz", ".nc", ".parquet", ".vtk", ".vtp", ".vtu", ".vtm", ".pvd"]
)
def test_every_format_holds_the_field_at_the_targets(run, suffix):
    out = run(f"transfer source.csv -o out{suffix} target.csv").out
    written = read_samples(f"out{suffix}")
    assert np.array_equal(written.points, read_samples("target.csv").points)
    assert written.fields["T"] == pytest.approx(written.points @ SLOPE)
    assert "held-out samples" in out and "do not cover 0 of 20" in out


@pytest.mark.parametrize("suffix", [".csv", ".vti", ".vtr", ".vts", ".vtk"])
def test_a_lattice(run, suffix):
    run(f"transfer source.csv --lattice 3 4 5 --bounds .2 .4 .2 .5 .2 .6 -o out{suffix}")
    written = read_samples(f"out{suffix}")
    assert written.points == pytest.approx(box().points)
    assert written.fields["T"] == pytest.approx(box().points @ SLOPE)


@pytest.mark.parametrize("suffix", [".vti", ".vtk"])
def test_a_lattice_keeps_map_coordinates(run, suffix):
    run(f"transfer source.csv --lattice 2 --bounds 0,1,7045123.25,7045124.5,0,1 -o out{suffix}")
    assert pv.read(f"out{suffix}").bounds[2:4] == (7045123.25, 7045124.5)


def test_a_mesh_keeps_its_cells_and_arrays(run):
    mesh = box().triangulate()
    mesh["T"], mesh.cell_data["part"] = np.arange(mesh.n_points), np.arange(mesh.n_cells)
    mesh.save("mesh.vtu")
    assert "kept as 'T (target)'" in run("transfer source.csv mesh.vtu -o out.vtu --gradient").out
    written = pv.read("out.vtu")
    assert np.array_equal(written.cells, mesh.cells)
    assert np.array_equal(written["part"], mesh["part"])
    assert np.array_equal(written["T (target)"], mesh["T"])
    assert written["T"] == pytest.approx(mesh.points @ SLOPE)
    assert np.allclose(written["grad(T)"], SLOPE)


@pytest.mark.parametrize("suffix", [".vtm", ".vtu"])
def test_blocks_and_their_cells(run, suffix):
    first = box()
    first.cell_data["own"] = np.arange(first.n_cells)
    pv.MultiBlock([first, None, pv.MultiBlock([box((0.6, 0.3, 0.3))])]).save("blocks.vtm")
    run(f"transfer source.csv blocks.vtm --cells -o out{suffix}")
    written = read_samples(f"out{suffix}")
    assert len(written.points) == 2 * first.n_cells
    assert written.fields["T"] == pytest.approx(written.points @ SLOPE)
    assert np.array_equal(written.field("own")[1], first["own"])


def test_a_saved_model_keeps_names_vectors_and_complex_values(run):
    points = read_samples("source.csv").points
    np.savez("source.npz", points=points, V=2 * points, E=points[:, 0] + 1j * points[:, 1])
    run("transfer source.npz target.csv -o a.npz --save-model fit.fmt --gradient")
    run("transfer fit.fmt target.csv -o b.npz --gradient")
    with np.load("a.npz") as first, np.load("b.npz") as second:
        assert list(second) == ["points", "V", "E", "grad(V)", "grad(E)"]
        assert all(np.array_equal(first[name], second[name]) for name in first)
        assert np.allclose(second["V"], 2 * second["points"])
        assert np.allclose(second["grad(V)"], 2 * np.eye(3).ravel())
        assert np.allclose(second["grad(E)"], (1, 1j, 0))
    assert "V[2]" in run("inspect fit.fmt").out
    run("transfer fit.fmt target.csv -o c.csv --field V")
    assert list(pd.read_csv("c.csv")) == ["x", "y", "z", "V[0]", "V[1]", "V[2]"]


def test_a_model_without_names(run):
    FMTInterpolator(*read_samples("source.csv").field("T")).save("fit.fmt")
    run("transfer fit.fmt --lattice 2 -o out.csv")
    points, values = read_samples("out.csv").field("value")
    assert values == pytest.approx(points @ SLOPE)


def test_each_field_is_fitted_to_its_own_samples(run):
    edit("source.csv", P=lambda table: table.x.where(table.index % 3 > 0, -1e30), id=range(400))
    run("transfer source.csv target.csv -o out.csv --missing -1e30")
    written = pd.read_csv("out.csv")
    assert list(written) == ["x", "y", "z", "T", "P"] and np.allclose(written.P, written.x)
    command = "transfer source.csv target.csv -o b.csv --missing -1e30 --save-model fit.fmt"
    assert "choose fields with --field" in run(command, 1).err


def test_uncovered_targets_are_counted_and_rows_stay_in_place(run):
    Path("far.txt").write_text("x y z\n0.5 0.5 0.5\n9 9 9\nnan 0.5 0.5\n")
    assert "do not cover 2 of 3" in run("transfer source.csv far.txt -o a.csv").out
    assert pd.read_csv("a.csv")["T"].isna().tolist() == [False, False, True]
    run("transfer source.csv far.txt -o b.csv --mask")
    assert pd.read_csv("b.csv")["T"].isna().tolist() == [False, True, True]


def test_names_and_labels_stay_text(run):
    name = '=SUM(A1) <b> & "é" 5%'
    edit("source.csv", **{name: lambda table: table.x})
    edit("target.csv", label="@risk")
    run("transfer source.csv target.csv -o out.csv")
    with Path("out.csv").open(encoding="utf-8", newline="") as file:
        header, first, *_ = csv.reader(file)
    assert (header[-1], first[3]) == (f"'{name}", "'@risk")
    for suffix in (".vtp", ".vtk"):
        run(f"transfer source.csv target.csv -o out{suffix}")
        assert pv.read(f"out{suffix}").point_data.keys() == ["label", "T", name]


def test_a_file_is_replaced_only_on_request(run):
    Path("out.csv").write_text("precious")
    assert "--overwrite" in run("transfer source.csv target.csv -o out.csv", 1).err
    assert Path("out.csv").read_text() == "precious"
    run("transfer source.csv target.csv -o out.csv --overwrite")
    assert len(pd.read_csv("out.csv")) == 20


@pytest.mark.parametrize(
    "suffix", [".csv", ".npz", ".nc", ".parquet", ".vtk", ".vtu", ".vtm", ".pvd"]
)
def test_a_write_that_fails_midway_leaves_the_old_file(run, suffix):
    resource = pytest.importorskip("resource")
    run("transfer source.csv target.csv -o first.csv --save-model fit.fmt")
    Path(f"out{suffix}").write_text("precious")
    before = set(Path().iterdir())
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        error = run(f"transfer fit.fmt --lattice 30 -o out{suffix} --overwrite", 1).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"out{suffix}" in error
    assert set(Path().iterdir()) == before and Path(f"out{suffix}").read_text() == "precious"


def test_netcdf_is_a_grid_and_serves_as_a_target(run):
    edit("source.csv", **{"u [m/s]": lambda table: table.x})
    run("transfer source.csv --lattice 3,4,5 --bounds .2,.4,.2,.5,.2,.6 -o grid.nc")
    run("transfer source.csv grid.nc --field T -o again.nc")
    grid = xr.load_dataset("again.nc")
    assert grid["T"].sizes == {"z": 5, "y": 4, "x": 3} and "T (target)" in grid
    assert np.allclose(grid["T"] - (grid.x + 2 * grid.y + 3 * grid.z), 0)


def test_labels_are_reported_and_written_as_whole_numbers(run):
    edit("source.csv", k=lambda table: np.where(table.z > 0.5, 7, 1))
    Path("far.csv").write_text("x,y,z\n0.5,0.5,0.8\n9,9,9\n")
    assert "not blended: 'k'" in run("transfer source.csv far.csv --field k --mask -o a.csv").out
    assert Path("a.csv").read_text().endswith("0.8,7\n9.0,9.0,9.0,\n")
    run("transfer source.csv far.csv --mask -o a.parquet")
    assert str(pd.read_parquet("a.parquet", dtype_backend="pyarrow").k.dtype) == "int64[pyarrow]"
    assert "blended" not in run("transfer source.csv target.csv --no-label k -o b.csv").out
    assert (pd.read_csv("b.csv").k % 1 > 0).any()


def test_safeguards_reach_the_fit_and_the_saved_model(run):
    flags = "--value-range 0.01, --exact --log --period 0,0,2 --error --save-model fit.fmt"
    run(f"transfer source.csv target.csv -o out.csv {flags}")
    model, written = FMTInterpolator.load("fit.fmt"), pd.read_csv("out.csv")
    assert (model.value_range, model.period) == ((0.01, None), (None, None, 2))
    assert model.exact and model.log
    assert np.allclose(written["error(T)"], model.error(written[["x", "y", "z"]].to_numpy()))
    assert "--log cannot change" in run("transfer fit.fmt target.csv -o b.csv --log", 2).err


def test_a_doubt_is_a_warning_on_standard_error(run):
    table = pd.read_csv("source.csv")
    pd.concat([table, table[:3].assign(T=0.5)]).to_csv("source.csv", index=False)
    assert "warning: Repeated samples" in run("transfer source.csv target.csv -o out.csv").err


@pytest.fixture
def series(run):
    """T = time × (x + 2y + 3z) at three times, and a state that starts as two round numbers."""
    table = pd.read_csv("source.csv")
    steps = [
        table.assign(time=time, T=time * table["T"], s=(table.x > 0.5) + time * table.y)
        for time in (0, 0.5, 2)
    ]
    pd.concat(steps).to_csv("series.csv", index=False)


@pytest.mark.parametrize("suffix", [".pvd", ".nc", ".csv", ".parquet"])
def test_every_step_of_a_series(run, series, suffix):
    out = run(f"transfer series.csv target.csv --time all -o out{suffix}").out
    assert "3 steps" in out and "labels" not in out
    for time in (0, 0.5, 2):
        step = read_samples(f"out{suffix}", time=time)
        assert step.times == (0, 0.5, 2) and step.fields["s"].min() >= 0
        assert step.fields["T"] == pytest.approx(time * step.points @ SLOPE)


def test_a_series_is_fitted_if_it_must_be_and_one_step_can_be_chosen(run, series):
    run("transfer series.csv target.csv --time all --field T --gradient -o all.npz")
    with np.load("all.npz") as arrays:
        assert np.allclose(arrays["grad(T)"], np.outer(arrays["time"], SLOPE)[:, None])
    run("transfer series.csv target.csv --time 0.5 --field T -o one.csv")
    points, values = read_samples("one.csv").field("T")
    assert values == pytest.approx(0.5 * points @ SLOPE)
    assert "holds one step" in run("transfer series.csv target.csv --time all -o a.vtu", 1).err


def test_conserve_reports_the_totals(run, series):
    out = run("transfer series.csv target.csv --time all --field T --conserve -o out.csv").out
    totals = [pd.read_csv(name).groupby("time")["T"].sum() for name in ("series.csv", "out.csv")]
    assert np.allclose(*totals, rtol=1e-12) and out.count(f"{totals[0][2]:.12g}") == 2


def test_parts_are_named_or_turned_off(run):
    edit("source.csv", rock=lambda t: np.where(t.x > 0.5, "ore", "waste"))
    edit("source.csv", T=lambda t: t["T"] + 50 * (t.x > 0.5))
    assert "'rock' mark parts" in run("transfer source.csv target.csv -o a.csv --parts rock").out
    found = pd.read_csv("a.csv")
    truth = found[list("xyz")] @ SLOPE + 50 * (found.rock == "ore")
    assert np.allclose(found["T"], truth, atol=1e-6)
    assert "parts" not in run("transfer source.csv target.csv -o b.csv --parts none").out
    assert (
        "--parts names no field" in run("transfer source.csv target.csv -o c.csv --parts k", 1).err
    )


def test_units_and_angles(run):
    edit("source.csv", T=lambda t: (t["T"] - t["T"].mean()) % 99)
    edit("target.csv", **{axis: lambda t, axis=axis: 1e3 * t[axis] for axis in "xyz"})
    said = run("transfer source.csv target.csv -o a.csv --units m --target-units mm --angles T=99")
    found, source = pd.read_csv("a.csv"), pd.read_csv("source.csv")
    truth = (found[list("xyz")] / 1e3 - source[list("xyz")].mean()) @ SLOPE
    assert np.allclose(found["T"], truth % 99, atol=1e-4) and "mm are converted" in said.out


def test_sigma_is_a_number_or_a_field(run):
    noise = np.random.default_rng(1).normal(size=400) * np.tile([0.001, 1.0], 200)
    edit("source.csv", T=lambda t: t["T"] + noise, s=np.tile([0.001, 1.0], 200))
    run("transfer source.csv target.csv -o a.csv --sigma s")
    found = pd.read_csv("a.csv")
    assert list(found) == list("xyzT") and np.allclose(
        found["T"], found[list("xyz")] @ SLOPE, atol=0.01
    )
    assert "held out" in run("transfer source.csv target.csv -o b.csv --field T --sigma 0.7").out
