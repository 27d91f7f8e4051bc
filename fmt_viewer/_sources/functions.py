"""Test functions on the unit cube, each hard for an interpolator in its own way."""

from collections.abc import Callable

import numpy as np

from fmt_core import franke3d

Function = Callable[[np.ndarray], np.ndarray]


def cusp(points: np.ndarray) -> np.ndarray:
    """Continuous, with no gradient at one point, like an atomic orbital."""
    return np.exp(-4 * np.linalg.norm(points - (0.4, 0.45, 0.55), axis=1))


def front(points: np.ndarray) -> np.ndarray:
    """Smooth, but rising from 0 to 1 across a thin spherical shell."""
    radius = np.linalg.norm(points - (0.1, 0.1, 0.1), axis=1)
    return 0.5 + 0.5 * np.tanh(30 * (radius - 0.7))


def oscillation(points: np.ndarray) -> np.ndarray:
    """Waves that shorten along x."""
    x, y, z = points.T
    return np.sin(2 * np.pi * (x + 2 * x**2)) * np.cos(3 * np.pi * y) * np.cos(2 * np.pi * z)


FUNCTIONS: dict[str, Function] = {
    "franke": franke3d,
    "cusp": cusp,
    "front": front,
    "oscillation": oscillation,
}
