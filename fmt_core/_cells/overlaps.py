"""What the cells of two meshes share."""

from dataclasses import dataclass

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._compiled.overlaps import Shared, measure_cells, share_cells
from fmt_core._system.workers import Workers, spans

# A pair that shares less than this of its smaller cell only touches.
_TOUCHING = 1e-9
# Another mesh of a curved surface is looked for this share of a cell away.
_APART = 0.25


def _room(cells: Cells) -> int:
    return int(np.diff(cells.arrays.first_corner[cells.arrays.first_face]).max())


@dataclass(frozen=True)
class Measured:
    measures: np.ndarray  # volumes, or areas
    centroids: np.ndarray
    normals: np.ndarray  # of a surface's cells

    @classmethod
    def of(cls, cells: Cells) -> "Measured":
        found = cls(np.empty(len(cells)), *np.empty((2, len(cells), 3)))
        measure_cells(cells.arrays, _room(cells), found.measures, found.centroids, found.normals)
        return found


@dataclass(frozen=True)
class Overlaps:
    source: Measured
    target: Measured
    pairs: Shared


def overlaps(source: Cells, target: Cells, chosen: np.ndarray, workers: Workers) -> Overlaps:
    """Of the `chosen` cells of `target`. Both meshes are in the source's units."""
    theirs, ours = Measured.of(source), Measured.of(target)
    boxes, sides = target.boxes, np.zeros((len(target), 3))
    is_curved = target.dimension == 2 and not (source.is_flat and target.is_flat)
    if is_curved:  # The two faces of a thin wall are told apart by their normals.
        found = source.find(ours.centroids)
        reach = _APART * np.linalg.norm(boxes[:, 3:] - boxes[:, :3], axis=1)
        reach = reach + found.distances * found.covered
        boxes = (boxes + np.outer(reach, [-1, -1, -1, 1, 1, 1])).astype(np.float32)
        sides = theirs.normals[found.cells]
    tree, room = source.tree, max(_room(source), _room(target))

    def share(some: slice) -> list[Shared]:
        cells, lists, size = chosen[some], [], 2**15
        while len(cells):
            targets, sources = np.empty((2, size), np.int32)
            out = Shared(targets, sources, np.empty(size), np.empty((size, 3)))
            done, n = share_cells(
                target.arrays, cells, boxes, sides, source.arrays, tree, room, out
            )
            lists.append(Shared(*(array[:n].copy() for array in out)))
            cells, size = cells[done:], size if done else 4 * size
        return lists

    lists = [each for some in workers.map(share, spans(0, len(chosen), 256), 1.0) for each in some]
    pairs = Shared(*map(np.concatenate, zip(*lists, strict=True)))
    smaller = np.minimum(ours.measures[pairs.targets], theirs.measures[pairs.sources])
    kept = pairs.measures > _TOUCHING * smaller
    if is_curved and source.pieces.any():
        # Another piece counts where it goes on beside the nearest, and not where it lies over it.
        pieces = source.pieces[source.first_nodes]
        nearest = pieces[pairs.sources] == pieces[found.cells[pairs.targets]]
        filled = np.bincount(
            pairs.targets, pairs.measures * nearest, len(target)
        ) / ours.measures.clip(1e-300)
        total = np.bincount(pairs.targets, pairs.measures, len(target)) / ours.measures.clip(1e-300)
        kept &= nearest | ((filled < 1 - _APART) | (total < 1 + _APART))[pairs.targets]
    return Overlaps(theirs, ours, Shared(*(array[kept] for array in pairs)))
