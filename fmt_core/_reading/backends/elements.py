"""Numbered nodes and elements as a PyVista grid: what Gmsh, Abaqus and CalculiX have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Shape:
    """VTK's number for a kind of cell, its dimension, and its count of nodes."""

    number: int
    dimension: int
    size: int


VERTEX, LINE = Shape(1, 0, 1), Shape(3, 1, 2)
TRIANGLE, TRIANGLE_6 = Shape(5, 2, 3), Shape(22, 2, 6)
QUAD, QUAD_8 = Shape(9, 2, 4), Shape(23, 2, 8)
TETRA, TETRA_10 = Shape(10, 3, 4), Shape(24, 3, 10)
BRICK, BRICK_20 = Shape(12, 3, 8), Shape(25, 3, 20)
WEDGE, WEDGE_15 = Shape(13, 3, 6), Shape(26, 3, 15)
PYRAMID, PYRAMID_13 = Shape(14, 3, 5), Shape(27, 3, 13)
QUAD_9, BRICK_27, WEDGE_18 = Shape(28, 2, 9), Shape(29, 3, 27), Shape(32, 3, 18)

#: A kind of cell, and a row of node numbers for each, which starts with those that VTK takes.
Cells = tuple[Shape, np.ndarray]


class Numbering:
    """Finds the rows of things that a file numbers as it likes."""

    def __init__(self, labels: np.ndarray, noun: str) -> None:
        self._order, self._noun = np.argsort(labels, kind="stable"), noun
        self._sorted = labels[self._order]

    def has(self, labels: np.ndarray) -> np.ndarray:
        return np.isin(labels, self._sorted)

    def rows(self, labels: np.ndarray) -> np.ndarray:
        """Of a number that was given twice, the later row."""
        at = np.searchsorted(self._sorted, labels, "right") - 1
        wrong = (self._sorted[at] != labels) if len(self._sorted) else np.ones(labels.shape, bool)
        if wrong.any():
            raise ValueError(
                f"it refers to {self._noun} {labels[wrong][0]:.0f}, which it does not define; "
                "check that it is whole"
            )
        return self._order[at]

    def spread(self, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """`values` (n, k) on their rows, with NaN on the others."""
        array = np.full((len(self._sorted), values.shape[1]), np.nan)
        array[self.rows(labels)] = values
        return array[:, 0] if values.shape[1] == 1 else array


def grid_of(points: np.ndarray, cells: Sequence[Cells]) -> Any:
    """`cells` hold rows of `points`."""
    import pyvista as pv

    if not len(points):
        raise ValueError("it defines no nodes; save the mesh in it")
    if not (cells := [(shape, rows) for shape, rows in cells if len(rows)]):
        return pv.PolyData(np.array(points, float))
    lists = [np.insert(rows[:, : shape.size], 0, shape.size, axis=1) for shape, rows in cells]
    kinds = [np.full(len(rows), shape.number, np.uint8) for shape, rows in cells]
    return pv.UnstructuredGrid(
        np.concatenate(lists, axis=None), np.concatenate(kinds), np.array(points, float)
    )


def fullest(cells: Iterable[Cells]) -> list[Cells]:
    """The cells of the highest dimension: the others are their faces and edges."""
    cells = [(shape, rows) for shape, rows in cells if len(rows)]
    top = max((shape.dimension for shape, _ in cells), default=0)
    return [(shape, rows) for shape, rows in cells if shape.dimension == top]
