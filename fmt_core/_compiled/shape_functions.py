"""The weights of a cell's nodes at a point: its shape functions.

A cell of a fixed form is isoparametric, and its local coordinates are found by Newton's method. A
polygon or a polyhedron is cut into simplices between its edges, its faces' centres and its own
centre, each of which stands for the mean of its nodes. Either way linear fields are exact.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import inner, lean, tight
from fmt_core._compiled.vectors import (
    Vector,
    cross,
    dot,
    dual_basis,
    minus,
    moved,
    row_of,
    scaled,
    unit,
)

#: The greatest power of a local coordinate in a shape function.
MAX_DEGREE = 6
#: The `degree` of a form that has no local coordinates.
POLYTOPE = 0
_MAX_STEPS = 16
_ZERO = (0.0, 0.0, 0.0)


class CellArrays(NamedTuple):
    """Each array named `first_…` gives runs in the next, and ends with that one's length."""

    points: np.ndarray  # (nodes, 3)
    first_node: np.ndarray  # over cells
    nodes: np.ndarray  # int32
    form: np.ndarray  # (cells,) int32: a row of all that follows
    dimension: np.ndarray  # (forms,): 3, 2, or 0 for a lone node
    degree: np.ndarray  # (forms,)
    simplex: np.ndarray  # (forms,): the first so many local coordinates sum to at most 1
    first_face: np.ndarray  # over forms. A cell of a surface is its own face
    first_corner: np.ndarray  # over faces
    corners: np.ndarray  # int32: places among the cell's nodes, in order round the face
    first_coefficient: np.ndarray  # over forms
    coefficients: np.ndarray  # of rᵃ sᵇ tᶜ for each node, with the node fastest and then a


class Scratch(NamedTuple):
    weights: np.ndarray  # (most nodes, 4): the result, and its gradient
    geometry: np.ndarray  # (terms, 3): the position as a polynomial
    terms: np.ndarray  # (terms, 4): each monomial, and its derivatives


@inner
def new_scratch(most_nodes: int) -> Scratch:
    n_terms = (MAX_DEGREE + 1) ** 3
    return Scratch(np.empty((most_nodes, 4)), np.empty((n_terms, 3)), np.empty((n_terms, 4)))


@tight
def _monomials(at: Vector, degree: int, dimension: int, terms: np.ndarray) -> None:
    term, t, dt = 0, 1.0, 0.0
    for _ in range(degree + 1 if dimension == 3 else 1):
        s, ds = 1.0, 0.0
        for _ in range(degree + 1):
            r, dr = 1.0, 0.0
            for _ in range(degree + 1):
                terms[term, 0], terms[term, 1] = r * s * t, dr * s * t
                terms[term, 2], terms[term, 3] = r * ds * t, r * s * dt
                term, r, dr = term + 1, r * at[0], dr * at[0] + r
            s, ds = s * at[1], ds * at[1] + s
        t, dt = t * at[2], dt * at[2] + t


@tight
def _jacobian(
    geometry: np.ndarray, terms: np.ndarray, n_terms: int, dimension: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """The position, and its derivatives. On a surface the third is the unit normal."""
    place = a = b = c = _ZERO
    for term in range(n_terms):
        own = row_of(geometry, term)
        place, a = moved(place, own, terms[term, 0]), moved(a, own, terms[term, 1])
        b, c = moved(b, own, terms[term, 2]), moved(c, own, terms[term, 3])
    return place, a, b, c if dimension == 3 else unit(cross(a, b))


@tight
def _inside(at: Vector, simplex: int) -> Vector:
    r, s, t = max(at[0], 0.0), max(at[1], 0.0), max(at[2], 0.0)
    if simplex == 3:
        return scaled((r, s, t), 1.0 / max(r + s + t, 1.0))
    if simplex == 2:
        return r / max(r + s, 1.0), s / max(r + s, 1.0), min(t, 1.0)
    return min(r, 1.0), min(s, 1.0), min(t, 1.0)


@tight
def _isoparametric(
    cells: CellArrays,
    cell: int,
    n: int,
    degree: int,
    dimension: int,
    point: Vector,
    slopes: bool,
    scratch: Scratch,
) -> Vector:
    weights, geometry, terms = scratch
    form, first = cells.form[cell], cells.first_node[cell]
    table, simplex = cells.first_coefficient[form], cells.simplex[form]
    n_terms = (degree + 1) * (degree + 1) * (degree + 1 if dimension == 3 else 1)
    origin, size = row_of(cells.points, cells.nodes[first]), 0.0
    for j in range(n):
        offset = minus(row_of(cells.points, cells.nodes[first + j]), origin)
        weights[j, 0], weights[j, 1], weights[j, 2] = offset
        size = max(size, dot(offset, offset))
    for term in range(n_terms):
        total = _ZERO
        for j in range(n):
            total = moved(
                total, row_of(weights, j), cells.coefficients[np.uintp(table + term * n + j)]
            )
        geometry[term, 0], geometry[term, 1], geometry[term, 2] = total

    share = 1.0 / (simplex + 1) if simplex else 0.5
    at = middle = share, share, share if simplex == 3 else 0.5
    for _ in range(_MAX_STEPS):
        _monomials(at, degree, dimension, terms)
        place, a, b, c = _jacobian(geometry, terms, n_terms, dimension)
        miss = minus(minus(point, origin), place)
        if dot(miss, miss) <= 1e-30 * size:  # At a collapsed corner, one more step would be wild.
            break
        a, b, c = dual_basis(a, b, c)
        step = dot(a, miss), dot(b, miss), dot(c, miss) if dimension == 3 else 0.0
        if not dot(step, step) < 1e16:
            break
        at = moved(at, step, 1.0)
        beyond = minus(at, _inside(at, simplex))
        if dot(step, step) < 1e-18 + 1e-4 * dot(beyond, beyond):
            break
    at = _inside(at, simplex)
    _monomials(at, degree, dimension, terms)
    for j in range(n):
        weight = 0.0
        for term in range(n_terms):
            weight += cells.coefficients[np.uintp(table + term * n + j)] * terms[term, 0]
        weights[j, 0] = weight
    if not slopes:
        return _ZERO
    # A hair inside, since a collapsed corner has no Jacobian.
    _monomials(moved(at, minus(middle, at), 1e-8), degree, dimension, terms)
    _, a, b, normal = _jacobian(geometry, terms, n_terms, dimension)
    a, b, c = dual_basis(a, b, normal)
    for j in range(n):
        slope = _ZERO
        for term in range(n_terms):
            own = cells.coefficients[table + term * n + j]
            slope = moved(moved(slope, a, own * terms[term, 1]), b, own * terms[term, 2])
            slope = moved(slope, c, own * terms[term, 3])
        weights[j, 1], weights[j, 2], weights[j, 3] = slope
    return normal if dimension == 2 else _ZERO


@tight
def corner_of(cells: CellArrays, cell: int, corner: int) -> Vector:
    return row_of(cells.points, cells.nodes[cells.first_node[cell] + cells.corners[corner]])


@tight
def middle_of_cell(cells: CellArrays, cell: int) -> Vector:
    first, stop, total = cells.first_node[cell], cells.first_node[cell + 1], _ZERO
    for j in range(first, stop):
        total = moved(total, row_of(cells.points, cells.nodes[j]), 1.0)
    return scaled(total, 1.0 / (stop - first))


@tight
def middle_of_face(cells: CellArrays, cell: int, face: int) -> Vector:
    first, stop, total = cells.first_corner[face], cells.first_corner[face + 1], _ZERO
    for corner in range(first, stop):
        total = moved(total, corner_of(cells, cell, corner), 1.0)
    return scaled(total, 1.0 / (stop - first))


@tight
def _add(weights: np.ndarray, j: int, weight: float, slope: Vector, share: float) -> None:
    weights[j, 0] += share * weight
    for axis in range(3):
        weights[j, 1 + axis] += share * slope[axis]


@tight
def _polytope(
    cells: CellArrays, cell: int, point: Vector, weights: np.ndarray
) -> tuple[Vector, bool]:
    form, n = cells.form[cell], cells.first_node[cell + 1] - cells.first_node[cell]
    centre, is_solid = middle_of_cell(cells, cell), cells.dimension[form] == 3
    least, n_holding, chosen = np.inf, 0, (-1, 0, 0)
    shares = normal = _ZERO
    slopes = _ZERO, _ZERO, _ZERO
    for face in range(cells.first_face[form], cells.first_face[form + 1]):
        first, stop = cells.first_corner[face], cells.first_corner[face + 1]
        hub = middle_of_face(cells, cell, face)
        offset = minus(point, hub)
        for corner in range(first, stop):
            after = corner + 1 if corner + 1 < stop else first
            a = minus(corner_of(cells, cell, corner), hub)
            b = minus(corner_of(cells, cell, after), hub)
            c = minus(centre, hub) if is_solid else unit(cross(a, b))
            duals = dual_basis(a, b, c)
            depth = dot(duals[2], offset) if is_solid else 0.0
            at = dot(duals[0], offset), dot(duals[1], offset), depth
            n_holding += (
                min(at[0], at[1], depth if is_solid else 1.0, 1 - at[0] - at[1] - depth) > 1e-9
            )
            at = _inside(at, 3)
            miss = moved(moved(moved(offset, a, -at[0]), b, -at[1]), c, -at[2])
            if dot(miss, miss) < least and dot(duals[0], duals[0]) > 0.0:
                least, chosen, shares = dot(miss, miss), (face, corner, after), at
                slopes = duals[0], duals[1], duals[2] if is_solid else _ZERO
                normal = _ZERO if is_solid else c
    for j in range(n):
        for column in range(4):
            weights[j, column] = 0.0
        _add(weights, j, shares[2] if chosen[0] >= 0 else 1.0, slopes[2], 1.0 / n)
    if chosen[0] >= 0:
        first, stop = cells.first_corner[chosen[0]], cells.first_corner[chosen[0] + 1]
        rest = minus(minus(scaled(slopes[0], -1.0), slopes[1]), slopes[2])
        for corner in range(first, stop):
            left = 1.0 - shares[0] - shares[1] - shares[2]
            _add(weights, cells.corners[corner], left, rest, 1.0 / (stop - first))
        _add(weights, cells.corners[chosen[1]], shares[0], slopes[0], 1.0)
        _add(weights, cells.corners[chosen[2]], shares[1], slopes[1], 1.0)
    # In a notch of a concave cell, the simplices overlap in pairs.
    return normal, n_holding > 0 and n_holding % 2 == 0


@lean
def find_weights(
    cells: CellArrays, cell: int, point: Vector, slopes: bool, scratch: Scratch
) -> tuple[Vector, Vector, bool]:
    """Fill `scratch.weights` for `point`, or if it is outside the cell, for a place on the cell.

    Returns that place, a surface's unit normal, and whether the cell only seems to hold the point.
    The normal and the weights' gradients need `slopes`.
    """
    first, form, in_notch = cells.first_node[cell], cells.form[cell], False
    n, degree, dimension = (
        cells.first_node[cell + 1] - first,
        cells.degree[form],
        cells.dimension[form],
    )
    if degree == POLYTOPE:
        normal, in_notch = _polytope(cells, cell, point, scratch.weights)
    elif n == 8 and degree == 1 and dimension == 3:  # With constants, its loops are unrolled.
        normal = _isoparametric(
            cells, cell, np.intp(8), np.intp(1), np.intp(3), point, slopes, scratch
        )
    else:
        normal = _isoparametric(cells, cell, n, degree, dimension, point, slopes, scratch)
    origin, offset = row_of(cells.points, cells.nodes[first]), _ZERO
    for j in range(n):
        node = minus(row_of(cells.points, cells.nodes[first + j]), origin)
        offset = moved(offset, node, scratch.weights[j, 0])
    return moved(origin, offset, 1.0), normal, in_notch


@tight
def reach_of(cells: CellArrays, cell: int, place: Vector, direction: Vector) -> tuple[float, float]:
    """How far the cell's nodes lie from `place`: along a unit `direction`, and at all."""
    along = farthest = 0.0
    for j in range(cells.first_node[cell], cells.first_node[cell + 1]):
        offset = minus(row_of(cells.points, cells.nodes[j]), place)
        along, farthest = (
            max(along, abs(dot(offset, direction))),
            max(farthest, dot(offset, offset)),
        )
    return along, np.sqrt(farthest)
