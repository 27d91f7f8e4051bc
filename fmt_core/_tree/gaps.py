"""Which wide gaps between samples are part of their pattern, and which are voids.

The space between planes, drillholes or the layers of a graded mesh is what people interpolate. The
inside of a body, and the space around a lone surface, is not. Width cannot tell them apart, so each
long edge of the Delaunay graph is judged by its surroundings. It is a bridge if

- there is no way round it in much shorter steps, as there is round a body; or
- another edge about as long carries straight on from it, so that such gaps are the samples' habit.

A sample with a bridge covers the box of its edges, turned to lie along them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fmt_core._tree.delaunay import by_qhull
from fmt_core._tree.turned_boxes import TurnedBoxes

# A set of points is thin along an axis where its spread is under this share of its greatest.
THIN = 0.2
# Enough neighbours to see that a noisy plane, or a few planes close together, are a sheet.
WIDE = 128
# Lines are thinned to this spacing, in the fit's units: skew lines have an edge for every pair.
_ALONG_LINES = 1 / 64
# A line is chained together from this many neighbours of each sample, which bridges missing ones.
_CHAIN = 4
# Steps are much shorter than an edge at this share of it. Lines enclose little, and get more room.
_SHORTER, _SHORTER_FROM_LINES = 1 / 2, 1 / 8
# An edge within this angle of a shorter one leads nowhere new. Between lines, the angle is less.
_SAME_DIRECTION, _SAME_DIRECTION_FROM_LINES = np.cos(np.radians([58, 25]))
# An edge carries on from another if it turns by less than this, and has this share of its length.
_STRAIGHT_ON, _AS_LONG = np.cos(np.radians(50)), 0.6
# An edge leaves a sheet at a slant if more than this share of it lies in the sheet.
_SLANT = 0.45
_MOST_EDGES = 32
# The share of their spacing by which samples are shaken. Saved models' cover depends on it.
_SHAKE = 1e-6
# Lines may have edges in few directions, so their boxes are wider by this share of the longest.
_BETWEEN_LINES = 0.1


def spreads(groups: np.ndarray) -> np.ndarray:
    """The rising standard deviations of each of `groups` (n, k, 3) along its principal axes."""
    offsets = groups - groups.mean(axis=1, keepdims=True)
    variances = np.linalg.eigvalsh(offsets.transpose(0, 2, 1) @ offsets) / groups.shape[1]
    return np.sqrt(np.maximum(variances, 0.0))


@dataclass(frozen=True)
class Neighbourhoods:
    """What its nearest neighbours say of each sample."""

    nearest: np.ndarray  # (n,): the distance to the first of them
    reach: np.ndarray  # (n,): and to the last
    spread: np.ndarray  # (n, 3): see `spreads`
    between: np.ndarray  # (n,): whether some lie on the far side from the last
    rows: np.ndarray  # (n, k): which they are, with the sample itself first


def bridged_boxes(points: np.ndarray, near: Neighbourhoods, axes: np.ndarray) -> list[TurnedBoxes]:
    """The boxes of the samples that have a bridge. `axes` (3, 2 or 3) span the samples."""
    lone = _on_lone_lines(points, near.rows)
    # Of the samples inside lines, a few are enough.
    inner = near.between & (lone | (near.spread[:, 1] < 0.5 * THIN * near.spread[:, 2]))
    kept, rows = ~inner, np.flatnonzero(inner)
    kept[rows[np.unique(points[rows] // _ALONG_LINES, axis=0, return_index=True)[1]]] = True
    lone = lone[kept] & (axes.shape[1] == 3)  # In a plane, lines are walls.
    around = points[near.rows[kept]] - points[kept, None]
    points, reach, roughness = points[kept], near.reach[kept], near.spread[kept, 0]

    ends = _edges(points @ axes, near.nearest[kept], lone)
    edges = points[ends] - points[:, None]
    lengths = np.linalg.norm(edges, axis=2)
    bridge = _bridges(points, ends, edges, reach, around, lone, 3 - axes.shape[1])
    # Edges along a line that was thinned stand for the short ones that it had.
    along = np.abs(np.einsum("nej,nj->ne", edges, around[:, -1])) > 0.95 * lengths * reach[:, None]
    bridge |= along & (inner[kept, None] | inner[kept][ends]) & (lengths < 4 * _ALONG_LINES)
    edges *= (bridge | (lengths <= reach[:, None]))[:, :, None]

    longest, boxes = (lengths * bridge).max(axis=1), []
    # Of a rough sheet only the bumps have edges across a wide gap, so each stands for more.
    room = 0.5 * reach + 2 * np.sqrt(longest * (roughness + _SHAKE * reach))
    room += _BETWEEN_LINES * longest * lone
    size = np.floor(np.log2(np.maximum(longest, 1e-300)) / 2)
    for each in np.unique(size[longest > 0])[::-1]:
        rows = size == each
        boxes.append(TurnedBoxes(points[rows], edges[rows], room[rows]))
    return boxes


def _parts(n: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """A number for each of `n` points, which is shared by those that the edges connect."""
    graph = coo_array((np.ones(len(start), bool), (start, end)), (n, n))
    return connected_components(graph, directed=False)[1]


def _on_lone_lines(points: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Which samples chain up with their nearest into a line and no more, as in a drillhole."""
    n = len(points)
    part = _parts(n, np.repeat(np.arange(n), _CHAIN), neighbours[:, 1 : 1 + _CHAIN].ravel())
    sums, squares = np.zeros((part.max() + 1, 3)), np.zeros((part.max() + 1, 3, 3))
    np.add.at(sums, part, points)
    offsets = points - (sums / np.bincount(part)[:, None])[part]
    np.add.at(squares, part, offsets[:, :, None] * offsets[:, None])
    variances = np.linalg.eigvalsh(squares)
    return (variances[:, 1] < THIN**2 * variances[:, 2])[part]


def _edges(points: np.ndarray, nearest: np.ndarray, on_line: np.ndarray) -> np.ndarray:
    """Each point's shortest Delaunay edge in each direction: their ends, filled up with itself."""
    n = len(points)
    ends = np.repeat(np.arange(n)[:, None], _MOST_EDGES, axis=1)
    if n <= points.shape[1] + 1:
        start, end = np.nonzero(~np.eye(n, dtype=bool))
    else:
        first, end = by_qhull(points, _SHAKE * nearest[:, None]).vertex_neighbor_vertices
        start = np.repeat(np.arange(n), np.diff(first))
        start, end = start[end < n], end[end < n]  # Qhull adds a point at infinity.
    length = np.linalg.norm(points[end] - points[start], axis=1)
    order = np.lexsort((length, start))
    start, end, length = start[order], end[order], length[order]
    direction = (points[end] - points[start]) / np.maximum(length, 1e-300)[:, None]
    for column in range(_MOST_EDGES):
        _, shortest, group = np.unique(start, return_index=True, return_inverse=True)
        ends[start[shortest], column] = end[shortest]
        alike = on_line[start] & (length[shortest[group]] > _SHORTER_FROM_LINES * length)
        cosine = np.einsum("ij,ij->i", direction, direction[shortest[group]])
        left = cosine < np.where(alike, _SAME_DIRECTION_FROM_LINES, _SAME_DIRECTION)
        left[shortest] = False
        start, end, length, direction = start[left], end[left], length[left], direction[left]
        if not len(start):
            break
    return ends[:, : column + 1]


def _bridges(
    points: np.ndarray,
    ends: np.ndarray,
    edges: np.ndarray,
    reach: np.ndarray,
    around: np.ndarray,
    on_line: np.ndarray,
    n_flat: int,
) -> np.ndarray:
    """Which of the `edges` (n, most, 3) that are longer than their sample's reach are bridges.

    `around` (n, k, 3) leads to each sample's nearest neighbours. `n_flat` is 1 in a plane.
    """
    lengths = np.linalg.norm(edges, axis=2)
    directions = edges / np.maximum(lengths, 1e-300)[:, :, None]
    start, column = np.nonzero(lengths > reach[:, None])
    end, length, direction = ends[start, column], lengths[start, column], directions[start, column]
    repeats, from_line = np.zeros(len(start), bool), on_line[start] | on_line[end]
    for tip, onward in ((start, -direction), (end, direction)):
        straight = np.einsum("nej,nj->ne", directions[tip], onward) > _STRAIGHT_ON
        repeats |= (straight & (lengths[tip] > _AS_LONG * length[:, None])).any(axis=1)
    # The valleys of a wavy surface repeat too, but edges across them leave it at a slant.
    moments = around.transpose(0, 2, 1) @ around
    moments /= np.linalg.eigvalsh(moments)[:, 2, None, None]
    for tip in (start, end):
        repeats &= np.einsum("ni,nij,nj->n", direction, moments[tip], direction) < _SLANT**2
    step = length * np.where(from_line, _SHORTER_FROM_LINES, _SHORTER)
    no_detour = ~repeats & ~_joined(ends, lengths, start, end, step)
    # Two solid clouds have no way round their gap either, but nothing says what lies in it.
    doubtful = np.flatnonzero(no_detour & ~from_line)
    tips, back = np.unique(np.r_[start[doubtful], end[doubtful]], return_inverse=True)
    no_detour[doubtful] = is_sheet(KDTree(points), points[tips], n_flat)[back].reshape(2, -1).any(0)
    bridge = np.zeros(lengths.shape, bool)
    bridge[start, column] = repeats | no_detour
    return bridge


def is_sheet(tree: KDTree, points: np.ndarray, n_flat: int) -> np.ndarray:
    """Whether the samples round each of `points`, near or far, are thinner than all of them."""
    thin = np.zeros(len(points), bool)
    for count in (WIDE // 8, WIDE):
        for rows in np.array_split(np.flatnonzero(~thin), len(points) // 2048 + 1):
            found = tree.query(points[rows], range(1, min(count, tree.n) + 1))[1]
            spread = spreads(tree.data[found])
            thin[rows] = spread[:, n_flat] < THIN * spread[:, 2]
    return thin


def _joined(
    ends: np.ndarray, lengths: np.ndarray, start: np.ndarray, end: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """Whether a path of edges no longer than `step`, rounded down, leads from `start` to `end`."""
    level = np.floor(4 * np.log2(step))
    joined = np.zeros(len(start), bool)
    for each in np.unique(level):
        row, column = np.nonzero((lengths > 0) & (lengths <= 2 ** (each / 4)))
        part, asked = _parts(len(ends), row, ends[row, column]), level == each
        joined[asked] = part[start[asked]] == part[end[asked]]
    return joined
