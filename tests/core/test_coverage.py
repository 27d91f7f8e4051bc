"""`covers`, which is the same for both methods: the paper's at order 0 is the quickest to fit."""

import pickle

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from fmt_core import FMTInterpolator
from tests.core.cases import lattice, uniform

TURN = Rotation.from_rotvec([0.4, 0.7, 0.2]).as_matrix()
QUERY = uniform(1000, seed=1)


def model_of(points):
    return FMTInterpolator(points, np.zeros(len(points)), 0, method="paper")


def product(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def round_z(polar):
    """Points from rows of turns, radius and height."""
    angle, radius = 2 * np.pi * polar[:, 0], polar[:, 1]
    return np.c_[radius * np.cos(angle), radius * np.sin(angle), polar[:, 2]]


def on_sphere(n, seed=0):
    directions = np.random.default_rng(seed).normal(size=(n, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def planes(*heights):
    across = np.linspace(0, 1, 30)
    stretch = np.array([1, 1, heights[-1]])
    beside, above = QUERY * stretch + [1.3, 0, 0], QUERY + np.array([0, 0, heights[-1] + 0.3])
    return product(across, across, heights), QUERY * stretch, np.r_[beside, above]


def rough_planes():
    points = uniform(3000)
    points[:, 2] = np.arange(3000) % 3 + 1e-3 * points[:, 2]
    return points, QUERY * [0.9, 0.9, 2] + [0.05, 0.05, 0], QUERY + np.array([0, 0, 2.5])


def cylinder(height, n_planes):
    radii = 1 + np.r_[0, np.geomspace(1e-5, 0.5, 23)]
    points = round_z(product(np.arange(80) / 80, radii, np.linspace(0, height, n_planes)))
    fluid = np.c_[QUERY[:, 0], 1 + np.geomspace(1e-5, 0.5, 1000), height * QUERY[:, 2]]
    return points, round_z(fluid), round_z(QUERY * [1, 0.8, height])


def graded():
    steps = np.r_[0, np.geomspace(1e-3, 1, 14)]
    return product(steps, steps, steps), np.r_[QUERY, 1e-4**QUERY], QUERY + 2


def fan():
    points = round_z(product(np.arange(12) / 12, np.linspace(0.05, 1, 20), np.linspace(0, 1, 15)))
    return points, round_z(QUERY * [1, 0.9, 1] + [0, 0.05, 0]), QUERY + 1.5


def drillholes():
    collars = round_z(uniform(25) * [1, 1, 0])
    holes = np.c_[0.1 * (uniform(25, seed=2)[:, :2] - 0.5), np.full(25, 0.5)]
    points = (collars[:, None] + np.linspace(0, 1, 100)[:, None] * holes[:, None]).reshape(-1, 3)
    query = round_z(QUERY * [1, 0.9, 0.5])
    among = Delaunay(np.r_[collars, collars + holes]).find_simplex(query) >= 0
    return points, query[among], QUERY + np.array([0, 0, 0.9])


def shells():
    points = np.vstack([radius * on_sphere(1000) for radius in (1, 1.6, 2.2)])
    directions = on_sphere(1000, seed=1)
    return points, directions * (1 + 1.2 * QUERY[:, :1]), directions * 0.6 * QUERY[:, :1]


def sphere():
    directions = on_sphere(1000, seed=1)
    return on_sphere(3000), directions, np.r_[0.75 * directions * QUERY[:, :1], 1.3 * directions]


def wavy_sheet():
    def sheet(points, lift=0.0):
        x, y = 2 * points[:, :2].T - 1
        return np.c_[x, y, 0.3 * np.sin(4 * x) * np.cos(3 * y) + lift]

    return sheet(uniform(5000)), sheet(QUERY), np.r_[sheet(QUERY, 0.3), sheet(QUERY, -0.3)]


def two_clouds():
    cloud, along = uniform(1000), np.array([1, 0, 0])
    return np.r_[cloud, cloud + 3 * along], 0.1 + 0.8 * QUERY, QUERY + 1.5 * along


def lines_in_a_plane():
    return lattice(4, 300, 1), QUERY * [1, 1, 0], QUERY + np.array([0, 0, 0.1])


#: The samples, places that they cover, and places that they do not.
CASES = {
    "four planes": lambda: planes(0, 0.33, 0.67, 1),
    "two planes very far apart": lambda: planes(0, 50),
    "uneven planes": lambda: planes(0, 0.02, 1, 1.02, 4),
    "rough planes": rough_planes,
    "layer on a cylinder": lambda: cylinder(0.5, 4),
    "layer on a long cylinder": lambda: cylinder(6, 2),
    "graded lattice": graded,
    "fan of planes": fan,
    "drillholes": drillholes,
    "shells": shells,
    "sphere": sphere,
    "wavy sheet": wavy_sheet,
    "two clouds": two_clouds,
    "lines in a plane": lines_in_a_plane,
}


@pytest.mark.parametrize("turned", [False, True], ids=["straight", "turned"])
@pytest.mark.parametrize("name", CASES)
def test_gaps_in_the_pattern_are_covered_and_voids_are_not(name, turned):
    points, among, away = ((each @ TURN).round(9) if turned else each for each in CASES[name]())
    model = model_of(points)
    assert model.covers(points).all()
    assert model.covers(among).all()
    assert not model.covers(away).any()


def test_every_one_of_very_many_samples_is_covered_even_strays_and_after_saving():
    points = np.random.default_rng(0).standard_t(1.5, (60000, 3))
    model = pickle.loads(pickle.dumps(model_of(points)))
    assert model.covers(points).all()


def test_very_many_samples_in_planes_round_a_body():
    points = lattice(150, 150, 3)
    from_axis, asked = (np.hypot(*(each[:, :2] - 0.5).T) for each in (points, QUERY))
    covered = model_of(points[from_axis > 0.25]).covers(QUERY)
    assert covered[asked > 0.25].all() and not covered[asked < 0.18].any()


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 1, 1), (40, 1, 1), (2, 2, 2), (2, 20, 1)])
def test_a_few_samples(shape):
    points = lattice(*shape)
    assert model_of(points).covers([points.mean(axis=0), [5, 5, 5]]).tolist() == [True, False]


@pytest.mark.parametrize("apart", [1e3, 1e6, 1e9])
def test_planes_along_an_axis_in_other_units(apart):
    points, among, _ = planes(0, apart, 2 * apart)
    covered = model_of(points).covers(np.r_[among, among + np.array([1.3, 0, 0])])
    assert covered[: len(among)].all() and not covered[len(among) :].any()
