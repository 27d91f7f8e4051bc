"""What self-describing files say of their numbers: CF, openPMD, HDF5, MATLAB 7.3 and scans."""

import h5py
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from numpy.testing import assert_allclose

from fmt_core import ReadError, SamplingWarning, read_samples, transfer

PLANE = {"x": [0.0, 2, 4], "y": [0.0, 3]}


@pytest.mark.parametrize(
    ("about", "kept"),
    [
        ({}, [0, 1, 2, 3, 5]),
        ({"valid_range": np.int16([0, 30])}, [1, 2, 3]),
        ({"valid_min": np.int16(10), "_FillValue": np.int16(30)}, [2, 5]),
        ({"valid_range": np.float32([99, 106])}, [0, 1, 2]),
    ],
)
@pytest.mark.parametrize("opened", [None, True, False])
def test_packed_values_heed_their_range_and_default_fill(tmp_path, about, kept, opened):
    stored = np.int16([-1, 0, 10, 30, -32767, 31])
    packing = {"scale_factor": 0.5, "add_offset": 100.0}
    path = tmp_path / "a.nc"
    xr.Dataset({"v": (("x", "y"), stored.reshape(3, 2), about | packing)}, PLANE).to_netcdf(
        path, engine="scipy"
    )
    source = path if opened is None else xr.load_dataset(path, mask_and_scale=opened)
    assert_allclose(read_samples(source).field("v")[1], 100 + stored[kept] / 2)


def test_variables_in_groups(tmp_path):
    path = tmp_path / "a.nc"
    xr.Dataset(coords=PLANE).to_netcdf(path, engine="h5netcdf")
    for number, group in enumerate(("day", "night")):
        own = xr.Dataset({"T": (("x", "y"), np.full((3, 2), number + 0.5))})
        own.to_netcdf(path, mode="a", group=group, engine="h5netcdf")
    assert {n: v[0] for n, v in read_samples(path).fields.items()} == {"T": 0.5, "night/T": 1.5}


def test_a_rotated_pole():
    axes = {
        name: (name, [0.0, 10], {"standard_name": f"grid_{word}", "units": "degrees"})
        for name, word in (("rlon", "longitude"), ("rlat", "latitude"))
    }
    source = xr.Dataset({"v": (("rlon", "rlat"), [[1.5, 2], [3, 4]])}, axes)
    with pytest.warns(SamplingWarning, match="rotated pole"):
        assert read_samples(source).system.name == "cartesian"
    source["pole"] = (), 0, {"grid_north_pole_longitude": -170, "grid_north_pole_latitude": 40}
    samples = read_samples(source)
    assert samples.system.name == "geographic"
    assert_allclose(samples.points[:3, :2], [[10, 50], [10, 60], [25.34, 48.97]], atol=0.01)


def test_levels_that_follow_the_ground():
    about = {"standard_name": "ocean_sigma_coordinate", "positive": "up"}
    about["formula_terms"] = "sigma: s eta: zeta depth: h"
    source = xr.Dataset(coords=PLANE | {"s": ("s", [-1.0, -0.5, 0], about)})
    floor = 100 + 10 * source.x + 0 * source.y
    source["T"] = 10.5 + 0.01 * source.s * floor
    with pytest.warns(SamplingWarning, match="sigma or hybrid levels"):
        read_samples(source)
    source = source.assign(h=floor, zeta=0 * floor)
    target = pd.DataFrame({"x": [1.0], "y": [1.0], "depth [m]": [70.0]})
    assert_allclose(transfer(source, target, fields="T")["T"], 9.8)


def test_wrf_levels():
    plane, faces = (
        ("south_north", "west_east"),
        np.array([0.0, 100, 500])[:, None, None] + np.zeros((2, 2)),
    )
    source = xr.Dataset(
        {
            "T": (("bottom_top", *plane), np.arange(8.5, step=1.1).reshape(2, 2, 2)),
            "PH": (("bottom_top_stag", *plane), 0.81 * faces),
            "PHB": (("bottom_top_stag", *plane), 9 * faces),
        },
        {"XLONG": (plane, [[5, 6], [5, 6]]), "XLAT": (plane, [[50, 50], [51, 51]])},
    )
    assert_allclose(np.unique(read_samples(source, fields="T").points[:, 2]), [50, 300])


def pmd_meshes(path, records, **about):
    with h5py.File(path, "w") as root:
        root.attrs.update(openPMD="1.1.0", basePath="/data/%T/", meshesPath="fields/")
        for step in (20, 100):
            root.create_group(f"data/{step}").attrs.update(time=step, timeUnitSI=0.5)
            record = root.create_group(f"data/{step}/fields/E")
            record.attrs.update({"geometry": "cartesian", "gridUnitSI": 1e-3} | about)
            for name, (values, position) in records.items():
                if np.ndim(values):
                    record[name] = values
                else:
                    record.create_group(name).attrs.update(value=values, shape=(2, 3))
                record[name].attrs.update(unitSI=step / 10, position=position)
    return path


@pytest.mark.parametrize("order", ["C", "F"])
def test_openpmd_meshes(tmp_path, order):
    way = slice(None, None, 1 if order == "C" else -1)
    records = {"x": (np.arange(6.0).reshape(2, 3), [0, 0.5][way]), "z": (7.0, [0, 0])}
    about = {"axisLabels": ["z", "x"], "gridSpacing": [10.0, 2], "gridGlobalOffset": [100.0, 0]}
    about = {name: each[way] for name, each in about.items()} | {"dataOrder": order}
    samples = read_samples(pmd_meshes(tmp_path / "a.h5", records, **about), time="last")
    points, values = samples.field("Ex")
    assert samples.times == (10, 50) and samples.coords == ("x", "z")
    assert_allclose(1e3 * points[values == 50], [[5, 110, 0]])
    assert set(samples.field("Ez")[1]) == {70}


def test_openpmd_azimuthal_modes(tmp_path):
    """A uniform field along y."""
    zero, one = np.zeros((4, 3)), np.ones((4, 3))
    records = {"r": ([zero, zero, one], [0, 0]), "t": ([zero, one, zero], [0, 0])}
    about = {"axisLabels": ["r", "z"], "gridSpacing": [1.0, 1], "gridGlobalOffset": [0.0, 0]}
    path = pmd_meshes(tmp_path / "a.h5", records, geometry="thetaMode", **about)
    target = pd.DataFrame({"x [mm]": [0.1], "y [mm]": [-0.4], "z [mm]": [1.0]})
    assert_allclose(transfer(path, target)[["Ex", "Ey"]], [[0, 2]], atol=1e-8)
    with pytest.raises(ReadError, match="geometry is 'spherical'"):
        read_samples(pmd_meshes(path, records, geometry="spherical", **about))


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_openpmd_field_map_in_r_and_z(tmp_path, order):
    r, _, z = np.meshgrid(np.arange(4) / 10, 0, 1 + np.arange(5) / 2, indexing="ij")
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root.attrs.update(openPMD="2.0.0", externalFieldPath="/Maps/%T/")
        root.create_group("Maps/1").attrs.update(
            gridGeometry="cylindrical",
            gridSpacing=[0.1, 0, 0.5],
            gridOriginOffset=[0, 0, 1.0],
            gridLowerBound=[0, 1, 0],
            gridSize=r.shape,
            fieldScale=2.0,
        )
        for name, values in (("r", -1j * r), ("z", 2j * z)):
            root[f"Maps/1/electricField/{name}"] = values.T if order == "F" else values
            root[f"Maps/1/electricField/{name}"].attrs["gridDataOrder"] = order
    target = pv.PolyData([[0.1, -0.2, 1.7]])
    assert_allclose(transfer(tmp_path / "a.h5", target)["Im(E)"], [[-0.2, 0.4, 6.8]], atol=1e-8)
    assert read_samples(tmp_path / "a.h5").unit("|E|") == "V/m"


def test_hdf5_scales_say_which_axis_is_which(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["v"] = np.arange(9.0).reshape(3, 3) + 0.5
        for axis, name in enumerate("yx"):
            root[name] = [0.0, 2, 4]
            root[name].make_scale(name)
            root["v"].dims[axis].attach_scale(root[name])
    samples = read_samples(tmp_path / "a.h5")
    assert samples.points[samples.fields["v"] == 1.5].tolist() == [[2, 0, 0]]


def test_hdf5_units_halves_and_what_was_never_written(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["grid/points"] = 10 * np.eye(4, 3)
        root["grid/points"].attrs["units"] = "mm"
        root["E"] = np.array([(1, 2)] * 4, [("Re", float), ("Im", float)])
        root.create_dataset("T", (4,), float, fillvalue=-5.0)[:3] = 1.5
    samples = read_samples(tmp_path / "a.h5")
    assert samples.fields["E"][0] == 1 + 2j and len(samples.field("T")[1]) == 3
    assert_allclose(transfer(samples, [[1e-3] * 3], fields="E", target_units="m")["E"], 1 + 2j)


def test_matlab_7_3_cells_and_what_only_looks_like_an_array(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as root:
        root["points"], root["#refs#/a"] = np.eye(6, 3).T + np.arange(6), [np.arange(6.0) + 0.5]
        root.create_dataset("runs", data=[[root["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        root["runs"].attrs["MATLAB_class"] = np.bytes_("cell")
        root["when"], root["thin/data"] = np.ones((1, 6), "u4"), np.ones(6)
        root["when"].attrs["MATLAB_object_decode"] = root["thin"].attrs["MATLAB_sparse"] = 3
    path.write_bytes(b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])
    assert [values[-1] for values in read_samples(path).fields.values()] == [5.5]


TURNED = [[10, 20, 30], [10, 21, 30], [8, 20, 30], [10, 20, 33]]


@pytest.mark.parametrize("handedness", [1, -1])
def test_nifti_is_placed_and_rescaled(tmp_path, handedness):
    from vtkmodules.vtkIOImage import vtkNIFTIImageWriter

    image = pv.ImageData(dimensions=(2, 3, 4), spacing=(1, 2, 3))
    image["v"], writer = np.arange(24.0), vtkNIFTIImageWriter()
    matrix = np.array([[0, -1, 0, 10], [1, 0, 0, 20], [0, 0, 1, 30], [0, 0, 0, 1.0]])
    writer.SetInputData(image)
    writer.SetQFormMatrix(pv.vtkmatrix_from_array(matrix))
    writer.SetQFac(handedness)
    writer.SetRescaleSlope(2)
    writer.SetFileName(str(tmp_path / "a.nii"))
    writer.Write()
    points, values = read_samples(tmp_path / "a.nii").field("NIFTI")
    assert_allclose(points[[0, 1, 2, 6]], TURNED, atol=1e-5)
    assert values[6] == 12


def test_metaimage_and_nrrd_are_placed(read):
    data = np.arange(24, dtype="<f4").tobytes()
    meta = (
        "ObjectType = Image\nNDims = 3\nTransformMatrix = 0 1 0 -1 0 0 0 0 1\nOffset = 10 20 30\n"
        "ElementSpacing = 1 2 3\nDimSize = 2 3 4\nElementType = MET_FLOAT\n"
        "ElementDataFile = LOCAL\n"
    )
    assert_allclose(read(meta.encode() + data, "a.mha").points[[0, 1, 2, 6]], TURNED)
    nrrd = (
        "NRRD0004\ntype: float\ndimension: 3\nspace: RAS\nsizes: 2 3 4\nendian: little\n"
        "space directions: (-1,0,0) (0,2,0) (0,0,3)\nencoding: raw\nspace origin: (10,20,30)\n\n"
    )
    assert read(nrrd.encode() + data, "a.nrrd").points[[1, 2]].tolist() == [
        [9, 20, 30],
        [10, 22, 30],
    ]
