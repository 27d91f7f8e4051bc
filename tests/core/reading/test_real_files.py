import json
import warnings

import numpy as np
import pytest

from fmt_core import ReadError, SamplingWarning, read_samples


@pytest.mark.parametrize(
    ("name", "n_points", "n_fields", "coords"),
    [
        ("comsol_helmholtz_B.txt", 1791, 3, ("x", "y", "z")),
        ("ansys_rfgun_E.dat", 4113, 3, ("X", "Y", "Z")),
        ("cfx_blade_pressure.csv", 23585, 2, ("x [ m ]", "y [ m ]", "z [ m ]")),
        ("disk_out_ref.ex2", 8499, 7, ()),
        ("gslib_oilsands.dat", 5808, 5, ("East", "North", "Elevation")),
        ("PurgMag3D.TABLE", 360, 4, ("X", "Y", "Z")),
    ],
)
def test_real_files_need_no_options(real_data, name, n_points, n_fields, coords):
    samples = read_samples(real_data / name)
    assert (len(samples.points), len(samples.fields), samples.coords) == (
        n_points,
        n_fields,
        coords,
    )


def test_a_truncated_exodus_file_is_refused(real_data, tmp_path):
    (tmp_path / "a.ex2").write_bytes((real_data / "disk_out_ref.ex2").read_bytes()[:-50_000])
    with pytest.raises(ValueError, match="ends too soon"):
        read_samples(tmp_path / "a.ex2")


def test_a_plot3d_pair(real_data):
    samples = read_samples(real_data / "bluntfinq.bin")
    points = np.fromfile(real_data / "bluntfinxyz.bin", ">f4", offset=12).reshape(3, -1).T
    density = np.fromfile(real_data / "bluntfinq.bin", ">f4", len(points), offset=28)
    assert np.array_equal(np.column_stack(samples.field("density")), np.c_[points, density])


def test_awkward_files_get_what_they_must(real_data):
    folder = real_data / "awkward"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        try:
            with warnings.catch_warnings(action="ignore", category=SamplingWarning):
                samples = read_samples(folder / name)
        except ReadError as error:
            assert expected["must"] != "read" and error.remedy, name
            assert expected["must"] != "refuse" or "no coordinates" in error.cause, name
            continue
        points = samples.cartesian().points if "cylindrical" in name else samples.points
        assert len(points) == expected["n_points"], name
        assert np.allclose(points[[0, -1]], [expected["first_point"], expected["last_point"]]), name
        for field, ends in expected["fields"].items():
            found = samples.fields[field][[0, -1]].view(float).ravel()
            assert np.allclose(found, np.ravel([ends["first"], ends["last"]])), name
