"""Interpolation on a full lattice: each cell has a product of polynomials through nearby nodes.

The cells overlap a little and are blended, as the octree's patches are.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.ramp import ramp

#: The most nodes that a cell's polynomial passes through along one axis.
MAX_WIDTH = 12
#: Added to a width whose polynomial is in the warped coordinate.
WARPED = 16
# Cells overlap by this share of the narrower one. Past the lattice, the outer cells are followed
# for this share of their width, and then for as much again as they level off.
_OVERLAP, _FOLLOWED = 0.15, 0.125


class LatticeCells(NamedTuple):
    """An axis with one node has one cell.

    A cell's warped coordinate is log(1 + grading × the distance from its first node). Nodes whose
    gaps grow by a steady ratio, as through a boundary layer, are evenly spaced in it.
    """

    frame: np.ndarray  # (3, 3): its rows give a point's coordinates along the lattice
    ticks: np.ndarray  # (3, most nodes): the nodes' coordinates, rising; the rest is not used
    grading: np.ndarray  # (3, most nodes): one for each cell
    values: np.ndarray  # (fields, nx, ny, nz)
    widths: np.ndarray  # (fields, cells along x, y and z, 3) uint8: the nodes that each axis takes
    errors: np.ndarray  # the same shape, float32: the error from each axis, at the cell's middle


@tight
def _cells_at(ticks: np.ndarray, u: float, found: np.ndarray) -> tuple[int, int, float, float]:
    """The first cell at `u` and their number, and `u` as it levels off, with that move's slope.

    `found` (2, 2) gets each cell's weight and its derivative.
    """
    last, slope = len(ticks) - 1, 1.0
    found[0, 0], found[0, 1] = 1.0, 0.0
    if not last:
        return 0, 1, ticks[0], 0.0
    cell, high = 0, last
    while high - cell > 1:
        middle = (cell + high) // 2
        cell, high = (cell, middle) if u < ticks[middle] else (middle, high)
    room = _FOLLOWED * (ticks[high] - ticks[cell])
    excess = max(ticks[0] - u, u - ticks[last]) - room
    if excess > 0.0:
        left = room / (room + excess)
        beyond, slope = room * (2.0 - left), left * left
        u = ticks[0] - beyond if u < ticks[0] else ticks[last] + beyond
    node = cell if u - ticks[cell] < ticks[high] - u else high
    if 0 < node < last:
        margin = _OVERLAP * min(ticks[node] - ticks[node - 1], ticks[node + 1] - ticks[node])
        if abs(u - ticks[node]) < margin:
            weight, rate = ramp(0.5 + 0.5 * (u - ticks[node]) / margin)
            found[0, 0], found[1, 0] = 1.0 - weight, weight
            found[0, 1], found[1, 1] = -0.5 * rate / margin, 0.5 * rate / margin
            return node - 1, 2, u, slope
    return cell, 1, u, slope


@tight
def _lagrange(
    ticks: np.ndarray, cell: int, width: int, grading: float, u: float, out: np.ndarray
) -> tuple[int, float]:
    """Put the weights of `width` nodes around `cell` in `out[0]`, and their slopes in `out[1]`.

    Returns the first node, and the error at `u` over that at the cell's middle.
    """
    first, nodes = max(min(cell + 1 - width // 2, len(ticks) - width), 0), out[2]
    unit = 1.0 / (ticks[cell + 1] - ticks[cell]) if width > 1 else 0.0
    at, rate = (u - ticks[cell]) * unit, unit
    for j in range(width):
        offset = ticks[first + j] - ticks[cell]
        nodes[j] = np.log1p(grading * offset) if grading else offset * unit
    if grading:
        at, rate = (
            np.log1p(grading * (u - ticks[cell])),
            grading / (1.0 + grading * (u - ticks[cell])),
        )
    middle, share = 0.5 * nodes[min(cell - first + 1, width - 1)], 1.0
    for j in range(width):
        share *= (at - nodes[j]) / (middle - nodes[j]) if width > 1 else 0.0
        value, slope, scale = 1.0, 0.0, 1.0
        for k in range(width):
            if k != j:
                value, slope = value * (at - nodes[k]), slope * (at - nodes[k]) + value
                scale *= nodes[j] - nodes[k]
        out[0, j], out[1, j] = value / scale, rate * slope / scale
    return first, share


@compiled
def evaluate_lattice(
    lattice: LatticeCells, points: np.ndarray, review: bool, out: np.ndarray
) -> None:
    """Add to the zeros in `out` what `Mesh.at` gives, or `Mesh.review`."""
    frame, ticks, grading, values, widths, errors = lattice
    found, weights = np.empty((3, 2, 2)), np.empty((3, 3, MAX_WIDTH))
    at, slope, share, total = np.empty(3), np.empty(3), np.empty(3), np.empty(4)
    lowest, count, cell = np.empty(3, np.intp), np.empty(3, np.intp), np.empty(3, np.intp)
    first, width, known = np.empty(3, np.intp), np.empty(3, np.intp), np.empty(3, np.intp)
    gradient = out.shape[2] == 4
    for q in range(len(points)):
        for a in range(3):
            u = frame[a, 0] * points[q, 0] + frame[a, 1] * points[q, 1] + frame[a, 2] * points[q, 2]
            lowest[a], count[a], at[a], slope[a] = _cells_at(
                ticks[a, : values.shape[1 + a]], u, found[a]
            )
            known[a] = -1
        out[q, len(values), 0] = 1.0
        for field in range(len(values)):
            total[:] = 0.0
            variance = 0.0
            for number in range(count[0] * count[1] * count[2]):
                i, j, k = (
                    number // (count[1] * count[2]),
                    number // count[2] % count[1],
                    number % count[2],
                )
                cell[0], cell[1], cell[2] = lowest[0] + i, lowest[1] + j, lowest[2] + k
                for a in range(3):
                    kind = widths[field, cell[0], cell[1], cell[2], a]
                    if known[a] != 256 * cell[a] + kind:
                        known[a], width[a] = 256 * cell[a] + kind, kind % WARPED
                        nodes, warp = (
                            ticks[a, : values.shape[1 + a]],
                            grading[a, cell[a]] * (kind > WARPED),
                        )
                        first[a], share[a] = _lagrange(
                            nodes, cell[a], width[a], warp, at[a], weights[a]
                        )
                value = du = dv = dw = 0.0
                for x in range(np.uintp(width[0])):
                    plane = plane_dv = plane_dw = 0.0
                    for y in range(np.uintp(width[1])):
                        ix, iy, iz = (
                            np.uintp(first[0]) + x,
                            np.uintp(first[1]) + y,
                            np.uintp(first[2]),
                        )
                        line = line_dw = 0.0
                        for z in range(np.uintp(width[2])):
                            line += weights[2, 0, z] * values[field, ix, iy, iz + z]
                        for z in range(np.uintp(width[2] * gradient)):
                            line_dw += weights[2, 1, z] * values[field, ix, iy, iz + z]
                        plane += weights[1, 0, y] * line
                        plane_dv += weights[1, 1, y] * line
                        plane_dw += weights[1, 0, y] * line_dw
                    value, du = value + weights[0, 0, x] * plane, du + weights[0, 1, x] * plane
                    dv, dw = dv + weights[0, 0, x] * plane_dv, dw + weights[0, 0, x] * plane_dw
                wu, wv, ww = found[0, i, 0], found[1, j, 0], found[2, k, 0]
                total[0] += wu * wv * ww * value
                total[1] += wv * ww * (wu * du + found[0, i, 1] * value)
                total[2] += wu * ww * (wv * dv + found[1, j, 1] * value)
                total[3] += wu * wv * (ww * dw + found[2, k, 1] * value)
                for a in range(3 * review):
                    error = share[a] * errors[field, cell[0], cell[1], cell[2], a]
                    variance += wu * wv * ww * error * error
            out[q, field, 0] = total[0]
            if review:
                out[q, field, 1], out[q, len(values), 1] = variance, 1.0
            for a in range(3 * gradient):
                for b in range(3):
                    out[q, field, 1 + b] += total[1 + a] * slope[a] * frame[a, b]
