import pickle

import numpy as np
import openpyxl
import pytest
import pyvista as pv

from fmt_core import read_samples

DATA = np.random.default_rng(0).random((60, 4))
POINTS, VALUES = DATA[:, :3], DATA[:, 3]


def grid(origin=(0, 0, 0)):
    mesh = pv.ImageData(dimensions=(4, 5, 6), origin=origin)
    mesh["T"], mesh["V"] = mesh.points @ (1.0, 2, 3), 2.0 * mesh.points
    return mesh


@pytest.mark.parametrize("array", [DATA, DATA.T, np.rec.fromarrays(DATA.T[::-1], names="p,z,y,x")])
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    samples = read_samples(tmp_path / "a.npy")
    assert np.array_equal(np.column_stack([samples.points, *samples.fields.values()]), DATA)


@pytest.mark.parametrize(
    "arrays",
    [
        {"V": 2 * POINTS, "points": POINTS, "p": VALUES, "time": 3.0},
        {"p": VALUES, **dict(zip("xyz", POINTS.T, strict=True))},
        {"arr_0": POINTS, "p": VALUES},
    ],
)
def test_npz(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    assert np.array_equal(np.column_stack(read_samples(tmp_path / "a.npz").field("p")), DATA)


def test_npz_with_axes(tmp_path):
    x, y, z = np.arange(2), np.arange(3), np.arange(4)
    np.savez(tmp_path / "a.npz", x=x, y=y, z=z, p=x[:, None, None] + 10 * y[:, None] + 100 * z)
    points, values = read_samples(tmp_path / "a.npz").field("p")
    assert len(values) == 24 and np.array_equal(values, points @ (1, 10, 100))


def test_pickles_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    np.savez(tmp_path / "a.npz", points=POINTS, p=np.array([{}], object))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(DATA))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="never loaded"):
            read_samples(path)


def test_a_workbook_is_searched_for_its_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this survey"])
    sheet = book.create_sheet("Data")
    for row in (["Survey"], [], [None, "Hole", "X", "Y", "Z", "p"]):
        sheet.append(row)
    for row in DATA.round(9).tolist():
        sheet.append([None, "A 1", *row])
    book.save(tmp_path / "a.xlsx")
    samples = read_samples(tmp_path / "a.xlsx")
    assert np.array_equal(np.column_stack(samples.field("p")), DATA.round(9))
    assert any("Read sheet 'Data'" in note for note in samples.notes)


@pytest.mark.parametrize("suffix", [".vti", ".vtk", ".vtu", ".vtkhdf"])
def test_vectors_and_tensors_on_a_mesh(tmp_path, suffix):
    mesh = grid() if suffix == ".vti" else grid().cast_to_unstructured_grid()
    if suffix == ".vtkhdf" and pv.vtk_version_info < (9, 4):
        pytest.skip("this VTK cannot write the file")
    mesh["S"] = np.tile(mesh.points, 3)
    mesh.save(tmp_path / f"a{suffix}")
    samples = read_samples(tmp_path / f"a{suffix}")
    assert np.array_equal(samples.fields["S"], np.tile(samples.points, 3))
    assert np.array_equal(samples.field("V[1]")[1], 2 * mesh.points[:, 1])
    assert samples.field("|V|")[1] == pytest.approx(2 * np.linalg.norm(mesh.points, axis=1))


def test_cell_data_is_at_the_centres_unless_point_data_is_wanted_too(tmp_path):
    mesh = grid()
    mesh.cell_data["c"] = mesh.cell_centers().points[:, 0]
    mesh.save(tmp_path / "a.vti")
    points, values = read_samples(tmp_path / "a.vti", fields="c").field("c")
    assert len(values) == mesh.n_cells and np.array_equal(values, points[:, 0])
    both = read_samples(tmp_path / "a.vti")
    assert both.fields["c"] == pytest.approx(np.clip(mesh.points[:, 0], 0.5, 2.5))
    assert any("averaged onto the points: 'c'" in note for note in both.notes)


def test_nested_blocks_are_joined(tmp_path):
    neighbour = grid((3, 0, 0))
    del neighbour.point_data["V"]
    pv.MultiBlock([grid(), None, pv.MultiBlock([neighbour])]).save(tmp_path / "a.vtm")
    samples = read_samples(tmp_path / "a.vtm")
    assert len(samples.points) == 7 * 5 * 6 and len(samples.field("V")[0]) == 4 * 5 * 6
    assert np.array_equal(samples.fields["T"], samples.points @ (1, 2, 3))


@pytest.mark.parametrize(
    "name", ["a.vtu", "a.vtk", "text.vtk", "a.ply", "a.npy", "a.npz", "a.csv.gz"]
)
def test_a_truncated_file_is_refused(tmp_path, capfd, name):
    path = tmp_path / name
    if ".vt" in name:
        grid().cast_to_unstructured_grid().save(path, binary=name != "text.vtk")
    elif name == "a.ply":
        pv.Sphere().save(path)
    elif ".np" in name:
        (np.save if name == "a.npy" else np.savez)(path, DATA)
    else:
        np.savetxt(path, DATA)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(ValueError, match=name):
        read_samples(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("active", ["T", "V"])
def test_a_text_vtk_file_that_lacks_its_last_values_is_refused(tmp_path, active):
    path, mesh = tmp_path / "a.vtk", grid().cast_to_unstructured_grid()
    del mesh.point_data["T" if active == "V" else "V"]
    mesh.set_active_scalars(active)
    mesh.save(path, binary=False)
    assert list(read_samples(path).fields) == [active]
    path.write_text(path.read_text()[:-20])
    with pytest.raises(ValueError, match="check that it is whole"):
        read_samples(path)
