"""Kernel terms: the part of a patch that is not its cell's polynomial.

A term is Σⱼ wⱼ (|u − uⱼ|² + c²)^(p/2) plus a polynomial tail in u, for odd p. The uⱼ are samples,
and u = A·(x − origin) is the term's own frame. With c = 0 the kernels are polyharmonic.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compile import inner
from fmt_core._compiled.chebyshev import ROW, sum_series, tabulate, tabulate_derivatives
from fmt_core._compiled.lanes import fill16, load16, sqrt, store

TAIL_ORDER = 4
TAIL_RANK = 35
MAX_POWER = 9


class KernelTerms(NamedTuple):
    """All the terms of a tree. The `first_` arrays cut the others into runs, and end past them."""

    points: np.ndarray  # (samples, 3)
    first_centre: np.ndarray  # (cells + 1,) into `centres`
    centres: np.ndarray  # into `points`; a cell's terms share them
    first_term: np.ndarray  # (cells + 1,)
    field: np.ndarray  # (terms,)
    power: np.ndarray  # (terms,) p
    rounding: np.ndarray  # (terms,) c²
    frame: np.ndarray  # (terms, 4, 3): the rows of A, then the origin
    tail: np.ndarray  # (terms, TAIL_RANK)
    first_weight: np.ndarray  # (terms + 1,) into `weights`
    weights: np.ndarray


@inner
def in_frame(frame: np.ndarray, x: float, y: float, z: float) -> tuple[float, float, float]:
    x, y, z = x - frame[3, 0], y - frame[3, 1], z - frame[3, 2]
    return (
        frame[0, 0] * x + frame[0, 1] * y + frame[0, 2] * z,
        frame[1, 0] * x + frame[1, 1] * y + frame[1, 2] * z,
        frame[2, 0] * x + frame[2, 1] * y + frame[2, 2] * z,
    )


@inner
def add_term(
    terms: KernelTerms,
    cell: int,
    term: int,
    at: np.ndarray,
    n: int,
    table: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add a term's values at `at` (3, n) to `out[0]`, and its gradient to any further rows."""
    frame, power, rounding = terms.frame[term], terms.power[term], terms.rounding[term]
    weights = terms.weights[terms.first_weight[term] : terms.first_weight[term + 1]]
    points, indices = terms.points, terms.centres[terms.first_centre[cell] :]
    centres = np.empty((len(weights), 3))
    for j in range(len(weights)):
        i = indices[j]
        centres[j, 0], centres[j, 1], centres[j, 2] = in_frame(
            frame, points[i, 0], points[i, 1], points[i, 2]
        )
    for s in range(n):
        table[0, 1, s], table[1, 1, s], table[2, 1, s] = in_frame(
            frame, at[0, s], at[1, s], at[2, s]
        )
    order, parts, plane = np.intp(TAIL_ORDER), len(out), table.shape[1] * ROW
    tabulate(table, order, n)
    if parts > 1:
        tabulate_derivatives(table, order, n)
    tail = np.empty((parts, ROW))
    for part in range(parts):
        sum_series(table, order, n, terms.tail[term], part - 1, tail[part])
    for s in range(0, n, 16):
        x, y = load16(table, ROW + s), load16(table, plane + ROW + s)
        z = load16(table, 2 * plane + ROW + s)
        value = du = dv = dw = fill16(0.0)
        for j in range(len(weights)):
            u, v, w = x - centres[j, 0], y - centres[j, 1], z - centres[j, 2]
            square = u * u + (v * v + (w * w + rounding))
            kernel = weights[j] * sqrt(square)
            for _ in range(power // 2):
                kernel *= square
            value += kernel
            if parts > 1:
                kernel = kernel / square
                du, dv, dw = du + kernel * u, dv + kernel * v, dw + kernel * w
        store(out, s, load16(out, s) + load16(tail, s) + value)
        for part in range(1, parts):
            change = frame[0, part - 1] * (float(power) * du + load16(tail, ROW + s))
            change += frame[1, part - 1] * (float(power) * dv + load16(tail, 2 * ROW + s))
            change += frame[2, part - 1] * (float(power) * dw + load16(tail, 3 * ROW + s))
            store(out, part * ROW + s, load16(out, part * ROW + s) + change)
