import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, read_samples

SLOPE = (1, 2, 3)


def box(origin=(0.2, 0.2, 0.2)):
    return pv.ImageData(dimensions=(3, 4, 5), origin=origin, spacing=(0.1, 0.1, 0.1))


def edit(path, **columns):
    pd.read_csv(path).assign(**columns).to_csv(path, index=False)


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".vtk", ".vtp", ".vtu", ".vtm"])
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


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".vtk", ".vtu", ".vtm"])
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
