import numba
import numpy as np
import pytest

from fmt_core._compiled.search import TIE, nearest, nearest_in_ball, within
from fmt_core._methods.blended.sample_index import index_samples
from fmt_core._system.workers import Workers
from tests.core.cases import lattice, uniform

EVERYWHERE, UPPER = np.array([[-np.inf] * 3, [np.inf] * 3]), np.array([[0.5] * 3, [np.inf] * 3])


@numba.njit
def searched(index, region, centre, count, square):
    return (
        within(index, region, centre, square),
        nearest(index, region, centre, count),
        nearest_in_ball(index, region, centre, count, square),
    )


@pytest.mark.parametrize(
    "points", [uniform(5000), lattice(15, 15, 15), uniform(3000) ** 6, uniform(20)]
)
@pytest.mark.parametrize("region", [EVERYWHERE, UPPER])
def test_searches_find_what_measuring_every_distance_does(points, region):
    with Workers(1) as workers:
        index = index_samples(np.c_[points, points[:, 0]], None, workers)[0]
    places = index.rows[:, :3]
    for centre in [(0.5, 0.5, 0.5), *map(tuple, uniform(5, seed=1))]:
        squares = ((places - centre) ** 2).sum(axis=1)
        squares[(places < region[0]).any(axis=1)] = np.inf
        for count, square in [(1, 0.011), (7, 0.0011), (40, 0.11), (280, 0.11), (280, 9.0)]:
            inside, near, in_ball = searched(index, region, centre, count, square)
            bound = np.sort(squares)[min(count, len(squares)) - 1] * (1 + TIE) + 1e-30
            expected = np.flatnonzero(squares < bound)
            assert np.array_equal(inside, np.flatnonzero(squares < square))
            assert len(near) == min(len(expected), 2 * count) and np.isin(near, expected).all()
            enough = bound <= square and len(inside) >= count
            assert np.array_equal(in_ball, near if enough else [])
