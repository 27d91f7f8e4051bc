"""Sorting samples into the children of a cell.

A cell's `split` has bit 0, 1 or 2 set if it is halved along x, y or z. Its children are numbered
with x changing fastest, over the halved axes only.
"""

import numpy as np

from fmt_core._compiled.chebyshev import restrict
from fmt_core._compiled.compiler import compiled, inner


@inner
def strides_of(split: int) -> tuple[int, int, int]:
    """What lying in the upper half of each axis adds to a child's number."""
    x, y, z = split & 1, split >> 1 & 1, split >> 2 & 1
    return x, y << x, z << (x + y)


@inner
def centre_of(box: np.ndarray) -> tuple[float, float, float]:
    return (
        0.5 * (box[0, 0] + box[1, 0]),
        0.5 * (box[0, 1] + box[1, 1]),
        0.5 * (box[0, 2] + box[1, 2]),
    )


@inner
def child_at(
    x: float, y: float, z: float, centre: tuple[float, float, float], strides: tuple[int, int, int]
) -> int:
    return (
        (x >= centre[0]) * strides[0]
        + (y >= centre[1]) * strides[1]
        + (z >= centre[2]) * strides[2]
    )


@compiled
def tally_octants(
    rows: np.ndarray,
    cells: np.ndarray,
    ranges: np.ndarray,
    boxes: np.ndarray,
    split: int,
    counts: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Count the samples in each child of `cells`, and sum their squared residuals."""
    strides = strides_of(split)
    for cell in cells:
        centre = centre_of(boxes[cell])
        for s in range(ranges[cell, 0], ranges[cell, 1]):
            child = child_at(rows[s, 0], rows[s, 1], rows[s, 2], centre, strides)
            counts[cell, child] += 1
            for field in range(squares.shape[2]):
                squares[cell, child, field] += rows[s, 3 + field] ** 2


@inner
def partition(rows: np.ndarray, box: np.ndarray, split: int, counts: np.ndarray) -> None:
    """Order `rows` by child in place, so that the largest fits need no second copy.

    Each sweep sends every unplaced row to its child's next free place, without looking at the row
    that comes back. Unlike following cycles, the swaps do not wait for one another.
    """
    centre, strides = centre_of(box), strides_of(split)
    free, end = np.empty(len(counts), np.intp), np.empty(len(counts), np.intp)
    unplaced = 0
    for child in range(len(counts)):
        free[child] = unplaced
        unplaced += counts[child]
        end[child] = unplaced
    while unplaced:
        for child in range(len(counts)):
            unplaced -= end[child] - free[child]
            for s in range(free[child], end[child]):
                home = child_at(rows[s, 0], rows[s, 1], rows[s, 2], centre, strides)
                t = free[home]
                free[home] += 1
                for column in range(rows.shape[1]):
                    rows[s, column], rows[t, column] = rows[t, column], rows[s, column]


@compiled
def partition_cells(
    rows: np.ndarray,
    cells: np.ndarray,
    ranges: np.ndarray,
    boxes: np.ndarray,
    split: int,
    counts: np.ndarray,
) -> None:
    for cell in cells:
        partition(rows[ranges[cell, 0] : ranges[cell, 1]], boxes[cell], split, counts[cell])


@compiled
def hand_down(
    children: np.ndarray,
    parents: np.ndarray,
    order: int,
    parent_boxes: np.ndarray,
    parent_coefficients: np.ndarray,
    boxes: np.ndarray,
    coefficients: np.ndarray,
) -> None:
    """Give each of `children` its parent's polynomials, so that a query needs only its leaf's."""
    for child in children:
        parent = parents[child]
        source = parent_coefficients[parent]
        restrict(source, order, parent_boxes[parent], boxes[child], coefficients[child])
