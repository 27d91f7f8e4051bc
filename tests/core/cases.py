"""Samples and functions that the core's tests share."""

import itertools

import numpy as np

from fmt_core import franke3d

CUBE = (0, 1) * 3
CORNERS = np.array(list(itertools.product([0.0, 1.0], repeat=3)))


def uniform(n, seed=0):
    return np.random.default_rng(seed).random((n, 3))


def lattice(*shape):
    axes = [np.linspace(0, 1, n) for n in shape]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def wave(points):
    return np.sin(2 * points[:, 0]) + points[:, 1] * points[:, 2]


def rms(errors):
    return np.sqrt(np.mean(np.abs(errors) ** 2))


def franke_draw(n):
    """Samples, their values, and then queries from the same generator."""
    rng = np.random.default_rng(0)
    points = rng.random((n, 3))
    return points, franke3d(points), rng.random((10**6 if n >= 8**7 else min(n, 10**5), 3))


def residual_over_error(model, function):
    """Each leaf's residual over its true RMS error, at 200 random points inside it."""
    boxes = model.leaves.bounds.reshape(-1, 1, 3, 2)
    query = (boxes[..., 0] + uniform(200, seed=5) * np.ptp(boxes, axis=3)).reshape(-1, 3)
    errors = (model(query) - function(query)).reshape(-1, 200)
    return model.leaves.residual / np.sqrt((errors**2).mean(axis=1))
