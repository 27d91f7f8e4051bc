"""An upload reads nothing outside itself, and keeps to its limits."""

import gzip
import io
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from scipy.io import savemat

from fmt_core import FMTInterpolator, ReadError, read_samples
from fmt_core._reading import read_places
from fmt_core._reading.opening import upload as uploading
from tests.core.reading import exports as ex


@pytest.fixture
def here(monkeypatch):
    """Spares a test the start of a child process."""
    monkeypatch.setattr(
        uploading,
        "_apart",
        lambda read, path, request: read(path, request),
    )


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {f"run/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in paths}


@pytest.fixture
def piece(tmp_path):
    """A mesh that lies outside any upload."""
    mesh = pv.ImageData(dimensions=(2, 2, 2))
    mesh["T"] = ex.heat(mesh.points)
    mesh.save(tmp_path / "piece.vti")
    return tmp_path / "piece.vti"


def index(kind, reference):
    tag = "vtkMultiBlockDataSet" if kind == "vtm" else "Collection"
    entry = f'<DataSet index="0" timestep="0" part="0" file="{reference}"/>'
    return f'<VTKFile type="{tag}" version="1.0"><{tag}>{entry}</{tag}></VTKFile>'


def test_a_zipped_case_comes_back_whole_from_its_child(tmp_path, upload):
    ex.foam_case(tmp_path, '#include "../constant/settings"').unlink()
    (tmp_path / "constant/settings").write_text("// Nothing to include here\n")
    samples = upload(zipped(files_in(tmp_path)), "../../run.zip", time=2)
    assert samples.fields["heat"] == pytest.approx(ex.heat(samples.points) + 1)
    assert samples.covers([[0, 2, 0], [0, 9, 0]]).tolist() == [True, False]


def test_an_error_comes_back_whole_from_its_child(upload):
    with pytest.raises(ReadError, match=r"^a\.parquet: it has no coordinates") as caught:
        upload(pd.DataFrame({"p": [1.5], "q": 2, "T": 3}).to_parquet(), "a.parquet")
    assert (caught.value.columns, caught.value.rows) == (("p", "q", "T"), [["1.5", "2", "3"]])


def test_formats_of_several_files(here, upload, read, piece):
    grid, solution = ex.plot3d()
    for files, count in (
        ({"a.pvd": index("pvd", "b.vtm"), "b.vtm": index("vtm", "b/c.vti")}, 8),
        ({"a.xyz": grid, "a.q": solution, "README.md": "1 2 3"}, 24),
        ({"a.inp": "*Node\n*Include, input=n.txt\n", "n.txt": ex.NODES}, 8),
        ({"a.csv": "x,y,z\n1,2,3\n", "__MACOSX/._a.csv": ""}, 1),
    ):
        data = zipped(files | ({"b/c.vti": piece.read_bytes()} if "a.pvd" in files else {}))
        assert len(upload(data, "a.zip").points) == len(read(data, "a.zip").points) == count
    with pytest.raises(ReadError, match=r"several files to read \('a.csv', 'b.csv'\)"):
        upload(zipped({"a.csv": "", "b.csv": ""}), "a.zip")


def test_a_target_may_be_an_upload(here):
    file = io.BytesIO(ex.DECK.encode())
    file.name = "a.inp"
    assert read_places(file, at_cells=True).points.shape == (2, 3)


def test_a_saved_model_is_told_apart(tmp_path, upload):
    FMTInterpolator(ex.BRICK, ex.heat(ex.BRICK)).save(tmp_path / "a.fmt")
    with pytest.raises(ReadError) as caught:
        upload((tmp_path / "a.fmt").read_bytes(), "a.fmt")
    assert caught.value.is_model


@pytest.mark.parametrize("name", ["../a.csv", "/a.csv", "b\\..\\..\\a.csv", "C:a.csv"])
def test_a_zip_writes_nothing_outside_its_folder(here, upload, name):
    with pytest.raises(ReadError, match="would lie outside"):
        upload(zipped({name: "x,y,z\n1,2,3\n"}), "a.zip")


def test_a_link_in_a_zip_is_only_text(here, upload, piece):
    link = zipfile.ZipInfo("a.vti")
    link.external_attr = 0o120777 << 16
    with pytest.raises(ReadError, match="cannot be read"):
        upload(zipped({link: str(piece)}), "a.zip")


@pytest.mark.parametrize("climb", ["", "../" * 12, "b/" + "../" * 13])
def test_no_reference_leads_outside(here, upload, tmp_path, piece, climb):
    def outside(path):
        return climb + path.as_posix().lstrip("/") if climb else path.as_posix()

    (nodes := tmp_path / "nodes.inp").write_text(ex.NODES)
    ex.foam_case(tmp_path / "case", f'#include "{outside(nodes)}"')
    for files in (
        {"a.vtm": index("vtm", outside(piece))},
        {"a.pvd": index("pvd", "b/c.vtm"), "b/c.vtm": index("vtm", outside(piece))},
        {"a.pvti": f'<VTKFile><Piece Source="{outside(piece)}"/></VTKFile>'},
        {"a.inp": f"*Node\n*Include, input={outside(nodes)}\n"},
        {"a.inp": f"*Node, input={outside(nodes)}\n"},
        {"a.case": f"FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: {outside(piece)}\n"},
        files_in(tmp_path / "case"),
    ):
        with pytest.raises(ReadError, match="outside the upload"):
            upload(zipped(files), "a.zip")


@pytest.mark.parametrize(
    "line", ['# /* */ include "a"', '#"include" "a"', "#include $a", '#inc\\\nlude "$HOME/a"']
)
def test_an_openfoam_include_must_be_plain(here, upload, tmp_path, line):
    ex.foam_case(tmp_path, line)
    files = files_in(tmp_path)
    del files["run/2/heat"]
    files["run/0/heat.gz"] = gzip.compress(files.pop("run/0/heat"))
    with pytest.raises(ReadError, match=r"cannot be checked|outside the upload"):
        upload(zipped(files), "a.zip")


@pytest.mark.parametrize("suffix", [".vtm", ".pvd", ".pvtu", ".xdmf", ".mha", ".vtkhdf", ".exo"])
def test_an_upload_may_not_refer_to_other_files(here, upload, suffix):
    with pytest.raises(ValueError, match="may refer to other files"):
        upload("<VTKFile/>", f"a{suffix}")


@pytest.mark.parametrize("name", ["a.h5", "a.nc", "a.mat", "a.vtkhdf", "a.exo", "a.csv"])
@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_may_not_reach_outside(here, upload, tmp_path, name, way):
    with h5py.File(other := str(tmp_path / "other.h5"), "w") as file:
        file["T"] = np.arange(8.0)
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=1024) as file:
        file["points"], group = ex.BRICK, file.create_group("deep")
        if way == "link":
            group["T"] = h5py.ExternalLink(other, "T")
        elif way == "storage":
            group.create_dataset("T", (8,), float, external=[(other, 0, 64)])
        else:
            layout = h5py.VirtualLayout((8,), float)
            layout[:] = h5py.VirtualSource(other, "T", (8,))
            group.create_virtual_dataset("T", layout)
    with pytest.raises(ReadError, match="'deep/T' may refer to other files"):
        upload((tmp_path / "a.h5").read_bytes(), name)


def test_nothing_unpacks_past_the_limit(here, upload, tmp_path, monkeypatch):
    monkeypatch.setattr(uploading, "MAX_UPLOAD_UNPACKED_BYTES", 2**20)
    zeros, axes = np.zeros((10**5, 4)), dict.fromkeys("xyz", np.arange(80))
    np.savez_compressed(tmp_path / "a.npz", zeros)
    np.savez_compressed(tmp_path / "b.npz", **axes, p=np.zeros((80, 80, 80), np.uint8))
    savemat(tmp_path / "a.mat", {"s": {"a": zeros}}, do_compression=True)
    pd.DataFrame(zeros, columns=list("xyzp")).to_parquet(tmp_path / "a.parquet")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("points", (10**12, 3), float, chunks=(9, 3))
    lattice = xr.DataArray(np.zeros((80, 80, 80), np.int8), axes, name="p")
    lattice.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    rows = b"1 2 3\n" * 10**6
    files |= {"a.gz": gzip.compress(rows), "a.zip": zipped({"a.txt": rows})}
    files["a.dat"] = ex.TECPLOT + "ZONE I=99999 F=BLOCK\n399996*1\n"
    files["a.inp"] = (
        f"*Part, name=a\n*Node\n{ex.NODES * 99}*End Part\n" + "*Instance, part=a\n" * 99
    )
    for name, data in files.items():
        with pytest.raises(ValueError, match="more than the limit of 1 MiB"):
            upload(data, name)


def test_an_open_file_is_read_under_its_last_name_only(tmp_path):
    (tmp_path / "a.csv").touch()
    with (tmp_path / "a.csv").open("rb") as file, pytest.raises(ReadError, match=r"^a\.csv: it is"):
        read_samples(file)
