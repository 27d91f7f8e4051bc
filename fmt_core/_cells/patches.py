"""Giving each site of a mesh the patch that carries its curvature into the cells round it.

Patches are grown through the cells, and a site takes the first kind that misses far less than a
plane does: a polynomial, or else kernels. Where neither does, the field is not resolved, and the
site gets a quadratic of its own, which its neighbours limit.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from fmt_core._cells.cells import Cells
from fmt_core._cells.packing import joined, packed, selected
from fmt_core._compiled.cell_values import Patches, SiteArrays
from fmt_core._compiled.limiting import Curvatures, find_ranges, limit_quadratics
from fmt_core._compiled.ring_fit import Basis, Fits, Sites, fit_rings
from fmt_core._compiled.ring_kernels import MAX_CENTRES, Kernels, fit_kernels
from fmt_core._compiled.rings import Graph, find_cores
from fmt_core._input.settings import rank_of
from fmt_core._system.workers import Workers, batches, spans
from fmt_core._tree.terms import starts_of

#: Past this order, monomials lose more to rounding than they gain.
MAX_PATCH_ORDER = 12
_FIRST_ORDER = 4
# A core of so many rings stops short of them once it has this many sites.
_ENOUGH = {1: 2, 2: 50, 3: 150}
# A patch is taken if it misses at most this share of what a plane misses. A field that is all but
# linear has nothing that a plane misses, and there the second share of its change will do.
_OF_BEND, _OF_CHANGE = 0.1, 3e-4
# Kernels are taken if they are expected to have this share of the error of the site's quadratic.
_KERNELS_OF_QUADRATIC = 0.3
# A series' last terms count this many times, as a step at the patch's rim hardly shows in them.
_TAIL = 3.0
# The error half way between sites, as a share of what a polynomial or a quadratic misses of the
# ring, and of the kernels' own standard deviation.
_OF_POLYNOMIAL, _OF_QUADRATIC, _OF_KERNELS = 0.15, 0.5, 0.7
# Results may leave a ring's range where the errors in it are under this share of that.
_SURE = 0.01
# Kernels follow a surface if they miss less than this share of its height over the patch.
_OF_HEIGHT = 0.01
# Values are scaled to lie within ±2, so no shape function's overshoot comes near this bound.
_UNBOUNDED = 1e6


def _graph(matrix: csr_array) -> Graph:
    return Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))


def sites_of(cells: Cells, centres: np.ndarray | None, values: np.ndarray) -> Sites:
    """The nodes of `cells`, or if their `centres` are given, the cells themselves."""
    incidence, dimensions = cells.incidence(), cells.dimensions
    values = np.ascontiguousarray(values)
    if centres is None:
        around = csr_array(incidence.T)
        most = np.maximum.reduceat(dimensions[around.indices], around.indptr[:-1])
        graph, dimension = _graph(around @ incidence), np.maximum(most, 2)
        return Sites(graph, cells.points, values, dimension, _graph(around), cells.middles)
    links = incidence @ csr_array(incidence.T)
    if dimensions.min() < dimensions.max():
        links.data &= np.repeat(dimensions, np.diff(links.indptr)) == dimensions[links.indices]
        links.eliminate_zeros()
    # A single layer of cells knows nothing of the field across it.
    dimension = np.uint8(2) + cells.reduced(np.maximum, ~cells.outer_nodes)
    return Sites(_graph(links), centres, values, dimension, _graph(incidence), cells.points)


@cache
def _basis(order: int, is_local: bool) -> Basis:
    """A local quadratic is always kept as one in three dimensions."""
    rank = rank_of(order)
    parent, axis, place = np.zeros((3, 2, rank), np.int64)
    following = np.zeros((2, rank, 3), np.int64)
    every = [each for each in np.ndindex((order + 1,) * 3) if sum(each) <= order]
    for kind, kept in enumerate(([each for each in every if not each[2]], every)):
        rising = sorted(kept, key=lambda each: (sum(each), each[::-1]))
        number = {each: k for k, each in enumerate(rising)}
        for k, powers in enumerate(rising):
            place[kind, k] = (every if is_local else kept).index(powers)
            for a, step in enumerate(np.eye(3, dtype=int)):
                if powers[a]:
                    parent[kind, k], axis[kind, k] = number[tuple(powers - step)], a
                if powers[a] > 1 or sum(powers) == order > 1:
                    following[kind, k, a] = number.get(tuple(powers + step), rank)
    return Basis(order, parent, axis, place, following)


def _fit(
    sites: Sites,
    order: int,
    seeds: np.ndarray,
    cores: Graph,
    is_local: bool,
    workers: Workers,
) -> Fits:
    n, (n_sites, n_fields), rank = len(seeds), sites.values.shape, rank_of(order)
    fits = Fits(
        np.zeros((4 * n, 3)),
        np.zeros(n, np.uint8),
        np.zeros((n, n_fields + (not is_local), rank)),
        np.zeros((0 if is_local else n, n_fields + 1)),
        np.zeros(n, bool),
        *np.full((3, 0 if is_local else n_sites, n_fields), np.inf),
    )
    basis = _basis(order, is_local)
    workers.run(
        lambda some: fit_rings(sites, basis, some, seeds, cores, is_local, fits),
        batches(np.arange(n), rank * (rank + n_fields) * (rank + 40) / 4),
    )
    return fits


@dataclass(frozen=True)
class _Cores:
    """Every site is in the core of one patch, which is grown from its seed."""

    seeds: np.ndarray
    of_sites: np.ndarray

    @classmethod
    def of(cls, graph: Graph, n_rings: int) -> "_Cores":
        seeds, own = np.empty((2, len(graph.first) - 1), np.int32)
        own[:] = -1
        return cls(seeds[: find_cores(graph, n_rings, _ENOUGH[n_rings], seeds, own)], own)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Of `values` (sites, fields) over each core."""
        sums = [np.bincount(self.of_sites, column) for column in values.T]
        return np.column_stack(sums) / np.bincount(self.of_sites)[:, None]

    def members(self, chosen: np.ndarray) -> Graph:
        order = np.argsort(self.of_sites, kind="stable").astype(np.int32)
        first = starts_of(np.bincount(self.of_sites)[chosen])
        return Graph(first, order[chosen[self.of_sites[order]]])


class _Choice:
    """What each site has taken so far, for each field. No field affects another."""

    def __init__(self, sites: Sites, share: float) -> None:
        self.share = share  # of what a plane misses: the most that a polynomial may
        self.patch = np.full(sites.values.shape, -1, np.int32)
        self.errors = np.full(sites.values.shape, np.inf)
        self._lists: list[Patches] = []

    def take(
        self, patches: Patches, own: np.ndarray, taken: np.ndarray, errors: np.ndarray
    ) -> None:
        """Give each site its `own` of `patches`, for the fields for which that is `taken`."""
        first = sum(len(each.order) for each in self._lists)
        np.copyto(self.patch, (first + own)[:, None], "unsafe", where=taken)
        np.copyto(self.errors, errors, where=taken)
        self._lists.append(patches)

    def finished(self) -> tuple[np.ndarray, Patches]:
        """Each site's patch, among those that are still in use."""
        used = np.zeros(sum(len(each.order) for each in self._lists), bool)
        used[self.patch] = True
        ends = np.cumsum([len(each.order) for each in self._lists])[:-1]
        patches = joined(list(map(selected, self._lists, np.split(used, ends))))
        return (np.cumsum(used, dtype=np.int32) - np.int32(1))[self.patch], patches


def _try_polynomials(
    sites: Sites, order: int, cores: _Cores, hopeful: np.ndarray, choice: _Choice, workers: Workers
) -> np.ndarray:
    """Offer them to the cores that are mostly `hopeful`. Returns where the series converges."""
    wanted = cores.means(hopeful) > 0.5
    fitted = np.asarray(wanted.any(axis=1))
    if not fitted.any():
        return np.zeros_like(hopeful)
    fits = _fit(sites, order, cores.seeds[fitted], cores.members(fitted), False, workers)
    wanted, own = wanted[cores.of_sites], (np.cumsum(fitted) - 1)[cores.of_sites]
    tail, bend = fits.tail[own, :-1], np.minimum(fits.bend, fits.change)
    doubt = np.hypot(fits.misfit, _TAIL * tail)
    taken = wanted & (doubt <= np.maximum(choice.share * bend, _OF_CHANGE * fits.change))
    # The term after the last is smaller by the rate at which the series has fallen so far.
    with np.errstate(invalid="ignore", over="ignore"):
        rate = np.minimum(tail / np.maximum(bend, 1e-300), 1.0) ** (1 / max(order - 2, 1))
        errors = _OF_POLYNOMIAL * np.hypot(fits.misfit, rate * tail)
    patches = packed(order, fits.frames, fits.dimension, fits.series, fits.is_smooth)
    choice.take(patches, own, taken & (errors < choice.errors), errors)
    return wanted & (taken | (doubt < _TAIL * bend))


def _add_quadratics(
    sites: Sites, order: int, at_cells: bool, ranges: np.ndarray, choice: _Choice, workers: Workers
) -> Curvatures:
    """For the sites that have no patch yet. The curvatures are 0 at the others."""
    left, (first, neighbours) = choice.patch < 0, sites.graph
    chosen = np.asarray(left.any(axis=1))
    needed = np.logical_or.reduceat(chosen[neighbours], first[:-1])
    seeds, own = np.flatnonzero(needed).astype(np.int32), np.cumsum(needed) - 1
    fits = _fit(sites, 2, seeds, Graph(np.arange(len(seeds) + 1), seeds), True, workers)
    degrees = np.array([sum(each) for each in np.ndindex(3, 3, 3) if sum(each) <= 2])
    fits.series[:, :, degrees > order] = 0.0
    limited, found = np.zeros_like(fits.series), Curvatures(*np.zeros((3, *left.shape)))
    low, high = ranges
    workers.run(
        lambda some: limit_quadratics(
            sites, some, own, fits.frames, fits.series, at_cells, low, high, limited, found
        ),
        batches(np.flatnonzero(chosen), 3000 * left.shape[1]),
    )
    patches = packed(2, fits.frames, fits.dimension, limited)
    choice.take(patches, own, left, _OF_QUADRATIC * found.misfit)
    return Curvatures(*(each * left for each in found))


def _try_kernels(
    sites: Sites,
    cores: _Cores,
    left: np.ndarray,
    curvatures: Curvatures,
    choice: _Choice,
    workers: Workers,
) -> np.ndarray:
    """Offer them to the sites that are `left`. Returns those that take them."""
    squares, products, _ = curvatures
    fitted = np.asarray((cores.means(squares * left) > 0).any(axis=1))
    seeds, (first, members), n_fields = cores.seeds[fitted], cores.members(fitted), left.shape[1]
    errors = np.full(left.shape, np.inf)

    def fit(some: slice) -> Patches:
        n = some.stop - some.start
        out = Kernels(
            np.zeros((4 * n, 3)),
            np.full(n, 3, np.uint8),
            np.zeros(n, np.int64),
            np.zeros((n, MAX_CENTRES), np.int32),
            np.zeros((n, n_fields + 1, 4 + MAX_CENTRES)),
            np.full(n, np.inf),
            errors,
        )
        fit_kernels(sites, seeds[some], first[some.start :], members, squares, products, out)
        has_height = out.height_errors < _OF_HEIGHT
        return packed(1, out.frames, out.dimension, out.series, has_height, out.counts, out.centres)

    if not len(seeds):
        return np.zeros_like(left)
    patches = joined(list(workers.map(fit, spans(0, len(seeds), 32))))
    errors *= _OF_KERNELS
    taken = left & (errors < _KERNELS_OF_QUADRATIC * choice.errors)
    choice.take(patches, (np.cumsum(fitted) - 1)[cores.of_sites], taken, errors)
    return taken


def _bounds(graph: Graph, ranges: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each ring's range, widened where the `errors` in all of the ring are small.

    A smooth field has peaks between its sites, and goes on past the last. It gets as much room as
    all its neighbours show, which beside a plateau is none.
    """
    (low, high), (room, worst, unused) = ranges, np.empty((3, *errors.shape))
    find_ranges(graph, high - low, room, unused)
    find_ranges(graph, errors, unused, worst)
    room *= worst <= _SURE * (high - low)
    return low - room, high + room


def fit_sites(
    sites: Sites, at_cells: bool, degree: int, l_max: int, tau: np.ndarray, workers: Workers
) -> tuple[SiteArrays, Patches]:
    """A higher order is tried where the error is above `tau` (sites, fields).

    A polynomial must do the better, the higher the `degree` of the shape functions is.
    """
    choice, hopeful = _Choice(sites, _OF_BEND**degree), np.ones(sites.values.shape, bool)
    cores = cache(partial(_Cores.of, sites.graph))
    for order in sorted({min(l_max, _FIRST_ORDER), min(l_max, MAX_PATCH_ORDER)} - {0}):
        if hopeful.any():
            hopeful = _try_polynomials(
                sites, order, cores(1 + (order > 4) + (order > 6)), hopeful, choice, workers
            )
            hopeful &= choice.errors > tau
        workers.report(0.2 if order <= _FIRST_ORDER else 0.6)
    is_smooth, ranges = choice.patch >= 0, np.empty((2, *sites.values.shape))
    find_ranges(sites.graph, sites.values, *ranges)
    if not is_smooth.all():
        curvatures = _add_quadratics(sites, l_max, at_cells, ranges, choice, workers)
        workers.report(0.8)
        if l_max > 2:
            left = ~is_smooth & (choice.errors > tau)
            is_smooth |= _try_kernels(sites, cores(2), left, curvatures, choice, workers)
    low, high = _bounds(sites.graph, ranges, np.where(is_smooth, choice.errors, np.inf))
    (patch, patches), errors = choice.finished(), choice.errors.astype(np.float32)
    return SiteArrays(sites.points, sites.values, patch, low, high, errors), patches


def without_patches(points: np.ndarray, values: np.ndarray) -> tuple[SiteArrays, Patches]:
    """Sites that all share one patch, which is 0. The shape functions then answer alone."""
    values = np.ascontiguousarray(values)
    sites = SiteArrays(
        points,
        values,
        patch=np.zeros(values.shape, np.int32),
        low=np.full(values.shape, -_UNBOUNDED),
        high=np.full(values.shape, _UNBOUNDED),
        errors=np.zeros(values.shape, np.float32),
    )
    series = np.zeros((1, values.shape[1], 1))
    return sites, joined([packed(0, np.zeros((4, 3)), np.full(1, 3, np.uint8), series)])
