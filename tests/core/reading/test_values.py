"""Numbers reach `Samples` as the source has them, and marks for missing data do not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyvista as pv
import xarray as xr

from fmt_core import read_samples

POINTS = np.random.default_rng(0).random((20, 3))


def test_each_of_several_marks_in_a_coordinate_drops_its_rows():
    table = pd.DataFrame(POINTS - 0.5, columns=list("xyz")).assign(T=0.5)
    table.loc[:2, "x"] = 999, -999, 0
    assert read_samples(table, missing=[999, -999, 0]).points[:, 0].tolist() == [*table.x[2:]]


def test_a_mark_in_cell_data_is_not_averaged_onto_the_points(read):
    mesh = pv.ImageData(dimensions=(3, 2, 1))
    mesh.point_data["a"], mesh.cell_data["b"] = np.arange(6.0), [5.0, -999.0]
    tecplot = (
        "VARIABLES = x y a b\nZONE I=3 J=2 DATAPACKING=BLOCK VARLOCATION=([4]=CELLCENTERED)\n"
        "0 1 2 0 1 2\n0 0 0 1 1 1\n0 1 2 3 4 5\n5 -999\n"
    )
    for samples in (read_samples(mesh, missing=-999), read(tecplot, missing=-999)):
        np.testing.assert_array_equal(samples.fields["b"], [5, np.nan, np.nan] * 2)


def test_a_comma_in_a_solver_s_file_is_a_decimal_mark(read):
    header = "ply\nformat ascii 1.0\nelement vertex 1\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz")
    samples = read(f"{header}end_header\n0,500 1,234 -12,000\n", "cloud.ply")
    assert samples.points.tolist() == [[0.5, 1.234, -12]]


def test_a_field_s_type_holds_its_values():
    blocks = pv.MultiBlock([pv.PolyData(POINTS), pv.PolyData(POINTS + 2)])
    blocks[0]["rock"], blocks[0]["T"] = np.full(20, 300), np.full(20, 1.5)
    blocks[1]["rock"] = blocks[1]["T"] = np.ones(20, np.uint8)
    assert read_samples(blocks).dtypes == {"rock": np.int64, "T": float}
    signed = (("x", "y"), np.full((2, 2), -56, np.int8), {"_Unsigned": "true"})
    samples = read_samples(xr.decode_cf(xr.Dataset({"rock": signed}, {"x": [0, 2], "y": [0, 2]})))
    assert samples.fields["rock"].astype(samples.dtypes["rock"]).tolist() == [200] * 4


def test_what_the_caller_changes_takes_the_place_of_the_cells_own_values():
    mesh = pv.ImageData(dimensions=(3, 2, 2))
    mesh.point_data["a"] = np.arange(12.0)
    mesh.cell_data["T"] = mesh.cell_data["p"] = [300.0, 302.0]
    samples = read_samples(mesh)
    samples.fields["T"] -= 273
    assert set(samples.field("T")[1]) == {27, 28, 29}
    assert samples.field("p")[1].tolist() == [300, 302]
    assert replace(samples, points=1e3 * samples.points).field("p")[0].max() == 2e3
