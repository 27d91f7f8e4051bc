"""Samples whose values are wanted between their rows, planes and holes."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate

from tests.core.cases import lattice, uniform

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


class Case(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    query: np.ndarray
    truth: np.ndarray


def product(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def of(function, points, query, place=lambda points: points):
    """The function is of the points before they are placed."""
    return Case(place(points), function(points), place(query), function(query))


def exported(case):
    """Turned, and written with nine digits."""
    rounded = np.vectorize(lambda x: float(f"{x:.8e}"))
    return case._replace(points=rounded(case.points @ TURN), query=case.query @ TURN)


def linear(case):
    """SciPy's linear interpolation, with NaN outside the hull."""
    centre = case.points.mean(axis=0)
    return interpolate.LinearNDInterpolator(case.points - centre, case.values)(case.query - centre)


def spline(case, method):
    axes = [np.unique(column) for column in case.points.T]
    values = case.values.reshape([len(axis) for axis in axes])
    return interpolate.RegularGridInterpolator(axes, values, method)(case.query)


def inside(n=2000, seed=1):
    return 0.05 + 0.9 * uniform(n, seed)


def heights(first, last, n):
    return np.r_[0, np.geomspace(first, last, n - 1)]


def wall_layer():
    """A logarithmic profile over a flat wall, on a lattice whose gaps grow steadily."""
    points = product(np.linspace(1, 2, 12), heights(1e-5, 0.2, 36), np.linspace(0, 1, 5))
    query = inside() * [1, 0, 1] + [1, 0, 0] + np.outer(np.geomspace(2e-5, 0.15, 2000), [0, 1, 0])
    return of(lambda p: np.log1p(3e4 * p[:, 1] / np.sqrt(p[:, 0])), points, query)


def pipe_layer(side=1, shape=(40, 20, 5)):
    """A boundary layer on the outside of a bent wall, or with `side` −1 on its inside."""

    def bent(p):
        return np.c_[(1 + side * p[:, 1:2]) * np.c_[np.cos(p[:, 0]), np.sin(p[:, 0])], p[:, 2]]

    along, up, across = shape
    points = product(np.linspace(0, 2, along), heights(3e-5, 0.3, up), np.linspace(0, 0.3, across))
    query = inside() * [2, 0, 0.3] + np.outer(np.geomspace(1e-4, 0.2, 2000), [0, 1, 0])
    return of(lambda p: (1 + 0.2 * p[:, 0]) * -np.expm1(-p[:, 1] / 4e-3), points, query, bent)


def front(points):
    return np.where(points @ [0.7, 0.5, -0.2] > 0.5, 3.0, 0.0)


def warped(points):
    """A mesh that is graded and curved, and so no lattice."""
    x, y, z = points.T
    return np.c_[x + 0.1 * np.sin(3 * y), 0.1 * np.expm1(2.5 * y) + 0.1 * x * x, z + 0.05 * x * y]


def drillholes(seed, noise, n=70):
    """Layered ground in slanted holes, with a correlation about as long as their spacing."""
    rng = np.random.default_rng(seed)
    waves = rng.normal(size=(200, 3)) * [6, 6, 40] / np.abs(rng.normal(size=(200, 1))).clip(0.1)
    phases = rng.uniform(0, 7, 200)
    collars = np.c_[rng.random((n, 2)), np.zeros(n)]
    headings = np.c_[0.1 * rng.normal(size=(n, 2)), np.ones(n)]
    points = collars[:, None] + np.linspace(0, 0.2, 30)[:, None] * headings[:, None]

    def grade(p):
        return np.cos(p @ waves.T + phases).sum(axis=1) / 10 + noise * rng.normal(size=len(p))

    return of(grade, points.reshape(-1, 3), inside() * [1, 1, 0.2])


def two_skins():
    """The faces of a thin, curved wall, meshed differently and 80 degrees apart."""

    def shell(p):
        return np.c_[p[:, 0], (2 + p[:, 2:]) * np.c_[np.cos(p[:, 1]), np.sin(p[:, 1])]]

    points = np.vstack([lattice(24, 30, 1), lattice(27, 23, 1) + np.array([0, 0, 0.003])])
    query = np.c_[inside()[:, :2], np.arange(2000) % 2 * 0.003]
    return of(
        lambda p: 20 + 80 * (p[:, 2] > 0) + 5 * p[:, 0] * np.cos(2 * p[:, 1]), points, query, shell
    )
