"""Units of length, the vertical's direction, and revolving about an axis."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, ReadError, SamplingWarning, read_samples, transfer
from tests.core.between import product

NODES = product(np.linspace(0, 200, 7), np.linspace(0, 100, 6), np.linspace(0, 50, 5))
PLACES = np.random.default_rng(0).random((60, 3)) * (200, 100, 50)


def heat(millimetres):
    return 300.5 + millimetres @ [1.0, 2.0, 3.0]


def table(points, form, **fields):
    return pd.DataFrame(points, columns=[form.format(axis) for axis in "xyz"]).assign(**fields)


def block(size, shape=(6, 5, 4)):
    spacing = size * np.array([200, 100, 50]) / (np.array(shape) - 1)
    return pv.ImageData(dimensions=shape, spacing=spacing)


@pytest.mark.parametrize(
    ("form", "size"), [("{} [m]", 1e3), ("{}_cm", 10), ("{} (inches)", 25.4), ("{} in MM", 1)]
)
def test_lengths_are_converted_and_the_target_keeps_its_own(form, size):
    lines, target = [], table(PLACES / size, form)
    source = table(NODES, "{} [mm]", T=heat(NODES))
    result = transfer(source, target, gradient=True, report=lines.append)
    assert_allclose(result["T"], heat(PLACES))
    assert_allclose(result["grad(T)[2]"], 3 * size)
    assert result[target.columns].equals(target)
    assert any("converted" in line for line in lines) == (size != 1)


def test_a_saved_model_keeps_its_units(tmp_path):
    source, target = table(NODES, "{}", T=heat(NODES)), table(PLACES / 1e3, "{} [m]")
    transfer(source, lattice=2, units="mm", save_model=tmp_path / "a.fmt")
    FMTInterpolator.from_samples(read_samples(source), units="mm").save(tmp_path / "b.fmt")
    for name in "ab":
        assert_allclose(transfer(tmp_path / f"{name}.fmt", target)["T"], heat(PLACES))
        assert_allclose(FMTInterpolator.load(tmp_path / f"{name}.fmt")(PLACES), heat(PLACES))


def test_cell_data_is_conserved_between_units():
    source, target = block(1, (7, 7, 7)), block(1e-3, (4, 4, 4))
    source["q"] = values = 1 + np.random.default_rng(0).random(source.n_cells)
    result = transfer(source, target, cells=True, conserve=True, units="mm", target_units="m")
    assert_allclose(result["q"], values.reshape(3, 2, 3, 2, 3, 2).mean(axis=(1, 3, 5)).ravel())
    assert result.bounds == target.bounds


@pytest.mark.parametrize("size", [1e-3, 1e3, 0.01, 1 / 25.4])
def test_a_target_of_like_shape_and_a_telling_size_is_doubted(size):
    source = table(NODES, "{}", T=heat(NODES))
    with pytest.warns(SamplingWarning) as said:
        transfer(source, block(size))
    assert any("the source's shape" in str(each.message) for each in said)


@pytest.mark.parametrize("scale", [0.1, (0.01, 0.5, 0.5)])
def test_a_part_of_the_source_is_not(scale):
    result = transfer(table(NODES, "{}", T=heat(NODES)), PLACES * scale)
    assert_allclose(result["T"], heat(PLACES * scale))


def test_a_unit_that_is_not_known():
    source = table(NODES, "{} [px]", T=heat(NODES))
    with pytest.warns(SamplingWarning, match="'mm' cannot be converted to the source's 'px'"):
        transfer(source, table(PLACES, "{} [mm]"))
    with pytest.raises(ValueError, match="`units` is 'cubit'; pass one of km, m"):
        transfer(source, PLACES, units="cubit")


def column(name, levels, **about):
    plane = {"x": np.arange(4.0), "y": np.arange(4.0)}
    return xr.Dataset(coords=plane | {name: (name, np.array(levels, float), about)})


@pytest.mark.parametrize(
    "target",
    [
        column("z", [-25, -5], units="m", positive="UP"),
        column("elevation", [-0.025, -0.005], units="km"),
        column("depth", [-25, -5]),
        column("level", [25, 5], positive="down"),
    ],
)
def test_depths_and_heights_meet_the_right_way_up(target):
    source = column("z", [0, 10, 20, 30], units="m", positive="Down")
    source["T"] = 20.5 - 0.1 * source.z + 0 * source.x + 0 * source.y
    assert_allclose(transfer(source, target)["T"].isel(x=1, y=1), [18, 20])


def test_a_vertical_that_fits_only_upside_down_is_doubted():
    source = pd.DataFrame(NODES, columns=["x", "y", "depth"]).assign(T=heat(NODES))
    with pytest.warns(SamplingWarning) as said:
        transfer(source, table(PLACES * (1, 1, -1), "{}"))
    assert any("upside down" in str(each.message) for each in said)


R, Z, _ = product(np.linspace(0, 1, 9), np.linspace(0, 2, 11), [0]).T
SOLID = np.random.default_rng(1).uniform((-0.7, -0.7, 0), (0.7, 0.7, 2), (80, 3))
SECTION = pd.DataFrame({"r": R, "z": Z, "T": 1.5 + R**2 + Z, "Br": -R * Z, "Bphi": R, "Bz": Z**2})


def swirl(x, y, z):
    return np.c_[-x * z - y, -y * z + x, z**2]


def test_a_plane_of_radius_and_axis_is_revolved_with_its_vectors(tmp_path):
    x, y, z = SOLID.T
    result = transfer(SECTION, table(SOLID, "{}"), gradient=True, save_model=tmp_path / "a.fmt")
    assert_allclose(result["T"], 1.5 + x**2 + y**2 + z)
    assert_allclose(result[["grad(T)[0]", "grad(T)[1]"]], 2 * SOLID[:, :2], atol=1e-7)
    assert_allclose(result["Bphi"], np.hypot(x, y))
    assert_allclose(result[["Bx", "By", "Bz"]], swirl(x, y, z), atol=1e-8)
    cloud = transfer(tmp_path / "a.fmt", pv.PolyData(1e3 * SOLID), units="m", target_units="mm")
    assert_allclose(cloud["B"], swirl(x, y, z), atol=1e-8)


def test_a_target_in_that_plane_is_not():
    places = np.array([[0.5, 1.0, 0], [0.2, 0.3, 0]])
    for target in (places, places[:, :2], pd.DataFrame(places[:, :2], columns=["r", "z"])):
        assert_allclose(transfer(SECTION, target)["T"], [2.75, 1.84])
    assert transfer(SECTION, lattice=4).dimensions == (4, 4, 1)


def test_an_axisymmetric_mesh_gives_a_model_in_space(tmp_path):
    mesh = pv.ImageData(dimensions=(9, 11, 1)).cast_to_unstructured_grid()
    mesh.points = np.array(mesh.points, float) * (1 / 8, 0.2, 1)  # Old VTK casts to float32.
    r, along, _ = mesh.points.T
    mesh["T"], mesh["U"] = 1.5 + r**2 + along, np.c_[r, -2 * along, 0 * r]
    samples, places = read_samples(mesh, system="axisymmetric"), SOLID[:, [0, 2, 1]]
    FMTInterpolator.from_samples(samples, "T").save(tmp_path / "a.fmt")
    model, (x, y, z) = FMTInterpolator.load(tmp_path / "a.fmt"), places.T
    assert model.uses_cells and model.bounds == (-1, 1, 0, 2, -1, 1)
    assert_allclose(model(places), 1.5 + x**2 + z**2 + y)
    assert_allclose(model.gradient(places), np.c_[2 * x, 1 + 0 * y, 2 * z], atol=1e-6)
    assert np.isnan(model.on_grid((3, 2, 3), fill_value=np.nan)).sum() == 8
    result = transfer(samples, pv.PolyData(places))
    assert_allclose(result["U (Cartesian)"], places * (1, -2, 1), atol=1e-8)
    with pytest.raises(ReadError, match="lie in a plane, on one side of the axis"):
        read_samples(table(SOLID, "{}"), system="axisymmetric")


def test_a_target_of_exactly_the_sources_size_gets_no_warning():
    lines = []
    transfer(table(SOLID, "{}").assign(f=SOLID[:, 0]), SOLID, l_max=1, report=lines.append)
    assert lines and not any("Warning" in line for line in lines)
