"""Finding samples in boxes and balls.

The samples are sorted along a Morton curve and cut into buckets. A complete binary tree of boxes
stands over the buckets: node 1 is its root, and node n has children 2n and 2n + 1. SciPy's k-d tree
cannot be called from compiled code, and cannot confine a search to a box.
"""

from typing import Any, NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, inner, tight

BUCKET = 16
#: Lengths that differ by less than this share count as equal, so that rounding does not decide
#: between the equally distant samples of a lattice.
TIE = 1e-7

Point = tuple[float, float, float]


class SampleIndex(NamedTuple):
    rows: np.ndarray  # (n, 3 + fields): distinct points, and their values
    copies: np.ndarray  # (n,): how many samples each row stands for
    boxes: np.ndarray  # (nodes, 2, 3)


@compiled
def morton_codes(rows: np.ndarray, codes: np.ndarray) -> None:
    for s in range(len(rows)):
        code = 0
        for axis in range(3):
            bits = min(max(int((rows[s, axis] + 1.0) * 2.0**20 + 0.01), 0), 2**21 - 1)
            bits = (bits | bits << 32) & 0x1F00000000FFFF
            bits = (bits | bits << 16) & 0x1F0000FF0000FF
            bits = (bits | bits << 8) & 0x100F00F00F00F00F
            bits = (bits | bits << 4) & 0x10C30C30C30C30C3
            code |= ((bits | bits << 2) & 0x1249249249249249) << axis
        codes[s] = code


@compiled
def bound_buckets(rows: np.ndarray, boxes: np.ndarray) -> None:
    first = len(boxes) // 2
    for node in range(len(boxes) - 1, 0, -1):
        for axis in range(3):
            low, high = np.inf, -np.inf
            if node < first:
                low = min(boxes[2 * node, 0, axis], boxes[2 * node + 1, 0, axis])
                high = max(boxes[2 * node, 1, axis], boxes[2 * node + 1, 1, axis])
            else:
                start = (node - first) * BUCKET
                for s in range(start, min(start + BUCKET, len(rows))):
                    low, high = min(low, rows[s, axis]), max(high, rows[s, axis])
            boxes[node, 0, axis], boxes[node, 1, axis] = low, high


@tight
def _to_node(boxes: np.ndarray, node: int, region: np.ndarray, centre: Point) -> float:
    """The squared distance to the part of a node's box that is in `region`, or infinity."""
    square = 0.0
    for axis in range(3):
        low = max(boxes[node, 0, axis], region[0, axis])
        high = min(boxes[node, 1, axis], region[1, axis])
        gap = max(low - centre[axis], centre[axis] - high, 0.0)
        square += gap * gap if low <= high else np.inf
    return square


@tight
def to_sample(rows: np.ndarray, s: int, region: np.ndarray, centre: Point) -> float:
    """The squared distance to a sample, or infinity if it is outside the half-open `region`."""
    x, y, z = rows[s, 0], rows[s, 1], rows[s, 2]
    inside = (x >= region[0, 0]) & (y >= region[0, 1]) & (z >= region[0, 2])
    inside &= (x < region[1, 0]) & (y < region[1, 1]) & (z < region[1, 2])
    x, y, z = x - centre[0], y - centre[1], z - centre[2]
    return x * x + y * y + z * z if inside else np.inf


@inner
def within(index: SampleIndex, region: np.ndarray, centre: Point, square: float) -> np.ndarray:
    """In order, the samples in `region` whose squared distance is less than `square`."""
    rows, boxes, first = index.rows, index.boxes, len(index.boxes) // 2
    found, n, node = np.empty(32 * BUCKET, np.intp), 0, 1
    while node:
        while node and n + BUCKET <= len(found):  # Growing it here would slow every step.
            if _to_node(boxes, node, region, centre) < square:
                if node < first:
                    node *= 2
                    continue
                start = (node - first) * BUCKET
                for s in range(np.uintp(start), np.uintp(min(start + BUCKET, len(rows)))):
                    found[np.uintp(n)] = s
                    n += to_sample(rows, s, region, centre) < square
            while node & 1:
                node >>= 1
            node += node > 0
        if node:
            found = grown(found, min(4 * n, len(rows) + BUCKET))
    return found[:n]


@inner
def grown(array: np.ndarray, size: int) -> np.ndarray:
    longer = np.empty(size, np.intp)
    for i in range(len(array)):
        longer[i] = array[i]
    return longer


@tight
def _select(squares: np.ndarray, n: int, count: int) -> float:
    """Move the `count` least of the first n `squares` to the front, and return their greatest.

    This is quickselect, with no branch for the processor to guess at in its inner loop.
    """
    low, high, floor = 0, n, -1.0
    while True:
        pivot, below = squares[(low + high) >> 1], np.uintp(low)
        # A pivot that comes up again is the least that is left. Its ties then go below it.
        ties = pivot == floor
        for place in range(np.uintp(low), np.uintp(high)):
            square = squares[place]
            squares[place], squares[below] = squares[below], square
            below += np.uintp((square < pivot) | (ties & (square == pivot)))
        split: Any = np.intp(below)
        if split < count:
            low, floor = split, pivot
        elif ties:
            return pivot
        else:
            high = split


@inner
def nearest(index: SampleIndex, region: np.ndarray, centre: Point, count: int) -> np.ndarray:
    """In order, the `count` samples in `region` that are nearest, and any that tie with them."""
    rows, boxes, first = index.rows, index.boxes, len(index.boxes) // 2
    squares, n, bound = np.empty(2 * count + BUCKET), 0, np.inf
    stack, gaps, height = np.empty(64, np.intp), np.empty(64), 1
    stack[0], gaps[0] = 1, 0.0
    while height:
        height -= 1
        node, near = stack[height], gaps[height] < bound
        if near and node < first:
            left = _to_node(boxes, 2 * node, region, centre)
            right = _to_node(boxes, 2 * node + 1, region, centre)
            stack[height], gaps[height] = 2 * node + (left <= right), max(left, right)
            stack[height + 1], gaps[height + 1] = 2 * node + (left > right), min(left, right)
            height += 2
        elif near:
            start = (node - first) * BUCKET
            for s in range(np.uintp(start), np.uintp(min(start + BUCKET, len(rows)))):
                squares[np.uintp(n)] = square = to_sample(rows, s, region, centre)
                n += square < bound
        if n > (count + count // 2 if height else count - 1):
            bound, n = _select(squares, n, count), count
    return thinned(within(index, region, centre, bound * (1.0 + TIE) + 1e-30), 2 * count)


@inner
def nearest_in_ball(
    index: SampleIndex, region: np.ndarray, centre: Point, count: int, square: float
) -> np.ndarray:
    """What `nearest` gives, from a single walk, if `square` is a good bound; or else none."""
    rows, found = index.rows, within(index, region, centre, square)
    squares, n = np.empty(len(found)), 0
    for i in range(len(found)):
        squares[i] = to_sample(rows, found[i], region, centre)
    bound = np.inf
    if len(found) >= count:
        bound = _select(squares, len(found), count) * (1.0 + TIE) + 1e-30
    for i in range(len(found) if bound <= square else 0):
        found[n] = found[i]
        n += to_sample(rows, found[i], region, centre) < bound
    return thinned(found[:n], 2 * count)


@inner
def thinned(samples: np.ndarray, count: int) -> np.ndarray:
    """At most `count` of `samples`, spread along the curve.

    The steps vary by the golden ratio: equal ones would pick whole planes out of a lattice.
    """
    if len(samples) <= count:
        return samples
    kept = np.empty(count, np.intp)
    for i in range(count):
        start, stop = i * len(samples) // count, (i + 1) * len(samples) // count
        kept[i] = samples[start + ((i * 40503 & 0xFFFF) * (stop - start) >> 16)]
    return kept


@inner
def union(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Merge two ordered sets of samples."""
    both, i, j, n = np.empty(len(left) + len(right), np.intp), 0, 0, 0
    while i < len(left) or j < len(right):
        a = left[i] if i < len(left) else 2**62
        b = right[j] if j < len(right) else 2**62
        both[n] = min(a, b)
        i, j, n = i + (a <= b), j + (b <= a), n + 1
    return both[:n]
