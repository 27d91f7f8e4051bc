"""Evaluating a fitted tree: queries are sorted by patch, and each patch takes them in blocks."""

from typing import Any, NamedTuple

import numpy as np

from fmt_core._compiled.chebyshev import (
    BLOCK,
    ROW,
    inverse_half_width,
    sum_series,
    tabulate,
    tabulate_derivatives,
)
from fmt_core._compiled.compiler import compiled, inner, spliced, tight
from fmt_core._compiled.kernel_terms import sum_term
from fmt_core._compiled.octants import centre_of, child_at, strides_of
from fmt_core._compiled.search import grown

# A patch follows a query this many half-widths past its cell, and then levels off.
REACH = 0.2
_LEVELLING = 0.1
# In the fit's units the data span −1 to 1, so ±3 is one data range outside them.
LIMIT = 2.99
#: The `sharpness` of a bend that takes the last tenth of the way between the limits.
GENTLE = 5.0


class Cells(NamedTuple):
    """What evaluation needs of the tree, as a tuple that compiled code can take."""

    boxes: np.ndarray
    split: np.ndarray
    first_child: np.ndarray
    coefficients: np.ndarray
    order: int
    overlap: float
    mesh_share: np.ndarray  # (cells, fields): how much of the answer is the mesh's


@inner
def _at_root(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each of n points, paired with the root. `np.arange` takes far longer to compile."""
    which, leaf = np.empty(n, np.intp), np.empty(n, np.intp)
    for q in range(n):
        which[q], leaf[q] = q, 0
    return which, leaf


@inner
def _leaves_at(cells: Cells, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each point with the leaf that holds it. All points step down a level together."""
    boxes, split, first_child = cells.boxes, cells.split, cells.first_child
    which, leaf = _at_root(len(points))
    for start in range(0, len(points), BLOCK):
        descending = True
        while descending:
            descending = False
            for q in range(start, min(start + BLOCK, len(points))):
                cell = leaf[q]
                if split[cell]:
                    centre, strides = centre_of(boxes[cell]), strides_of(np.intp(split[cell]))
                    child = child_at(points[q, 0], points[q, 1], points[q, 2], centre, strides)
                    leaf[q] = first_child[cell] + child
                    descending = True
    return which, leaf


@inner
def _patches_at(cells: Cells, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each point with every leaf whose patch holds it.

    The list of pairs is its own queue: a pair steps down to the lowest child that it touches, and
    any others join the end. The arrays grow between sweeps, which keeps the sweep's loop tight.
    """
    boxes, split, first_child = cells.boxes, cells.split, cells.first_child
    which, leaf = _at_root(len(points))
    n, done = len(points), 0
    while done < n:
        stop = min(done + BLOCK, n)
        if n + 7 * (stop - done) > len(leaf):
            room = 3 * n + 7 * (stop - done) + 100
            which, leaf = grown(which, room), grown(leaf, room)
        descending = False
        for pair in range(done, stop):
            cell, q = leaf[pair], which[pair]
            if not split[cell]:
                continue
            descending = True
            lowest, both, stride = first_child[cell], 0, 1
            for axis in range(3):
                if split[cell] >> axis & 1:
                    low, high = boxes[cell, 0, axis], boxes[cell, 1, axis]
                    offset = points[q, axis] - 0.5 * (low + high)
                    margin = 0.25 * cells.overlap * (high - low)
                    lowest += stride * (offset >= margin)
                    both += stride * (abs(offset) < margin)
                    stride *= 2
            leaf[pair] = lowest
            others = both
            while others:
                which[n], leaf[n] = q, lowest + others
                n += 1
                others = (others - 1) & both
        if not descending:
            done = stop
    return which[:n], leaf[:n]


@compiled
def patches_at(cells: Cells, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _patches_at(cells, points)


@inner
def weigh(
    box: np.ndarray, root: np.ndarray, overlap: float, at: np.ndarray, n: int, out: np.ndarray
) -> None:
    """A patch's weight at `at` (3, n) in `out[0]`, and its logarithm's gradient in `out[1:]`.

    It is a product of quintic smoothsteps, one across each face that lies inside the root.
    """
    for s in range(n):
        out[0, s] = 1.0
    for axis in range(3):
        low, high = box[0, axis], box[1, axis]
        rate = 0.5 * inverse_half_width(box, axis) / overlap
        rising = rate if low > root[0, axis] else 0.0
        falling = rate if high < root[1, axis] else 0.0
        for s in range(n):
            up = 0.5 + (at[axis, s] - low) * rising if rising else 1.0
            down = 0.5 + (high - at[axis, s]) * falling if falling else 1.0
            t = max(min(up, down, 1.0), 1e-30)
            shape = 10.0 + t * (6.0 * t - 15.0)
            out[0, s] *= t * t * t * shape
            slope = rate if up < down else -rate
            out[1 + axis, s] = 30.0 * slope * (1.0 - t) * (1.0 - t) / (t * shape)


@inner
def _confine(box: np.ndarray, at: np.ndarray, n: int, table: np.ndarray, slope: np.ndarray) -> None:
    """Put the cell's coordinates in the table, drawing far points in so that values are bounded.

    `at` is moved to match, and `slope` gets the derivative of the move.
    """
    for axis in range(3):
        centre, half = 0.5 * (box[0, axis] + box[1, axis]), 0.5 * (box[1, axis] - box[0, axis])
        inverse, far = inverse_half_width(box, axis), half == 0.0
        for s in range(n):
            u = (at[axis, s] - centre) * inverse
            table[axis, 1, s], slope[axis, s] = u, 1.0 if half else 0.0
            far |= abs(u) > 1.0 + REACH
        for s in range(n if far else 0):
            u = table[axis, 1, s]
            if abs(u) > 1.0 + REACH:
                left = _LEVELLING / (_LEVELLING + abs(u) - 1.0 - REACH)
                u = np.copysign(1.0 + REACH + _LEVELLING * (1.0 - left), u)
                table[axis, 1, s], slope[axis, s] = u, left * left
            if slope[axis, s] < 1.0:
                at[axis, s] = centre + u * half


@inner
def level_off(patch: np.ndarray, n: int, low: float, high: float, sharpness: float) -> None:
    """Keep a patch between `low` and `high`, bending it smoothly over the last of the way."""
    middle, room = 0.5 * (low + high), 0.5 / sharpness * (high - low)
    for s in range(n):
        excess = abs(patch[0, s] - middle) - (sharpness - 1.0) * room
        if excess > 0.0:
            left = room / (room + excess)
            patch[0, s] = middle + np.copysign((sharpness - left) * room, patch[0, s] - middle)
            for part in range(1, len(patch)):
                patch[part, s] *= left * left


@tight
def _mix(
    patch: np.ndarray, mesh: np.ndarray, queries: np.ndarray, field: int, share: float
) -> None:
    """Put that `share` of the mesh's values in `patch`, as far as the mesh covers the queries."""
    cover = mesh.shape[1] - 1
    for s in range(len(queries)):
        q, own = queries[s], patch[0, s]
        for part in range(len(patch)):
            patch[part, s] *= 1.0 - share * mesh[q, cover, 0]
            patch[part, s] += share * mesh[q, field, part]
            if part:
                patch[part, s] -= share * mesh[q, cover, part] * own


@inner
def _sort_by_leaf(which: np.ndarray, leaf: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    starts = np.zeros(n + 1, np.intp)
    for cell in leaf:
        starts[cell + 1] += 1
    for cell in range(n):
        starts[cell + 1] += starts[cell]
    ordered, leaves = np.empty(len(which), np.intp), np.empty(len(which), np.intp)
    for pair in range(len(which)):
        ordered[starts[leaf[pair]]], leaves[starts[leaf[pair]]] = which[pair], leaf[pair]
        starts[leaf[pair]] += 1
    return ordered, leaves


@spliced
def _evaluate(
    tree: Any,
    points: np.ndarray,
    leaf: np.ndarray,
    mesh: np.ndarray,
    out: np.ndarray,
    blending: bool,
) -> None:
    """Add values to the zeros in `out[point, field, 0]`, and gradients after them if it is wide.

    `tree` holds `Cells`, `KernelTerms` and the most weights in a term. If `leaf` is not empty, each
    point takes that leaf's patch alone. `mesh` is empty, or holds what `Mesh.at` gives there.
    """
    cells, terms, most_centres = tree.contents
    parts = out.shape[2]
    if blending and len(leaf):
        which = _at_root(len(points))[0]
    else:
        which, leaf = _patches_at(cells, points) if blending else _leaves_at(cells, points)
    if len(points) > 1:  # One point has nothing to gain from a pass over all the cells.
        which, leaf = _sort_by_leaf(which, leaf, len(cells.split))
    table = np.empty((6, cells.order + 2, ROW))
    work = np.zeros((10 + parts, ROW))
    centres = np.empty((4, most_centres + 4))
    at, slope, weight, patch = work[:3], work[3:6], work[6:10], work[10:]
    total, stop = np.zeros((len(points) if blending else 0, parts)), 0
    while stop < len(leaf):
        start, cell = stop, leaf[stop]
        while stop < min(start + BLOCK, len(leaf)) and leaf[stop] == cell:
            stop += 1
        box, n, queries = cells.boxes[cell], stop - start, which[start:stop]
        for s in range(n):
            for axis in range(3):
                at[axis, s] = points[queries[s], axis]
        if blending:
            weigh(box, cells.boxes[0], cells.overlap, at, n, weight)
            for s in range(n):
                total[queries[s], 0] += weight[0, s]
            for part in range(1, parts):
                for s in range(n):
                    total[queries[s], part] += weight[0, s] * weight[part, s]
        _confine(box, at, n, table, slope)
        term = terms.first_term[cell]
        if terms.first_term[cell + 1] - term < out.shape[1]:
            tabulate(table, cells.order, n)
            if parts > 1:
                tabulate_derivatives(table, cells.order, n)
        for field in range(out.shape[1]):
            low, high, sharpness = -LIMIT, LIMIT, GENTLE
            if blending and term < terms.first_term[cell + 1] and terms.field[term] == field:
                sum_term(terms, cell, term, centre_of(box), at, n, centres, patch)
                low, high = terms.limits[term, 0], terms.limits[term, 1]
                sharpness, term = terms.sharpness[term], term + 1
            else:
                series = cells.coefficients[cell, field]
                for part in range(parts):
                    sum_series(table, cells.order, n, series, part - 1, patch[part])
                for part in range(1, parts):
                    inverse = inverse_half_width(box, part - 1)
                    for s in range(n):
                        patch[part, s] *= inverse
            if blending:
                level_off(patch, n, low, high, sharpness)
            for part in range(1, parts):
                for s in range(n):
                    patch[part, s] *= slope[part - 1, s]
            if blending and len(mesh) and cells.mesh_share[cell, field]:
                _mix(patch, mesh, queries, field, cells.mesh_share[cell, field])
            for part in range(1, parts):
                for s in range(n):
                    change = patch[part, s]
                    if blending:
                        change = weight[0, s] * (change + weight[part, s] * patch[0, s])
                    out[queries[s], field, part] += change
            for s in range(n):
                out[queries[s], field, 0] += patch[0, s] * (weight[0, s] if blending else 1.0)
    for q in range(len(total)):
        for field in range(out.shape[1]):
            out[q, field, 0] /= total[q, 0]
            for part in range(1, parts):
                change = out[q, field, part] - out[q, field, 0] * total[q, part]
                out[q, field, part] = change / total[q, 0]


# With `blending` fixed, each method compiles only the branches that it takes.


@compiled
def evaluate_blended(
    tree: Any, points: np.ndarray, leaf: np.ndarray, mesh: np.ndarray, out: np.ndarray
) -> None:
    _evaluate(tree, points, leaf, mesh, out, True)


@compiled
def evaluate_paper(
    tree: Any, points: np.ndarray, leaf: np.ndarray, mesh: np.ndarray, out: np.ndarray
) -> None:
    _evaluate(tree, points, leaf, mesh, out, False)
