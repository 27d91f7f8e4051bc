"""The octree of a model whose values come from cells or from parts: it only shows their errors."""

import numpy as np

from fmt_core._compiled.evaluate import REACH
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, child_boxes, new_level, split_along

# A cell with more places than this is split, as a patch with more samples is.
_CROWDED = 160


def summary_tree(
    root: np.ndarray,
    samples: np.ndarray,
    places: np.ndarray,
    errors: np.ndarray,
    tau: np.ndarray,
    max_depth: int,
) -> Tree:
    """Each cell's residual is the RMS of the `errors` at its `places`, and its polynomial is 0."""
    levels: list[Level] = []
    boxes, inherited = root[None], np.zeros((1, len(tau)))
    sets = [samples] if places is samples else [samples, places]
    owners, squares = [np.zeros(len(each), np.int64) for each in sets], errors**2
    for depth in range(max_depth + 1):
        levels.append(level := new_level(boxes, len(tau), 0))
        level.n_samples[:] = np.bincount(owners[0], minlength=len(boxes))
        counts = np.bincount(owners[-1], minlength=len(boxes))[:, None]
        sums = np.column_stack([np.bincount(owners[-1], each, len(boxes)) for each in squares.T])
        level.residual[:] = np.where(counts, np.sqrt(sums / np.maximum(counts, 1)), inherited)
        refine = (level.residual > tau).any(axis=1) & (counts[:, 0] > _CROWDED)
        if depth == max_depth or not refine.any():
            break
        sides = boxes[:, 1] - boxes[:, 0]
        halved = refine[:, None] & (sides > 0.7 * sides.max(axis=1, keepdims=True))
        level.split[:] = split_along(halved)
        first = np.cumsum(N_CHILDREN[level.split]) - N_CHILDREN[level.split]
        steps = halved * (np.cumprod(1 + halved, axis=1) // 2)
        middles = boxes.mean(axis=1)
        squares = squares[refine[owners[-1]]]
        for n, (points, owner) in enumerate(zip(sets, owners, strict=True)):
            sets[n], owner = points[refine[owner]], owner[refine[owner]]
            owners[n] = first[owner] + ((sets[n] >= middles[owner]) * steps[owner]).sum(axis=1)
        boxes, parents = child_boxes(boxes, level.split)
        inherited = level.residual[parents]
    return Tree.of_levels(levels, 0, REACH, max_depth)
