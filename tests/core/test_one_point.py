from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, franke3d
from tests.core.between import front, warped
from tests.core.cases import lattice, uniform, wave

QUERY = np.vstack([1.4 * uniform(40, seed=1) - 0.2, [[np.nan, 0, 0], [1e300, 0, 0]]])


@pytest.mark.parametrize(
    ("points", "settings"),
    [
        (uniform(500), {}),
        (uniform(500), {"method": "paper", "l_max": 1}),
        (uniform(500), {"exact": True, "value_range": (0, 3)}),
        (uniform(500), {"period": (1, None, None)}),
        (lattice(7, 7, 7), {}),
        (warped(lattice(5, 20, 5)), {}),
    ],
)
@pytest.mark.parametrize("field", [front, lambda p: np.c_[wave(p), front(p)]])
@pytest.mark.filterwarnings("ignore::fmt_core.SamplingWarning")
def test_one_point_a_call_gives_what_many_do(points, settings, field):
    model = FMTInterpolator(points, field(points), **settings)
    for point, expected in zip(QUERY, model(QUERY), strict=True):
        for form, shape in ((point, ()), (tuple(point), ()), ([point.tolist()], (1,))):
            found = model(form)
            assert found.shape == (*shape, *expected.shape)
            assert_allclose(found.reshape(expected.shape), expected, rtol=1e-12, atol=1e-12)


def test_flat_kernels_whose_parts_cancel_give_the_same_alone():
    points, query = uniform(3000), uniform(200, seed=1)
    model = FMTInterpolator(points, franke3d(points))
    assert_allclose([model(point) for point in query], model(query), rtol=0, atol=1e-15)


def test_threads_may_ask_at_once():
    points, query = uniform(500), uniform(4000, seed=1)
    model = FMTInterpolator(points, wave(points))
    with ThreadPoolExecutor(4) as pool:
        assert_allclose(list(pool.map(model, query)), model(query), rtol=0, atol=1e-12)
