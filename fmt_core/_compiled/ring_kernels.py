"""Kernel patches over rings of a mesh's sites, for smooth fields that few cells resolve.

Each is kriging with the covariance 1/√(1 + r²) and a linear trend, in a frame in which the cells
are round and a fixed number of them wide. It is expected to miss its own standard deviation at the
probes, scaled to the leave-one-out errors round each site.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.cholesky import cholesky, new_factor, whiten_columns
from fmt_core._compiled.compiler import compiled, inner, tight
from fmt_core._compiled.kernel_frame import dot as inner_product
from fmt_core._compiled.lanes import add_up, fill4, load4, sqrt, store
from fmt_core._compiled.lapack import cholesky_solve, invert_last_block
from fmt_core._compiled.monomials import in_frame, n_terms
from fmt_core._compiled.ring_fit import MOST_PROBES, Sites, choose_probes, grow, set_axes
from fmt_core._compiled.rings import release
from fmt_core._compiled.vectors import Vector, between, row_of

#: The most sites in a patch.
MAX_CENTRES = 640
# As many rings as a polynomial of this order takes: three, of hexahedra.
_AS_ORDER = 6
# The kernel's width in cells. Wider is more accurate, until rounding takes over.
_WIDTH = 6.0
# The variance of the trend, and what keeps the matrix definite, as shares of the kernel's.
_TREND, _NUGGET = 3.0, 1e-11
# Over the patch, neighbours must predict this share of each other's curvature. A step gives −0.5,
# noise −0.7 and a kink at a row of nodes 0: kernels would ring at each, and not know it.
_AGREEMENT = 0.15


class Kernels(NamedTuple):
    frames: np.ndarray  # (4 × patches, 3)
    dimension: np.ndarray  # (patches,) uint8
    counts: np.ndarray  # (patches,): 0 if no field is smooth there
    centres: np.ndarray  # (patches, MAX_CENTRES) int32
    series: np.ndarray  # (patches, fields + 1, 4 + MAX_CENTRES): the trend, and the weights
    height_errors: np.ndarray  # (patches,): as a share of a surface's height, the last series
    errors: np.ndarray  # (sites, fields)


@tight
def gather(
    points: np.ndarray, centres: np.ndarray, frames: np.ndarray, patch: int, out: np.ndarray
) -> None:
    """Put the `centres` in the patch's frame, in the columns of `out`."""
    for at in range(len(centres)):
        out[0, at], out[1, at], out[2, at] = in_frame(frames, patch, row_of(points, centres[at]))


@tight
def kernel_sum(places: np.ndarray, weights: np.ndarray, first: int, n: int, at: Vector) -> float:
    pitch, total = places.shape[1], fill4(0.0)
    for j in range(0, n - 3, 4):
        x, y = load4(places, j) - at[0], load4(places, pitch + j) - at[1]
        z = load4(places, 2 * pitch + j) - at[2]
        total += load4(weights, first + j) / sqrt(1.0 + x * x + y * y + z * z)
    rest = 0.0
    for j in range(n // 4 * 4, n):
        a, b, c = places[0, j] - at[0], places[1, j] - at[1], places[2, j] - at[2]
        rest += weights[first + j] / np.sqrt(1.0 + a * a + b * b + c * c)
    return add_up(total) + rest


@tight
def kernel_slope(places: np.ndarray, weights: np.ndarray, first: int, n: int, at: Vector) -> Vector:
    dx = dy = dz = 0.0
    for j in range(n):
        x, y, z = places[0, j] - at[0], places[1, j] - at[1], places[2, j] - at[2]
        square = 1.0 + x * x + y * y + z * z
        rate = weights[first + j] / (square * np.sqrt(square))
        dx, dy, dz = dx + rate * x, dy + rate * y, dz + rate * z
    return dx, dy, dz


@tight
def _covariances(places: np.ndarray, start: int, stop: int, at: Vector, out: np.ndarray) -> None:
    """Both arrays have three spare columns."""
    pitch = places.shape[1]
    for j in range(start, stop, 4):
        x, y, z = load4(places, j), load4(places, pitch + j), load4(places, 2 * pitch + j)
        trend = _TREND * (1.0 + x * at[0] + y * at[1] + z * at[2])
        x, y, z = x - at[0], y - at[1], z - at[2]
        store(out, j, trend + 1.0 / sqrt(1.0 + x * x + y * y + z * z))


@inner
def _set_frame(
    sites: Sites, core: np.ndarray, seed: int, dimension: int, frames: np.ndarray, patch: int
) -> None:
    graph, spread, count = sites.graph, np.zeros((3, 3)), 0
    for site in core:
        for link in range(graph.first[site], graph.first[site + 1]):
            offset, count = between(sites.points, site, graph.neighbours[link]), count + 1
            for a in range(3):
                for b in range(3):
                    spread[a, b] += offset[a] * offset[b]
    # Two thirds of a ring of hexahedra are one step along each axis. Quadratic cells' is wider.
    steps = max(0.5 * (count / len(core)) ** (1.0 / dimension) - 0.5, 1.0)
    for a in range(3):
        for b in range(3):
            spread[a, b] *= 1.5 * (_WIDTH / steps) ** 2 / count
    set_axes(spread, row_of(sites.points, seed), dimension, frames, patch)


@compiled
def fit_kernels(
    sites: Sites,
    seeds: np.ndarray,
    first: np.ndarray,
    cores: np.ndarray,
    squares: np.ndarray,
    products: np.ndarray,
    out: Kernels,
) -> None:
    """`squares` and `products` (sites, fields) are of each site's curvature and its neighbours'."""
    n_fields = sites.values.shape[1]
    members, slots = np.empty(MAX_CENTRES, np.int32), np.zeros(len(sites.points), np.int32)
    places = np.zeros((3, MAX_CENTRES + MOST_PROBES + 4))
    columns, row = np.zeros((MAX_CENTRES + 3, MOST_PROBES)), np.zeros(MAX_CENTRES + 4)
    heights, is_smooth = np.empty(places.shape[1]), np.empty(n_fields + 1, np.bool_)
    for patch in range(len(seeds)):
        core = cores[first[patch] : first[patch + 1]]
        n, dimension = grow(sites, seeds[patch], core, _AS_ORDER, members, slots)
        n_smooth = 0
        for field in range(n_fields):
            square = agreeing = 0.0
            for site in members[:n]:
                square, agreeing = square + squares[site, field], agreeing + products[site, field]
            is_smooth[field] = agreeing > _AGREEMENT * square
            n_smooth += is_smooth[field]
        if not n_smooth:
            release(members, n, slots)
            continue
        is_smooth[n_fields], out.dimension[patch] = dimension == 2, dimension
        _set_frame(sites, core, seeds[patch], dimension, out.frames, patch)
        gather(sites.points, members[:n], out.frames, patch, places)
        n_probes = choose_probes(sites, core, out.frames, patch, places, n)
        for at in range(n + n_probes if dimension == 2 else 0):
            heights[at], places[2, at] = places[2, at], 0.0
        factor = new_factor(n + 4)[:n]
        for at in range(n):
            _covariances(places, at, n, (places[0, at], places[1, at], places[2, at]), factor[at])
            factor[at, at] += _NUGGET
            out.centres[patch, at] = members[at]
        if not cholesky(factor):
            release(members, n, slots)
            continue
        out.counts[patch], variance = n, 0.0
        for probe in range(n_probes):
            x, y, z = places[0, n + probe], places[1, n + probe], places[2, n + probe]
            _covariances(places, 0, n, (x, y, z), row)
            variance += 1.0 + _NUGGET + _TREND * (1.0 + x * x + y * y + z * z)
            for at in range(n):
                columns[at, probe] = row[at]
        whiten_columns(factor, columns, n_probes)
        for at in range(n):
            for probe in range(n_probes):
                variance -= columns[at, probe] ** 2
        variance = max(variance / n_probes, _NUGGET)

        solution = np.empty((1, n))
        for field in range(n_fields + 1):
            if not is_smooth[field]:
                continue
            series, size, energy = out.series[patch, field], 0.0, 0.0
            for at in range(n):
                row[at] = heights[at]
                if field < n_fields:
                    row[at] = sites.values[members[at], field] - sites.values[members[0], field]
                solution[0, at] = row[at]
            # One at a time, so that no field's rounding depends on the others.
            cholesky_solve(factor, solution)
            for at in range(n):
                weight = series[n_terms(1, dimension) + at] = solution[0, at]
                size, energy = size + row[at] ** 2, energy + weight * row[at]
                for axis in range(dimension):
                    series[n_terms(1, dimension) - 1 - axis] += _TREND * weight * places[axis, at]
            if field == n_fields:
                out.height_errors[patch] = np.sqrt(max(energy, 0.0) * variance / max(size, 1e-300))

        invert_last_block(factor, 0)
        # The variance of what each site's value is predicted to be by the rest.
        for at in range(n):
            row[at] = 1.0 / inner_product(factor[at, at:n], factor[at, at:n])
        for field in range(n_fields):
            weights = out.series[patch, field, n_terms(1, dimension) :]
            for site in core[: len(core) * is_smooth[field]]:
                total, start, stop = 0.0, sites.graph.first[site], sites.graph.first[site + 1]
                for link in range(start, stop):
                    at = slots[sites.graph.neighbours[link]] - 1
                    total += weights[at] ** 2 * row[at] if at >= 0 else np.inf
                out.errors[site, field] = np.sqrt(total / (stop - start) * variance)
        release(members, n, slots)
