"""Which columns are the coordinates, which rows are one data set, and when that is doubted."""

import itertools

import numpy as np
import pandas as pd
import pytest

from fmt_core import FMTInterpolator, ReadError, SamplingWarning, read_samples
from tests.core.reading.exports import LATTICE, heat, lines

pytestmark = pytest.mark.filterwarnings("error::fmt_core.SamplingWarning")

RANDOM = np.random.default_rng(0).random((60, 5)).round(5)
PLANE = np.array(list(itertools.product(np.arange(6) / 2, np.arange(10) / 4)))


def frame(names, *columns):
    return pd.DataFrame(np.column_stack(columns), columns=names.split(","))


def grid(*axes):
    return np.array(list(itertools.product(*axes)), float)


@pytest.mark.parametrize(
    "names", ["FROM,TO,AU,AG,CU", "arc_length,p,T,k,nu", "Ux,Uy,Uz,p,T", "DEPTH,AZIMUTH,DIP,a,b"]
)
def test_named_columns_that_are_no_coordinates_are_refused(read, names):
    with pytest.raises(ReadError, match="has no coordinates") as caught:
        read(f"{names}\n{lines(RANDOM, between=',')}")
    error = caught.value
    assert (error.option, error.columns) == ("coords", tuple(names.split(",")))
    assert error.rows[1] == [str(value) for value in RANDOM[1]] and len(error.rows) == 8
    assert ("collars and surveys" in error.cause) == names.startswith("FROM")


def test_a_file_with_no_table_shows_its_first_lines(read):
    with pytest.raises(ReadError) as caught:
        read("Dear all,\n\nno numbers today\n")
    assert caught.value.rows == [["Dear all,"], ["no numbers today"]] and not caught.value.columns


@pytest.mark.parametrize(
    "names", ["x/D,y/D,z/D", "COOR1,COOR2,COOR3", "X pixel,Y pixel,Z pixel", "xu,yu,zu"]
)
def test_more_spellings(names):
    assert np.array_equal(read_samples(frame(f"p,q,{names}", RANDOM)).points, RANDOM[:, 2:])


@pytest.mark.parametrize("data", [RANDOM, np.c_[LATTICE, heat(LATTICE)]])
def test_a_plain_guess_is_not_doubted(read, data):
    assert np.array_equal(read(lines(data)).points, data[:, :3])


@pytest.mark.parametrize(
    ("text", "start", "reason"),
    [
        (lines(np.c_[(RANDOM[:, :2] * 50).round(), RANDOM]), 3, "numbers of things"),
        (lines(np.c_[PLANE, RANDOM[:, :2]]), 1, "the third may be a value"),
        (lines(np.c_[np.arange(60) / 8, RANDOM]), 1, "only rises"),
        (lines(RANDOM * (1, 1, 1e3, 1, 1)), 1, "very unlike"),
        (lines(np.tile(RANDOM, 6)), 1, "grid of values"),
        (lines(grid((1, 2), range(0, 360, 30), (0, 3), (1,))), 1, "like an angle"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_a_doubtful_guess_is_warned_of(read, text, start, reason):
    with pytest.warns(SamplingWarning, match=reason):
        samples = read(text)
    assert samples.coords[0] == f"column {start}" and set(samples.doubts) <= set(samples.notes)
    assert not read(text, coords=samples.coords).doubts


@pytest.mark.parametrize("header", ["# Magnetic field map for magnet", "a b c p q", "px py pz p q"])
def test_names_that_say_nothing_are_read_with_a_warning(read, header):
    with pytest.warns(SamplingWarning):
        samples = read(f"{header.replace('for', 'near')}\n{lines(RANDOM)}")
    assert np.array_equal(samples.points, RANDOM[:, :3])


def test_two_coordinates_are_a_plane(read):
    samples = read("x y u v\n" + lines(RANDOM[:, :4]))
    assert samples.system.flat and list(samples.fields) == ["u", "v"]
    assert np.array_equal(samples.points, RANDOM[:, :3] * (1, 1, 0))
    assert np.array_equal(read("x,y\n" + lines(PLANE, between=",")).points[:, :2], PLANE)
    with pytest.warns(SamplingWarning, match="'Level' could be a third"):
        read("x y Level v\n" + lines(RANDOM[:, :4]))


def test_the_sea_floor_is_not_the_vertical():
    stations, pressures = np.repeat(RANDOM[:6], 5, axis=0), np.tile(np.arange(5.0), 6)
    table = frame(
        "LATITUDE,LONGITUDE,DEPTH,TIME,CTDPRS,T", stations[:, :4], pressures, pressures**2
    )
    with pytest.warns(SamplingWarning, match="'DEPTH' puts unlike samples on one point"):
        samples = read_samples(table)
    assert samples.coords == ("LONGITUDE", "LATITUDE", "CTDPRS") and len(samples.points) == 30
    with pytest.warns(SamplingWarning, match="30 samples fall on only 6 points"):
        read_samples(table, coords="longitude,latitude,depth")


def test_a_surface_s_pressure_is_a_field():
    assert read_samples(frame("lon,lat,pressure", RANDOM[:, :3])).coords == ("lon", "lat")


def stack(name, labels, drift=0.0):
    return pd.concat(
        frame("x,y,z,T", LATTICE + drift * n, heat(LATTICE) + n).assign(**{name: label})
        for n, label in enumerate(labels)
    )


@pytest.mark.parametrize(
    ("name", "labels", "drift"),
    [
        ("Time (s)", [0.5, 0.1, 7], 0),
        ("t", [1, 2, 3], 0.01),
        ("Energy", [1e-3, 1, 14], 0),
        ("date", ["2020-01-01", "2020-02-01", "2020-03-01"], 0),
    ],
)
def test_one_data_set_of_a_table_is_taken(name, labels, drift):
    table = stack(name, labels, drift)
    first, second = read_samples(table), read_samples(table, time=labels[1])
    assert first.times == tuple(labels) and list(first.fields) == ["T"]
    assert np.array_equal(first.fields["T"], heat(LATTICE))
    assert np.array_equal(second.fields["T"], heat(LATTICE) + 1)


def test_a_row_with_no_time_is_no_data_set():
    table = stack("time", [0.0, 1.0]).reset_index(drop=True)
    table.loc[0, "time"] = np.nan
    samples = read_samples(table)
    assert samples.times == (0, 1) and np.array_equal(samples.points, LATTICE[1:])


def test_the_frames_of_a_trajectory_are_data_sets(read):
    frames = (f"60\nA frame\n{lines(RANDOM[:, :4] + step / 8)}" for step in range(3))
    assert np.allclose(read("".join(frames), "a.xyz", time=2).points, RANDOM[:, :3] + 0.25)


def test_a_large_table_is_split_and_its_piles_are_noticed():
    points = np.tile(np.random.default_rng(0).random((30_000, 3)), (2, 1))
    table = frame("x,y,z,T", points, np.arange(60_000) / 7).sample(frac=1, random_state=0)
    with pytest.warns(SamplingWarning, match="fall on only 30,000 points"):
        read_samples(table)
    assert len(read_samples(table.assign(energy=table.index // 30_000)).points) == 30_000


def test_sets_that_take_two_columns_to_tell_apart():
    table = pd.concat(stack("energy", [1, 14]).assign(time=time) for time in (0, 5))
    assert len(read_samples(table).times) == 4
    samples = read_samples(table, time="time 5, energy 14")
    assert np.array_equal(samples.fields["T"], heat(LATTICE) + 1)


def test_a_survey_s_times_do_not_split_it():
    table = frame("x,y,z,T,time", RANDOM[:, :4], np.arange(60))
    assert len(read_samples(table).points) == 60
    table["time"] = np.arange(60) // 25
    with pytest.warns(SamplingWarning, match="though their points differ"):
        read_samples(table)
    assert len(read_samples(table, time="together").points) == 60


def test_time_may_be_a_coordinate():
    assert len(read_samples(stack("time", [0, 1]).query("z == 2"), "x,y,time").points) == 24


def test_rows_that_an_export_marks_as_blanked_are_left_out():
    table = frame("x,y,z,T,vtkValidPointMask", RANDOM[:, :4], np.arange(60) > 9)
    assert np.array_equal(read_samples(table).points, RANDOM[10:, :3])


RING = grid((1, 2), np.arange(0, 360, 30), (0, 3))
BALL = grid((1, 2), (20, 70, 160), np.arange(0, 360, 60))
RADIANS = np.pi / 180


def ring_places():
    r, angle, z = (RING * (1, RADIANS, 1)).T
    return np.c_[r * np.cos(angle), r * np.sin(angle), z]


def ball_places():
    r, polar, around = (BALL * (1, RADIANS, RADIANS)).T
    return (r * [np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]).T


@pytest.mark.parametrize(
    ("names", "data", "system", "places"),
    [
        ("z,r,phi", RING[:, [2, 0, 1]], None, ring_places()),
        ("Radius [m],Theta [rad],Z [m]", RING * (1, RADIANS, 1), None, ring_places()),
        ("r,theta,z", RING * (1, RADIANS, 1), None, ring_places()),
        ("r,theta,x", RING, None, ring_places()[:, [2, 0, 1]]),
        ("r,theta,phi", BALL, None, ball_places()),
        ("r,phi,theta", BALL * (1, RADIANS, RADIANS), None, ball_places()),
        ("r,lat,lon", BALL * (1, -1, 1) + (0, 90, 0), None, ball_places()),
        ("x,y,z", RING, "cylindrical-degrees", ring_places()),
        ("r,phi,z", RING, "cartesian", RING),
    ],
)
def test_the_true_shape(names, data, system, places):
    samples = read_samples(frame(f"{names},T", data, heat(places)), system=system)
    assert np.allclose(samples.cartesian().points, places)
    assert np.allclose(samples.system.from_cartesian(places), samples.points)
    assert any("The coordinates are" in note for note in samples.notes) == (system != "cartesian")


def test_an_angle_s_unit_may_be_below_its_name_or_in_doubt(read):
    rows = lines(np.c_[RING * (1, 0.01, 1), RING[:, 0]], between=",")
    assert read("r,phi,z,T\nm,deg,m,K\n" + rows).system.period == (None, 360, None)
    with pytest.warns(SamplingWarning, match="no unit, and is taken to be in radians"):
        read("r,phi,z,T\n" + lines(np.c_[RING * (1, 0.001, 1), RING[:, 0]], between=","))


@pytest.mark.parametrize("longitudes", [(176, 178, -180, -178, -176), range(0, 360, 30)])
def test_longitude_has_no_seam(longitudes):
    points = grid(longitudes, (-4, -2, 0, 2, 4), (0, 50, 100))
    samples = read_samples(frame("lon,lat,depth [m],T", points, np.sin(points[:, 0] * RADIANS)))
    system = samples.system
    assert system.name == "geographic" and np.array_equal(samples.points, points)
    west, east, deep = system.to_cartesian([[179.5, 0, 0], [-179.5, 0, 0], [179.5, 0, 100]])
    assert np.linalg.norm(east - west) == pytest.approx(111.2, rel=1e-3)
    assert deep[2] < west[2] or np.linalg.norm(deep) < np.linalg.norm(west)
    back = system.from_cartesian(system.to_cartesian(points))
    assert np.allclose((back - points + 1) % 360, 1)
    model = FMTInterpolator(*samples.field("T"), period=system.period, scale=system.scale)
    assert model([[181, 1, 20], [-179, 1, 20]]) == pytest.approx(-np.sin(RADIANS), abs=2e-3)


def test_longitudes_that_are_not_degrees_are_plain_numbers():
    with pytest.warns(SamplingWarning, match="beyond the globe"):
        samples = read_samples(frame("lon,lat,depth,T", RANDOM[:, :4] * 5000))
    assert samples.system.name == "cartesian"


@pytest.mark.parametrize(
    ("names", "vector", "size"),
    [("x,y,z,u,v,w", "uvw", 3), ("x,y,p,q,U m/s,V m/s", "UV m/s", 2), ("x,y,p,q,Bx,By", "B", 2)],
)
def test_a_flow_s_components_are_a_vector(names, vector, size):
    data = np.c_[RANDOM, RANDOM[:, 0] ** 2]
    samples = read_samples(frame(names, data))
    assert samples.vectors == (vector,) and samples.scalars[-1] == f"|{vector}|"
    assert np.array_equal(samples.field(vector)[1], data[:, -size:])


def test_vectors_units_and_names():
    samples = read_samples(frame("x,y,z,Bx [T],By [T],Bz [T],p", RANDOM[:, :4], RANDOM[:, :3]))
    assert samples.vectors == ("B [T]",) and samples.scalar_name("B") == "|B [T]|"
    assert np.array_equal(samples.field("B")[1], RANDOM[:, [3, 0, 1]])
    assert [samples.unit(name) for name in ("Bx", "|B|", "B", "p")] == ["T", "T", "T", ""]
