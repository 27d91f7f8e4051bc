"""A field's values in a mesh's cells: the shape functions, and what they miss of the polynomials.

With weights Nᵢ at the cell's sites xᵢ, and each site's value uᵢ and polynomial Pᵢ,

    u(x) = Σ Nᵢ uᵢ + Σ Nᵢ (Pᵢ(x) − Σ Nⱼ Pᵢ(xⱼ)).

This meets every site, is continuous, and is exact where the polynomials are. For cell data the one
site is the cell's centre, with a weight of 1.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, lean, tight
from fmt_core._compiled.lanes import store
from fmt_core._compiled.locating import EXACT, ROUNDING
from fmt_core._compiled.monomials import in_frame, out_of_frame, slope_of, values_of
from fmt_core._compiled.ring_kernels import MAX_CENTRES, gather, kernel_slope, kernel_sum
from fmt_core._compiled.shape_functions import (
    CellArrays,
    Scratch,
    find_weights,
    new_scratch,
    reach_of,
)
from fmt_core._compiled.vectors import Vector, dot, minus, moved, row_of, unit

#: What `evaluate_cells` may be asked for.
VALUES, GRADIENTS, ERRORS = range(3)
# A cell's width outside it, the error is this many times that inside. Past that, it grows by this
# share of the local range for each further cell.
_OUTSIDE, _DRIFT = 4.0, 0.2
# A facet that stands nearly upright on its patch's plane cannot be moved onto the true surface.
_UPRIGHT = 0.1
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


class _Room(NamedTuple):
    places: np.ndarray  # (3, n): a cell's sites and the query, in a patch's frame
    values: np.ndarray  # what the patch gives there
    centres: np.ndarray  # (3, n): its kernels' centres
    own: np.ndarray  # for cell data, the one site


@tight
def _rate(weights: np.ndarray, j: int) -> Vector:
    return weights[j, 1], weights[j, 2], weights[j, 3]


@tight
def _kernels_of(patches: Patches, patch: int) -> tuple[int, int]:
    """Where its weights start, and their number."""
    count = patches.first_centre[patch + 1] - patches.first_centre[patch]
    return patches.first[patch + 1] - count, count


@lean
def _slope(
    patches: Patches, series: np.ndarray, patch: int, centres: np.ndarray, point: Vector
) -> Vector:
    dimension, at = patches.dimension[patch], in_frame(patches.frames, patch, point)
    slope = slope_of(series, patches.first[patch], patches.order[patch], dimension, at)
    first, count = _kernels_of(patches, patch)
    at = at[0], at[1], at[2] * (dimension == 3)
    slope = moved(slope, kernel_slope(centres, series, first, count, at), 1.0)
    return out_of_frame(patches.frames, patch, slope)


@lean
def _missed(
    patches: Patches, series: np.ndarray, patch: int, room: _Room, weights: np.ndarray, n: int
) -> tuple[float, Vector]:
    """P(x) − Σ Nⱼ P(xⱼ), and the gradient of that sum. `room.places` has the n sites and then x."""
    places, values, dimension = room.places, room.values, patches.dimension[patch]
    first, count = _kernels_of(patches, patch)
    for j in range(0, n + 1, 16):
        store(
            values,
            j,
            values_of(series, patches.first[patch], patches.order[patch], dimension, places, j),
        )
    for j in range(n + 1 if count else 0):
        at = places[0, j], places[1, j], places[2, j] * (dimension == 3)
        values[j] += kernel_sum(room.centres, series, first, count, at)
    total, slope = 0.0, _ZERO
    for j in range(n):
        total -= weights[j, 0] * (values[j] - values[n])
        slope = moved(slope, _rate(weights, j), values[j] - values[n])
    return total, slope


@tight
def _correction(
    patches: Patches,
    series: np.ndarray,
    patch: int,
    room: _Room,
    point: Vector,
    normal: Vector,
    sites: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    gradient: bool,
) -> tuple[float, Vector]:
    """What one patch adds to the shape functions, and its gradient."""
    n, centres = len(members), room.centres
    own = patches.centres[patches.first_centre[patch] : patches.first_centre[patch + 1]]
    gather(sites, own, patches.frames, patch, centres)
    for at in range(len(own) if patches.dimension[patch] == 2 else 0):
        centres[2, at] = 0.0
    gather(sites, members, patches.frames, patch, room.places)
    room.places[0, n], room.places[1, n], room.places[2, n] = in_frame(patches.frames, patch, point)
    missed, theirs = _missed(patches, series, patch, room, weights, n)
    is_curved = patches.has_height[patch] and dot(normal, normal) > 0.0
    if not (is_curved or gradient):
        return missed, _ZERO
    mine = _slope(patches, series, patch, centres, point)
    if is_curved:  # The value is that of the true surface, which lies off the facet.
        height = _missed(patches, patches.heights, patch, room, weights, n)[0]
        for j in range(n):
            height -= weights[j, 0] * (room.places[2, n] - room.places[2, j])
        up = row_of(patches.frames, 4 * patch + 3)
        rate = dot(minus(up, _slope(patches, patches.heights, patch, centres, point)), normal)
        missed += height / rate * dot(mine, normal) if abs(rate) > _UPRIGHT else 0.0
    return missed, minus(mine, theirs)


@tight
def _corrected(
    sites: SiteArrays,
    patches: Patches,
    field: int,
    room: _Room,
    point: Vector,
    normal: Vector,
    members: np.ndarray,
    weights: np.ndarray,
    gradient: bool,
) -> tuple[float, Vector]:
    """Σ Nᵢ (Pᵢ(x) − Σ Nⱼ Pᵢ(xⱼ)), and its gradient. Sites that share a patch share its work."""
    total, slope = 0.0, _ZERO
    for i in range(len(members)):
        patch, weight, rate, is_first = sites.patch[members[i], field], 0.0, _ZERO, True
        for j in range(len(members)):
            if sites.patch[members[j], field] == patch:
                is_first = is_first and j >= i
                weight, rate = weight + weights[j, 0], moved(rate, _rate(weights, j), 1.0)
        if is_first:
            missed, change = _correction(
                patches,
                patches.series[field],
                patch,
                room,
                point,
                normal,
                sites.points,
                members,
                weights,
                gradient,
            )
            total, slope = (
                total + weight * missed,
                moved(moved(slope, rate, missed), change, weight),
            )
    return total, slope


@tight
def _blended(array: np.ndarray, field: int, members: np.ndarray, weights: np.ndarray) -> float:
    """By the squares of the weights, since those of a quadratic cell can be negative."""
    total = squares = 0.0
    for j in range(len(members)):
        square = weights[j, 0] * weights[j, 0]
        total += square * (array[members[j], field] - array[members[0], field])
        squares += square
    return array[members[0], field] + total / squares


@tight
def _answer(
    cells: CellArrays,
    sites: SiteArrays,
    patches: Patches,
    at_cells: bool,
    asked: int,
    query: Vector,
    cell: int,
    anchor: Vector,
    scratch: Scratch,
    room: _Room,
    out: np.ndarray,
) -> None:
    slopes = asked == GRADIENTS or cells.dimension[cells.form[cell]] == 2
    place, normal, _ = find_weights(cells, cell, anchor, slopes, scratch)
    above = dot(minus(query, place), normal)
    beyond = moved(minus(query, place), normal, -above)
    outward, distance = unit(beyond), np.sqrt(dot(beyond, beyond))
    width, size = reach_of(cells, cell, place, outward)
    point = moved(place, outward, min(distance, width))
    if distance + abs(above) <= EXACT:  # A site then cancels its own patch to the last bit.
        point, distance = query, 0.0
    weights, members = (
        scratch.weights,
        cells.nodes[cells.first_node[cell] : cells.first_node[cell + 1]],
    )
    if at_cells:
        members, room.own[0] = room.own, cell
        weights[0, 0], weights[0, 1], weights[0, 2], weights[0, 3] = 1.0, 0.0, 0.0, 0.0

    for field in range(len(out)):
        low = _blended(sites.low, field, members, weights)
        high = _blended(sites.high, field, members, weights)
        value, plain, squares = 0.0, _ZERO, 0.0
        for j in range(len(members)):
            own = sites.values[members[j], field]
            value, squares = value + weights[j, 0] * own, squares + weights[j, 0] ** 2
            plain = moved(plain, _rate(weights, j), own - sites.values[members[0], field])
        if asked == ERRORS:
            # It is 0 at a site, and about 1 half way to the next.
            spread, offset = (
                np.sqrt(abs(1.0 - squares)),
                minus(place, row_of(sites.points, members[0])),
            )
            if at_cells:
                spread = 2.5 * np.sqrt(dot(offset, offset)) / max(size, 1e-300)
            spread += _OUTSIDE * min(distance, width) / max(width, 1e-300)
            # Where values are held, the field goes on changing as it does across the ring.
            held = max(distance - width, 0.0) + max(abs(above) - size, 0.0)
            drift = _DRIFT * (high - low) * held / size if size > 0.0 else 4.0 * (held > ROUNDING)
            out[field, 0] = np.hypot(
                _blended(sites.errors, field, members, weights) * spread, drift
            )
            continue
        missed, change = _corrected(
            sites, patches, field, room, point, normal, members, weights, asked == GRADIENTS
        )
        out[field, 0] = min(max(value + missed, low), high)
        if asked == GRADIENTS:
            is_held = abs(out[field, 0] - value - missed) > 1e-6 * (high - low)
            slope = moved(plain, change, 0.0 if is_held else 1.0)
            slope = moved(slope, normal, -dot(slope, normal))
            if distance > width + ROUNDING:
                slope = moved(slope, outward, -dot(slope, outward))
            out[field, 1], out[field, 2], out[field, 3] = slope


@lean
def _answer_all(
    cells: CellArrays,
    sites: SiteArrays,
    patches: Patches,
    at_cells: bool,
    asked: int,
    points: np.ndarray,
    found: np.ndarray,
    anchors: np.ndarray,
    order: np.ndarray,
    scratch: Scratch,
    room: _Room,
    out: np.ndarray,
) -> None:
    for q in order:
        query, anchor = row_of(points, q), row_of(anchors, q)
        _answer(
            cells, sites, patches, at_cells, asked, query, found[q], anchor, scratch, room, out[q]
        )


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
    order: np.ndarray,
    asked: int,
    out: np.ndarray,
) -> None:
    """Fill `out` (M, fields, 1 or 4) at `points`, whose nearest places in the cells are given.

    Outside a cell, the patches are followed for the cell's own width, and then held.
    """
    pitch, scratch = most_nodes + 16, new_scratch(most_nodes)
    room = _Room(
        np.zeros((3, pitch)), np.empty(pitch), np.empty((3, MAX_CENTRES)), np.empty(1, np.int32)
    )
    _answer_all(
        cells, sites, patches, at_cells, asked, points, found, anchors, order, scratch, room, out
    )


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
