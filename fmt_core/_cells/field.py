"""Fields on a mesh's cells: fitting them, and their values, gradients and errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fmt_core._cells.cells import Cells, Found
from fmt_core._cells.joining import Seams, rounding_of, welded
from fmt_core._cells.patches import fit_sites, sites_of, without_patches
from fmt_core._cells.sides import Sides, on_their_sides
from fmt_core._compiled.cell_values import (
    ERRORS,
    GRADIENTS,
    VALUES,
    Patches,
    SiteArrays,
    evaluate_cells,
    heaviest_nodes,
)
from fmt_core._compiled.locating import ROUNDING
from fmt_core._methods.blended.mesh.arrangement import Grid, find_grid
from fmt_core._methods.blended.mesh.lattice import fit_lattice, linear_errors
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.mesh import Lattice
from fmt_core._tree.units import DEFAULT_TAU

# Bytes while fitting: for each node of each cell, and for each site and field.
_BYTES_PER_LINK, _BYTES_PER_VALUE = 60, 450
# Nodes that lie farther than this from a lattice's planes would not get their own values back.
_ON_LATTICE = 1e-7
# A lattice's series answers if it has this share of linear interpolation's error,
_CONVERGED = 0.01
# or if there are more nodes than this, as an image has, for which patches would take gigabytes.
_MOST_PATCHED = 2**21


#: Where some points are, for each of a field's `patched`.
Located = tuple[Found, ...]


@dataclass(frozen=True, eq=False)
class Patched:
    """The `columns` for which the cells make the same `parts`."""

    columns: np.ndarray
    parts: np.ndarray  # (cells,) int32
    sites: SiteArrays
    patches: Patches


@dataclass(frozen=True, eq=False)
class CellField:
    """Lengths are in the fit's units. Each field is held as a multiple of its entry in `sizes`.

    Where the nodes make a full lattice, its series answers: that reaches a far higher order.
    """

    cells: Cells
    centres: np.ndarray | None  # for cell data
    l_max: int
    sizes: np.ndarray
    patched: tuple[Patched, ...]
    lattice: Lattice | None = None

    @classmethod
    def of_shape_functions(cls, cells: Cells, values: np.ndarray) -> "CellField":
        """The field that has `values` at the nodes of one part, and no patches."""
        sizes = sizes_of(values)
        sites, patches = without_patches(cells.points, values / sizes)
        one_part = np.zeros(len(cells), np.int32)
        patched = Patched(np.arange(len(sizes)), one_part, sites, patches)
        return cls(cells, None, 0, sizes, (patched,))

    @property
    def site_values(self) -> np.ndarray:
        """The values (sites, fields), for a field that has no lattice."""
        values = np.empty((len(self.patched[0].sites.points), len(self.sizes)))
        for each in self.patched:
            values[:, each.columns] = each.sites.values
        return values * self.sizes

    @cached_property
    def on_lattice(self) -> np.ndarray:
        others = [column for each in self.patched for column in each.columns]
        return np.setdiff1d(np.arange(len(self.sizes)), others)

    @cached_property
    def parts(self) -> np.ndarray:
        """Each cell's part, where cells are apart if they are so for any field."""
        parts = np.zeros(len(self.cells), np.int64)
        for each in self.patched:
            parts = np.unique(parts * len(parts) + each.parts, return_inverse=True)[1]
        return parts

    def at(self, points: np.ndarray, gradient: bool, found: Located | None = None) -> np.ndarray:
        """Shape (M, fields, 1), or (M, fields, 4) with the gradient after the value."""
        out = self._answer(points, GRADIENTS if gradient else VALUES, found)
        if self.lattice is not None:
            out[:, self.on_lattice] = self.lattice.at(np.ascontiguousarray(points), gradient)[
                :, :-1
            ]
        return out * self.sizes[:, None]

    def errors(self, points: np.ndarray, found: Located | None = None) -> np.ndarray:
        """The RMS error (M, fields) to expect."""
        out = self._answer(points, ERRORS, found)[:, :, 0]
        if self.lattice is not None:
            # Outside, the lattice levels off while the field goes on.
            drift = np.outer(self.cells.find(points).distances, 0.5 * self._lattice_ranges)
            inside = self.lattice.review(np.ascontiguousarray(points)).errors
            out[:, self.on_lattice] = np.hypot(inside, drift)
        return np.minimum(out, self._most_error) * self.sizes

    @cached_property
    def _lattice_ranges(self) -> np.ndarray:
        assert self.lattice is not None
        return np.ptp(self.lattice.values, axis=(1, 2, 3))

    @cached_property
    def _most_error(self) -> np.ndarray:
        """An estimate of more than the values' range would say nothing further."""
        ranges = np.empty(len(self.sizes))
        ranges[self.on_lattice] = 0.0 if self.lattice is None else self._lattice_ranges
        for each in self.patched:
            ranges[each.columns] = np.ptp(each.sites.values, axis=0)
        return ranges

    def located(self, points: np.ndarray, sides: Sides | None = None) -> Located:
        found = locate(self.cells, self.centres, points) if self.patched else None
        return tuple(
            found if sides is None else on_their_sides(self.cells, each.parts, found, sides)
            for each in self.patched
            if found is not None
        )

    def _answer(self, points: np.ndarray, asked: int, found: Located | None) -> np.ndarray:
        out = np.zeros((len(points), len(self.sizes), 4 if asked == GRADIENTS else 1))
        for each, own in zip(self.patched, found or self.located(points), strict=True):
            out[:, each.columns] = self.in_cells(each, own, asked)
        return out

    def in_cells(self, patched: Patched, found: Found, asked: int) -> np.ndarray:
        """What `evaluate_cells` gives for the columns of `patched`, before `sizes`."""
        out = np.empty((len(found.cells), len(patched.columns), 4 if asked == GRADIENTS else 1))
        evaluate_cells(
            *(self.cells.arrays, self.cells.most_nodes, patched.sites, patched.patches),
            *(self.centres is not None, found.points, found.cells, found.anchors),
            *(np.argsort(found.cells), asked, out),
        )
        return out

    def site_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Places as dense as the cells are, and the error (places, fields) to expect at each."""
        if not self.patched:
            assert self.lattice is not None
            places = self.lattice.places(min(self.lattice.values[0].size, 2**16))[0]
            return places, self.lattice.review(places).errors * self.sizes
        places = self.patched[0].sites.points
        errors = np.empty((len(places), len(self.sizes)))
        if self.lattice is not None:
            typical = np.sqrt(np.square(self.lattice.errors).mean(axis=(1, 2, 3)).sum(axis=1))
            errors[:, self.on_lattice] = typical
        for each in self.patched:
            errors[:, each.columns] = each.sites.errors
        return places, errors * self.sizes


def locate(cells: Cells, centres: np.ndarray | None, points: np.ndarray) -> Found:
    """A solid answers for all that lies in it, but for the very sites of lesser cells."""
    found = cells.find(points)
    lesser = np.flatnonzero(cells.dimensions < (1 if centres is None else cells.dimension))
    if len(lesser):
        sites = cells.points[cells.first_nodes[lesser]] if centres is None else centres[lesser]
        nearest = KDTree(sites).query(found.points, distance_upper_bound=0.1 * ROUNDING)[1]
        rows = np.flatnonzero(nearest < len(lesser))
        found.cells[rows], found.anchors[rows] = lesser[nearest[rows]], found.points[rows]
    return found


def nearest_sites(cells: Cells, at_cells: bool, found: Found) -> np.ndarray:
    """The cell that each place is in, or else the node that weighs most there."""
    if at_cells:
        return found.cells
    nodes = np.empty(len(found.cells), np.int64)
    heaviest_nodes(cells.arrays, cells.most_nodes, found.cells, found.anchors, nodes)
    return nodes


@dataclass(frozen=True)
class Fitting:
    """How fields are fitted on cells. Values are real columns, after any logarithm."""

    l_max: int
    tau: float | None
    as_one: bool  # whether all that touches is one part, whatever its values
    rounding: float  # of the coordinates, in the fit's units
    workers: Workers
    lattices: bool = True  # whether a lattice's own series may answer
    patches: bool = True  # False leaves the shape functions to answer alone

    def on_lattice(self, box: Cells, grid: Grid, values: np.ndarray) -> CellField | None:
        """None unless the lattice's series suits every field."""
        sizes = sizes_of(values)
        lattice, suits = self._lattice(grid, values / sizes, sizes)
        return CellField(box, None, self.l_max, sizes, (), lattice) if suits.all() else None

    def on_cells(
        self,
        cells: Cells,
        centres: np.ndarray | None,
        labels: np.ndarray | None,
        values: np.ndarray,
    ) -> CellField:
        """`values` are at the nodes, or at the `centres`. Nodes of unlike `labels` never join."""
        require_memory(
            _BYTES_PER_LINK * len(cells.arrays.nodes) + _BYTES_PER_VALUE * values.size,
            f"fitting a mesh of {len(cells):,} cells",
            "fit fewer fields at once",
        )
        sizes, seams = sizes_of(values), Seams.of(cells, labels, self.rounding)
        values = values / sizes
        alike: dict[bytes, tuple[np.ndarray, list[int]]] = {}
        for column, closed in enumerate(self._closed(seams, cells, centres, values)):
            alike.setdefault(closed.tobytes(), (closed, []))[1].append(column)
        patched, lattice = [], None
        degree = 1 + (centres is None and bool(cells.arrays.degree[cells.arrays.form].max() > 1))
        for closed, columns in alike.values():
            joined, numbers = welded(cells, seams.pairs[:, closed])
            own = values[:, columns]
            if centres is None and joined is not cells:
                shares = 1 / np.bincount(numbers)[numbers]
                own = np.column_stack([np.bincount(numbers, shares * each) for each in own.T])
            if (
                self.lattices
                and centres is None
                and closed.all()
                and (grid := self._grid_of(joined))
            ):
                lattice, suits = self._lattice(grid, own, sizes[columns])
                lattice = lattice.of_fields(suits) if suits.any() else None
                own, columns = own[:, ~suits], np.array(columns)[~suits].tolist()
                if not columns:
                    continue
            parts = joined.pieces[joined.first_nodes].astype(np.int32)
            if self.patches:
                tau = self._tau(own, sizes[columns], joined.pieces if centres is None else parts)
                tau = np.maximum(tau, rounding_of(values[:, columns]))
                sites, patches = fit_sites(
                    sites_of(joined, centres, own),
                    centres is not None,
                    degree,
                    self.l_max,
                    tau,
                    self.workers,
                )
            else:
                sites, patches = without_patches(joined.points if centres is None else centres, own)
            if centres is None and joined is not cells:
                sites = SiteArrays(cells.points, *(each[numbers] for each in sites[1:]))
                nodes = np.unique(numbers, return_index=True)[1].astype(np.int32)
                patches = patches._replace(centres=nodes[patches.centres])
            patched.append(Patched(np.array(columns), parts, sites, patches))
        return CellField(cells, centres, self.l_max, sizes, tuple(patched), lattice)

    def parts(
        self,
        cells: Cells,
        centres: np.ndarray | None,
        labels: np.ndarray | None,
        values: np.ndarray,
    ) -> np.ndarray:
        """Each cell's part, as `on_cells` finds it. Cells are apart if they are for any field."""
        seams = Seams.of(cells, labels, self.rounding)
        closed = np.all(self._closed(seams, cells, centres, values / sizes_of(values)), axis=0)
        joined = welded(cells, seams.pairs[:, closed])[0]
        return joined.pieces[joined.first_nodes].astype(np.int32)

    def _closed(
        self, seams: Seams, cells: Cells, centres: np.ndarray | None, values: np.ndarray
    ) -> list[np.ndarray]:
        """For each field, the pairs of coinciding nodes across which it is continuous."""
        if self.as_one:
            return [np.ones(len(seams.numbers), bool)] * values.shape[1]
        if centres is not None:
            return [seams.closed_by_cells(cells, each) for each in values.T]
        return list(map(seams.closed_by_nodes, values.T, rounding_of(values)))

    def _tau(self, values: np.ndarray, sizes: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """For each site and field. The default is that of each part alone."""
        if self.tau is not None:
            with np.errstate(over="ignore"):
                return np.broadcast_to(self.tau / sizes, values.shape)
        counts, tau = np.bincount(parts), np.empty(values.shape)
        for column, each in enumerate(values.T):
            offsets = each - (np.bincount(parts, each) / counts)[parts]
            tau[:, column] = DEFAULT_TAU * np.sqrt(np.bincount(parts, offsets**2) / counts)[parts]
        return tau

    def _lattice(
        self, grid: Grid, values: np.ndarray, sizes: np.ndarray
    ) -> tuple[Lattice, np.ndarray]:
        """And the fields that it suits. Where its series does not converge, patches do better."""
        tau = self._tau(values, sizes, np.zeros(len(values), int))[0]
        lattice = fit_lattice(grid, values, tau, self.workers)
        errors = np.sqrt(np.square(lattice.errors).mean(axis=(1, 2, 3), dtype=float).sum(axis=1))
        enough = np.maximum(
            _CONVERGED * linear_errors(lattice), np.maximum(tau, rounding_of(values))
        )
        return lattice, (errors <= enough) | (len(values) > _MOST_PATCHED)

    def _grid_of(self, cells: Cells) -> Grid | None:
        """The lattice of the nodes, if the cells fill it. A slot one cell wide lacks no node."""
        grid = full_grid(cells.points, self.l_max)
        if grid is None or cells.dimensions.min() < 2 or cells.pieces.any():
            return None
        order = grid.order.squeeze()
        low, high = (order[(ends,) * order.ndim].ravel() for ends in (slice(-1), slice(1, None)))
        middles = 0.5 * (cells.points[low] + cells.points[high])
        cells.tree  # noqa: B018 (built once, and not by each thread)
        found = self.workers.map(lambda some: cells.find(middles[some]), spans(0, len(low), 2**15))
        return grid if all((each.distances <= ROUNDING).all() for each in found) else None


def full_grid(points: np.ndarray, l_max: int) -> Grid | None:
    """The lattice that `points` make, unless an order as low as its series starts from is asked."""
    grid = find_grid(points) if l_max > 1 and len(points) > 3 else None
    return grid if grid is not None and max(grid.rounding) <= _ON_LATTICE else None


def sizes_of(values: np.ndarray) -> np.ndarray:
    """Powers of two, so that dividing by them loses nothing, even of the smallest values."""
    return np.ldexp(0.5, np.frexp(np.abs(values).max(axis=0))[1])
