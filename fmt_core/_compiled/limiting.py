"""Holding each site's own quadratic to what its neighbours bear out."""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.monomials import along_frame
from fmt_core._compiled.ring_fit import Sites
from fmt_core._compiled.rings import Graph
from fmt_core._compiled.vectors import Vector, between, dot

# The neighbours' curvature, as a share of a site's own, from which that counts at all, and in full.
# A wave of eight cells has 0.7; a step, a kink or noise has none, or the opposite.
_DOUBTED, _TRUSTED = 0.1, 0.7
# The share of a disagreement in curvature that shows as error within a cell.
_OF_DISAGREEMENT = 0.3
# Where the terms of a quadratic are kept.
_Z, _ZZ, _Y, _YZ, _YY, _X, _XZ, _XY, _XX = range(1, 10)


class Curvatures(NamedTuple):
    """For each site and field, means over its ring."""

    squares: np.ndarray  # of its quadratic's curvature towards each neighbour
    products: np.ndarray  # of that and the neighbour's own
    misfit: np.ndarray  # the RMS of what the limited quadratic misses


@tight
def _rise(series: np.ndarray, at: Vector) -> float:
    return series[_X] * at[0] + series[_Y] * at[1] + series[_Z] * at[2]


@tight
def _bend(series: np.ndarray, at: Vector) -> float:
    x, y, z = at
    mixed = x * (series[_XY] * y + series[_XZ] * z) + series[_YZ] * y * z
    return mixed + series[_XX] * x * x + series[_YY] * y * y + series[_ZZ] * z * z


@compiled
def find_ranges(graph: Graph, values: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """The least and the greatest value in each site's ring."""
    for site in range(len(values)):
        for field in range(values.shape[1]):
            least = most = values[site, field]
            for link in range(graph.first[site], graph.first[site + 1]):
                value = values[np.uintp(graph.neighbours[np.uintp(link)]), field]
                least, most = min(least, value), max(most, value)
            low[site, field], high[site, field] = least, most


@compiled
def limit_quadratics(
    sites: Sites,
    chosen: np.ndarray,
    patch_of: np.ndarray,
    frames: np.ndarray,
    series: np.ndarray,
    at_cells: bool,
    low: np.ndarray,
    high: np.ndarray,
    limited: np.ndarray,
    found: Curvatures,
) -> None:
    """Write the `series` of the `chosen` sites to `limited`, and what each then misses.

    Curvature counts as far as the neighbours' own quadratics predict it. Cell data has no shape
    functions to fall back on, so its slope is limited too, as Barth and Jespersen do.
    """
    graph, values = sites.graph, sites.values
    for site in chosen:
        own, first, stop = patch_of[site], graph.first[site], graph.first[site + 1]
        share = 1.0 / max(stop - first - 1, 1)
        for field in range(values.shape[1]):
            mine, out, value = series[own, field], limited[own, field], values[site, field]
            square = product = disagreement = total = 0.0
            for link in range(first, stop):
                other = patch_of[graph.neighbours[link]]
                offset = between(sites.points, site, graph.neighbours[link])
                at = along_frame(frames, own, offset)
                a = _bend(mine, at)
                b = _bend(series[other, field], along_frame(frames, other, offset))
                # The nearest count most: along a diagonal, even a smooth field's curvature changes.
                weight = 1.0 / (0.1 + dot(at, at)) ** 4
                square, product = square + weight * a * a, product + weight * a * b
                total += weight * (graph.neighbours[link] != site)
                disagreement += (a - b) * (a - b)
            found.squares[site, field] = square / max(total, 1e-300)
            found.products[site, field] = product / max(total, 1e-300)
            agreement = product / square if square > 0.0 else 0.0
            trust = min(max((agreement - _DOUBTED) / (_TRUSTED - _DOUBTED), 0.0), 1.0)
            kept = 1.0
            for link in range(first, stop if at_cells else first):
                at = along_frame(frames, own, between(sites.points, site, graph.neighbours[link]))
                half_way = 0.5 * _rise(mine, at) + 0.25 * trust * _bend(mine, at)
                room = (high if half_way > 0.0 else low)[site, field] - value
                if abs(half_way) * kept > abs(room):
                    kept = room / half_way
            for term in range(1, 10):
                out[term] = mine[term] * kept * (1.0 if term in (_X, _Y, _Z) else trust)
            missed = (_OF_DISAGREEMENT * trust) ** 2 * disagreement
            for link in range(first, stop):
                other = graph.neighbours[link]
                at = along_frame(frames, own, between(sites.points, site, other))
                missed += (values[other, field] - value - _rise(out, at) - _bend(out, at)) ** 2
            found.misfit[site, field] = np.sqrt(share * missed)
