"""Times between two steps, and marks for missing data in the field that is used."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, ReadError, SamplingWarning, read_samples, transfer
from tests.core.between import product

POINTS = product(*[np.linspace(0, 1, 4)] * 3)
TABLE = pd.DataFrame(POINTS, columns=list("xyz"))


def steps(times=(0.5, 1.5, 20.0), clock="time"):
    frames = [
        TABLE.assign(
            **{clock: t},
            T=TABLE.x + 2 * t,
            material=np.where(TABLE.y > 0.5, 1, 7 + 2 * n),
            heading=(350 + 40 * n + TABLE.x) % 360,
            lean=(170 + 40 * n + TABLE.x) % 180,
        ).sample(frac=1, random_state=n)
        for n, t in enumerate(times)
    ]
    return pd.concat(frames)


def test_a_time_between_steps_is_interpolated_and_labels_are_not():
    samples = read_samples(steps(), time=1.25)
    x = samples.points[:, 0]
    assert_allclose(samples.fields["T"], x + 2.5)
    assert_allclose(samples.fields["heading"], 20 + x)
    assert set(samples.fields["material"]) == {1, 9}
    assert samples.time == 1.25 and "between 0.5 and 1.5" in samples.notes[0]
    result = transfer(steps(), POINTS, time=1.25, fields="lean", angles={"lean": 180})
    assert_allclose(result["lean"], 20 + TABLE.x, atol=1e-6)


def test_whole_numbers_keep_their_meaning():
    assert [read_samples(steps(), time=t).time for t in (1, 2, 20, 7)] == [1.5, 20, 20, 7]


def test_a_date_between_two():
    days = np.array(["2020-01-01", "2020-01-05"], "M8[ns]")
    source = xr.Dataset({"T": (("time", "x", "y"), np.arange(18.0).reshape(2, 3, 3) + 0.5)})
    source = source.assign_coords(time=days, x=[0, 2, 4], y=[0, 2, 4])
    assert read_samples(source, time="2020-01-02").fields["T"][0] == 2.75


@pytest.mark.parametrize(
    ("source", "time", "fault"),
    [
        (steps(), 20.5, "has no 'time' '20.5'"),
        (steps(clock="energy"), 0.7, "has no 'energy' '0.7'"),
        (steps().assign(x=lambda f: f.x + f.time / 1e3), 0.7, "points at 0.5 and 1.5 differ"),
    ],
)
def test_what_lies_between_nothing_is_refused(source, time, fault):
    with pytest.raises(ReadError, match=fault):
        read_samples(source, time=time)


def test_a_mark_for_missing_data_warns_once_and_only_for_the_fields_in_use():
    marked = np.where(np.arange(64) % 9, 5.5 + TABLE.x, -999)
    source = TABLE.assign(T=TABLE.y + 0.5, oxygen=marked, nitrate=marked)
    samples = read_samples(source)
    assert sum("-999" in note for note in samples.notes) == 1
    assert not FMTInterpolator.from_samples(samples, "T").warnings
    transfer(source, POINTS, fields="T")
    for job in (
        lambda: FMTInterpolator.from_samples(samples, "oxygen"),
        lambda: transfer(source, POINTS, fields="oxygen"),
        lambda: transfer(samples, POINTS, fields="oxygen"),
        lambda: transfer(source, POINTS),
    ):
        with pytest.warns(SamplingWarning) as said:
            job()
        (doubt,) = [str(each.message) for each in said if "-999" in str(each.message)]
        assert doubt.startswith("'oxygen' is -999 in 8 of 64")
    assert "as in 'nitrate'" in doubt


def test_new_values_are_not_blended_again_from_the_two_steps():
    samples = read_samples(steps(), fields="T", time=1.25)
    carried = transfer(TABLE.assign(T=7.5), samples)
    samples.fields["T"][:] = 7.5
    for source in (carried, samples):
        assert_allclose(transfer(source, POINTS[:2])["T"], 7.5)
