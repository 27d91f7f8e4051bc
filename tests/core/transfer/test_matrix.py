import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

from fmt_core import franke3d, interpolation_matrix


def random(*shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def lattice(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))


def on_sphere(points):
    return (points - 0.5) / np.linalg.norm(points - 0.5, axis=1, keepdims=True)


def tilted(points):
    return points[:, :2] @ [[1, 0, 0.5], [0, 1, -2]]


STEPS, QUERY = np.linspace(0, 1, 7), 1.4 * random(200, 3, seed=1) - 0.2
ARRANGEMENTS = {
    "random": (random(600, 3), QUERY),
    "lattice": (lattice(STEPS, STEPS, STEPS), QUERY),
    "two planes": (lattice(STEPS, STEPS, [0, 1]), QUERY),
    "graded": (lattice(STEPS, np.geomspace(1e-6, 1, 12), STEPS), QUERY),
    "map coordinates": (random(300, 3) + 7e6, QUERY + 7e6),
    "repeats": (np.tile(random(150, 3), (2, 1)), QUERY),
    "sphere": (on_sphere(random(300, 3)), on_sphere(QUERY)),
    "tilted plane": (tilted(random(300, 3)), tilted(QUERY)),
    "two coordinates": (random(300, 2), QUERY[:, :2]),
    "line": (random(40, 1) * [1, 2, 3], QUERY[:, :1] * [1, 2, 3]),
    "four": (random(4, 3), QUERY),
}


@pytest.mark.parametrize(("points", "query"), ARRANGEMENTS.values(), ids=ARRANGEMENTS)
def test_rows_sum_to_one_and_linear_fields_come_through(points, query):
    weights = interpolation_matrix(points, query)
    assert weights.shape == (len(query), len(points))
    assert np.abs(weights.sum(axis=1) - 1).max() < 1e-12
    assert np.abs(weights @ (points - points[0]) - (query - points[0])).max() < 1e-9
    assert abs(weights).sum(axis=1).max() < 100


def test_franke_at_twenty_thousand_samples():
    points, query = random(20000, 3), random(2000, 3, seed=1)
    error = interpolation_matrix(points, query) @ franke3d(points) - franke3d(query)
    assert np.sqrt(np.mean(error**2)) < 2e-4


def test_a_sheared_layer_is_no_worse_than_linear():
    def field(p):
        return np.tanh(p[:, 1] / 0.003 / (1 + p[:, 0])) * np.cos(2 * p[:, 2])

    shear = np.array([[1, 0, 0], [0.4, 1, 0], [0.2, 0, 1]])
    points = lattice(STEPS, np.geomspace(1e-5, 1, 16), STEPS)
    query = random(500, 3)
    query[:, 1] = 1e-5 ** query[:, 1]
    ours = interpolation_matrix(points @ shear, query @ shear) @ field(points)
    linear = LinearNDInterpolator(points @ shear, field(points))(query @ shear)
    assert np.linalg.norm(ours - field(query)) < np.linalg.norm(linear - field(query))


def test_a_query_with_nan_gives_nan_in_its_row_alone():
    points = random(200, 3)
    found = interpolation_matrix(points, [[0.5, 0.5, 0.5], [np.nan, 0, 0]]) @ points[:, 0]
    assert found == pytest.approx([0.5, np.nan], nan_ok=True)


def test_one_sample_and_no_queries():
    assert interpolation_matrix([[1, 2, 3]], QUERY[:2]).toarray().tolist() == [[1], [1]]
    assert interpolation_matrix(random(9, 3), np.empty((0, 3))).shape == (0, 9)


@pytest.mark.parametrize(
    ("points", "query", "message"),
    [
        (random(9, 4), QUERY, "points has shape"),
        (random(9, 2), QUERY, "query has shape"),
        (np.full((9, 3), np.nan), QUERY, "points has NaN"),
        (random(9, 3), [["a", "b", "c"]], "query is not an array of real numbers"),
    ],
)
def test_bad_input_is_named(points, query, message):
    with pytest.raises(ValueError, match=message):
        interpolation_matrix(points, query)
