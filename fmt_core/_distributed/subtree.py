"""One task: fitting below some leaves of the upper tree, with the code that fits in memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmt_core._compiled.least_squares import subtract
from fmt_core._distributed.shuffle import rows_of
from fmt_core._distributed.upper_tree import Shape
from fmt_core._input.settings import Settings
from fmt_core._methods.blended import BlendedFit
from fmt_core._methods.paper import PaperFit
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Workers
from fmt_core._tree.mesh import Tetrahedra
from fmt_core._tree.octree import N_CHILDREN, Level, Tree
from fmt_core._tree.units import UnitSamples


@dataclass(frozen=True)
class Subtree:
    """`grafts` gives, for leaves of the upper tree, the cells of `tree` that take their places."""

    tree: Tree
    grafts: dict[int, int]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Common:
    """What every task needs. `far` is a thin subset of all the samples."""

    upper: Tree
    settings: Settings
    far: UnitSamples
    far_draws: np.ndarray


def fit_subtrees(frame: Any, cells: np.ndarray, common: Common) -> list[Subtree]:
    rows, draws = rows_of(frame)
    with serial_blas(), Workers(common.settings.workers or 1) as workers:
        if common.settings.method == "blended":
            others = common.far.rows[~np.isin(common.far_draws, draws)]
            return [_fit_blended(np.vstack([rows, others]), cells, common, workers)]
        return [
            _fit_paper(rows[own], cell, common, workers)
            for cell, own in Shape.of(common.upper).by_leaf(rows)
        ]


class _PaperBelow(PaperFit):
    def __init__(self, samples: UnitSamples, box: np.ndarray, *others: Any) -> None:
        super().__init__(samples, *others)
        self._root = box


def _fit_paper(rows: np.ndarray, cell: int, common: Common, workers: Workers) -> Subtree:
    upper, order = common.upper, common.settings.order
    box, inherited = upper.cells.boxes[cell].copy(), upper.cells.coefficients[cell].copy()
    subtract(rows, box, order, inherited)
    settings = replace(common.settings, max_depth=upper.max_depth - int(upper.depth[cell]))
    method = _PaperBelow(replace(common.far, rows=rows), box, settings, workers)
    levels: list[Level] = []
    for level in method.levels():
        if not levels:
            level.coefficients[0] += inherited
        levels.append(level)
    tree = method.finish(Tree.of_levels(levels, order, method.overlap, settings.max_depth))
    return Subtree(tree, {cell: 0}, tuple(method.warnings))


class _BlendedBelow(BlendedFit):
    """Grows from the root, split like the upper tree above `cells`, and nowhere beside them."""

    finds_lattices = False  # Tetrahedra can be joined to those of other tasks.

    def __init__(self, upper: Tree, cells: np.ndarray, *others: Any) -> None:
        super().__init__(*others)
        self._upper, self.own = upper, np.isin(np.arange(len(upper.cells)), cells)
        self._above = np.zeros(len(upper.cells), bool)
        while (cells := cells[cells > 0]).size:
            cells = np.searchsorted(upper.first_child, cells, side="right") - 1
            self._above[cells] = True
        # For each level so far: each cell's twin in the upper tree, or -1 below it.
        self.twins = [np.zeros(1, int)]

    def _refined(self, level: Level, needy: np.ndarray) -> np.ndarray:
        twins = self.twins[-1]
        return np.where((twins < 0) | self.own[twins], needy, self._above[twins])

    def follow(self, level: Level) -> None:
        counts, twins = N_CHILDREN[level.split], self.twins[-1]
        number = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        in_upper = np.repeat((twins >= 0) & self._above[twins], counts)
        self.twins.append(
            np.where(in_upper, np.repeat(self._upper.first_child[twins], counts) + number, -1)
        )


def _grown(method: _BlendedBelow, settings: Settings) -> Tree:
    levels: list[Level] = []
    for level in method.levels():
        levels.append(level)
        method.follow(level)
    return Tree.of_levels(levels, settings.order, method.overlap, settings.max_depth)


def _fit_blended(rows: np.ndarray, cells: np.ndarray, common: Common, workers: Workers) -> Subtree:
    settings = common.settings
    method = _BlendedBelow(common.upper, cells, replace(common.far, rows=rows), settings, workers)
    tree, twins = _grown(method, settings), np.concatenate(method.twins)
    grafts = {int(twins[index]): int(index) for index in np.flatnonzero(np.isin(twins, cells))}
    return Subtree(
        _trimmed(method.finish(tree), list(grafts.values())), grafts, tuple(method.warnings)
    )


def _trimmed(tree: Tree, cells: list[int]) -> Tree:
    """Without the tetrahedra that miss `cells`, which are poor at the halo's edge."""
    mesh = tree.mesh
    if not isinstance(mesh, Tetrahedra):
        return tree
    corners, kept = mesh.points[mesh.corners], np.zeros(len(mesh.corners), bool)
    lowest, highest = corners.min(axis=1), corners.max(axis=1)
    for low, high in tree.cells.boxes[cells]:
        margin = 0.02 * (high - low)
        kept |= ((highest >= low - margin) & (lowest <= high + margin)).all(axis=1)
    used, numbers = np.unique(mesh.corners[kept], return_inverse=True)
    numbers = numbers.reshape(-1, 4).astype(mesh.corners.dtype)
    return replace(
        tree, mesh=Tetrahedra(mesh.points[used], mesh.sizes[used], mesh.nodes[used], numbers)
    )


def coarse_polynomials(upper: Tree, subset: UnitSamples, settings: Settings) -> Tree:
    """The blended upper tree, with polynomials from the subset: they serve only `at_depth`."""
    leaves = np.flatnonzero(upper.cells.split == 0)
    with serial_blas(), Workers(1) as workers:
        method = _BlendedBelow(upper, leaves, subset, settings, workers)
        method.own[:] = False
        tree = _grown(method, settings)
    tree.cells.n_samples[:] = upper.cells.n_samples
    return tree
