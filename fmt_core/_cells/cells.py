"""A mesh's cells as arrays, and finding places among them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from fmt_core._compiled.locating import (
    EXACT,
    ROUNDING,
    BoxTree,
    Skin,
    bound_cells,
    find_holders,
    find_nearest,
    key_faces,
)
from fmt_core._compiled.rings import Graph, number_pieces
from fmt_core._compiled.search import morton_codes
from fmt_core._compiled.shape_functions import CellArrays
from fmt_core._tree.terms import starts_of

# Squares of greater distances would overflow, and no cell is nearer than another from there.
_FAR = 1e6
_SIEVE = 2**21


def runs(first: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The indices in the `chosen` of the runs that start at `first`, end to end."""
    return counted_from(first[chosen], first[chosen + 1] - first[chosen])


def counted_from(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.repeat(starts - starts_of(counts)[:-1], counts) + np.arange(counts.sum())


def _along_curve(points: np.ndarray) -> np.ndarray:
    """An order in which each point is near the last, and so finds its data in the cache."""
    codes = np.empty(len(points), np.int64)
    morton_codes(points, codes)
    # With the row in its last bits, no two are equal, and the fastest sort gives just one order.
    bits = len(points).bit_length()
    return np.sort(codes >> bits << bits | np.arange(len(points))) & (1 << bits) - 1


def box_tree(boxes: np.ndarray) -> BoxTree:
    """Of `boxes` (n, 6), float32, which lie between −1 and 1."""
    items = _along_curve(0.5 * (boxes[:, :3].astype(float) + boxes[:, 3:])).astype(np.int32)
    width = 1 << max(len(boxes) - 1, 0).bit_length()
    tree = np.empty((2 * width, 6), np.float32)
    tree[width + len(boxes) :] = [np.inf] * 3 + [-np.inf] * 3
    tree[width : width + len(boxes)] = boxes[items]
    while width > 1:
        left, right = tree[width : 2 * width : 2], tree[width + 1 : 2 * width : 2]
        np.minimum(left[:, :3], right[:, :3], out=tree[width // 2 : width, :3])
        np.maximum(left[:, 3:], right[:, 3:], out=tree[width // 2 : width, 3:])
        width //= 2
    return BoxTree(tree, items)


def components(first: np.ndarray, members: np.ndarray, count: int) -> np.ndarray:
    """A number for each of `count` things, the same for the `members` of each run."""
    numbers = np.empty(count, np.int64)
    number_pieces(Graph(first, members.astype(np.int32, copy=False)), numbers)
    return numbers


@dataclass(frozen=True)
class Found:
    """Where each of some points is: in or nearest to which cell, and how far from it."""

    points: np.ndarray  # moved by a turn, if that brings them nearer
    cells: np.ndarray
    anchors: np.ndarray  # the nearest place on the cell
    distances: np.ndarray
    covered: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> "Found":
        return Found(*(array[rows] for array in vars(self).values()))

    @classmethod
    def joined(cls, each: Iterable["Found"]) -> "Found":
        return cls(*map(np.concatenate, zip(*(vars(own).values() for own in each), strict=True)))

    def take_over(self, rows: np.ndarray, other: "Found", better: np.ndarray) -> None:
        """Replace those of `rows` for which `other`, which has just those rows, is `better`."""
        for name, array in vars(self).items():
            array[rows[better]] = getattr(other, name)[better]


@dataclass(frozen=True, eq=False)
class Cells:
    """Every node is in some cell. To find places, the nodes must be in the fit's units."""

    arrays: CellArrays
    turn: np.ndarray = field(default_factory=lambda: np.zeros(3))  # the step of a periodic axis

    def __len__(self) -> int:
        return len(self.arrays.form)

    def changed(self, **arrays: np.ndarray) -> Self:
        return replace(self, arrays=self.arrays._replace(**arrays))

    def selected(self, cells: np.ndarray) -> tuple[Self, np.ndarray]:
        """These `cells` alone, and the old number of each of their nodes."""
        arrays = self.arrays
        if len(cells) < len(self):
            arrays = arrays._replace(
                first_node=starts_of(self.sizes[cells]),
                nodes=arrays.nodes[runs(arrays.first_node, cells)],
                form=arrays.form[cells],
            )
        used = np.zeros(len(arrays.points), bool)
        used[arrays.nodes] = True
        if not used.all():
            numbers = np.cumsum(used, dtype=np.int32) - np.int32(1)
            arrays = arrays._replace(points=arrays.points[used], nodes=numbers[arrays.nodes])
        return replace(self, arrays=arrays), np.flatnonzero(used)

    @property
    def points(self) -> np.ndarray:
        return self.arrays.points

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each cell."""
        return np.diff(self.arrays.first_node)

    @cached_property
    def most_nodes(self) -> int:
        return int(self.sizes.max(initial=1))

    @cached_property
    def dimensions(self) -> np.ndarray:
        return self.arrays.dimension.astype(np.uint8)[self.arrays.form]

    @cached_property
    def dimension(self) -> int:
        return int(self.dimensions.max())

    @property
    def first_nodes(self) -> np.ndarray:
        return self.arrays.nodes[self.arrays.first_node[:-1]]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each cell's value, once for each of its nodes."""
        return np.repeat(values, self.sizes, axis=0)

    def reduced(self, how: np.ufunc, values: np.ndarray) -> np.ndarray:
        """The nodes' `values`, reduced over each cell."""
        return how.reduceat(values[self.arrays.nodes], self.arrays.first_node[:-1])

    def incidence(self, kind: type = bool) -> csr_array:
        """Ones, for cells by nodes."""
        nodes, first = self.arrays.nodes, self.arrays.first_node
        first = first.astype(np.int32) if len(nodes) < 2**31 else first
        return csr_array((np.ones(len(nodes), kind), nodes, first), (len(self), len(self.points)))

    @cached_property
    def middles(self) -> np.ndarray:
        """The mean of each cell's nodes."""
        return self.incidence(float) @ self.points / self.sizes[:, None]

    @cached_property
    def pieces(self) -> np.ndarray:
        """A number for each node: that of the cells which hang together with it."""
        return components(self.arrays.first_node, self.arrays.nodes, len(self.points))

    @cached_property
    def is_flat(self) -> bool:
        """Whether it lies in a plane across an axis, where it has an inside as a solid has."""
        return bool(np.ptp(self.points, axis=0).min() <= ROUNDING and self.dimension < 3)

    @cached_property
    def boxes(self) -> np.ndarray:
        boxes = np.empty((len(self), 6), np.float32)
        bound_cells(self.arrays, boxes)
        return boxes

    @cached_property
    def tree(self) -> BoxTree:
        return box_tree(self.boxes)

    @cached_property
    def outer_triangles(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes (n, 3) of the triangles that make the skin, and the cell of each."""
        arrays = self.arrays
        first = starts_of(np.diff(arrays.first_face)[arrays.form])
        keys = np.empty(first[-1], np.int64)
        key_faces(arrays, np.random.default_rng(0).integers(2**56, size=len(self.points)), keys)
        lesser = runs(first, np.flatnonzero(self.dimensions < 3))
        keys[lesser] = -1 - lesser
        ranked = np.sort(keys)  # Far quicker than finding their order, and few are then looked up.
        differs = np.r_[True, ranked[1:] != ranked[:-1], True]
        single, seen = ranked[differs[1:] & differs[:-1]], np.zeros(_SIEVE, bool)
        seen[single & _SIEVE - 1] = True
        outer = np.flatnonzero(seen[keys & _SIEVE - 1])
        outer = outer[np.isin(keys[outer], single)]
        cells = np.searchsorted(first, outer, "right") - 1
        faces = arrays.first_face[arrays.form[cells]] + outer - first[cells]
        starts, stops = arrays.first_corner[faces], arrays.first_corner[faces + 1]
        counts = np.maximum(stops - starts - 2, 1)
        second, last = counted_from(starts + 1, counts), np.repeat(stops - 1, counts)
        corners = np.c_[np.repeat(starts, counts), second, second + 1].clip(None, last[:, None])
        cells = np.repeat(cells, counts)
        nodes = arrays.nodes[arrays.first_node[cells, None] + arrays.corners[corners]]
        return nodes, cells.astype(np.int32)

    @cached_property
    def outer_nodes(self) -> np.ndarray:
        outer = np.zeros(len(self.points), bool)
        outer[self.outer_triangles[0]] = True
        return outer

    @cached_property
    def on_skin(self) -> np.ndarray:
        """Whether each cell has a node on the skin."""
        return self.reduced(np.maximum, self.outer_nodes)

    @cached_property
    def skin(self) -> Skin:
        triangles, cells = self.outer_triangles
        corners = self.points.astype(np.float32)[triangles.T]
        boxes = np.hstack([corners.min(axis=0) - ROUNDING, corners.max(axis=0) + ROUNDING])
        return Skin(box_tree(boxes), triangles, cells)

    def find(self, points: np.ndarray, only_near: bool = False) -> Found:
        """If `only_near`, a place that is in no cell's box gets the cell −1."""
        found = self._find(points.clip(-_FAR, _FAR), only_near)
        for step in (self.turn, -self.turn) if self.turn.any() else ():
            rows = np.flatnonzero(~found.covered)
            other = self._find(points[rows].clip(-_FAR, _FAR) + step, only_near)
            found.take_over(rows, other, other.distances < found.distances[rows])
        return found

    def covers(self, points: np.ndarray) -> np.ndarray:
        """As `find` says, without the search for what is nearest where that cannot matter."""
        return self.find(points, self.is_flat or not (self.arrays.dimension == 2).any()).covered

    def _find(self, points: np.ndarray, only_near: bool) -> Found:
        points = np.ascontiguousarray(points)
        cells, distances = np.empty(len(points), np.int64), np.empty(len(points))
        mesh = self.arrays, self.tree, self.most_nodes, self.dimension
        find_holders(*mesh, points, _along_curve(points), cells, distances)
        found = Found(points, cells, points.copy(), distances, distances <= EXACT)
        if len(rows := np.flatnonzero(~found.covered & ((cells >= 0) | (not only_near)))):
            anywhere = np.empty(0, np.int32), np.full(len(rows), -1, np.int32)
            nearest = self._nearest(points[rows], cells[rows], distances[rows], *anywhere)
            found.take_over(rows, nearest, np.ones(len(rows), bool))
        return found

    def find_in(self, points: np.ndarray, parts: np.ndarray, wanted: np.ndarray) -> Found:
        """The nearest places on the skins of the `wanted` of the cells' `parts`, both int32."""
        none = np.full(len(points), -1), np.full(len(points), np.inf)
        return self._nearest(points, *none, np.ascontiguousarray(parts), wanted)

    def _nearest(
        self,
        points: np.ndarray,
        cells: np.ndarray,
        distances: np.ndarray,
        parts: np.ndarray,
        wanted: np.ndarray,
    ) -> Found:
        found = Found(points, cells, points.copy(), distances, np.empty(len(points), bool))
        mesh = self.arrays, self.skin, self.most_nodes, self.is_flat
        find_nearest(*mesh, parts, wanted, points, cells, distances, found.anchors, found.covered)
        if (lost := cells < 0).any():  # Cells that all stand twice have no skin.
            cells[lost] = 0
        return found
