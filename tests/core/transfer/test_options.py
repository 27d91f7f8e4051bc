"""What a target or an option says is heeded or refused, and never passed over."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose

from fmt_core import FitCancelled, FMTInterpolator, SamplingWarning, read_samples, transfer
from fmt_core._front_ends import read_places, target_positions

POINTS = np.random.default_rng(0).random((100, 3))
BOX = pd.DataFrame(POINTS, columns=list("xyz")).assign(T=POINTS[:, 0])
MAP = pd.DataFrame(4 * POINTS[:, :2], columns=["lon", "lat"]).eval("T = lon")
RING = pd.DataFrame(POINTS * (2, 360, 1), columns=["r", "theta", "z"]).eval(
    "T = r * cos(theta / 57.29577951308232)"
)


def test_a_target_s_radians_are_turned_into_the_source_s_degrees():
    target = pd.DataFrame(np.radians([[2.5, 2.0]]), columns=["lon [rad]", "lat [rad]"])
    result = transfer(MAP, target, gradient=True, l_max=1)
    assert_allclose(result[["T", "grad(T)[0]"]], [[2.5, np.degrees(1)]])
    source, places = read_samples(MAP), read_places(target)
    model = FMTInterpolator.from_samples(source, l_max=1)
    drawn = target_positions(places, None, model, source, places.points)
    assert_allclose(drawn, source.system.to_cartesian([[2.5, 2, 0]]))


def test_a_model_s_columns_mean_the_same_in_its_target():
    source = read_samples(MAP / 4, system="geographic-radians")
    model = FMTInterpolator.from_samples(source, l_max=1)
    assert_allclose(transfer(model, pd.DataFrame({"lon": [0.6], "lat": 0.5}))["T"], 0.6)


def test_a_fit_on_a_map_takes_longitudes_and_latitudes():
    model = FMTInterpolator.from_samples(read_samples(MAP).cartesian(), l_max=3)
    assert_allclose(transfer(model, pd.DataFrame({"lon": [2.5], "lat": 2.0}))["T"], 2.5, 1e-4)


def test_a_target_keeps_the_system_that_it_is_given():
    place = [[0.5, np.pi, 0.5]]
    samples = read_samples(
        pd.DataFrame(place, columns=RING.columns[:3]), system="cylindrical-radians"
    )
    results = [
        transfer(RING, samples, l_max=1).fields,
        transfer(RING, place, target_system="cylindrical-radians", l_max=1),
        transfer(RING, [[-0.5, 0, 0.5]], target_system="cartesian", l_max=1),
    ]
    assert_allclose([each["T"] for each in results], -0.5)


@pytest.mark.filterwarnings("error")
def test_an_array_of_longitudes_and_latitudes_has_no_vertical_to_doubt():
    assert_allclose(transfer(MAP, [[2.5, 2]], l_max=1)["T"], 2.5)


@pytest.mark.parametrize(
    ("source", "target", "options"),
    [
        (read_samples(BOX), POINTS, {"system": "cylindrical"}),
        (BOX, read_samples(BOX), {"target_system": "cylindrical"}),
        (BOX, read_samples(BOX), {"target_coords": "z,y,x"}),
        (BOX, POINTS, {"target_coords": [2, 1, 0]}),
        (BOX, None, {"target_system": "cylindrical", "lattice": 2}),
    ],
)
def test_an_option_that_cannot_act_draws_a_warning(source, target, options):
    with pytest.warns(UserWarning, match=f"`{next(iter(options))}` is ignored"):
        transfer(source, target, **options)


def test_a_series_on_a_map_heeds_its_scale():
    source, target = MAP[:20].eval("T = sin(5 * lon) + lat"), [[2.5, 2]]
    steps = pd.concat([source.assign(time=time) for time in (0, 1)])
    one = transfer(source, target, scale=(1, 3))["T"]
    assert_allclose(transfer(steps, target, time="all", scale=(1, 3))["T"], [one, one])


def test_dates_beyond_the_range_of_nanoseconds_are_kept():
    dates = ["1500-01-01", "2300-01-01"]
    steps = pd.concat([BOX.assign(time=date) for date in dates])
    result = transfer(steps, BOX[:1], time="all", l_max=1)
    assert result["time"].astype(str).tolist() == dates


def test_labels_that_floats_cannot_hold_are_warned_of():
    source = BOX.drop(columns="T").assign(zone=2**60 + (BOX.x > 0.5))
    with pytest.warns(SamplingWarning, match="lose their last digits"):
        transfer(source, POINTS[:1], labels=["zone"])


def test_cells_with_a_blanked_node_hold_none_of_an_integral():
    source = pv.ImageData(dimensions=(3, 3, 3))
    source["q"] = np.full(27, 1.5)
    target = pv.ImageData(dimensions=(5, 3, 3)).cast_to_unstructured_grid()
    target["vtkGhostType"] = np.uint8(2) * (target.points[:, 0] > 2)
    assert_allclose(transfer(source, target, conserve=True)["q"][target.points[:, 0] <= 2], 1.5)


def test_numpy_s_booleans_count_as_python_s():
    assert_allclose(
        transfer(BOX, POINTS[:9], conserve=np.True_, l_max=1)["T"].sum(), BOX["T"].sum()
    )
    with pytest.raises(FitCancelled):
        transfer(BOX, POINTS, progress=lambda stage, fraction: np.False_)
