"""Giving a target's node on an interface the side that its own cells lie in."""

from dataclasses import dataclass, replace

import numpy as np

from fmt_core._cells.cells import Cells, Found
from fmt_core._compiled.locating import ROUNDING, measure_distances

# A node is tried this share of the way into its own cell: far more than rounding, and little else.
_NUDGE = 0.01
# Two meshes of one curved interface differ by less than this share of a cell's size.
_SAGITTA = 0.1


@dataclass(frozen=True)
class Sides:
    """For each node of a target: the middle of one of its cells, and whether all are in a part."""

    toward: np.ndarray
    is_sure: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> "Sides":
        return Sides(self.toward[rows], self.is_sure[rows])


def on_their_sides(cells: Cells, parts: np.ndarray, found: Found, sides: Sides) -> Found:
    """`found`, with the nodes that are on or just past an interface moved into their own side."""
    found = Found(*(array.copy() for array in vars(found).values()))
    rows = np.flatnonzero(cells.on_skin[found.cells] & np.isfinite(sides.toward).all(axis=1))
    points, toward = found.points[rows], sides.toward[rows]
    # The two faces of a crack are one part, and only the cells on them tell which is meant.
    nudged = cells.find(points + _NUDGE * (toward - points)).cells
    distances = np.empty(len(rows))
    measure_distances(cells.arrays, cells.most_nodes, points, nudged, distances)
    # A boundary layer's cells are thinner than rounding is, so their own sizes set the limit too.
    lengths = np.linalg.norm(toward - points, axis=1)
    touches = distances <= found.distances[rows] + np.minimum(ROUNDING, 0.1 * _NUDGE * lengths)
    found.take_over(rows, Found(points, nudged, points, distances, found.covered[rows]), touches)
    if parts.any():
        rows = rows[sides.is_sure[rows]]
        wanted = parts[cells.find(sides.toward[rows]).cells]
        astray = wanted != parts[found.cells[rows]]
        rows = rows[astray]
        own = cells.find_in(found.points[rows], parts, wanted[astray])
        boxes = cells.boxes[own.cells]
        sizes = np.linalg.norm(boxes[:, 3:] - boxes[:, :3], axis=1)
        own = replace(own, covered=found.covered[rows])
        found.take_over(rows, own, own.distances <= found.distances[rows] + _SAGITTA * sizes)
    return found
