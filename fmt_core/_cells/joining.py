"""Which pieces of a mesh are one part: those that touch, and agree wherever they do."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fmt_core._cells.cells import Cells, components

# Nodes coincide within this distance, in the fit's units, besides their coordinates' rounding. That
# counts only up to a share of their own edges, as a boundary layer's cells may be thinner still.
_COINCIDENT, _OF_EDGE = 1e-10, 0.05
# Values agree within this share of their range, besides their own rounding.
_ALIKE = 1e-6
# Cell data agrees if it steps across a seam by at most this many times its steps beside the seam.
_STEPS = 2.0


def rounding_of(array: np.ndarray) -> np.ndarray:
    """For each column, its last place, going by whether it was held in single precision."""
    with np.errstate(over="ignore"):
        is_single = (array.astype(np.float32) == array).all(axis=0)
    return np.where(is_single, 2.0**-23, 2.0**-52) * np.abs(array).max(axis=0)


def _lengths(cells: Cells, pairs: np.ndarray) -> np.ndarray:
    return np.linalg.norm(cells.points[pairs[0]] - cells.points[pairs[1]], axis=1)


@dataclass(frozen=True)
class Seams:
    """The `pairs` (2, n) of nodes that coincide, each with the number of its pieces' seam."""

    pairs: np.ndarray
    numbers: np.ndarray

    @classmethod
    def of(cls, cells: Cells, labels: np.ndarray | None, rounding: float) -> "Seams":
        outer, triangles = np.flatnonzero(cells.outer_nodes), cells.outer_triangles[0]
        ends = np.array([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
        edges, reach = _lengths(cells, ends), np.full(len(cells.points), 2 * rounding)
        real = edges > _COINCIDENT
        np.minimum.at(reach, ends[:, real].ravel(), np.tile(_OF_EDGE * edges[real], 2))
        tree = KDTree(cells.points[outer], balanced_tree=False)
        radius = _COINCIDENT + np.median(reach[outer] if len(outer) else 0.0)
        pairs = outer[tree.query_pairs(radius, output_type="ndarray")].T
        pairs = pairs[:, _lengths(cells, pairs) <= _COINCIDENT + reach[pairs].min(axis=0)]
        if labels is not None:
            pairs = pairs[:, labels[pairs[0]] == labels[pairs[1]]]
        if not pairs.size:
            return cls(pairs, np.empty(0, int))
        # A face that lies on a solid is not of its part.
        dimensions = np.zeros(len(cells.points), np.uint8)
        np.maximum.at(dimensions, cells.arrays.nodes, cells.spread(cells.dimensions))
        pairs = pairs[:, dimensions[pairs[0]] == dimensions[pairs[1]]]
        low, high = np.sort(cells.pieces[pairs], axis=0).astype(np.int64)
        return cls(pairs, np.unique(low * len(cells.points) + high, return_inverse=True)[1])

    def closed(self, agree: np.ndarray) -> np.ndarray:
        """The pairs of the seams along which all of them `agree`.

        Two parts may well have one value somewhere, so one node says nothing.
        """
        return (np.bincount(self.numbers, ~agree) == 0)[self.numbers]

    def closed_by_nodes(self, values: np.ndarray, rounding: float) -> np.ndarray:
        steps = np.abs(values[self.pairs[0]] - values[self.pairs[1]])
        return self.closed(steps <= _ALIKE * np.ptp(values) + 2 * rounding)

    def closed_by_cells(self, cells: Cells, values: np.ndarray) -> np.ndarray:
        """Cell data has no value on a seam, so its steps across and beside it are compared."""
        if not self.pairs.size:
            return np.empty(0, bool)
        nodes, spread = cells.arrays.nodes, cells.spread(values)
        low, high = np.full(len(cells.points), np.inf), np.full(len(cells.points), -np.inf)
        np.minimum.at(low, nodes, spread)
        np.maximum.at(high, nodes, spread)
        beside = np.zeros(len(cells.points))
        np.maximum.at(beside, nodes, cells.spread(cells.reduced(np.maximum, high - low)))
        one, other = self.pairs
        step = np.maximum(low[one] - high[other], low[other] - high[one])
        return self.closed(step <= _STEPS * np.maximum(beside[one], beside[other]))


def welded(cells: Cells, pairs: np.ndarray) -> tuple[Cells, np.ndarray]:
    """`cells` with one node for each run of `pairs`, and the new number of each old node."""
    if not pairs.size:
        return cells, np.arange(len(cells.points))
    numbers = components(
        np.arange(0, pairs.size + 1, 2), pairs.T.ravel(), len(cells.points)
    ).astype(np.int32)
    points = np.empty((numbers.max() + 1, 3))
    points[numbers] = cells.points
    return cells.changed(points=points, nodes=numbers[cells.arrays.nodes]), numbers
