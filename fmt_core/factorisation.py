"""Why a polynomial fit is Gaussian interpolation: the kernel's Taylor factorisation.

This is section 2 of Matt Challacombe, "A N-Body Solver for Free Mesh Interpolation", in dense
matrices, for study. `FMTInterpolator` gets the same polynomials a faster way.

To order L, the kernel φ = exp(−ε²|x′ − x|²) is Λ′ ε T ε Λᵀ. The middle factors are square, so they
cancel in the transform φ′φ⁻¹, which leaves Q′R′R⁻¹Qᵀ whatever ε is. Terms run by total degree.
Points should lie within about [−1, 1]³.

>>> points = np.random.default_rng(0).uniform(-1, 1, (50, 3))
>>> exact = np.exp(-(0.3**2) * ((points[:, None] - points) ** 2).sum(axis=2))
>>> bool(abs(factored_kernel(points, points, 0.3, 12) - exact).max() < 1e-6)
True
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from fmt_core._input.arrays import checked_points, require_finite
from fmt_core._system.arguments import whole_number
from fmt_core._system.limits import MAX_ORDER

__all__ = ["factored_kernel", "geometric_moments", "hermite_matrix", "resolution_of_identity"]


def _exponents(l_max: int) -> np.ndarray:
    size = whole_number("l_max", l_max, 0, MAX_ORDER) + 1
    every = np.indices((size,) * 3).reshape(3, -1).T[::-1]
    kept = every[every.sum(axis=1) < size]
    return kept[np.argsort(kept.sum(axis=1), kind="stable")]


def geometric_moments(points: ArrayLike, l_max: int) -> np.ndarray:
    """Λ, of shape (N, rank): xˡyᵐzⁿ / (l! m! n!) at each of `points` (N, 3)."""
    points, exponents = checked_points("points", points).astype(float), _exponents(l_max)
    require_finite("points", points)
    powers = np.ones((3, exponents.max() + 1, len(points)))
    for degree in range(1, powers.shape[1]):
        powers[:, degree] = powers[:, degree - 1] * points.T / degree
    moments = np.empty((len(exponents), len(points)))
    for row, (i, j, k) in zip(moments, exponents, strict=True):
        np.multiply(powers[0, i] * powers[1, j], powers[2, k], out=row)
    return moments.T


def hermite_matrix(l_max: int) -> np.ndarray:
    """T, of shape (rank, rank): (−1)^(l+m+n) h(l+l′) h(m+m′) h(n+n′).

    The Hermite number h(α) is (−2)^(α/2) (α−1)!! for even α, and 0 for odd. The paper prints it
    without the power of 2, which belongs to the kernel exp(−ε²r²/2).
    """
    exponents = _exponents(l_max)
    numbers = np.zeros(2 * exponents.max() + 1)
    numbers[::2] = np.cumprod([1.0, *(-2.0 * np.arange(1, len(numbers) - 1, 2))])
    signs = (-1.0) ** exponents.sum(axis=1, keepdims=True)
    return signs * numbers[exponents[:, None] + exponents].prod(axis=2)


def factored_kernel(query: ArrayLike, points: ArrayLike, epsilon: float, l_max: int) -> np.ndarray:
    """Λ′ ε T ε Λᵀ, of shape (M, N), which tends to the kernel matrix as `l_max` grows."""
    if not 0 <= epsilon < math.inf:
        raise ValueError(f"epsilon is {epsilon!r}; pass a finite shape parameter of at least 0")
    scale = float(epsilon) ** _exponents(l_max).sum(axis=1)
    left, right = (geometric_moments(each, l_max) * scale for each in (query, points))
    return left @ hermite_matrix(l_max) @ right.T


def resolution_of_identity(query: ArrayLike, points: ArrayLike, l_max: int) -> np.ndarray:
    """Q′R′R⁻¹Qᵀ, of shape (M, N), which takes values at `points` to values at `query`.

    QR = Λ at the points, and Q′R′ = Λ′ at the queries. The paper's transpose on R′ is a misprint.
    """
    moments = geometric_moments(points, l_max)
    n_samples, rank = moments.shape
    if n_samples < rank:
        raise ValueError(
            f"l_max={l_max} has rank {rank}, but there are only {n_samples} points; "
            "lower l_max or add points"
        )
    q, r = np.linalg.qr(moments)
    if (np.abs(r.diagonal()) <= 1e-13 * np.linalg.norm(moments, axis=0)).any():
        raise ValueError(
            f"points do not determine a polynomial of order {l_max}; "
            "lower l_max, or pass points that fill a volume"
        )
    return geometric_moments(query, l_max) @ solve_triangular(r, q.T)
