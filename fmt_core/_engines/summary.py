"""The octree that is shown for an engine that has none. It only sums up the estimated errors."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from fmt_core._compiled.evaluate import REACH
from fmt_core._engines.interpolant import Interpolant
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaves import Leaves
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, child_boxes, new_level, split_along
from fmt_core._tree.units import Units

# A cell with more places than this is split, as a patch with more samples is.
_CROWDED = 160


@dataclass(frozen=True)
class Summary:
    """What a summary tree needs to know of the fit, besides the errors.

    Attributes
    ----------
    units : Units
        The box, and the extremes of the values.
    tau : float or None
        The tolerance as the caller gave it.
    unit_tau : (fields,) ndarray
        The tolerance of each column, in those units.
    max_depth, n_samples : int
    """

    units: Units
    tau: float | None
    unit_tau: np.ndarray
    max_depth: int
    n_samples: int


@dataclass(frozen=True, eq=False)
class SummarisedEngine(Interpolant):
    """An engine that makes its octree only when a caller asks for its leaves or its residual."""

    summary: Summary

    #: What `Leaves.patch` says of its leaves.
    patch: ClassVar[str] = "mesh"

    @abstractmethod
    def sampled_errors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The samples' points, places that are about as dense, and the error at each such place.

        Points and places are in the summary's units, and the errors (places, k) in the values'.
        """

    @property
    def width(self) -> int:
        return len(self.summary.unit_tau)

    @property
    def box(self) -> np.ndarray:
        return self.summary.units.box

    @cached_property
    def _octree(self) -> Fit:
        summary, units = self.summary, self.summary.units
        samples, places, errors = self.sampled_errors()
        # The values span 2 in the fit's units, and a greater error would say nothing further.
        errors = np.minimum(errors / np.where(units.half_range > 0, units.half_range, np.inf), 2.0)
        tree = _tree(units.root, samples, places, errors, summary.unit_tau, summary.max_depth)
        return Fit(units, tree, summary.tau, summary.unit_tau, samples[:1], summary.n_samples, ())

    def octrees(self) -> tuple[Fit, ...]:
        return (self._octree,)

    def at_depth(self, depth: int) -> Self:
        """The values stay as they are. Only the tree that is shown is cut."""
        max_depth = min(depth, self.summary.max_depth)
        return replace(self, summary=replace(self.summary, max_depth=max_depth))

    def leaves(self) -> Leaves:
        leaves = super().leaves()
        return replace(leaves, patch=np.full(len(leaves), self.patch))


def _tree(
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
