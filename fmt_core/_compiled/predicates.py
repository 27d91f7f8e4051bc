"""On which side of a plane or a sphere a point lies, with a sign that rounding cannot turn.

Each determinant is first taken in doubles. If it is too near zero to be sure, it is taken again in
pairs of doubles, which hold about 31 digits. That is enough for points that were shaken out of all
exact ties, and whose coordinates differ without rounding; see `delaunay`.
"""

import numpy as np

from fmt_core._compiled.compiler import inner, tight

Pair = tuple[float, float]
Vector = tuple[float, float, float]

# A determinant under this share of its terms' sizes may be all rounding.
_UNSURE = 4e-15


@tight
def _add(a: Pair, b: Pair) -> Pair:
    high = a[0] + b[0]
    part = high - a[0]
    low = (a[0] - (high - part)) + (b[0] - part) + a[1] + b[1]
    total = high + low
    return total, low - (total - high)


@tight
def _times(a: Pair, b: float) -> Pair:
    """Dekker's product: halves of 26 bits multiply without rounding."""
    a_high, b_high = 134217729.0 * a[0], 134217729.0 * b
    a_high, b_high = a_high - (a_high - a[0]), b_high - (b_high - b)
    a_low, b_low, high = a[0] - a_high, b - b_high, a[0] * b
    low = ((a_high * b_high - high) + a_high * b_low + a_low * b_high) + a_low * b_low
    return high, low + a[1] * b


@inner
def _fine_volume(a: Vector, b: Vector, c: Vector) -> Pair:
    total = 0.0, 0.0
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        minor = _add(_times((b[j], 0.0), c[k]), _times((-b[k], 0.0), c[j]))
        total = _add(total, _times(minor, a[i]))
    return total


@inner
def _fine_lifted(lift: Vector, a: Vector, b: Vector, c: Vector) -> Pair:
    volume, total = _fine_volume(a, b, c), (0.0, 0.0)
    for i in range(3):
        total = _add(total, _times(_times(volume, lift[i]), lift[i]))
    return total


@tight
def _volume(a: Vector, b: Vector, c: Vector) -> Pair:
    """a · (b × c), and the sum of its terms' sizes."""
    x, y, z = b[1] * c[2], b[2] * c[0], b[0] * c[1]
    u, v, w = b[2] * c[1], b[0] * c[2], b[1] * c[0]
    size = abs(a[0]) * (abs(x) + abs(u)) + abs(a[1]) * (abs(y) + abs(v))
    return a[0] * (x - u) + a[1] * (y - v) + a[2] * (z - w), size + abs(a[2]) * (abs(z) + abs(w))


@tight
def offset(points: np.ndarray, i: int, origin: Vector) -> Vector:
    return points[i, 0] - origin[0], points[i, 1] - origin[1], points[i, 2] - origin[2]


@tight
def orientation(a: Vector, b: Vector, c: Vector) -> float:
    """Has the sign of a · (b × c)."""
    volume, size = _volume(a, b, c)
    return volume if abs(volume) > _UNSURE * size else _fine_volume(a, b, c)[0]


@tight
def in_sphere(a: Vector, b: Vector, c: Vector, d: Vector) -> bool:
    """Whether the origin is inside the sphere through a positive tetrahedron's corners."""
    total = size = 0.0
    terms = (a, b, c, d), (b, a, d, c), (c, a, b, d), (d, a, c, b)
    for lift, u, v, w in terms:
        square = lift[0] * lift[0] + lift[1] * lift[1] + lift[2] * lift[2]
        volume, bound = _volume(u, v, w)
        total, size = total + square * volume, size + square * bound
    if abs(total) > _UNSURE * size:
        return total > 0.0
    fine = 0.0, 0.0
    for lift, u, v, w in terms:
        fine = _add(fine, _fine_lifted(lift, u, v, w))
    return fine[0] > 0.0
