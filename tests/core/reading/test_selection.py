import numpy as np
import pytest

from fmt_core import read_samples

DATA = np.random.default_rng(0).random((40, 7))
NAMES = "East (m),North (m),Elevation (m),Grade [%],Bx,By,Bz"


@pytest.fixture
def read(tmp_path):
    def read(data=DATA, names=NAMES, **options):
        np.savetxt(tmp_path / "a.csv", data, delimiter=",", header=names, comments="")
        return read_samples(tmp_path / "a.csv", **options)

    return read


def edited(rows, column, value):
    data = DATA.copy()
    data[rows, column] = value
    return data


@pytest.mark.parametrize("coords", [["Bx", "by", "grade"], "Bx,By,Grade [%]", [4, 5, 3], "5,6,4"])
def test_coords_override_the_names(read, coords):
    samples = read(coords=coords)
    assert samples.coords == ("Bx", "By", "Grade [%]")
    assert np.array_equal(samples.points, DATA[:, [4, 5, 3]])
    assert "East (m)" in samples.fields


def test_two_coords_make_a_plane(read):
    assert np.array_equal(read(coords=["east", "north"]).points, DATA[:, :3] * (1, 1, 0))


def test_the_choice_of_coordinates_is_reported(read):
    assert "'a', 'b', 'c', the first three numeric" in read(names="a,b,c,d,e,f,g").notes[0]


def test_a_whole_set_of_names_beats_a_lone_z(read):
    assert read(names=NAMES.replace("Bz", "z")).coords[2] == "Elevation (m)"


def test_fields_are_chosen_by_name_or_magnitude(read):
    samples = read(fields=["grade", "|B|"])
    assert list(samples.fields) == ["Grade [%]", "|B|"]
    assert samples.fields["|B|"] == pytest.approx(np.linalg.norm(DATA[:, 4:], axis=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fields": "Au"}, "nothing is named 'Au'; pass one of 'East"),
        ({"coords": ["Bx", "Bx", "By"]}, "three different columns"),
        ({"coords": [0, 1, 70]}, "no column at index 70"),
        ({"coords": 3}, "pass names"),
        ({"fields": [1.5]}, "pass names"),
        ({"missing": {}}, "pass a number"),
    ],
)
def test_wrong_options_are_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(**options)


@pytest.mark.parametrize("sentinel", [-9, -999, -9999, -999.25, 1e30])
def test_a_sentinel_is_pointed_out_and_dropped_only_on_request(read, sentinel):
    data = edited([3, 4], 3, sentinel)
    samples = read(data)
    assert len(samples.field("grade")[1]) == 40
    assert any(f"set missing to {sentinel:g}" in note for note in samples.notes)
    assert len(read(data, missing=sentinel).field("grade")[1]) == 38


def test_an_ordinary_minus_nine_is_left_alone(read):
    data = edited(slice(None), 0, np.arange(40) % 19 - 9)
    data[:, 3] = data[:, 0]
    assert len(read(data).notes) == 1
    assert len(read(data, missing=-9).points) == 40


def test_a_row_without_a_position_is_dropped(read):
    samples = read(edited([1, 2], [0, 2], [np.nan, -999]), missing=-999)
    assert np.array_equal(samples.fields["Bx"], np.delete(DATA[:, 4], [1, 2]))
    assert "Dropped 2 rows with a missing coordinate." in samples.notes


def test_identifiers_are_offered_last(read):
    samples = read(
        edited(slice(None), 3, np.arange(40) // 4), NAMES.replace("Grade [%]", "Hole ID")
    )
    assert samples.scalars[0] == "Bx"
