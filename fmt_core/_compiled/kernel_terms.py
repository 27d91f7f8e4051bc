"""Kernel terms, which take the place of a leaf's polynomial for one field.

A term is Σⱼ wⱼ φ(|A(x − xⱼ)|) + t₀ + t·(x − the cell's centre), where the xⱼ are samples. With
s² = r² + c², the linear kernel is φ = s and the cubic is φ = (s − c)²(s + c/2). That is s³ less its
first two Taylor terms, which the tail makes redundant and which would only add rounding. The
fading kernel is φ = 1/(1 + s)², for rough fields whose correlation ends within a patch.
"""

from typing import Any, NamedTuple

import numpy as np

from fmt_core._compiled.chebyshev import ROW
from fmt_core._compiled.compiler import tight
from fmt_core._compiled.lanes import fill4, first, fused, load4, sqrt, store

#: The values of `power`.
FADING, LINEAR, CUBIC = 0, 1, 3


class KernelTerms(NamedTuple):
    """All the terms of a tree. The `first_` arrays cut the others into runs, and end past them."""

    points: np.ndarray  # (samples, 3)
    first_centre: np.ndarray  # (cells + 1,) into `centres`
    centres: np.ndarray  # into `points`; a term with m weights uses the last m of its cell's
    first_term: np.ndarray  # (cells + 1,); a cell's terms are in order of field
    field: np.ndarray  # (terms,)
    power: np.ndarray  # (terms,)
    width: np.ndarray  # (terms,) c
    frame: np.ndarray  # (terms, 3, 3) A
    tail: np.ndarray  # (terms, 4) t₀ and t
    limits: np.ndarray  # (terms, 2): the values that it levels off towards
    sharpness: np.ndarray  # (terms,): half the limits' distance apart, over the bend's width
    nugget: np.ndarray  # (terms,): what was added to the diagonal of the kernel's matrix
    variance: np.ndarray  # (terms,): the factor on its kriging variance; 0 if that is not known
    first_weight: np.ndarray  # (terms + 1,) into `weights`
    weights: np.ndarray
    noise: np.ndarray  # empty, or beside each weight a further nugget for its sample


@tight
def weighted_kernel(
    weight: Any, square: Any, power: int, width: float, sloped: bool
) -> tuple[Any, Any, Any]:
    """Two factors of `weight` times φ at r² = `square`, for floats or for lanes.

    They come apart so that a sum can fuse their product. If `sloped`, the third result is `weight`
    times φ′/r, but for a factor of `power`, or of −2 for the fading kernel.
    """
    root = sqrt(square + width * width)
    if power == FADING:
        fade = 1.0 / ((1.0 + root) * (1.0 + root))
        return weight, fade, weight * fade / (root + root * root) if sloped else root
    if power == LINEAR:
        return weight, root, weight / root if sloped else root
    rise = square / (root + width) if width > 1.0 else root - width  # s − c, without cancelling
    return weight * rise * rise, root + 0.5 * width, weight * rise


@tight
def _sum_at_one(
    x: Any, y: Any, z: Any, centres: np.ndarray, m: int, power: int, width: float
) -> Any:
    """The sum at the point in the first lane, to the last bit as `sum_term`'s own loop has it.

    The m centres run across the lanes, in place of the points. Their rows are used up.
    """
    pitch = centres.shape[1]
    for j in range(0, m, 4):
        u, v = first(x) - load4(centres, j), first(y) - load4(centres, pitch + j)
        w = first(z) - load4(centres, 2 * pitch + j)
        square = u * u + fused(v, v, w * w)
        weight = load4(centres, 3 * pitch + j)
        factor, other, _ = weighted_kernel(weight, square, power, width, False)
        store(centres, 3 * pitch + j, factor)
        store(centres, j, other)
    value = fill4(0.0)
    for j in range(m):
        value = fused(fill4(centres[3, j]), fill4(centres[0, j]), value)
    return value


@tight
def sum_term(
    terms: KernelTerms,
    cell: int,
    term: int,
    origin: tuple[float, float, float],
    at: np.ndarray,
    n: int,
    centres: np.ndarray,
    out: np.ndarray,
) -> None:
    """Put a term's values at `at` (3, n) in `out[0]`, and its gradient in any further rows.

    `centres` is room for x, y, z and the weight of each, and of four more.
    """
    a, tail = terms.frame[term], terms.tail[term]
    power, width = terms.power[term], terms.width[term]
    weights = terms.weights[terms.first_weight[term] : terms.first_weight[term + 1]]
    points, indices = terms.points, terms.centres[terms.first_centre[cell + 1] - len(weights) :]
    for row in range(4):
        store(centres, row * centres.shape[1] + len(weights), fill4(0.0))
    a00, a01, a02, a10, a11 = a[0, 0], a[0, 1], a[0, 2], a[1, 0], a[1, 1]
    a12, a20, a21, a22 = a[1, 2], a[2, 0], a[2, 1], a[2, 2]
    for j in range(np.uintp(len(weights))):
        i = np.uintp(indices[j])
        ox, oy, oz = points[i, 0] - origin[0], points[i, 1] - origin[1], points[i, 2] - origin[2]
        centres[0, j] = a00 * ox + a01 * oy + a02 * oz
        centres[1, j] = a10 * ox + a11 * oy + a12 * oz
        centres[2, j] = a20 * ox + a21 * oy + a22 * oz
        centres[3, j] = weights[j]
    sloped = len(out) > 1
    alone = n == 1 and not sloped
    # Four lanes already keep the square root busy, and waste less than sixteen on a few queries.
    for s in range(0, n, 4):
        dx, dy = load4(at, s) - origin[0], load4(at, ROW + s) - origin[1]
        dz = load4(at, 2 * ROW + s) - origin[2]
        x = a00 * dx + a01 * dy + a02 * dz
        y = a10 * dx + a11 * dy + a12 * dz
        z = a20 * dx + a21 * dy + a22 * dz
        value = du = dv = dw = fill4(0.0)
        if alone:
            value = _sum_at_one(x, y, z, centres, len(weights), power, width)
        for j in range(0 if alone else len(weights)):
            u, v, w = x - centres[0, j], y - centres[1, j], z - centres[2, j]
            square = u * u + fused(v, v, w * w)
            factor, other, slope = weighted_kernel(fill4(weights[j]), square, power, width, sloped)
            value = fused(factor, other, value)
            if sloped:
                du, dv, dw = du + slope * u, dv + slope * v, dw + slope * w
        store(out, s, value + (tail[0] + tail[1] * dx + tail[2] * dy + tail[3] * dz))
        for axis in range(len(out) - 1):
            slope = (power or -2.0) * (a[0, axis] * du + a[1, axis] * dv + a[2, axis] * dw)
            store(out, (1 + axis) * ROW + s, slope + tail[1 + axis])
