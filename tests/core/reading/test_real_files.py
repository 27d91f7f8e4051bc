import pytest

from fmt_core import read_samples


@pytest.mark.parametrize(
    ("name", "n_points", "n_fields", "coords"),
    [
        ("comsol_helmholtz_B.txt", 1791, 3, ("x", "y", "z")),
        ("ansys_rfgun_E.dat", 4113, 6, ("X", "Y", "Z")),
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
