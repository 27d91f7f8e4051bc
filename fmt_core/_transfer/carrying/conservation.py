"""Keeping a sum or an integral, by corrections that stay where they are needed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._reading.tables.layout import bare_copy, hidden_in
from fmt_core._reading.within_cells import cell_dimension
from fmt_core._system.diagnostic import refusal

#: The part of each sample, and of each query.
Parts = tuple[np.ndarray, np.ndarray]

_SHARED_AMONG = 8
# Values under this share of the largest do not join two parts of a field.
_NEGLIGIBLE = 1e-3


def dimension_of(mesh: Any) -> int:
    return 0 if mesh is None else max(map(cell_dimension, blocks_of(mesh)), default=0)


def measures(mesh: Any, at_cells: bool) -> tuple[np.ndarray, np.ndarray]:
    """The places of a mesh's cells or points, and the volume, area or length that each stands for.

    A cell's is shared equally among its points. Cells of a lower dimension have none.
    """
    places, sizes = [], []
    name = ("Length", "Area", "Volume")[dimension_of(mesh) - 1]
    for block in blocks_of(mesh):
        size = np.abs(block.compute_cell_sizes().cell_data[name]) if block.n_cells else np.empty(0)
        size, bare = np.where(hidden_in(block, True), 0, size), bare_copy(block)
        if at_cells:
            places.append(bare.cell_centers().points)
        else:
            grid = bare.cast_to_unstructured_grid()
            counts = np.diff(np.asarray(grid.GetCells().GetOffsetsArray()))
            shares = np.repeat(size / np.maximum(counts, 1), counts)
            size = np.bincount(grid.cell_connectivity, shares, block.n_points)
            places.append(block.points)
        sizes.append(size)
    return np.concatenate(places, dtype=float), np.concatenate(sizes)


def measures_at(points: np.ndarray, mesh: Any, at_cells: bool) -> np.ndarray:
    """What each of `points`, which are some of the mesh's places, stands for."""
    places, sizes = measures(mesh, at_cells)
    if np.array_equal(places, points):
        return sizes
    distance, nearest = KDTree(points).query(places)
    found = distance <= 1e-9 * np.ptp(places, axis=0).max()
    return np.bincount(nearest[found], sizes[found], len(points))


def _shepard(
    points: np.ndarray, parts: np.ndarray, query: np.ndarray, asked: np.ndarray
) -> csr_array:
    """Weights (M, N) that are never negative, sum to one, and fade out at the last neighbour.

    A query takes from the part that it has `asked` for, or if no point has that, from the nearest.
    """
    count = min(_SHARED_AMONG + 1, len(points))
    if parts.any() or asked.any():  # In a further coordinate, parts lie far apart.
        apart, lost = 10 * np.ptp(np.r_[points, query], axis=0).max(), ~np.isin(asked, parts)
        asked = asked.copy()
        asked[lost] = parts[KDTree(points).query(query[lost])[1]]
        points, query = np.c_[points, apart * parts], np.c_[query, apart * asked]
    distance, nearest = KDTree(points).query(query, range(1, count + 1))
    reach = np.maximum(1.05 * distance[:, -1:], 1e-150)
    weights = (1 / np.maximum(distance / reach, 1e-9) - 1) ** 2
    weights *= parts[nearest] == asked[:, None]
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.arange(0, weights.size + 1, count)
    return csr_array((weights.ravel(), nearest.ravel(), starts), (len(query), len(points)))


def shares(
    points: np.ndarray,
    query: np.ndarray,
    covered: np.ndarray,
    sizes: np.ndarray | None,
    parts: Parts | None,
) -> csr_array:
    """How each sample's amount is shared among the queries near it: (N, M), rows summing to one.

    A sample gives to its nearest queries, so none is lost, and to the `covered` queries that it is
    nearest to, so a finer target gets no gaps. Each takes in proportion to its `sizes`. Nothing
    leaves its part, unless that has no query.
    """
    own, other = (np.zeros(len(points)), np.zeros(len(query))) if parts is None else parts
    giving, taking = _shepard(query, other, points, own), _shepard(points, own, query, other)
    links = giving + taking.T.multiply(covered[None])
    links = csr_array(links if sizes is None else links.multiply(sizes[None]))
    links.data /= np.repeat(links.sum(axis=1), np.diff(links.indptr))
    return links


def balanced(links: csr_array, points: np.ndarray, query: np.ndarray) -> csr_array:
    """`links`, tilted so that each load still acts at its own point, and so keeps its moment."""
    counts, starts = np.diff(links.indptr), links.indptr[:-1]
    row, share = np.repeat(np.arange(len(points)), counts), links.data[:, None]
    offsets = query[links.indices] - points[row]
    centre = np.add.reduceat(share * offsets, starts)
    offsets -= centre[row]
    spread = np.stack([np.add.reduceat(share * offsets * o[:, None], starts) for o in offsets.T], 1)
    tilt = np.linalg.pinv(spread, 1e-8, hermitian=True) @ -centre[:, :, None]
    change = links.data * (offsets * tilt[row, :, 0]).sum(axis=1)
    # A load outside the target would need large forces of both signs; it keeps only its sum.
    change /= np.maximum(np.add.reduceat(np.abs(change), starts) / 2, 1)[row]
    change -= links.data * np.add.reduceat(change, starts)[row]
    return csr_array((links.data + change, links.indices, links.indptr), links.shape)


class KeptSum:
    """Nodal loads are not interpolated: each is handed to the queries around it."""

    def __init__(
        self,
        points: np.ndarray,
        query: np.ndarray,
        covered: np.ndarray,
        sizes: np.ndarray | None,
        parts: Parts | None,
    ) -> None:
        sizes = None if sizes is None else sizes + 1e-9 * sizes.mean()
        self._by_nearness = shares(points, query, covered, sizes, parts)
        self._links = balanced(self._by_nearness, points, query)
        self.source_sizes, self.target_sizes = np.ones(len(points)), np.ones(len(query))

    def __call__(self, values: np.ndarray, found: np.ndarray, limits: np.ndarray) -> np.ndarray:
        return self._links.T @ values

    def errors(self, values: np.ndarray) -> np.ndarray:
        """How much each query's load depends on the way in which the loads are shared.

        No true value exists for a load that was handed on. So this is the difference between the
        sharing that keeps each load's moment, and the one that goes by nearness alone.
        """
        return np.abs((self._links - self._by_nearness).T @ values)


class KeptIntegral:
    """What the queries miss of the samples is given to those nearby.

    That is nothing where they resolve the field. The two meshes' quadratures still differ, most
    where something was missed, so that is where the rest goes. Any last remainder is spread in
    proportion to the field, so zeros stay zeros. Each part keeps its own, and so does each island
    that zeros set off.
    """

    def __init__(
        self,
        query: np.ndarray,
        links: csr_array,
        back: Callable[[np.ndarray], np.ndarray],
        source_sizes: np.ndarray,
        target_sizes: np.ndarray,
        parts: np.ndarray | None,
    ) -> None:
        """All but the sizes are of the queries that have a size. `back` interpolates from those."""
        self.source_sizes, self.target_sizes = source_sizes, target_sizes
        self._real, self._query, self._links, self._back = target_sizes > 0, query, links, back
        self._parts = np.zeros(len(query), np.int64) if parts is None else parts.astype(np.int64)

    def __call__(self, values: np.ndarray, found: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """One column, `found` by interpolating `values`, corrected within its two `limits`."""
        sizes, give, result = self.target_sizes[self._real], self._links.T, found.copy()
        missed = self.source_sizes * (values - self._back(found[self._real]))
        own, doubt = found[self._real] + give @ missed / sizes, give @ np.abs(missed) / sizes
        island = self._islands(values) + len(own) * self._parts
        island = np.unique(island, return_inverse=True)[1]
        due = np.bincount(island, give @ (self.source_sizes * values))
        rounding = 1e-14 * (self.source_sizes @ np.abs(values))
        for attempt in range(60):
            own = own.clip(*limits)
            if attempt == 30:  # Some island cannot hold its total within the limits.
                island, due = 0 * island, due.sum(keepdims=True)
            left = due - np.bincount(island, sizes * own)
            if np.abs(left).sum() <= rounding:
                break
            room = doubt if attempt < 2 else np.abs(own) if attempt < 45 else np.ones(len(own))
            room = room * np.where(left[island] > 0, own < limits[1], own > limits[0])
            held = np.bincount(island, sizes * room)
            held = np.maximum(held, np.abs(left)) if attempt < 2 else held
            own += np.divide(left, held, out=0 * left, where=held > 0)[island] * room
        if np.abs(left).sum() > 1e3 * rounding:
            raise refusal(
                "integral-outside-range",
                "the target cannot hold the source's integral within `value_range`; widen that, "
                "or leave out `conserve`",
            )
        result[self._real] = own.clip(*limits)
        return result

    def _islands(self, values: np.ndarray) -> np.ndarray:
        """A number for each query: that of its island."""
        links = self._links[np.abs(values) > _NEGLIGIBLE * np.abs(values).max()]
        joined = block_array([[None, links.T], [links, None]])
        island = connected_components(joined, directed=False)[1][: links.shape[1]]
        # What lies between the islands is too little to correct by itself; it joins the nearest.
        linked = np.bincount(links.indices, minlength=len(island)) > 0
        if not linked.any() or len(np.unique(island[linked])) == 1:
            return 0 * island
        island[~linked] = island[linked][KDTree(self._query[linked]).query(self._query[~linked])[1]]
        return island
