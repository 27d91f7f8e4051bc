"""Least-squares polynomials over rings of a mesh's sites, and how well each suits its core."""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, inner, lean, tight
from fmt_core._compiled.kernel_frame import dot as inner_product
from fmt_core._compiled.lapack import eigensystem, gram
from fmt_core._compiled.monomials import along_frame, in_frame, n_terms, slope_of
from fmt_core._compiled.rings import Graph, add_ring, release
from fmt_core._compiled.vectors import Vector, between, dot, minus, moved, row_of, scaled

# Sites for each term: what rings are grown to, and the fewest that leave a residual worth reading.
_WANTED, _FEWEST = 2.5, 1.5
# A term is left out if the others give all but this share of its square at the sites, or if what is
# left of it is this many times larger between the sites than at them, as between a few planes.
_DEPENDENT, _UNDETERMINED = 1e-11, 60.0
# Past this many times, all that the term gives between the sites is in doubt: it may stand in for
# one that was left out.
_DOUBTFUL = 5.0
MOST_PROBES = 32
# A quadratic passes through its own site, which therefore weighs this much more than the others.
_OWN_WEIGHT = 100.0


class Sites(NamedTuple):
    graph: Graph
    points: np.ndarray  # (sites, 3)
    values: np.ndarray  # (sites, fields)
    dimension: np.ndarray  # (sites,) uint8: 2 on a surface or in a single layer of cells, else 3
    # Places beside each site where values will be wanted: its cells' centres, or its cell's nodes.
    beside: Graph
    probes: np.ndarray


class Basis(NamedTuple):
    """For two and for three dimensions, the monomials in rising degree."""

    order: int
    parent: np.ndarray  # (2, terms): the earlier monomial that gives this one,
    axis: np.ndarray  # when it is multiplied by this coordinate
    place: np.ndarray  # and where its coefficient is kept
    # (2, terms, 3): along each axis, the next monomial of a series that does not end with this.
    # It is `terms` past the last degree, and 0 where the shape functions need no series.
    following: np.ndarray


class Fits(NamedTuple):
    """What a patch is, and for each site of its core, the RMS of three things over its ring."""

    frames: np.ndarray  # (4 × patches, 3)
    dimension: np.ndarray  # (patches,) uint8
    series: np.ndarray  # (patches, fields + 1, terms). The last is a surface's height
    tail: np.ndarray  # (patches, fields + 1): the RMS of the series' last terms
    is_smooth: np.ndarray  # (patches,): whether that height follows the surface
    misfit: np.ndarray  # (sites, fields): what the polynomial misses,
    bend: np.ndarray  # what its tangent plane misses,
    change: np.ndarray  # and what a constant misses


@tight
def grow(
    sites: Sites, seed: int, core: np.ndarray, order: int, members: np.ndarray, slots: np.ndarray
) -> tuple[int, int]:
    """The number of sites round `seed`, and their dimension. In a thin body, rings stop early."""
    members[0], slots[seed], start, n, n_rings, dimension = seed, 1, 0, 1, 0, 2
    while start < n:
        for at in range(start, n):
            dimension = max(dimension, sites.dimension[members[at]])
        is_done = n >= n_terms(order, dimension if n_rings <= order // 2 else 2) * _WANTED - 6
        for site in core:  # Its own ring must be there too.
            is_done = is_done and 0 < slots[site] <= start
        if is_done:
            break
        start, n, n_rings = n, add_ring(sites.graph, members, start, n, slots), n_rings + 1
    return n, dimension


@inner
def _set_frame(
    points: np.ndarray,
    members: np.ndarray,
    on_seed: bool,
    dimension: int,
    frames: np.ndarray,
    patch: int,
) -> None:
    """That in which the patch is round, and about 1 in radius, however stretched its cells are."""
    origin, mean, spread = row_of(points, members[0]), (0.0, 0.0, 0.0), np.zeros((3, 3))
    for site in members:
        mean = moved(mean, minus(row_of(points, site), origin), 1.0 / len(members))
    for site in members:
        offset = minus(minus(row_of(points, site), origin), mean)
        for a in range(3):
            for b in range(3):
                spread[a, b] += 4.0 * offset[a] * offset[b] / len(members)
    set_axes(spread, origin if on_seed else moved(origin, mean, 1.0), dimension, frames, patch)


@inner
def set_axes(
    spread: np.ndarray, centre: Vector, dimension: int, frames: np.ndarray, patch: int
) -> None:
    """The principal axes of `spread`, longest first, scaled so that it becomes 1 along each."""
    variances = eigensystem(spread)
    for a in range(3):
        frames[4 * patch, a] = centre[a]
        factor = 0.0
        if variances[2 - a] > 1e-15 * variances[2] + 1e-300:
            factor = 1.0 / np.sqrt(variances[2 - a])
        if a == dimension:  # A surface's unit normal.
            factor = 1.0
        for b in range(3):
            frames[4 * patch + 1 + a, b] = factor * spread[2 - a, b]


@tight
def _subtract(row: np.ndarray, other: np.ndarray, factor: float) -> None:
    for at in range(len(row)):
        row[at] -= factor * other[at]


@tight
def _factorise(
    system: np.ndarray,
    rank: int,
    n_probes: int,
    width: int,
    n: int,
    total: float,
    kept: np.ndarray,
    gains: np.ndarray,
) -> tuple[int, float]:
    """Cholesky's method on [Gram | probes | projections], passing over undetermined terms.

    `gains` gets each kept term's mean square at the probes, over that at the sites. Returns how
    many terms are kept, and the mean leverage at the probes.
    """
    n_kept, leverage = 0, 0.0
    for k in range(rank):
        if n_kept and _FEWEST * (n_kept + 1) > n:
            break
        whole = system[k, k]
        for at in range(n_kept):
            _subtract(system[k, k:width], system[kept[at], k:width], system[kept[at], k])
        pivot, worst, mean = system[k, k], 0.0, 0.0
        for at in range(rank, rank + n_probes):
            square = system[k, at] * system[k, at]
            worst, mean = max(worst, square), mean + square / n_probes
        if pivot > _DEPENDENT * whole and worst * total <= _UNDETERMINED**2 * pivot:
            factor = 1.0 / np.sqrt(pivot)
            for at in range(k, width):
                system[k, at] *= factor
            gains[n_kept] = mean * total / pivot
            kept[n_kept], n_kept, leverage = k, n_kept + 1, leverage + mean / pivot
    return n_kept, leverage


@tight
def choose_probes(
    sites: Sites, core: np.ndarray, frames: np.ndarray, patch: int, out: np.ndarray, first: int
) -> int:
    """Put them in the columns of `out` from `first`. A large core's sites give their outermost."""
    n, step = 0, 1 + (len(core) - 1) // MOST_PROBES
    for at in range(0, len(core), step):
        most = -1.0
        for link in range(sites.beside.first[core[at]], sites.beside.first[core[at] + 1]):
            place = in_frame(frames, patch, row_of(sites.probes, sites.beside.neighbours[link]))
            if dot(place, place) > most and n < MOST_PROBES:
                out[0, first + n], out[1, first + n], out[2, first + n] = place
                if len(core) > 1:
                    most = dot(place, place)
                else:
                    n += 1
        n += most >= 0.0
    return n


@compiled
def fit_rings(
    sites: Sites,
    basis: Basis,
    patches: np.ndarray,
    seeds: np.ndarray,
    cores: Graph,
    is_local: bool,
    fits: Fits,
) -> None:
    """Fit each of `patches`. If `is_local`, each is a quadratic through its one site."""
    order, n_fields, frames = basis.order, sites.values.shape[1], fits.frames
    most, room = n_terms(order, 3), 8 * n_terms(order, 3) + 1024
    members, slots = np.empty(room, np.int32), np.zeros(len(sites.points), np.int32)
    places, table = np.empty((3, room + MOST_PROBES)), np.empty((most, room + MOST_PROBES))
    system = np.empty((most, most + MOST_PROBES + n_fields + 1))
    misses, solution, kept = np.empty((n_fields + 1, room)), np.empty(most), np.empty(most, np.intp)
    is_kept, gains = np.empty(most + 1, np.bool_), np.empty(most)
    for patch in patches:
        seed, core = seeds[patch], cores.neighbours[cores.first[patch] : cores.first[patch + 1]]
        n, dimension = grow(sites, seed, core, order, members, slots)
        _set_frame(sites.points, members[:n], is_local, dimension, frames, patch)
        rank, kind, total = n_terms(order, dimension), dimension - 2, 0.0
        n_columns = n_fields + (dimension == 2 and not is_local)
        for at in range(n):
            x, y, z = in_frame(frames, patch, row_of(sites.points, members[at]))
            places[0, at], places[1, at], places[2, at] = x, y, z
            square = x * x + y * y + z * z * kind
            weight = 1.0 / (1.0 + (16.0 if is_local else 2.0) * square)
            total += weight * weight if at or not is_local else 0.0
            table[0, at] = weight if at or not is_local else _OWN_WEIGHT
            for field in range(n_fields):
                change = sites.values[members[at], field] - sites.values[seed, field]
                misses[field, at] = table[0, at] * change
            misses[n_fields, at] = table[0, at] * z
        n_probes = choose_probes(sites, core, frames, patch, places, n)
        for at in range(n, n + n_probes):
            table[0, at] = 1.0
        for k in range(1, rank):
            row, parent, along = table[k], table[basis.parent[kind, k]], places[basis.axis[kind, k]]
            for at in range(n + n_probes):
                row[at] = parent[at] * along[at]
        gram(table, rank, n, system)
        for k in range(rank):
            for at in range(n_probes):
                system[k, rank + at] = table[k, n + at]
            for field in range(n_columns):
                system[k, rank + n_probes + field] = inner_product(table[k, :n], misses[field, :n])
        width = rank + n_probes + n_columns
        n_kept, leverage = _factorise(system, rank, n_probes, width, n, total, kept, gains)

        for k in range(most + 1):
            is_kept[k] = False
        for at in range(n_kept):
            is_kept[kept[at]] = True
        fits.dimension[patch] = 3 if is_local else dimension
        for field in range(n_columns):
            series, miss = fits.series[patch, field], misses[field, :n]
            for at in range(n_kept - 1, -1, -1):
                k, left = kept[at], system[kept[at], rank + n_probes + field]
                for later in range(at + 1, n_kept):
                    left -= system[k, kept[later]] * solution[later]
                solution[at] = series[basis.place[kind, k]] = left / system[k, k]
                _subtract(miss, table[k, :n], solution[at])
            if is_local:
                continue
            # On as many planes as it has terms, a polynomial meets even a step. Its tail tells.
            tail = 0.0
            for at in range(n_kept):
                after = basis.following[kind, kept[at]]
                is_last = not (is_kept[after[0]] and is_kept[after[1]] and is_kept[after[2]])
                share = gains[at] if gains[at] > _DOUBTFUL**2 else 1.0 * is_last
                tail += share * system[kept[at], rank + n_probes + field] ** 2
            fits.tail[patch, field] = np.sqrt(tail / total)
            # What the misses, taken as noise, would do between the sites.
            noise = inner_product(miss, miss) / max(n - n_kept, 1) * leverage
            for at in range(n):
                miss[at] /= table[0, at]
            inflation = n / (n - n_kept) if n > n_kept else np.inf
            _judge(sites, core, slots, fits, patch, order, field, miss, inflation, noise)
        release(members, n, slots)


@lean
def _judge(
    sites: Sites,
    core: np.ndarray,
    slots: np.ndarray,
    fits: Fits,
    patch: int,
    order: int,
    field: int,
    miss: np.ndarray,
    inflation: float,
    noise: float,
) -> None:
    graph, series, is_height = (
        sites.graph,
        fits.series[patch, field],
        field == sites.values.shape[1],
    )
    misfits = bends = 0.0
    for site in core:
        at = in_frame(fits.frames, patch, row_of(sites.points, site))
        slope = slope_of(series, 0, order, fits.dimension[patch], at)
        misfit = bend = change = 0.0
        for link in range(graph.first[site], graph.first[site + 1]):
            other = graph.neighbours[link]
            offset = along_frame(fits.frames, patch, between(sites.points, site, other))
            step = (
                offset[2] if is_height else sites.values[other, field] - sites.values[site, field]
            )
            seen = slots[other] and slots[site]
            misfit += (miss[slots[other] - 1] - miss[slots[site] - 1]) ** 2 if seen else np.inf
            bend, change = bend + (step - dot(slope, offset)) ** 2, change + step * step
        share = 1.0 / max(graph.first[site + 1] - graph.first[site] - 1, 1)
        squares = scaled((misfit * inflation + noise / share, bend, change), share)
        misfits, bends = misfits + squares[0], bends + squares[1]
        if not is_height:
            fits.misfit[site, field] = np.sqrt(squares[0]) if inflation < np.inf else np.inf
            fits.bend[site, field], fits.change[site, field] = (
                np.sqrt(squares[1]),
                np.sqrt(squares[2]),
            )
    if is_height:
        fits.is_smooth[patch] = misfits + len(core) * fits.tail[patch, field] ** 2 < 0.01 * bends
