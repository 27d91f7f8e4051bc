import numpy as np
import pytest

from fmt_core import FMTInterpolator, LabelInterpolator, cross_validate

RNG = np.random.default_rng(0)
POINTS = RNG.random((600, 3))
ROCK = np.array([1, 3, 7], np.int16)[(3 * POINTS[:, 2]).astype(int)]


def test_labels_keep_their_values_and_type():
    query = RNG.random((10, 50, 3))
    found = LabelInterpolator(POINTS, ROCK)(query)
    assert found.dtype == np.int16 and set(found.flat) == {1, 3, 7}
    assert np.mean(found == np.array([1, 3, 7])[(3 * query[..., 2]).astype(int)]) > 0.9


def test_scale_and_period_choose_the_nearest():
    points, names = [[5, 0], [300, 0], [300, 3]], ["east", "west", "above"]
    assert LabelInterpolator(points, names)([359, 0]) == "west"
    assert LabelInterpolator(points, names, period=(360, None))([359, 0]) == "east"
    assert LabelInterpolator(points, names, scale=(1, 1000))([5, 2]) == "above"


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("k", ROCK, True),
        ("k", np.where(ROCK == 1, np.nan, ROCK), True),
        ("MaterialId", np.arange(600) // 3, True),
        ("name", np.array(["sand", "shale"]), True),
        ("k", np.arange(600), False),
        ("k", ROCK / 2, False),
        ("phase", POINTS[:, 0], False),
        ("Temperature", ROCK + 300, False),
        ("T [K]", ROCK + 300, False),
    ],
)
def test_the_guess(name, values, expected):
    assert LabelInterpolator.suits(name, values) is expected


def test_a_ramp_of_whole_numbers_is_an_amount():
    nodes = np.indices((6, 6, 6)).reshape(3, -1).T
    for ramp in (300 + nodes.sum(axis=1), nodes[:, 0], nodes[:, 0] * nodes[:, 1]):
        assert not LabelInterpolator.suits("T", ramp, nodes)
    assert LabelInterpolator.suits("k", ROCK, POINTS)
    assert LabelInterpolator.suits("k", RNG.permutation(ROCK), POINTS)


def test_what_lies_under_a_mask_is_never_used():
    masked, values = np.ma.masked_equal(ROCK, 3), POINTS[:, 0]
    for name, call in {
        "values": lambda: LabelInterpolator(POINTS, masked),
        "parts": lambda: FMTInterpolator(POINTS, values, parts=masked),
        "sigma": lambda: FMTInterpolator(POINTS, values, sigma=masked),
        "groups": lambda: cross_validate(POINTS, values, groups=masked),
    }.items():
        with pytest.raises(ValueError, match=f"{name} has masked entries"):
            call()
