"""Angles that wrap, vectors in curved coordinates, and the poles."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, SamplingWarning, read_samples, transfer
from tests.core.between import product

RNG = np.random.default_rng(0)
PLANE, ASKED = RNG.random((300, 2)), RNG.uniform(0.1, 0.9, (200, 2))


def ramp(points):
    return (points[:, 0] - 0.5) / 3 + points[:, 1] / 20  # In turns.


def survey(name, turn=360, start=0):
    values = turn * ramp(PLANE) % turn + start
    return pd.DataFrame({"x": PLANE[:, 0], "y": PLANE[:, 1], name: values})


@pytest.mark.parametrize(
    ("name", "turn", "start", "angles"),
    [
        ("wind direction [deg]", 360, 0, None),
        ("Heading", 360, -180, None),
        ("phase (rad)", 2 * np.pi, -np.pi, None),
        ("fabric", 180, 0, {"fabric": 180}),
    ],
)
def test_an_angle_wraps_at_every_door(name, turn, start, angles, tmp_path):
    source, truth = survey(name, turn, start), turn * ramp(ASKED) % turn + start
    lines, query = [], np.pad(ASKED, ((0, 0), (0, 1)))
    options = {"gradient": True, "error": True, "report": lines.append}
    result = transfer(source, ASKED, angles=angles, save_model=tmp_path / "a.fmt", **options)
    model = FMTInterpolator.from_samples(read_samples(source), name, angles=angles)
    saved = FMTInterpolator.load(tmp_path / "a.fmt")
    series = transfer(
        pd.concat([source.assign(time=t) for t in (0, 1)]), ASKED, time="all", angles=angles
    )
    for found in (result[name], model(query), saved(query), transfer(saved, ASKED)[name]):
        assert_allclose(found, truth, atol=1e-6 * turn)
    assert_allclose((series[name][1] - truth + turn / 2) % turn, turn / 2, atol=1e-4 * turn)
    for slopes in (result[f"grad({name})"], model.gradient(query)):
        assert_allclose(slopes[:, :2] / turn, [[1 / 3, 1 / 20]] * len(ASKED), atol=1e-4)
    assert_allclose(result[f"error({name})"], model.error(query))
    assert saved.names == (name,) and np.ndim(saved.residual) == 0
    assert any("wraps at" in line for line in lines) == (angles is None)


def test_an_angles_error_is_in_its_own_unit():
    source = survey("bearing")
    source["bearing"] = (source["bearing"] + RNG.normal(0, 5, len(source))) % 360
    model = FMTInterpolator.from_samples(read_samples(source))
    assert 3.5 < np.median(model.error(np.pad(ASKED, ((0, 0), (0, 1))))) < 7


@pytest.mark.parametrize(
    ("name", "slope", "angles"),
    [
        ("phase [deg]", 2000, None),
        ("Temperature [deg C]", 300, None),
        ("phase velocity", 300, None),
        ("course", 300, {"course": None}),
    ],
)
def test_what_does_not_wrap_is_a_plain_number(name, slope, angles):
    source = pd.DataFrame({"x": PLANE[:, 0], "y": PLANE[:, 1], name: slope * PLANE[:, 0]})
    assert_allclose(transfer(source, ASKED, angles=angles)[name], slope * ASKED[:, 0], rtol=1e-11)


def test_a_range_of_values_chooses_the_turn_in_which_an_angle_is_given():
    free = transfer(survey("azimuth"), ASKED)["azimuth"]
    assert_allclose(transfer(survey("azimuth"), ASKED, value_range=(0, 360))["azimuth"], free)
    signed = transfer(survey("azimuth"), ASKED, value_range=(-180, 180))["azimuth"]
    assert_allclose(signed, (free + 180) % 360 - 180)


def test_a_narrow_range_cuts_an_angle_off_at_its_nearer_end():
    signed = (transfer(survey("azimuth"), ASKED)["azimuth"] + 180) % 360 - 180
    assert signed.min() < -5 and signed.max() > 5
    with pytest.warns(SamplingWarning, match="held inside"):
        held = transfer(survey("azimuth"), ASKED, value_range=(-5, 5))["azimuth"]
    assert_allclose(held, signed.clip(-5, 5))


def test_an_angle_has_no_logarithm_and_says_so():
    with pytest.warns(SamplingWarning, match="left off for 'azimuth'"):
        found = transfer(survey("azimuth"), ASKED, log=True)["azimuth"]
    assert_allclose(found, transfer(survey("azimuth"), ASKED)["azimuth"])


def test_a_turn_must_be_positive():
    with pytest.raises(ValueError, match="`angles` is"):
        transfer(survey("azimuth"), ASKED, angles={"azimuth": -1})


def in_cylinder(r, phi, z):
    """The field (1 + y, 0, x)."""
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    parts = {"Br": (1 + r * sin) * cos, "Bphi": -(1 + r * sin) * sin, "Bz": r * cos}
    return pd.DataFrame({"r": r, "phi (deg)": phi, "z": z} | parts)


CYLINDER = in_cylinder(
    *product(np.linspace(0, 1, 5), np.arange(0, 360, 30.0), np.linspace(0, 1, 4)).T
)


@pytest.mark.parametrize("fields", [None, "Br"])
def test_cylindrical_components_keep_their_meaning_up_to_the_axis(fields):
    truth = in_cylinder(*product([0, 0.01, 0.6], [10.0, 100, 250], [0.4]).T)
    result = transfer(CYLINDER, truth.iloc[:, :3], fields=fields)
    assert_allclose(result, truth[result.columns], atol=1e-7)
    assert len(result.columns) == (4 if fields else 6)


def test_a_cartesian_target_gets_the_cartesian_vector_as_well():
    points = RNG.uniform((-0.6, -0.6, 0), (0.6, 0.6, 1), (40, 3))
    x, y, _ = points.T
    result = transfer(CYLINDER, pd.DataFrame(points, columns=list("xyz")), gradient=True)
    assert_allclose(result[["Bx", "By", "Bz"]], np.c_[1 + y, 0 * x, x], atol=1e-7)
    model = pickle.loads(pickle.dumps(FMTInterpolator.from_samples(read_samples(CYLINDER), "B")))
    assert_allclose(model(points), result[["Br", "Bphi", "Bz"]], atol=1e-7)
    step = np.array([1e-6, 0, 0])
    slopes = (model(points + step) - model(points - step)) / 2e-6
    assert_allclose(model.gradient(points)[:, :, 0], slopes, atol=1e-5)
    assert_allclose(result["grad(Bphi)[0]"], slopes[:, 1], atol=1e-5)
    assert transfer(CYLINDER, lattice=3, mask=True)["B"].shape == (27, 3)


def test_complex_spherical_components():
    r, theta, phi = product([0.5, 1, 1.5], np.linspace(0, np.pi, 7), np.arange(8) * np.pi / 4).T
    parts = {"E_r": 1j * np.cos(theta), "E_theta": -1j * np.sin(theta), "E_phi": 0j * r}
    source = pd.DataFrame({"r": r, "theta [rad]": theta, "phi [rad]": phi} | parts)
    result = transfer(source, pd.DataFrame({"x": [0.01], "y": [0.0], "z": [1.2]}))
    assert_allclose(result[["E_x", "E_y", "E_z"]], [[0, 0, 1j]], atol=1e-8)


def on_globe(lon, lat):
    """A temperature, and a wind that turns the globe about an axis through the equator."""
    lon, lat = np.radians(lon), np.radians(lat)
    heat = 280 + 20 * np.cos(lat) * np.cos(lon) + 5 * np.sin(2 * lat) * np.sin(lon)
    return {"T": heat, "u10": np.sin(lat) * np.cos(lon), "v10": -np.sin(lon) + 0 * lat}


def globe(layout):
    if layout == "scattered":
        lon, lat = RNG.uniform(0, 360, 2500), np.degrees(np.arcsin(RNG.uniform(-1, 1, 2500)))
        return pd.DataFrame({"lon": lon, "lat": lat} | on_globe(lon, lat))
    grid = xr.Dataset(coords={"lon": np.arange(3.0, 360, 6), "lat": np.arange(-87.0, 90, 6)})
    grid = grid.assign(on_globe(grid.lon, grid.lat))
    if layout == "deep":
        return grid.expand_dims(depth=[0.0, 50, 200])
    return grid.where((abs(grid.lat) > 20) | (grid.lon > 90)) if layout == "masked" else grid


@pytest.mark.parametrize("layout", ["grid", "masked", "scattered", "deep"])
def test_a_pole_has_one_value_and_winds_cross_it(layout, tmp_path):
    places = product(np.arange(0.0, 360, 40), [-90, -88.5, -87.2, 65, 87.3, 89, 90], [0])
    truth = on_globe(*places.T[:2])
    result = transfer(globe(layout), places, mask=True, save_model=tmp_path / "a.fmt")
    for name, values in truth.items():
        assert_allclose(result[name], values, atol=0.02 if layout == "masked" else 2e-3)
    assert np.ptp(result["T"][places[:, 1] == 90]) < 1e-9
    model = FMTInterpolator.load(tmp_path / "a.fmt")
    assert_allclose(model(places)[:, 0], result["T"])
    places = places[abs(places[:, 1]) < 90]
    for axis, step in enumerate(1e-5 * np.eye(3)[:2]):
        slopes = (model(places + step) - model(places - step)) / 2e-5
        assert_allclose(model.gradient(places)[:, :, axis], slopes, atol=1e-4)


def test_land_at_a_pole_stays_uncovered():
    source = globe("grid")[["T"]]
    result = transfer(source.where(source.lat > -80), [[0, -90, 0], [0, 90, 0]], mask=True)
    assert np.isnan(result["T"]).tolist() == [True, False]
