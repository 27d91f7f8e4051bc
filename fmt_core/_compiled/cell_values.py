"""A field's values in a mesh's cells: the shape functions, and what they miss of the polynomials.

With weights Nᵢ at the cell's sites xᵢ, and each site's value uᵢ and polynomial Pᵢ,

    u(x) = Σ Nᵢ uᵢ + Σ Nᵢ (Pᵢ(x) − Σ Nⱼ Pᵢ(xⱼ)).

This meets every site, is continuous, and is exact where the polynomials are. For cell data the one
site is the cell's centre, with a weight of 1.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, inner, tight
from fmt_core._compiled.locating import EXACT
from fmt_core._compiled.monomials import in_frame, out_of_frame, slope_of, value_of
from fmt_core._compiled.ring_kernels import MAX_CENTRES, gather, kernel_slope, kernel_sum
from fmt_core._compiled.shape_functions import CellArrays, find_weights, new_scratch, reach_of
from fmt_core._compiled.vectors import Vector, dot, minus, moved, row_of, unit

#: What `evaluate_cells` may be asked for.
VALUES, GRADIENTS, ERRORS = range(3)
_ZERO = (0.0, 0.0, 0.0)


class Patches(NamedTuple):
    """Each is a polynomial, and perhaps kernels, whose weights follow its coefficients."""

    frames: np.ndarray  # (4 × patches, 3)
    order: np.ndarray  # (patches,) uint8
    dimension: np.ndarray  # (patches,) uint8
    first: np.ndarray  # (patches + 1,): runs in both of the next
    series: np.ndarray  # (fields, terms)
    heights: np.ndarray  # (terms,): a curved surface's z, in the frame; empty if there is none
    has_height: np.ndarray  # (patches,) uint8
    first_centre: np.ndarray  # (patches + 1,)
    centres: np.ndarray  # int32: sites


class SiteArrays(NamedTuple):
    """All but `points` are (sites, fields)."""

    points: np.ndarray
    values: np.ndarray
    patch: np.ndarray  # int32
    low: np.ndarray  # the bounds on results near the site
    high: np.ndarray
    errors: np.ndarray  # float32: to expect half way to the next site


@tight
def _kernels_of(patches: Patches, patch: int) -> tuple[int, int]:
    """Where its weights start, and their number."""
    count = patches.first_centre[patch + 1] - patches.first_centre[patch]
    return patches.first[patch + 1] - count, count


@inner
def _value(
    patches: Patches, series: np.ndarray, patch: int, centres: np.ndarray, point: Vector
) -> float:
    dimension, at = patches.dimension[patch], in_frame(patches.frames, patch, point)
    value = value_of(series, patches.first[patch], patches.order[patch], dimension, at)
    first, count = _kernels_of(patches, patch)
    at = at[0], at[1], at[2] * (dimension == 3)
    return value + kernel_sum(centres, series, first, count, at) if count else value


@inner
def _slope(
    patches: Patches, series: np.ndarray, patch: int, centres: np.ndarray, point: Vector
) -> Vector:
    dimension, at = patches.dimension[patch], in_frame(patches.frames, patch, point)
    slope = slope_of(series, patches.first[patch], patches.order[patch], dimension, at)
    first, count = _kernels_of(patches, patch)
    at = at[0], at[1], at[2] * (dimension == 3)
    slope = moved(slope, kernel_slope(centres, series, first, count, at), 1.0)
    return out_of_frame(patches.frames, patch, slope)


@inner
def _missed(
    patches: Patches,
    series: np.ndarray,
    patch: int,
    centres: np.ndarray,
    point: Vector,
    places: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, Vector]:
    """P(x) − Σ Nⱼ P(xⱼ), and the gradient of that sum."""
    here, total, slope = _value(patches, series, patch, centres, point), 0.0, _ZERO
    for j in range(len(members)):
        there = _value(patches, series, patch, centres, row_of(places, members[j])) - here
        total -= weights[j, 0] * there
        slope = moved(slope, (weights[j, 1], weights[j, 2], weights[j, 3]), there)
    return total, slope


@tight
def _correction(
    patches: Patches,
    series: np.ndarray,
    patch: int,
    centres: np.ndarray,
    point: Vector,
    normal: Vector,
    places: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    gradient: bool,
) -> tuple[float, Vector]:
    """What one patch adds to the shape functions, and its gradient."""
    own = patches.centres[patches.first_centre[patch] : patches.first_centre[patch + 1]]
    gather(places, own, patches.frames, patch, centres)
    for at in range(len(own) if patches.dimension[patch] == 2 else 0):
        centres[2, at] = 0.0
    missed, theirs = _missed(patches, series, patch, centres, point, places, members, weights)
    is_curved = patches.has_height[patch] and dot(normal, normal) > 0.0
    if not (is_curved or gradient):
        return missed, _ZERO
    mine = _slope(patches, series, patch, centres, point)
    if is_curved:  # The value is that of the true surface, which lies off the facet.
        up, offset, heights = row_of(patches.frames, 4 * patch + 3), _ZERO, patches.heights
        for j in range(len(members)):
            offset = moved(offset, minus(point, row_of(places, members[j])), weights[j, 0])
        height = _missed(patches, heights, patch, centres, point, places, members, weights)[0]
        rate = dot(minus(up, _slope(patches, heights, patch, centres, point)), normal)
        if abs(rate) > 0.1:
            missed += (height - dot(up, offset)) / rate * dot(mine, normal)
    return missed, minus(mine, theirs)


@compiled
def evaluate_cells(
    cells: CellArrays,
    most_nodes: int,
    sites: SiteArrays,
    patches: Patches,
    at_cells: bool,
    points: np.ndarray,
    found: np.ndarray,
    anchors: np.ndarray,
    asked: int,
    out: np.ndarray,
) -> None:
    """Fill `out` (M, fields, 1 or 4) at `points`, whose nearest places in the cells are given.

    Outside a cell, the polynomials are followed for the cell's own width, and then held.
    """
    scratch, own = new_scratch(most_nodes), np.empty(1, np.int32)
    weights, done = scratch.weights, np.empty(most_nodes, np.bool_)
    centres = np.empty((3, MAX_CENTRES))
    for q in range(len(points)):
        cell = own[0] = found[q]
        slopes = asked == GRADIENTS or cells.dimension[cells.form[cell]] == 2
        place, normal, _ = find_weights(cells, cell, row_of(anchors, q), slopes, scratch)
        beyond = minus(row_of(points, q), place)
        above = dot(beyond, normal)
        beyond = moved(beyond, normal, -above)
        outward, distance = unit(beyond), np.sqrt(dot(beyond, beyond))
        width, size = reach_of(cells, cell, place, outward)
        point = moved(place, outward, min(distance, width))
        if distance + abs(above) <= EXACT:  # A site then cancels its own patch to the last bit.
            point = row_of(points, q)
        members = cells.nodes[cells.first_node[cell] : cells.first_node[cell + 1]]
        if at_cells:
            members, weights[0, 0], weights[0, 1], weights[0, 2], weights[0, 3] = own, 1, 0, 0, 0
        squares = 0.0
        for j in range(len(members)):
            squares += weights[j, 0] * weights[j, 0]

        for field in range(out.shape[1]):
            # Squared weights blend the bounds, since those of a quadratic cell can be negative.
            value = low = high = variance = 0.0
            slope, series = _ZERO, patches.series[field]
            for j in range(len(members)):
                site, share = members[j], weights[j, 0] * weights[j, 0] / squares
                value += weights[j, 0] * sites.values[site, field]
                step = sites.values[site, field] - sites.values[members[0], field]
                slope = moved(slope, (weights[j, 1], weights[j, 2], weights[j, 3]), step)
                low, high = (
                    low + share * sites.low[site, field],
                    high + share * sites.high[site, field],
                )
                variance += share * np.float64(sites.errors[site, field]) ** 2
                done[j] = False
            if asked == ERRORS:
                spread = np.sqrt(max(1.0 - squares, 0.0)) if squares <= 1.0 else 0.5
                if at_cells:
                    offset = minus(place, row_of(sites.points, cell))
                    spread = 2.5 * np.sqrt(dot(offset, offset)) / max(size, 1e-300)
                # Where values are held, the field goes on changing as it does across the ring.
                outside = min(distance, width) / max(width, 1e-300)
                held = distance - min(distance, width) + max(abs(above) - size, 0.0)
                drift = 0.2 * (high - low) * held / size if size > 0.0 else 1.0 * (held > 1e-9)
                out[q, field, 0] = np.hypot(np.sqrt(variance) * (spread + 4.0 * outside), drift)
                continue
            plain = slope
            for i in range(len(members)):
                if done[i]:
                    continue
                patch, weight, rate = sites.patch[members[i], field], 0.0, _ZERO
                for j in range(i, len(members)):
                    if sites.patch[members[j], field] == patch:
                        weight, done[j] = weight + weights[j, 0], True
                        rate = moved(rate, (weights[j, 1], weights[j, 2], weights[j, 3]), 1.0)
                missed, change = _correction(
                    patches,
                    series,
                    patch,
                    centres,
                    point,
                    normal,
                    sites.points,
                    members,
                    weights,
                    asked == GRADIENTS,
                )
                slope = moved(moved(slope, rate, missed), change, weight)
                value += weight * missed
            out[q, field, 0] = min(max(value, low), high)
            if asked == GRADIENTS:
                if abs(out[q, field, 0] - value) > 1e-6 * (high - low):
                    slope = plain
                slope = moved(slope, normal, -dot(slope, normal))
                if distance > max(width, 1e-9):
                    slope = moved(slope, outward, -dot(slope, outward))
                out[q, field, 1], out[q, field, 2], out[q, field, 3] = slope


@compiled
def heaviest_nodes(
    cells: CellArrays, most_nodes: int, found: np.ndarray, anchors: np.ndarray, out: np.ndarray
) -> None:
    """The node that has the greatest weight at each of `anchors`."""
    scratch = new_scratch(most_nodes)
    for q in range(len(found)):
        find_weights(cells, found[q], row_of(anchors, q), False, scratch)
        first, most = cells.first_node[found[q]], -np.inf
        for j in range(cells.first_node[found[q] + 1] - first):
            if scratch.weights[j, 0] > most:
                out[q], most = cells.nodes[first + j], scratch.weights[j, 0]
