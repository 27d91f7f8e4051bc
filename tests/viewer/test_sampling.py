import numpy as np
import pytest

from fmt_core import FitCancelled, franke3d
from fmt_viewer._sources.functions import FUNCTIONS
from fmt_viewer._sources.sampling import SAMPLINGS, draw_samples


def test_random_samples_then_queries_come_from_one_generator():
    draw, rng = draw_samples(franke3d, count=4096), np.random.default_rng(0)
    assert np.array_equal(draw.points, rng.random((4096, 3)))
    assert np.array_equal(draw.queries, rng.random((4096, 3)))
    assert np.array_equal(draw.values, franke3d(draw.points))


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_samples_are_distinct_and_fill_the_bounds(sampling):
    draw = draw_samples(franke3d, (-1, 0.1, 2, 3, 0.1, 0.3), 1000, sampling=sampling)
    assert np.unique(draw.points, axis=0).shape == (1000, 3)
    assert (draw.points >= (-1, 2, 0.1)).all() and (draw.points <= (0.1, 3, 0.3)).all()
    assert np.ptp(draw.points, axis=0) == pytest.approx((1.1, 1, 0.2), rel=0.05)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_noise_reaches_only_the_values(name):
    clean, noisy = (draw_samples(FUNCTIONS[name], count=5000, noise=noise) for noise in (0, 0.1))
    assert np.array_equal(clean.exact, noisy.exact)
    assert np.std(noisy.values - clean.values) == pytest.approx(0.1, rel=0.05)
    assert clean.errors(lambda q: FUNCTIONS[name](q) + 2) == pytest.approx((2, 2))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: p, "one real number"),
        (lambda p: np.where(p[:, 0] > 0.5, np.nan, 1), "not finite"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(ValueError, match=message):
        draw_samples(function, count=100)


def test_progress_cancels():
    with pytest.raises(FitCancelled):
        draw_samples(franke3d, count=100, progress=lambda fraction: False)
