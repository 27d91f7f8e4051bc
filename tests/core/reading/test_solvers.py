"""Corners of solvers' and instruments' text formats."""

import struct

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose

from fmt_core import ReadError, SamplingWarning, read_samples, transfer
from tests.core.between import product

GRID = product([0, 1], [0, 1, 2], [0, 2])


def rows(*columns, between=" "):
    return "".join(between.join(f"{x:g}" for x in row) + "\n" for row in np.column_stack(columns))


@pytest.mark.parametrize("where", ["(3-4=CELLCENTERED)", "(1-2=NODAL, 3,4=CELLCENTERED)"])
def test_tecplot_lists_need_no_brackets(read, where):
    samples = read(
        f"VARIABLES=X Y A B\nZONE I=3, J=2, DATAPACKING=BLOCK, VARLOCATION={where}\n"
        "0 1 2 0 1 2\n0 0 0 1 1 1\n5 6\n7 8\n"
    )
    assert samples.points[:, 0].tolist() == [0.5, 1.5] and samples.fields["B"].tolist() == [7, 8]


SQUARE = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n"


def gmsh(*elements, nodes=SQUARE):
    lines = "".join(f"{n} 2 2 {group} 1 {own}\n" for n, (group, own) in enumerate(elements, 1))
    start = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    return f"{start}{nodes}$Elements\n{len(elements)}\n{lines}$EndElements\n"


def view(kind, *lines, step=0):
    body = "\n".join(lines)
    return f'${kind}\n1\n"T"\n1\n{step}\n3\n{step}\n1\n{len(lines)}\n{body}\n$End{kind}\n'


HALVES = (1, "1 2 3"), (1, "1 3 4")


def test_gmsh_elements_count_once_however_often_they_are_written(read):
    both = gmsh(*HALVES, (2, "1 3 4")) + view("ElementData", "1 5.5", "3 7.5")
    appended = "".join(
        gmsh(*HALVES) + view("ElementData", "1 5.5", "2 7.5", step=n) for n in (0, 1)
    )
    for text in (both, appended):
        samples = read(text, "a.msh")
        assert (samples.mesh.n_points, samples.mesh.area) == (4, 1)
        assert samples.fields["T"].tolist() == [5.5, 7.5]
    with pytest.raises(ReadError, match="several meshes"):
        read(gmsh(*HALVES) + gmsh(*HALVES, nodes=SQUARE.replace("2 1 0", "2 9 0")), "a.msh")


def test_gmsh_values_at_each_elements_nodes_keep_their_jump(read):
    samples = read(
        gmsh(*HALVES) + view("ElementNodeData", "1 3 0.5 1.5 1.5", "2 3 9.5 9.5 8.5"), "a.msh"
    )
    assert_allclose(transfer(samples, [[0.6, 0.5], [0.5, 0.6]])["T"], [1.1, 9.4])
    joined = read(gmsh(*HALVES) + view("ElementNodeData", "1 3 1 2 3", "2 3 1 3 4"), "a.msh")
    assert joined.fields["T"].tolist() == [1, 2, 3, 4]


def test_gmsh_parametric_nodes(read):
    nodes = "$ParametricNodes\n3\n1 0 0 0 0 1\n2 2 0 0 1 1 0.5\n3 0 1 0 2 1 .1 .2\n"
    assert read(gmsh(HALVES[0], nodes=f"{nodes}$EndParametricNodes\n"), "a.msh").mesh.area == 1


def test_abaqus_generated_elements_and_surplus_nodes(read):
    places = product(range(3), range(4))[:, ::-1]
    deck = f"*NODE\n{rows(np.arange(1, 13), places, between=',')}*ELEMENT,TYPE=CPS4\n"
    mesh = read(f"{deck}7,1,2,\n6,5,12\n*ELGEN\n7,3,,,2,4,10\n", "a.inp").mesh
    assert (mesh.n_cells, mesh.area) == (6, 6)


def test_abaqus_names_with_spaces(read):
    names = ["Node Label", *(f"COORD.COOR{n}" for n in "123"), "S.Min. In-Plane"]
    lines = [names, ["", *["@Loc 1"] * 4], None, *np.c_[1:13, GRID, 1:13].astype(int)]
    text = "\n".join("-" * 80 if row is None else "".join(f"{c:>16}" for c in row) for row in lines)
    assert read(f"Field Output Report\n\n{text}\n", "a.rpt").fields["S.Min. In-Plane"][-1] == 12


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("*" * 80 + "\nProbe Values Report\n1 2 3 4\n", "a.rpt", "Abaqus probe report"),
        (bytes(128) + b"DICM" + bytes(64), "slice", "DICOM"),
    ],
)
def test_a_refusal_names_the_format(read, content, name, cause):
    with pytest.raises(ReadError, match=cause) as caught:
        read(content, name)
    assert "whole" not in str(caught.value)


def test_plot3d_with_fortran_exponents(read):
    numbers = "\n".join(f"{x:.3E}".replace("E", "D") for x in GRID[:, ::-1].T.ravel() / 4)
    assert read(f"1\n2 3 2\n{numbers}\n", "a.xyz").points.max(axis=0).tolist() == [0.5, 0.5, 0.25]


def test_xdmf_with_no_times(read):
    def item(shape, kind, text):
        return f'<DataItem DataType="{kind}" Dimensions="{shape}" Format="XML">{text}</DataItem>'

    text = (
        f'<Xdmf Version="2.0"><Domain><Grid><Geometry>{item("3 3", "Float", "0 0 0 1 0 0 0 1 0")}'
        f'</Geometry><Topology TopologyType="Triangle" NumberOfElements="1">'
        f'{item("1 3", "Int", "0 1 2")}</Topology><Attribute Name="p">{item("3", "Float", "4 5 6")}'
        "</Attribute></Grid></Domain></Xdmf>"
    )
    assert read(text, "a.xdmf").fields["p"].tolist() == [4, 5, 6]


def test_lammps_scaled_in_a_plane(read):
    text = (
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n2 6\n0 8\n-1 1\n"
        "ITEM: ATOMS id xs ys q\n1 0.5 0.25 0.1\n2 1 1 0.2\n"
    )
    assert read(text).points.tolist() == [[4, 2, 0], [6, 8, 0]]


PARTS = np.arange(72.0).reshape(12, 6) + 0.5
VECTORS = PARTS[:, ::2] + 1j * PARTS[:, 1::2]


def test_hfss_complex_vectors_have_names_and_keep_their_old_ones(read):
    text = f'X, Y, Z, Complex Vector data "<Hx,Hy,Hz>"\n{rows(GRID, PARTS)}'
    samples = read(text, "a.fld")
    assert_allclose(samples.fields["Hy"], VECTORS[:, 1])
    assert_allclose(samples.field("|H|")[1], np.linalg.norm(VECTORS, axis=1))
    assert_allclose(samples.field("column 7")[1], PARTS[:, 3])
    for old in ("column 7", 6):
        assert_allclose(read(text, "a.fld", fields=[old]).fields["Im(Hy)"], PARTS[:, 3])


def test_cst_complex_vectors_have_a_magnitude(read):
    names = "  ".join(f"E{axis}{half} [V/m]" for axis in "xyz" for half in ("Re", "Im"))
    samples = read(f"x [mm]  y [mm]  z [mm]  {names}\n{'-' * 99}\n{rows(GRID, PARTS)}")
    assert_allclose(samples.field("|E [V/m]|")[1], np.linalg.norm(VECTORS, axis=1))
    assert samples.unit("|E [V/m]|") == "V/m"


@pytest.mark.parametrize(
    "head", ["% Length unit: mm\n% x y z T\n", " 1 X\n 2 Y\n 3 Z\n 4 T\n 0 [MILLIMETRE]\n"]
)
def test_a_unit_of_length_above_the_table(read, head):
    samples = read(head + rows(GRID, 0.5 + GRID[:, 1]))
    assert_allclose(transfer(samples, [[0, 1.5e-3, 0]], target_units="m")["T"], 2)


def test_topas_bins_become_places(read):
    bins = "# X in 2 bins of 4 cm\n# Y in 3 bins of 1 cm\n# Z in 2 bins of 5 mm\n"
    body = rows(GRID // (1, 1, 2), PARTS[:, :2], between=", ")
    samples = read(f"# TOPAS Version: 4\n{bins}# Dose ( Gy ) : Sum Mean\n{body}", "a.csv")
    assert samples.points[[0, -1]].tolist() == [[-2, -1, -2.5], [2, 1, 2.5]]
    assert samples.unit("Mean of Dose") == "Gy"


def test_geosoft_lines(read):
    body = f"Line 10\n{rows(GRID[:6], PARTS[:6, 0])}Tie 20\n{rows(GRID[6:], PARTS[6:, 0])}"
    samples = read(f"/DUMMY\n/ 6.5\n/ X Y Z MAG\n/==== ====\n{body.replace('12.5', '*')}", "a.xyz")
    assert len(samples.points) == 12 and len(samples.field("MAG")[1]) == 10


def test_coordinates_with_a_suffix_are_a_doubted_guess(tmp_path):
    table = pd.DataFrame(GRID, columns=["X_Grid7", "Y_Grid7", "Top"]).assign(gold=PARTS[:, 0])
    arrays = {f"{a}_probe": c for a, c in zip("xyz", GRID.T, strict=True)} | {"B": PARTS[:, 0]}
    np.savez(tmp_path / "a.npz", **arrays, x_ask=[1, 2], y_ask=[1, 2], z_ask=[1, 2], turn=np.eye(3))
    for source in (table, tmp_path / "a.npz"):
        with pytest.warns(SamplingWarning, match="may not be positions"):
            assert_allclose(read_samples(source).points, GRID)


def test_geoparquet(tmp_path):
    import pyarrow as pa
    from pyarrow import parquet

    def written(kind, crs):
        cells = [struct.pack("<BI3d", 1, kind, *point) for point in GRID]
        geo = f'{{"primary_column": "shape", "columns": {{"shape": {{{crs}}}}}}}'
        table = pa.table({"shape": cells, "v": PARTS[:, 0]}, metadata={"geo": geo})
        parquet.write_table(table, tmp_path / "a.parquet")
        return read_samples(tmp_path / "a.parquet")

    assert written(1001, "").system.name == "geographic"
    assert_allclose(written(1001, '"crs": null').points, GRID)
    with pytest.raises(ReadError, match="geometry is not points"):
        written(3, "")


def test_ply_says_what_it_leaves_out(read):
    header = "ply\nformat ascii 1.0\ncomment see end_header\nelement vertex 2\n"
    header += "".join(f"property float {name}\n" for name in "xyzq")
    header += "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n"
    samples = read(f"{header}0 0 0 1\n1 1 1 2\n0 1\n", "a.ply")
    assert samples.fields["q"].tolist() == [1, 2] and "'edge'" in " ".join(samples.notes)


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".vtp", ".vtm", ".csv", ".parquet", ".nc"])
def test_text_in_any_script_reaches_every_output(tmp_path, suffix):
    rocks = np.where(GRID[:, 0], "Grès", "花崗岩")
    source = pd.DataFrame(GRID, columns=list("xyz")).assign(**{"λίθος": rocks})
    target, path = source.iloc[:, :3].assign(site="Åre"), tmp_path / f"a{suffix}"
    transfer(source, target, output=path, report=[].append)
    if suffix.startswith(".vt"):
        back = pv.read(path)[0] if suffix == ".vtm" else pv.read(path)
    else:
        import xarray

        back = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".nc": xarray.load_dataset}[
            suffix
        ](path)
    assert list(back["λίθος"]) == list(rocks) and set(np.array(back["site"])) == {"Åre"}


@pytest.mark.parametrize("suffix", [".vtu", ".csv"])
def test_text_that_cannot_be_written_is_found_before_any_fit(tmp_path, suffix):
    rocks = pd.Series(["\udc80"] * 12, dtype=object)
    source, stages = pd.DataFrame(GRID, columns=list("xyz")).assign(v=PARTS[:, 0]), []
    with pytest.raises(ValueError, match="cannot be written"):
        transfer(
            source,
            source.iloc[:, :3].assign(rock=rocks),
            output=tmp_path / f"a{suffix}",
            progress=lambda stage, _: stages.append(stage),
        )
    assert not stages
