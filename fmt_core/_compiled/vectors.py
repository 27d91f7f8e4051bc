"""Points and directions as tuples, which stay in registers."""

import numpy as np

from fmt_core._compiled.compiler import tight

Vector = tuple[float, float, float]


@tight
def row_of(points: np.ndarray, i: int) -> Vector:
    at = np.uintp(i)
    return points[at, 0], points[at, 1], points[at, 2]


@tight
def between(points: np.ndarray, i: int, j: int) -> Vector:
    a, b = np.uintp(i), np.uintp(j)  # Spares the test for an index that counts from the end.
    return points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]


@tight
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@tight
def moved(a: Vector, b: Vector, factor: float) -> Vector:
    """a + factor · b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@tight
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@tight
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@tight
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@tight
def unit(a: Vector) -> Vector:
    """Zero stays zero."""
    length = np.sqrt(dot(a, a))
    return scaled(a, 1.0 / length if length > 0.0 else 0.0)


@tight
def dual_basis(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector, Vector]:
    """The rows of the inverse of the matrix with these columns; zeros if it has none."""
    across = cross(b, c)
    volume = dot(a, across)
    inverse = 1.0 / volume if abs(volume) > 1e-300 else 0.0
    return scaled(across, inverse), scaled(cross(c, a), inverse), scaled(cross(a, b), inverse)
