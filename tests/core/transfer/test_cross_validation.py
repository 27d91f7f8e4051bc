import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fmt_core import FitCancelled, FMTInterpolator, cross_validate, franke3d


def random(*shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def lattice(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3)


def holes(collars):
    depths = np.linspace(0, 1, 60)
    return np.array([[x + 0.03 * z, y, z] for x, y in collars for z in depths])


def ridge(p):
    return np.abs(p @ [1, 0.4, 0.3] - 0.8) + np.sin(6 * p[:, 1])


def bent(p):
    curved = np.c_[(1 + p[:, 1]) * np.cos(p[:, 0]), (1 + p[:, 1]) * np.sin(p[:, 0]), p[:, 2]]
    return Rotation.from_rotvec([0.3, 0.5, 0.1]).apply(curved)


STEPS, INSIDE = np.linspace(0, 1, 12), 0.1 + 0.8 * random(1000, 3, seed=1)
NODES = lattice(STEPS, STEPS**2, STEPS)
BENT = "whole planes, "
CASES = {
    "at random": (random(2000, 3), INSIDE),
    "whole planes": (np.random.default_rng(0).permutation(NODES), INSIDE),
    BENT: (bent(NODES), bent(INSIDE)),
    "whole lines": (holes(random(50, 2)), INSIDE),
    "planes, scaled": (np.c_[random(2400, 2), np.repeat(np.linspace(0, 1, 4), 600)], INSIDE),
}


@pytest.mark.parametrize("words", CASES)
def test_the_estimate_is_within_three_times_of_the_truth(words):
    points, query = CASES[words]
    truth = np.sqrt(np.mean((FMTInterpolator(points, ridge(points))(query) - ridge(query)) ** 2))
    found = cross_validate(points, ridge(points), query)
    assert words in found.split and 1 / 3 < found.rms / truth < 3 and found.max >= found.rms
    assert found.measured_rms == pytest.approx(
        np.sqrt(np.mean((found.predicted - found.values) ** 2))
    )
    assert np.array_equal(found.values, ridge(points)[found.rows])


def test_holes_are_found_with_no_query():
    collars = lattice(STEPS[::2], STEPS[::2], [0])[:, :2] + random(36, 2) / 9
    points = holes(np.random.default_rng(0).permutation(collars))
    found = cross_validate(points, points[:, 0], l_max=2)
    assert "whole lines" in found.split and set(np.bincount(found.rows // 60)) == {0, 60}


def test_given_groups_go_out_whole_and_are_reported_as_measured():
    points = random(400, 3)
    groups = np.array(list("abcd"))[(4 * points[:, 0]).astype(int)]
    values = np.c_[franke3d(points), 1j * points[:, 0] ** 2]
    found = cross_validate(points, values, groups=groups, l_max=2)
    errors = np.abs(found.predicted - found.values)
    assert sorted(found.rows) == list(range(400)) and errors[:, 0].max() > 0.01
    assert found.rms == pytest.approx(np.sqrt(np.mean(errors**2, axis=0)))
    assert found.max == pytest.approx(errors.max(axis=0))


def test_repeated_points_do_not_predict_each_other():
    points, noise = np.tile(random(300, 3), (2, 1)), np.tile(random(300, seed=2), 2)
    assert cross_validate(points, noise).rms > 0.2


@pytest.mark.parametrize(("count", "method"), [(1, "blended"), (170, "paper")])
def test_too_few_samples_give_nan(count, method):
    found = cross_validate(random(count, 3), random(count), method=method)
    assert np.isnan(found.rms) and found.n == 0 and "too few" in found.split


@pytest.mark.parametrize("count", [2, 3, 5, 9, 20])
def test_a_handful_of_samples(count):
    assert 0 < cross_validate(random(count, 3), random(count), INSIDE).rms < 10


def test_it_can_be_cancelled():
    with pytest.raises(FitCancelled):
        cross_validate(NODES, ridge(NODES), progress=lambda fraction: False)


def test_bad_groups_are_named():
    with pytest.raises(ValueError, match="groups has shape"):
        cross_validate(NODES, ridge(NODES), groups=[1, 2])
    with pytest.raises(ValueError, match="only one group"):
        cross_validate(NODES, ridge(NODES), groups=np.ones(len(NODES)))


def test_a_cross_of_two_planes_is_not_held_out_whole():
    points = lattice(*[np.arange(-2.0, 3)] * 3)
    points = points[points[:, 0] * points[:, 1] == 0]
    assert cross_validate(points, ridge(points)).n > 0
