"""The plane of samples that a probe lies off, which is held out whole to test a kernel there.

A node of a lattice is predicted by the rest of its plane, whatever happens between the planes.
"""

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.vectors import Vector, cross, dot, minus, moved, scaled, unit

# A step leads out of a line or a plane if this share of its square does: more than a diagonal's
# third, and less than its half.
_ACROSS = 0.4
# A plane reaches this share of the way to the next.
_THICKNESS = 0.4


@tight
def _column(array: np.ndarray, j: int) -> Vector:
    return array[0, j], array[1, j], array[2, j]


@tight
def _shortest_step(offsets: np.ndarray, i: int, one: Vector, other: Vector) -> Vector:
    """From sample i, out of the span of two orthonormal vectors, which may be zero."""
    least, best = np.inf, (0.0, 0.0, 0.0)
    for j in range(offsets.shape[1]):
        step = minus(_column(offsets, j), _column(offsets, i))
        square = dot(step, step)
        leads_out = square - dot(step, one) ** 2 - dot(step, other) ** 2 > _ACROSS * square
        if leads_out and square < least * (1.0 - 1e-6):
            least, best = square, step
    return best


@compiled
def find_planes(
    offsets: np.ndarray, probes: np.ndarray, tested: np.ndarray, out: np.ndarray
) -> None:
    """Put in `out` (probes, 3) normals whose product with a step in the plane is under 1.

    Of the three planes through a `tested` sample, each is taken as often as probes lie far off it.
    """
    zero = 0.0, 0.0, 0.0
    for q in range(len(tested)):
        i = tested[q]
        a = _shortest_step(offsets, i, zero, zero)
        b = _shortest_step(offsets, i, unit(a), zero)
        aside = unit(moved(b, unit(a), -dot(b, unit(a))))
        c = _shortest_step(offsets, i, unit(a), aside)
        up = c if dot(c, c) > 0.0 else cross(a, b)
        offset, total = minus(_column(probes, q), _column(offsets, i)), 0.0
        sides = (unit(cross(b, up)), a), (unit(cross(up, a)), b), (unit(cross(a, b)), c)
        for normal, _ in sides:
            total += dot(normal, offset) ** 2
        # The golden ratio spreads the draws evenly.
        draw, chosen = (0.37 + 0.618034 * q) % 1.0 * total, zero
        for normal, step in sides:
            if draw >= 0.0 and dot(normal, step) != 0.0:
                chosen = scaled(normal, 1.0 / (_THICKNESS * dot(normal, step)))
            draw -= dot(normal, offset) ** 2
        if dot(chosen, chosen) == 0.0:  # The samples lie on one line.
            chosen = scaled(a, 1.0 / (_THICKNESS * dot(a, a) + 1e-300))
        out[q, 0], out[q, 1], out[q, 2] = chosen
